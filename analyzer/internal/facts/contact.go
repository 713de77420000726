package facts

import (
	"math/bits"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
	"yaksha/analyzer/internal/sym/place"
	"yaksha/analyzer/internal/table"
	"yaksha/internal/uint128"
)

// accesses remembers what is known of the program's loads and stores.
type accesses struct {
	contacts                map[contactKey][]contact
	plainNames, quotedNames *place.Namer
	nameSolver              *solve.Solver
	changes                 map[*exec.Event][]origin.Demand
	uses                    map[*exec.Event][]origin.Demand
	differences             map[term.Term][]difference // by sum; nil until they are needed
}

// contact is a whole field, options or payload that an access touches on the runs on which cond is true.
type contact struct {
	field     schema.Field
	piece     *place.Piece // that it lies in; blank for the context
	cond      term.Term
	mask      schema.Value // the bits of field; a field with no width has just one
	unchecked bool
	lost      bool // it is only one of the many places where the access may be
	anywhere  bool // it is lost, and stands for every field of the packet

	// If the access's value lies on the field bit for bit, own has those bits, and skew places them.
	own  uint64
	skew int
}

const everyBit = ^uint64(0)

func allOf(f schema.Field) schema.Value { return uint128.Ones(max(f.Width(), 1)) }

// fieldBit is the bit of the field on which one of the value's own bits lies.
func (c *contact) fieldBit(bit int) int {
	switch {
	case c.field.Width() == 0:
		return 0
	case c.field.Hook() == "":
		return c.skew - bit/8*8 + bit%8
	}
	if bit += c.skew; bit < schema.SwappedBits(c.field.Def()) {
		return schema.SwappedBits(c.field.Def()) - 8 - bit/8*8 + bit%8
	}
	return bit
}

// fieldMask is the bits of the field that some bits of the value lie on.
func (c *contact) fieldMask(value uint64) schema.Value {
	if c.own == 0 && value != 0 || c.own&^value == 0 && c.own != 0 {
		return c.mask
	}
	var mask schema.Value
	for rest := value & c.own; rest != 0; rest &= rest - 1 {
		mask = mask.Or(uint128.Bit(c.fieldBit(bits.TrailingZeros64(rest))))
	}
	return mask
}

// valueMask is the bits of the value that lie on some bits of the field.
func (c *contact) valueMask(field schema.Value) uint64 {
	if c.own == 0 {
		return everyBit
	}
	var mask uint64
	for rest := c.own; rest != 0; rest &= rest - 1 {
		if bit := bits.TrailingZeros64(rest); field.Has(c.fieldBit(bit)) {
			mask |= 1 << bit
		}
	}
	return mask
}

// inPacket reports whether a Read or a Write is to the packet.
func inPacket(e *exec.Event) bool {
	return e.Field == nil || e.Field.Protocol == nil || e.Field.Protocol.Hook == ""
}

// mayTouch tells, without placing an access, whether it can have a contact with a field; a zero one stands for any.
func mayTouch(e *exec.Event, f schema.Field) bool {
	return f == schema.Field{} || inPacket(e) == (f.Hook() == "")
}

// pieces names an access or a check, in the packet itself or in the one that it quotes.
func (ix *Index) pieces(e *exec.Event, quoted bool) []place.Piece {
	ix.Solver.Poll()
	return ix.namer(quoted).Pieces(e)
}

func (ix *Index) namer(quoted bool) *place.Namer {
	namer, create := &ix.plainNames, place.NewNamer
	if quoted {
		namer, create = &ix.quotedNames, place.NewQuotedNamer
	}
	if *namer == nil {
		*namer = create(place.Program{
			B: ix.B, Guards: ix.Guards, Table: ix.Table, Machine: ix.Machine, Outcome: ix.Outcome,
			Forwarded: ix.Acts(ix.Outcome.Verdict, "forwards"),
			Possible:  ix.possibleForNames,
		})
	}
	return *namer
}

