package facts

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
	"yaksha/internal/uint128"
)

// test is a comparison of a field with a constant that a branch makes.
type test struct {
	at      exec.Point
	field   schema.Field
	contact *contact
	value   schema.Value
	mask    schema.Value // the bits that are compared: all, unless the field is an address
	ordered bool         // it asks whether the field is less than value, not whether they are equal
	partial bool         // it compares only a piece of value, so it can only show a difference
	cond    term.Term    // the loaded bits are that field
	holds   term.Term
}

// instance is a field of one header of the packet.
type instance struct {
	field schema.Field
	start term.Term
}

func (t *test) instance() instance { return instance{t.field, t.contact.piece.Start} }

// testsOf lists the tests of a field, or of any if that is zero.
func (ix *Index) testsOf(field schema.Field) []test {
	return ix.testsWhere(field, func(schema.Field) bool { return true })
}

// testsWhere is testsOf for the whole fields that are kept.
func (ix *Index) testsWhere(field schema.Field, keep func(schema.Field) bool) []test {
	var tests []test
	for _, v := range ix.Machine.Visits {
		if !v.Branches || v.Tests == 0 {
			continue
		}
		at := exec.Point{Site: ix.JumpOf(v), Path: v.AtJump, Loop: v.Loop}
		ix.comparisons(v.Tests, map[term.Term]bool{}, func(c comparison) {
			for _, g := range ix.fieldsIn(c, field, keep) {
				tests = ix.appendTests(tests, at, c, g, field)
			}
		})
	}
	return tests
}

// comparedField is the bits of a comparison that lie on one whole field, from the least significant up.
type comparedField struct {
	contact *contact
	cond    term.Term
	bits    [128]*comparedBit
}

func (ix *Index) fieldsIn(c comparison, wanted schema.Field, keep func(schema.Field) bool) (fields []*comparedField) {
	for i := range c.bits {
		bit := &c.bits[i]
		if bit.Load.Kind != exec.Read || !mayTouch(bit.Load, wanted) {
			continue
		}
		contacts := ix.contactsWith(bit.Load, wanted)
		for k := range contacts {
			c := &contacts[k]
			if c.own>>bit.Bit.Bit&1 == 0 || c.field.Width() == 0 || !c.overlaps(wanted) || !keep(c.field) {
				continue
			}
			g := slices.IndexFunc(fields, func(g *comparedField) bool {
				return g.contact.field == c.field && g.contact.piece.Start == c.piece.Start
			})
			if g < 0 {
				g, fields = len(fields), append(fields, &comparedField{contact: c, cond: ix.B.And(bit.Load.Path.All, c.cond)})
			}
			fields[g].bits[c.fieldBit(bit.Bit.Bit)] = bit
		}
	}
	return fields
}

// appendTests adds the tests that a comparison makes of a whole field, or else of each of its parts.
func (ix *Index) appendTests(tests []test, at exec.Point, c comparison, g *comparedField, wanted schema.Field) []test {
	whole := g.contact.field
	for _, name := range append([]schema.Field{whole}, whole.Parts()...) {
		width := name.Width()
		if whole.Hook() != "" && schema.SwappedBits(whole.Def()) > 0 {
			width = schema.SwappedBits(whole.Def())
		}
		var found []test
		switch own := g.bits[whole.Shift(name):][:width]; {
		case c.ranges != nil:
			found = ix.rangeTests(c, own)
		case isAddress(name):
			found = ix.pieceTests(own)
		case !slices.Contains(own, nil) || len(name.Parts()) == 0:
			found = ix.maskTests(name, own)
		}
		for _, t := range found {
			t.at, t.field, t.contact, t.cond = at, name, g.contact, g.cond
			if wanted == (schema.Field{}) || wanted.Overlaps(name) {
				tests = append(tests, t)
			}
		}
		if name == whole && len(found) > 0 {
			break
		}
	}
	return tests
}

