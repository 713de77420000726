package classes

import (
	"cmp"
	"fmt"
	"maps"
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/facts"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
	"yaksha/internal/uint128"
)

const parsedBytes = 2048 // of a seed's packet

// seed is a run, with what is needed to name its inputs.
type seed struct {
	*search
	run     *solve.Run
	outcome int
	headers []wire.Header
	trace   *trace
	// ordinary says that the packet has a whole transport header, and room behind it.
	ordinary bool
	// narrower has for a field just the bytes of it that the run looks at.
	narrower map[*dimension]*dimension
}

func (s *search) newSeed(run *solve.Run) *seed {
	packet := make([]byte, min(s.solver.On(run).Eval(s.Input.Length), parsedBytes))
	for i := range packet {
		packet[i] = byte(run.At(solve.Cell{Array: s.Input.PacketArray, Offset: uint32(i), Width: 8}))
	}
	sd := &seed{search: s, run: run, outcome: s.outcomeOf(run)}
	first := s.Members[0]
	sd.headers = wire.Parse(first.Framing(s.solver.On(run), first.Machine.Arriving()), packet)
	sd.ordinary, sd.narrower = len(packet) >= roomyLength && s.holds(run, s.hasTransport()), map[*dimension]*dimension{}
	if sd.outcome >= 0 {
		sd.trace = s.newTrace(run, false, s.outcomes[sd.outcome].when)
	}
	return sd
}

// literals pins each dimension that may matter to its value in the seed. They come in the order of their ranks.
func (sd *seed) literals() (all []literal) {
	dimensions := slices.Concat(sd.structure(), sd.inputs(sd.trace), sd.rawBytes(sd.trace), sd.relations(), sd.lookups())
	seen := map[*dimension]bool{}
	for _, d := range dimensions {
		if seen[d] || sd.opaque[d.about] || !sd.holds(sd.run, d.present) {
			continue
		}
		seen[d] = true
		l := literal{dimension: d}
		if d.width > 0 {
			l.values = []cond.Interval{point(sd.valueOf(sd.run, d))}
		}
		all = append(all, l)
	}
	slices.SortStableFunc(all, func(a, b literal) int { return cmp.Compare(a.rank, b.rank) })
	return all
}

func (s *search) fieldDimension(f schema.Field) *dimension {
	d := dimension{rank: fieldRank, name: f.Name(), about: f.Name(), expr: cond.FieldAt{Field: f}, width: f.Width(), field: f, format: f.Format()}
	if f.Selector() != (schema.Field{}) && f.Header().Name != "udp" {
		d.rank = selectorRank
	}
	return s.number(d)
}

func (s *search) lengthDimension() *dimension {
	return s.number(dimension{rank: lengthRank, name: "packet.len", about: "packet.len", expr: cond.FrameLength{}, width: 32})
}

// structure says which headers the packet has, and where. With it, a field's name pins the bytes that a program reads.
func (sd *seed) structure() (all []*dimension) {
	header := func(f schema.Field) {
		for _, test := range []string{"*", "absent"} {
			all = append(all, sd.truth(dimension{rank: headerRank, name: f.Name(), test: test}, func() claim.Claim {
				return sd.scope.Satisfies(cond.Has{X: cond.FieldAt{Field: f}, Not: test == "absent"}, "", nil)
			}))
		}
	}
	for i, h := range sd.headers {
		if i > 0 || sd.Input.NoLink {
			header(schema.NewField(nil, h.Protocol, h.Inner))
		}
		for _, def := range h.Protocol.Fields {
			for _, f := range append([]*table.Field{def}, def.Parts...) {
				if shapesPacket(h.Protocol, f) {
					all = append(all, sd.fieldDimension(schema.NewField(f, h.Protocol, h.Inner)))
				}
			}
		}
	}
	for _, name := range []string{"vlan.*", "ipv4.*", "ipv6.*", "tcp.*", "udp.*"} {
		f, _ := sd.Schema.Field(name)
		header(f)
	}
	return all
}

// shapesPacket reports whether a field says how long its header is, or what follows it.
func shapesPacket(p *table.Protocol, f *table.Field) bool {
	return slices.ContainsFunc(p.Links, func(l table.Link) bool { return l.Selector == f }) ||
		slices.ContainsFunc(p.Needs, func(m table.Match) bool { return m.Offset == f.Offset && m.Width == f.Width }) ||
		p.Length != nil && slices.ContainsFunc(p.Length.Terms, func(t table.LengthTerm) bool { return t.Offset == f.Offset && t.Width == f.Width })
}

