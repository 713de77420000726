package analyzer

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/place"
	"yaksha/analyzer/internal/term"
)

// protocols finds Accesses: the headers that the program touches, and those that it both pins and bounds-checks.
func (f *finder) protocols() {
	m := f.m
	wanted := func(c *contact) bool {
		return c.anywhere && (!c.tunnelled || f.Name == "" || strings.HasPrefix(f.Name, "inner.")) || c.field.header != nil && (f.Name == "" || f.Name == c.field.Protocol())
	}
	var tests []test
	for _, e := range m.machine.Events {
		switch {
		case e.Kind == exec.Check:
			if tests == nil {
				tests = append([]test{}, m.testsOf(Field{})...)
			}
			for _, p := range m.pieces(e) {
				f.checked(e, p, tests)
			}
		case (e.Kind == exec.Read || e.Kind == exec.Write) && inPacket(e):
			var last touch
			for _, t := range m.appendTouches(nil, e, wanted) {
				if t.anywhere {
					f.unseen = append(f.unseen, m.mayHappen(e.Point, t.cond, m.unplaced(e)))
					continue
				} else if !t.lost && last.contact != nil && last.cond == t.cond && last.field.header == t.field.header {
					continue
				}
				last = t
				f.eachWay(t.ways, t.cond, func(selector Field, cond term.Term) {
					if t.lost {
						f.unseen = append(f.unseen, m.mayHappen(e.Point, cond, m.unplaced(e)))
					} else {
						f.add(e.Site, Fact{Name: t.field.Protocol(), Field: selector, Unchecked: t.unchecked, When: m.happens(e.Point, cond)})
					}
				})
			}
		}
	}
	f.gaps(func(g *exec.Gap) bool { return g.Reach&(exec.ReadsPacket|exec.WritesPacket) != 0 })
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
func (f *finder) checked(e *exec.Event, p place.Piece, tests []test) {
	m, b := f.m, f.m.b
	name := Field{header: p.Protocol, inner: p.Inner}.Protocol()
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
			var pins []Claim
			for _, t := range tests {
				if selector.field != nil && t.field.Selector() == selector && !t.ordered && slices.Contains(selector.field.Numbers(p.Protocol), t.value.Lo) {
					pins = append(pins, m.happens(t.at, b.And(t.cond, t.holds)))
				}
			}
			when = m.and(when, m.or(pins...))
		}
		f.add(e.Site, Fact{Name: name, Field: selector, When: when})
	})
}
