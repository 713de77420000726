package analyzer

import (
	"slices"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/place"
	"yaksha/analyzer/internal/term"
)

// protocols finds Accesses: the headers that the program touches, and those that it both pins and bounds-checks.
func (f *finder) protocols() {
	m := f.m
	wanted := func(c *contact) bool { return c.field.header != nil && f.leadsTo(c.selector, c.field.Protocol()) }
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
				if t.lost {
					f.unseen = append(f.unseen, m.mayHappen(e.Point, t.cond, m.unplaced(e)))
				} else if last.contact == nil || last.cond != t.cond || last.field.header != t.field.header {
					last = t
					f.add(e.Site, Fact{Name: t.field.Protocol(), Field: t.selector, Unchecked: t.unchecked, When: m.happens(e.Point, t.cond)})
				}
			}
		}
	}
	f.gaps(func(g *exec.Gap) bool { return g.Reach&(exec.ReadsPacket|exec.WritesPacket) != 0 })
}

func (f *finder) leadsTo(selector Field, protocol string) bool {
	return (f.Name == "" || f.Name == protocol) && (f.Field == Field{} || f.Field.Overlaps(selector) || f.Field.Selector() == selector && selector != Field{})
}

// checked adds a header that a bounds check covers, on the runs that have pinned its selector or go on to.
func (f *finder) checked(e *exec.Event, p place.Piece, tests []test) {
	m, b := f.m, f.m.b
	var selector Field
	if p.Selector != nil {
		selector = Field{field: p.Selector, header: p.Selector.Protocol, inner: p.SelectorInner}
	}
	name := Field{header: p.Protocol, inner: p.Inner}.Protocol()
	if p.Protocol == nil || p.Lost || !f.leadsTo(selector, name) {
		return
	}
	cond := p.Cond
	if p.Distance != 0 && p.Pos == 0 {
		cond = b.All(cond, b.Sle(b.Const(32, 0), p.Distance), b.Slt(p.Distance, b.Const(32, uint64(p.Size))))
	}
	when := m.happens(e.Point, cond)
	if p.Unchecked {
		var pins []Claim
		for _, t := range tests {
			if t.field.Selector() == selector && !t.ordered && slices.Contains(p.Selector.Numbers(p.Protocol), t.value.Lo) {
				pins = append(pins, m.happens(t.at, b.And(t.cond, t.holds)))
			}
		}
		when = m.and(when, m.or(pins...))
	}
	if when.may != term.False {
		f.add(e.Site, Fact{Name: name, Field: selector, When: when})
	}
}