// possibleForNames answers a Namer. Its questions are about the same few paths, so one solver serves them all, and nothing
// else. What that cannot decide goes to a fresh one, so that earlier questions never cost an answer.
func (ix *Index) possibleForNames(goal term.Term) bool {
	if ix.nameSolver == nil {
		ix.nameSolver = ix.NewSolver()
	}
	ix.nameSolver.Context = ix.Solver.Context
	left := nameBudget
	_, result := ix.nameSolver.Find(goal, &left)
	left = nameBudget
	if result == solve.Exhausted {
		_, result = ix.NewSolver().Find(goal, &left)
	}
	return result != solve.Impossible
}

// nameBudget is small because only a refutation changes a name, and one of those takes a few neighbouring branches.
const nameBudget = 100

// contactKey is an access, and the header or payload that is asked about. A zero one stands for any.
type contactKey struct {
	*exec.Event
	header schema.Field
}

// contactsOf lists all that a Read or a Write touches.
func (ix *Index) contactsOf(e *exec.Event) []contact { return ix.contactsWith(e, schema.Field{}) }

// contactsOn lists the fields that one bit of an access's value lies on.
func (ix *Index) contactsOn(e *exec.Event, bit int) (on []*contact) {
	all := ix.contactsOf(e)
	for i := range all {
		if all[i].own>>bit&1 != 0 {
			on = append(on, &all[i])
		}
	}
	return on
}

// contactsWith lists what a Read or a Write touches of a field, and perhaps of others in its header.
// A zero field stands for any but a quoted one, which has that name only when it is asked for.
func (ix *Index) contactsWith(e *exec.Event, wanted schema.Field) []contact {
	key := contactKey{e, wanted}
	if e.Field != nil {
		key.header = schema.Field{}
	} else if wanted.Header() != nil {
		key.header = headerOf(wanted.Header(), wanted.Inner(), wanted.Quoted())
	}
	all, ok := ix.contacts[key]
	if ok {
		return all
	}
	if e.Field != nil {
		all = []contact{ix.namedContact(e)}
	} else {
		all = ix.packetContacts(e, wanted)
	}
	if ix.contacts == nil {
		ix.contacts = map[contactKey][]contact{}
	}
	ix.contacts[key] = all
	return all
}

func (ix *Index) packetContacts(e *exec.Event, wanted schema.Field) (all []contact) {
	b, pieces, lost := ix.B, ix.pieces(e, wanted.Quoted()), term.False
	for i := range pieces {
		switch p := &pieces[i]; {
		case p.Anywhere:
			lost = b.Or(lost, p.Cond)
		case wanted != (schema.Field{}):
			if p.Protocol == wanted.Header() && p.Inner == wanted.Inner() {
				all = ix.appendContacts(all, e, p)
			}
		case p.Lost && p.Protocol != nil && (p.Remote || p.Pos < p.Protocol.Size):
			// Unless one of them is asked about, the hundreds of fields that an access may reach need not be told apart.
			lost = b.Or(lost, b.And(p.Cond, ix.reaches(e, p, p.Pos, p.Pos+p.Size)))
		default:
			all = ix.appendContacts(all, e, p)
		}
	}
	if lost != term.False {
		payload := schema.NewField(ix.Table.Payload, nil, false)
		all = append(all, contact{field: payload, piece: new(place.Piece), cond: lost, mask: allOf(payload), lost: true, anywhere: true})
	}
	return all
}

