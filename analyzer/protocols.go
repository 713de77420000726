package analyzer

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/place"
	"yaksha/analyzer/internal/table"
)

// protocols finds Accesses: the headers that the program touches, and those that it both pins and bounds-checks.
func (f *finder) protocols() {
	m := f.m
	pins := &pinning{m: m, claims: map[pin]Claim{}}
	for _, e := range m.machine.Events {
		if e.Kind == exec.Check {
			for _, p := range m.pieces(e) {
				f.checked(e, p, pins)
			}
		} else if (e.Kind == exec.Read || e.Kind == exec.Write) && inPacket(e) {
			f.touched(e)
		}
	}
	f.gaps(func(g *exec.Gap) bool { return g.Reach&(exec.ReadsPacket|exec.WritesPacket) != 0 })
}

// mayBeIn reports whether the pattern's protocol can hold an access that lies anywhere, or anywhere in a tunnel.
func (f *finder) mayBeIn(tunnel bool) bool {
	return !tunnel || f.Name == "" || strings.HasPrefix(f.Name, "inner.")
}

// touched adds the headers that a load or a store touches.
func (f *finder) touched(e *exec.Event) {
	m := f.m
	wanted := func(c *contact) bool {
		return c.anywhere && f.mayBeIn(c.tunnelled) || c.field.header != nil && (f.Name == "" || f.Name == c.field.Protocol())
	}
	var last touch
	for _, t := range m.appendTouches(nil, e, wanted) {
		if t.anywhere {
			f.misplace(t, e.Point)
			continue
		} else if !t.lost && last.contact != nil && last.cond == t.cond && last.field.header == t.field.header &&
			(last.unsettledUse == term.False || last.unsettledUse == t.unsettledUse) {
			continue
		}
		last = t
		f.eachWay(t.ways, t.cond, func(selector Field, cond term.Term) {
			if t.cond = cond; t.lost {
				f.misplace(t, e.Point)
			} else {
				f.add(e.Site, Fact{Name: t.field.Protocol(), Field: selector, Unchecked: t.unchecked, When: m.touching(t, e.Point, cond)})
			}
		})
	}
}

// eachWay visits the selectors that lead to a header and fit the pattern, each with the part of cond on which it does.
func (f *finder) eachWay(ways []place.Way, cond term.Term, visit func(selector Field, cond term.Term)) {
	if ways == nil && f.Field == (Field{}) {
		visit(Field{}, cond)
	}
	for _, way := range ways {
		var selector Field
		if way.Selector != nil {
			selector = Field{field: way.Selector, header: way.Selector.Protocol, inner: way.Inner}
		}
		if f.Field == (Field{}) || selector != (Field{}) && (f.Field.Overlaps(selector) || f.Field.Selector() == selector) {
			visit(selector, f.m.b.And(cond, way.Cond))
		}
	}
}

// checked adds a header that a bounds check covers, on the runs that have pinned its selector or go on to.
func (f *finder) checked(e *exec.Event, p place.Piece, pins *pinning) {
	m, b := f.m, f.m.b
	name := Field{header: p.Protocol, inner: p.Inner}.Protocol()
	if p.Anywhere && f.mayBeIn(p.Inner) {
		f.misplace(touch{at: e, cond: p.Cond}, e.Point)
	}
	if p.Protocol == nil || p.Lost || f.Name != "" && f.Name != name {
		return
	}
	covered := p.Cond
	if p.Distance != 0 && p.Pos == 0 {
		covered = b.All(covered, b.Sle(b.Const(32, 0), p.Distance), b.Slt(p.Distance, b.Const(32, uint64(p.Size))))
	}
	f.eachWay(p.Ways, covered, func(selector Field, cond term.Term) {
		when := m.happens(e.Point, cond)
		if p.Unchecked {
			when = m.and(when, pins.of(pin{selector, p.Protocol}))
		}
		f.add(e.Site, Fact{Name: name, Field: selector, When: when})
	})
}

// pin is a selector found to select a protocol.
type pin struct {
	selector Field
	protocol *table.Protocol
}

// pinning finds the runs that make a pin, by a test anywhere in the program.
type pinning struct {
	m      *Model
	tests  []test
	claims map[pin]Claim
}

func (ps *pinning) of(p pin) Claim {
	m := ps.m
	claim, ok := ps.claims[p]
	if ok || p.selector.field == nil {
		return claim
	} else if ps.tests == nil {
		ps.tests = append([]test{}, m.testsOf(Field{})...)
	}
	var pinned []Claim
	for _, t := range ps.tests {
		if t.field.Selector() == p.selector && !t.ordered && slices.Contains(p.selector.field.Numbers(p.protocol), t.value.Lo) {
			pinned = append(pinned, m.happens(t.at, m.b.And(t.cond, t.holds)))
		}
	}
	ps.claims[p] = m.or(pinned...)
	return ps.claims[p]
}
