package analyzer

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
)

// touch is some bits of a contact's field, on the runs through an event on which cond is true.
type touch struct {
	*contact
	at   *exec.Event
	bits Value
	cond term.Term
	via  *exec.Gap // as in an origin.Source
	// unsettledUse is the runs that use the bits of a load, if it is not known whether there are any.
	unsettledUse term.Term
}

// changesOf is the bits of a store that are no copy of what they replace, and when.
func (m *Model) changesOf(e *exec.Event) []origin.Demand {
	changes, ok := m.changes[e]
	if ok {
		return changes
	}
	if e.Value.From == 0 {
		return []origin.Demand{{Mask: everyBit, Cond: term.True}}
	}
	for bit := range m.b.Width(e.Value.From) {
		changed := m.b.Not(m.tracer.Copy(e.Value.From, bit, func(from origin.Bit) term.Term { return m.sameBit(from, e, bit) }))
		if i := slices.IndexFunc(changes, func(d origin.Demand) bool { return d.Cond == changed }); i >= 0 {
			changes[i].Mask |= 1 << bit
		} else if changed != term.False {
			changes = append(changes, origin.Demand{Mask: 1 << bit, Cond: changed})
		}
	}
	if m.changes == nil {
		m.changes = map[*exec.Event][]origin.Demand{}
	}
	m.changes[e] = changes
	return changes
}

// sameBit is true where a store puts a loaded bit back: in its old place under its old name, or in the same place of a header that it moves.
func (m *Model) sameBit(from origin.Bit, store *exec.Event, bit int) term.Term {
	b, load := m.b, from.Load
	switch {
	case load.Kind != exec.Read || load.Field != store.Field || load.Loop != store.Loop:
		return term.False
	case load.Field != nil:
		return term.Bool(load.Shift >= 0 && store.Shift >= 0 && load.Shift+from.Bit == store.Shift+bit)
	case from.Bit%8 != bit%8 || b.Width(load.Value.Term) != 8*load.Size || b.Width(store.Value.Term) != 8*store.Size:
		return term.False
	}
	distance, few := b.Choices(b.Offset(b.Sub(b.Plus(load.Offset, from.Bit/8), b.Plus(store.Offset, bit/8))))
	same := term.False
	if few {
		same = b.Is(distance, 0)
	}
	// At a distance that is not known, only the Ethernet header is worth looking for.
	_, last := b.SignedRange(load.Offset)
	if m.outcome.Frame.Head == m.machine.Arriving().Head || !few && last >= int64(m.table.t.Protocols[0].Size) {
		return same
	}
	named, kept, moved := term.False, term.False, term.False
	targets := m.contactsOf(store)
	for _, to := range targets {
		if to.own>>bit&1 == 0 {
			continue
		}
		named = b.Or(named, to.cond)
		for _, source := range m.contactsOf(load) {
			if source.field.field != to.field.field || source.own>>from.Bit&1 == 0 || source.fieldBit(from.Bit) != to.fieldBit(bit) {
				continue
			}
			both := b.And(source.cond, to.cond)
			kept = b.Or(kept, both)
			// A target with a second name has come out of a tunnel, so it is another header than the source.
			unwrapped := slices.ContainsFunc(targets, func(c contact) bool { return c.field.field == to.field.field && c.field.inner != to.field.inner })
			if same != term.True && source.field == to.field && to.field.header != nil && (!unwrapped || to.field.header == m.table.t.Protocols[0]) {
				moved = b.Or(moved, b.And(both, m.namer.Displaced(m.index[store], source.field.header, source.start)))
			}
		}
	}
	return b.Or(b.And(same, b.Or(kept, b.Not(named))), moved)
}

// appendTouches adds what a Read or a Write does to the whole fields that wanted picks.
func (m *Model) appendTouches(all []touch, e *exec.Event, wanted func(*contact) bool) []touch {
	if e.Kind == exec.Read && len(m.usesOf(e)) == 0 || e.Kind == exec.Write && len(m.changesOf(e)) == 0 {
		return all
	}
	contacts := m.contactsOf(e)
	for i := range contacts {
		switch c := &contacts[i]; {
		case !wanted(c):
		case e.Kind == exec.Read:
			used, unsettled := m.usedBits(e, c.valueMask(c.mask))
			all = m.appendTouch(all, e, c, origin.Demand{Mask: used, Cond: term.True})
			for _, d := range unsettled {
				if bits := c.fieldMask(d.Mask); !bits.isZero() && c.cond != term.False {
					all = append(all, touch{contact: c, at: e, bits: bits, cond: c.cond, unsettledUse: d.Cond})
				}
			}
		default:
			for _, d := range m.changesOf(e) {
				all = m.appendTouch(all, e, c, d)
			}
		}
	}
	return all
}