// inputs names what a trace has found: fields, the length, the context, globals and entries.
func (sd *seed) inputs(t *trace) (all []*dimension) {
	for _, h := range sd.headers {
		for _, def := range h.Protocol.Fields {
			all = append(all, sd.fieldsAt(t, h, def)...)
		}
	}
	for _, leaf := range t.leaves {
		switch n := sd.B.Node(leaf); {
		case leaf == sd.Input.Length:
			all = append(all, sd.lengthDimension())
		case n.Op == term.OpSelect:
			all = append(all, sd.stored(t, leaf)...)
		case sd.Passes.Variables[sd.B.Var(leaf).Tag].Field != nil:
			f, _ := sd.Schema.Field(sd.Passes.Variables[sd.B.Var(leaf).Tag].Field.Name)
			if f.Width() > 0 && n.Flags&term.Address == 0 {
				all = append(all, sd.masked(sd.fieldDimension(f), t.demanded[leaf], schema.SwappedBits(f.Def()) == 0))
			}
		}
	}
	return all
}

// fieldsAt names the demanded bits of one field: by the field, by its parts, or by a mask.
func (sd *seed) fieldsAt(t *trace, h wire.Header, def *table.Field) (all []*dimension) {
	mask, touched := t.fieldBits(8*h.Start+def.Offset, def.Width)
	if !touched {
		return nil
	}
	if len(def.Parts) == 0 || mask == term.Mask(def.Width) {
		d := sd.fieldDimension(schema.NewField(def, h.Protocol, h.Inner))
		if t == sd.trace {
			sd.narrower[d] = sd.masked(d, mask, true)
		}
		return []*dimension{sd.masked(d, mask, !wholeBytes(mask, def))}
	}
	for _, part := range def.Parts {
		all = append(all, sd.fieldsAt(t, h, part)...)
	}
	return all
}

// wholeBytes reports whether a mask of a field has all or none of its bits in each byte. A comparison that fails on one
// byte demands no other, so such a mask says nothing about the program.
func wholeBytes(mask uint64, def *table.Field) bool {
	below := (8 - (def.Offset+def.Width)%8) % 8
	for all := term.Mask(min(def.Width, 64)); all != 0; below = 0 {
		own := all & (0xff >> below)
		if mask&own != 0 && mask&own != own {
			return false
		}
		mask, all = mask>>(8-below), all>>(8-below)
	}
	return true
}

// masked is the bits of d that a program tests, if it may be narrowed to them and they are not just its first ones.
func (s *search) masked(d *dimension, mask uint64, may bool) *dimension {
	if free := term.Mask(min(d.width, 64)) &^ mask; !may || d.width > 64 || free&(free+1) == 0 && (d.isAddress() || bits.OnesCount64(mask) > 1) || free == 0 {
		return d
	}
	return s.number(dimension{
		rank: max(d.rank, fieldRank), name: fmt.Sprintf("%s & %#x", d.name, mask), about: d.about, width: d.width,
		format: table.Hex, shown: (bits.Len64(mask) + 7) &^ 7,
		expr: cond.Arith{Op: "&", Width: d.width, X: d.expr, Y: cond.Literal{Value: uint128.From64(mask)}},
	})
}

// rawBytes names the demanded bytes by their offsets. It is the only way for those of a header that is cut short, and
// for those that a program looks for in the wrong place.
func (sd *seed) rawBytes(t *trace) (all []*dimension) {
	for _, at := range slices.Sorted(maps.Keys(t.bytes)) {
		start, size, about, format := at&^1, 2, "", table.Decimal
		var before *wire.Header
		for i, h := range sd.headers {
			if h.End() <= at && !h.Truncated && h.Protocol.Name != "eth" {
				before = &sd.headers[i]
			}
			for _, f := range h.Protocol.Fields {
				first, end := h.Start+f.Offset/8, h.Start+(f.Offset+f.Width+7)/8
				if _, touched := t.fieldBits(8*h.Start+f.Offset, f.Width); touched && first <= at && at < end && (about == "" || !f.Constant) {
					start, size, about, format = first, end-first, schema.NewField(f, h.Protocol, h.Inner).Name(), f.Format
				}
			}
		}
		if start+size > int(t.e.Eval(sd.Input.Length)) || about == "" && t.bytes[at] != 0xff {
			start, size, format = at, 1, table.Decimal
		}
		add := func(r rank, base string, from cond.BytesAt, origin int) {
			d := sd.bytesDimension(t, r, base, from, origin, start, size, about, format)
			all = append(all, d)
			if about == "" && size > 1 && t == sd.trace {
				sd.narrower[d] = sd.bytesDimension(t, r, base, from, origin, at, 1, "", format)
			}
		}
		add(frameRank, "packet", cond.BytesAt{From: cond.FrameStart}, 0)
		if before != nil && start >= before.End() {
			f := schema.NewField(nil, before.Protocol, before.Inner)
			add(offsetRank, f.Protocol()+".payload", cond.BytesAt{From: cond.HeaderEnd, Field: f}, before.End())
		}
	}
	return all
}