func isAddress(f schema.Field) bool {
	return f.Format() == table.IPv4 || f.Format() == table.IPv6 || f.Format() == table.MAC
}

// joined is the number that some bits make, with zeroes for those that are nil.
func (ix *Index) joined(own []*comparedBit) (number term.Term) {
	for i, bit := range own {
		next := term.False
		if bit != nil {
			next = ix.B.Extract(bit.Load.Value.Term, bit.Bit.Bit, 1)
		}
		if i > 0 {
			next = ix.B.Concat(next, number)
		}
		number = next
	}
	return number
}

// pieceTests is the test that the bits which are not nil are as set, if there are any.
func (ix *Index) pieceTests(own []*comparedBit) []test {
	t := test{holds: term.True}
	for start := 0; start < len(own); start += 64 {
		half := own[start:min(start+64, len(own))]
		for i, bit := range half {
			if bit != nil {
				t.mask = t.mask.Or(uint128.Bit(start + i))
				t.value = t.value.Or(schema.Value{Lo: uint64(term.Bool(bit.set))}.Shift(start + i))
			}
		}
		t.holds = ix.B.And(t.holds, ix.B.Is(ix.joined(half), t.value.Shift(-start).Lo))
	}
	if t.mask.IsZero() {
		return nil
	}
	return []test{t}
}

// maskTests reads a comparison of a number under a mask: compilers merge the tests of near values so, and write ranges so.
func (ix *Index) maskTests(name schema.Field, own []*comparedBit) (tests []test) {
	pieces := ix.pieceTests(own)
	if pieces == nil || len(own) > 64 {
		return nil
	}
	piece, free := pieces[0], term.Mask(len(own))&^pieces[0].mask.Lo
	if free == 0 {
		return []test{{value: piece.value, holds: piece.holds}}
	}
	// The bits that are masked away come from the same loads, so the packet tells which value it is.
	number, ok := ix.completed(name, own)
	switch {
	case !ok:
		return nil
	case free&(free+1) == 0:
		return ix.intervalTests(number, interval{piece.value.Lo, piece.value.Lo | free})
	case bits.OnesCount64(free) == 1:
		for _, value := range []uint64{piece.value.Lo, piece.value.Lo | free} {
			tests = append(tests, ix.intervalTests(number, interval{value, value})...)
		}
	}
	return tests
}

// completed is the number of which own has some bits, if one load gave all of it.
func (ix *Index) completed(name schema.Field, own []*comparedBit) (term.Term, bool) {
	at := slices.IndexFunc(own, func(bit *comparedBit) bool { return bit != nil })
	known := own[at]
	contacts := ix.contactsWith(known.Load, name)
	for k := range contacts {
		c := &contacts[k]
		if c.own>>known.Bit.Bit&1 == 0 {
			continue
		}
		all, lowest := slices.Clone(own), c.fieldBit(known.Bit.Bit)-at
		for rest := c.own; rest != 0; rest &= rest - 1 {
			bit := *known
			bit.Bit.Bit = bits.TrailingZeros64(rest)
			if i := c.fieldBit(bit.Bit.Bit) - lowest; i >= 0 && i < len(all) {
				all[i] = &bit
			}
		}
		if !slices.Contains(all, nil) {
			return ix.joined(all), true
		}
	}
	return term.False, false
}

// rangeTests reads the ranges of a comparison, if it is of just these bits in their order.
func (ix *Index) rangeTests(c comparison, own []*comparedBit) (tests []test) {
	if len(own) != len(c.bits) || slices.Contains(own, nil) {
		return nil
	}
	// A scaled field, such as a length in words, is compared with the constants scaled down.
	scale := own[0].position
	for i, bit := range own {
		if bit.position != scale+i {
			return nil
		}
	}
	number := ix.joined(own)
	for _, r := range c.ranges {
		scaled := interval{r.lo >> scale, min(r.hi>>scale, term.Mask(len(own)))}
		if scaled.lo<<scale < r.lo {
			scaled.lo++
		}
		tests = append(tests, ix.intervalTests(number, scaled)...)
	}
	return tests
}