// reaches is true where an access touches some of the bytes from first up to end of a piece's header.
func (ix *Index) reaches(e *exec.Event, p *place.Piece, first, end int) term.Term {
	b := ix.B
	word := func(n int) term.Term { return b.Const(32, uint64(n)) }
	switch {
	case p.Distance != 0 && e.Count != 0:
		return b.And(b.Slt(word(first), b.Add(p.Distance, b.Offset(e.Count))), b.Slt(p.Distance, word(end)))
	case p.Distance != 0 && !ix.admitsAny(p.Distance, first-e.Size+1, end):
		return term.False
	case p.Distance != 0:
		within := b.And(b.Slt(word(first-e.Size), p.Distance), b.Slt(p.Distance, word(end)))
		if p.Protocol == nil {
			return b.And(within, ix.Guards.Decide(e.Path, b.Not(ix.testedBelow(p.Distance, first-e.Size+1))))
		}
		return within
	case e.Count != 0:
		return b.Ult(word(max(first, p.Pos)-p.Pos+p.At), b.Offset(e.Count))
	}
	return term.True
}

// admitsAny is false if the known bits of a distance, such as its alignment, keep it out of a short range.
func (ix *Index) admitsAny(distance term.Term, from, end int) bool {
	const short = 32
	for at := from; at < end; at++ {
		if at-from > short || ix.B.Admits(distance, uint64(uint32(at))) {
			return true
		}
	}
	return false
}

// headerOf is the Field of a whole header.
func headerOf(p *table.Protocol, inner, quoted bool) schema.Field {
	if quoted {
		return schema.NewField(nil, p, false).InQuote()
	}
	return schema.NewField(nil, p, inner)
}

// namedContact is for the context, and for a field of the packet that a helper is known to touch.
func (ix *Index) namedContact(e *exec.Event) contact {
	f := schema.NewField(e.Field, e.Field.Protocol, false)
	c := contact{field: f, piece: new(place.Piece), cond: term.True, mask: allOf(f)}
	switch {
	case inPacket(e):
		c.cond = ix.Carries(f, false)
		if parent := e.Field.Parent; parent != nil {
			c.field = schema.NewField(parent, f.Header(), false)
			c.mask = c.mask.Shift(c.field.Shift(f))
		}
	case e.Shift >= 0 && e.Value.Term != 0 && f.Width() <= 64:
		c.own, c.skew = term.Mask(min(ix.B.Width(e.Value.Term), f.Width()-e.Shift)), e.Shift
		c.mask = schema.Value{Lo: schema.MemoryOrder(e.Field, c.own<<e.Shift)}
		if c.mask.IsZero() || c.own<<e.Shift == term.Mask(f.Width()) {
			c.mask = allOf(f)
		}
	}
	return c
}

func (ix *Index) appendContacts(all []contact, e *exec.Event, p *place.Piece) []contact {
	b := ix.B
	exact := p.Distance == 0 && e.Value.Term != 0 && b.Width(e.Value.Term) == 8*e.Size
	// add takes the header's bits from lo up to hi.
	add := func(f *table.Field, lo, hi int) {
		first, end := max(lo, 8*p.Pos), min(hi, 8*(p.Pos+p.Size))
		if first >= end {
			return
		}
		c := contact{field: schema.NewField(f, p.Protocol, p.Inner), piece: p, cond: p.Cond, unchecked: p.Unchecked}
		if p.Quoted {
			c.field = c.field.InQuote()
		}
		c.mask, c.lost = allOf(c.field), p.Remote
		if c.field.Width() > 0 {
			c.mask, c.lost = uint128.Ones(end-first).Shift(hi-end), p.Lost
		}
		c.cond = b.And(c.cond, ix.reaches(e, p, lo/8, (hi+7)/8))
		for at := first; exact && at < end; at++ {
			c.own |= 1 << ((at/8-p.Pos+p.At)*8 + 7 - at%8)
		}
		c.skew = hi - 8 - 8*(p.Pos-p.At)
		if c.cond != term.False {
			all = append(all, c)
		}
	}
	const endless = 1 << 30
	if p.Protocol == nil {
		add(ix.Table.Payload, 0, endless)
		return all
	}
	for _, f := range p.Protocol.Fields {
		add(f, f.Offset, f.Offset+f.Width)
	}
	if p.Protocol.Options != nil {
		add(p.Protocol.Options, 8*p.Protocol.Size, endless)
	}
	return all
}