func (m *Model) appendTouch(all []touch, e *exec.Event, c *contact, d origin.Demand) []touch {
	if bits, cond := c.fieldMask(d.Mask), m.b.And(c.cond, d.Cond); !bits.isZero() && cond != term.False {
		return append(all, touch{contact: c, at: e, bits: bits, cond: cond})
	}
	return all
}

// overlapping picks the contacts with a field; a zero one stands for any.
func overlapping(f Field) func(*contact) bool {
	return func(c *contact) bool {
		return f == Field{} || c.anywhere && (f.inner || !c.tunnelled) || f.Overlaps(c.field)
	}
}

// naming gives touches the names that a pattern asks for.
type naming struct {
	wanted  Field
	mask    Value
	touched map[Field]Value // by all the touches together
}

func newNaming(wanted Field, mask Value, touches []touch) naming {
	n := naming{wanted, mask, map[Field]Value{}}
	for _, t := range touches {
		if !t.lost {
			n.touched[t.field] = n.touched[t.field].or(t.bits)
		}
	}
	return n
}

// each visits the names of some bits of a whole field, with the bits under each name and how far up the field that lies.
func (n naming) each(whole Field, bits Value, visit func(name Field, mask Value, shift int)) {
	names := []Field{whole}
	switch {
	case n.wanted != whole && whole.Covers(n.wanted):
		names[0] = n.wanted
	case n.touched[whole] != allOf(whole) && len(whole.field.Parts) > 0:
		names = whole.Parts()
	}
	for _, name := range names {
		shift := whole.Shift(name)
		mask := bits.shifted(-shift).and(allOf(name))
		if !n.mask.isZero() && n.wanted.Width() > 0 && name.Width() > 0 {
			mask = mask.and(n.mask.shifted(-n.wanted.Shift(name)))
		}
		if mask.isZero() {
			continue
		} else if name.Width() == 0 {
			mask = Value{}
		}
		visit(name, mask, shift)
	}
}

// unplaced explains why a fact about one of the places where an access may be is unknown.
func (m *Model) unplaced(e *exec.Event) *Doubt {
	site, verb := m.site(e.Site), "reads"
	if e.Kind == exec.Write {
		verb = "writes"
	}
	doubt := &Doubt{What: verb + " the packet at an offset that cannot be placed", Fix: "ask about `*`, or about a field that it cannot reach", Site: &site}
	if m.namer == nil {
		return doubt
	}
	section, offset, value, ok := m.namer.Setting(e)
	for _, g := range m.members[0].stage.Object.Globals {
		if ok && g.Map.Name == section && offset >= g.Offset && offset < g.Offset+g.Size {
			doubt.What = verb + " the packet at an offset that the global " + g.Name + " decides"
			doubt.Fix = fmt.Sprintf("fix it on the nf line: set %s = %d", g.Name, value)
		}
	}
	return doubt
}

// misplace notes that a touch that cannot be placed may give more facts.
func (f *finder) misplace(t touch, at exec.Point) {
	// All that happens in the summary of a loop is unknown on the same runs.
	if at.Loop != nil && at.Loop == f.doubted {
		return
	}
	if claim := f.m.mayHappen(at, t.cond, f.m.unplaced(t.at)); claim.may != term.False {
		f.unseen, f.doubted = append(f.unseen, claim), at.Loop
	}
}

// report adds the facts of a touch that happens at a point.
func (f *finder) report(t touch, names naming, at exec.Point, fact Fact) {
	m := f.m
	if t.lost && !f.Named && names.wanted == (Field{}) {
		fact.When = m.touching(t, at, t.cond)
		if last := len(f.facts) - 1; last >= 0 && f.facts[last].Field == (Field{}) && f.facts[last].Site == m.site(at.Site) {
			f.facts[last].When = m.or(f.facts[last].When, fact.When)
		} else {
			f.add(at.Site, fact)
		}
		return
	}
	names.each(t.field, t.bits, func(name Field, mask Value, _ int) {
		if t.lost {
			f.misplace(t, at)
			return
		}
		fact.Field, fact.Mask, fact.Unchecked, fact.When = name, mask, t.unchecked, m.touching(t, at, t.cond)
		f.add(at.Site, fact)
	})
}

// touchesOf lists what the program's loads, or its stores, do to a field.
func (m *Model) touchesOf(kind exec.Kind, field Field) []touch {
	var touches []touch
	for _, e := range m.machine.Events {
		if e.Kind == kind && mayTouch(e, field) {
			touches = m.appendTouches(touches, e, overlapping(field))
		}
	}
	return touches
}

// touches finds Reads and Updates.
func (f *finder) touches() {
	kind := exec.Read
	if f.Kind == Updates {
		kind = exec.Write
	}
	touches := f.m.touchesOf(kind, f.Field)
	names := newNaming(f.Field, f.Mask, touches)
	for _, t := range touches {
		f.report(t, names, t.at.Point, Fact{})
	}
	f.gaps(func(g *exec.Gap) bool { return hides(g, kind, f.Field) })
}