// intervalTests asks whether a number lies in an interval: by its values if it has one or two, and else by its bounds.
func (ix *Index) intervalTests(number term.Term, in interval) (tests []test) {
	b, width := ix.B, ix.B.Width(number)
	bounds := slices.DeleteFunc([]uint64{in.lo, (in.hi + 1) & term.Mask(width)}, func(bound uint64) bool { return bound == 0 })
	switch {
	case in.lo > in.hi:
	case in.lo == in.hi || in.lo+1 == in.hi && len(bounds) == 2:
		for _, value := range slices.Compact([]uint64{in.lo, in.hi}) {
			tests = append(tests, test{value: schema.Value{Lo: value}, holds: b.Is(number, value)})
		}
	default:
		for _, bound := range bounds {
			tests = append(tests, test{value: schema.Value{Lo: bound}, ordered: true, holds: b.Ult(number, b.Const(width, bound))})
		}
	}
	return tests
}

// joinPieces turns the tests that compare an address piece by piece into tests of the whole, or of a prefix.
func (ix *Index) joinPieces(tests []test) (joined []test) {
	const window = 32 // how far back the piece before may be
	before, extended := make([]*int, len(tests)), make([]bool, len(tests))
	for i := range tests {
		t := &tests[i]
		for k := i - 1; k >= max(i-window, 0) && !t.mask.IsZero() && before[i] == nil; k-- {
			if q := &tests[k]; q.instance() == t.instance() && !q.mask.IsZero() && q.mask.And(t.mask).IsZero() && !ix.Possible(t.at.Path.All, ix.B.Not(q.holds)) {
				t.mask, t.value, before[i], extended[k] = t.mask.Or(q.mask), t.value.Or(q.value), &k, true
			}
		}
	}
	for i, t := range tests {
		if extended[i] || !t.mask.IsZero() && !isPrefix(t.field, t.mask) {
			continue
		}
		joined = append(joined, t)
		for k := before[i]; k != nil; k = before[*k] {
			piece := tests[*k]
			piece.value, piece.mask, piece.partial = t.value, t.mask, true
			joined = append(joined, piece)
		}
	}
	return joined
}

// isPrefix reports whether a spec can write a test of these bits of an address.
func isPrefix(f schema.Field, mask schema.Value) bool {
	left := f.Width() - bits.OnesCount64(mask.Hi) - bits.OnesCount64(mask.Lo)
	return mask.And(uint128.Ones(left)).IsZero() && (left == 0 || f.Format() != table.MAC)
}

// tests finds Tests. Once a run has found a field's value, its other tests of it are only the compiler's way there.
func (f *finder) tests() {
	ix, b := f.ix, f.ix.B
	tests, found := ix.joinPieces(ix.testsOf(f.Field)), map[instance]term.Term{}
	for _, t := range tests {
		if !t.ordered && !t.partial && t.at.Loop == nil && (t.mask.IsZero() || t.mask == allOf(t.field)) {
			found[t.instance()] = b.Or(found[t.instance()], b.All(t.at.Path.All, t.cond, t.holds))
		}
	}
	for _, t := range tests {
		add := func(name string, conds ...term.Term) {
			f.add(t.at.Site, Fact{
				Field: t.field, Value: t.value, Mask: t.mask, Name: name, Unchecked: t.contact.unchecked,
				When: ix.Happens(t.at, b.And(t.cond, b.All(conds...))),
			})
		}
		switch open := b.Not(found[t.instance()]); {
		case t.ordered:
			add("<", t.holds, open)
			add(">=", b.Not(t.holds), open)
		case t.partial:
			add("!=", b.Not(t.holds), open)
		default:
			add("=", t.holds)
			add("!=", b.Not(t.holds), open)
		}
	}
	f.gaps(func(g *exec.Gap) bool { return hides(g, exec.Read, f.Field) })
}