// bytesDimension is size bytes at start in the seed's packet, counted from base, which is at origin.
func (sd *seed) bytesDimension(t *trace, r rank, base string, bytes cond.BytesAt, origin, start, size int, about string, format table.Format) *dimension {
	name := fmt.Sprintf("%s[%d:%d]", base, start-origin, size)
	if size == 1 {
		name = fmt.Sprintf("%s[%d]", base, start-origin)
	}
	bytes.Offset, bytes.Size = cond.Literal{Value: uint128.From64(uint64(start - origin))}, size
	mask, _ := t.fieldBits(8*start, 8*size)
	d := sd.number(dimension{rank: r, name: name, about: cmp.Or(about, name), expr: bytes, width: 8 * size, format: format})
	return sd.masked(d, mask, !wholeBytes(mask, &table.Field{Width: 8 * size}))
}

// lookups says which maps the run hits and misses, and which helpers fail on it.
//
// A hit is first put as "no miss". That is also true of the runs that never get to the lookup, so a class has to name
// the tests that lead there, and does not hide them behind the hit.
func (sd *seed) lookups() (all []*dimension) {
	for _, subject := range sd.subjects {
		predicate := func(name string, p facts.Pattern, negated bool) *dimension {
			argument := p.Map + p.Name
			text := map[bool]string{true: "!"}[negated] + name + "(" + subject.Name + ", " + Spell(argument) + ")"
			return sd.truth(dimension{rank: lookupRank, name: text, about: argument}, func() claim.Claim {
				if negated {
					return sd.Not(subject.Facts.Find(p).Any)
				}
				return subject.Facts.Find(p).Any
			})
		}
		for _, x := range subject.Facts.Members {
			for _, e := range x.Machine.Events {
				switch {
				case e.Loop != nil:
				case e.Kind == exec.Lookup && sd.trace.demanded[e.Hit]|sd.trace.demanded[sd.B.Not(e.Hit)] != 0 && sd.holds(sd.run, e.Path.All):
					hit, miss := facts.Pattern{Kind: facts.Hit, Map: e.Map.Name}, facts.Pattern{Kind: facts.Miss, Map: e.Map.Name}
					hits, misses := predicate("mapHit", hit, false), predicate("mapMiss", miss, false)
					noHit, noMiss := predicate("mapHit", hit, true), predicate("mapMiss", miss, true)
					noHit.stronger, noMiss.stronger = misses, hits
					all = append(all, noHit, noMiss)
					if sd.holds(sd.run, hits.present) && sd.holds(sd.run, misses.present) {
						all = append(all, hits, misses)
					}
				case e.Kind == exec.Call && sd.trace.demanded[e.Choice.Fail]|sd.trace.demanded[sd.B.Not(e.Choice.Fail)]|sd.trace.demanded[e.Choice.Result] != 0:
					fails := facts.Pattern{Kind: facts.HelperFails, Name: e.Name}
					all = append(all, predicate("helperFails", fails, false), predicate("helperFails", fails, true))
				}
			}
		}
	}
	return all
}

// Spell writes a name from an object so that a spec takes it for that name.
func Spell(name string) string {
	for i, r := range name {
		if (r < 'a' || r > 'z') && (i == 0 || r != '_' && (r < '0' || r > '9') && (r < 'A' || r > 'Z')) {
			return `"` + name + `"`
		}
	}
	return name
}

// unnamed lists what else the seed's outcome rests on: the contents of maps, the results of helpers, opaque fields.
func (sd *seed) unnamed() (names []string) {
	for _, d := range sd.inputs(sd.trace) {
		if sd.opaque[d.about] {
			names = append(names, d.about)
		}
	}
	for _, leaf := range sd.trace.leaves {
		if a, ok := sd.arrayOf(leaf); ok && a.Map != nil && sd.B.Width(leaf) > 1 && sd.stored(sd.trace, leaf) == nil {
			names = append(names, a.Map.Name)
		}
	}
	for _, subject := range sd.subjects {
		for _, x := range subject.Facts.Members {
			for _, e := range x.Machine.Events {
				if e.Kind == exec.Call && sd.trace.demanded[e.Choice.Result] != 0 {
					names = append(names, e.Name)
				}
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
