package facts

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
)

// touch is some bits of a contact's field, on the runs through an event on which cond is true.
type touch struct {
	*contact
	at   *exec.Event
	bits schema.Value
	cond term.Term
	via  *exec.Gap // as in an origin.Source
	// unsettledUse is the runs that use the bits of a load, if it is not known whether there are any.
	unsettledUse term.Term
}

// changesOf is the bits of a store that are no copy of what they replace, and when.
func (ix *Index) changesOf(e *exec.Event) []origin.Demand {
	changes, ok := ix.changes[e]
	if ok {
		return changes
	}
	if e.Value.From == 0 {
		return []origin.Demand{{Mask: everyBit, Cond: term.True}}
	}
	for bit := range ix.B.Width(e.Value.From) {
		changed := ix.B.Not(ix.Tracer.Copy(e.Value.From, bit, func(from origin.Bit) term.Term { return ix.sameBit(from, e, bit) }))
		if i := slices.IndexFunc(changes, func(d origin.Demand) bool { return d.Cond == changed }); i >= 0 {
			changes[i].Mask |= 1 << bit
		} else if changed != term.False {
			changes = append(changes, origin.Demand{Mask: 1 << bit, Cond: changed})
		}
	}
	if ix.changes == nil {
		ix.changes = map[*exec.Event][]origin.Demand{}
	}
	ix.changes[e] = changes
	return changes
}

// sameBit is true where a store puts a loaded bit back: in its old place under its old name, or in the same place of a header that it moves.
func (ix *Index) sameBit(from origin.Bit, store *exec.Event, bit int) term.Term {
	b, load := ix.B, from.Load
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
	if ix.Outcome.Frame.Head == ix.Machine.Arriving().Head || !few && last >= int64(ix.Table.Protocols[0].Size) {
		return same
	}
	if head := ix.Machine.Arriving().Head; same == term.True && load.Frame.Head == head && store.Frame.Head == head && !ix.namer(false).PreparesMove(store) {
		return same
	}
	named, kept, moved := term.False, term.False, term.False
	targets, sources := ix.contactsOf(store), ix.contactsOn(load, from.Bit)
	for _, to := range ix.contactsOn(store, bit) {
		named = b.Or(named, to.cond)
		for _, source := range sources {
			if source.field.Def() != to.field.Def() || source.fieldBit(from.Bit) != to.fieldBit(bit) {
				continue
			}
			both := b.And(source.cond, to.cond)
			kept = b.Or(kept, both)
			if same == term.True || source.field != to.field || to.field.Header() == nil {
				continue
			}
			// A target with a second name has come out of a tunnel, so it is another header than the source.
			unwrapped := func(c contact) bool { return c.field.Def() == to.field.Def() && c.field.Inner() != to.field.Inner() }
			if to.field.Header() == ix.Table.Protocols[0] || !slices.ContainsFunc(targets, unwrapped) {
				moved = b.Or(moved, b.And(both, ix.namer(false).Displaced(store, source.piece.Start)))
			}
		}
	}
	return b.Or(b.And(same, b.Or(kept, b.Not(named))), moved)
}

// appendTouches adds what a Read or a Write does to the whole fields that overlap one, or to all if that is zero.
func (ix *Index) appendTouches(all []touch, e *exec.Event, field schema.Field) []touch {
	if e.Kind == exec.Read && len(ix.usesOf(e)) == 0 || e.Kind == exec.Write && len(ix.changesOf(e)) == 0 {
		return all
	}
	contacts := ix.contactsWith(e, field)
	for i := range contacts {
		switch c := &contacts[i]; {
		case !c.overlaps(field):
		case e.Kind == exec.Read:
			used, unsettled := ix.usedBits(e, c.valueMask(c.mask))
			all = ix.appendTouch(all, e, c, origin.Demand{Mask: used, Cond: term.True})
			for _, d := range unsettled {
				if bits := c.fieldMask(d.Mask); !bits.IsZero() && c.cond != term.False {
					all = append(all, touch{contact: c, at: e, bits: bits, cond: c.cond, unsettledUse: d.Cond})
				}
			}
		default:
			for _, d := range ix.changesOf(e) {
				all = ix.appendTouch(all, e, c, d)
			}
		}
	}
	return all
}

func (ix *Index) appendTouch(all []touch, e *exec.Event, c *contact, d origin.Demand) []touch {
	if bits, cond := c.fieldMask(d.Mask), ix.B.And(c.cond, d.Cond); !bits.IsZero() && cond != term.False {
		return append(all, touch{contact: c, at: e, bits: bits, cond: cond})
	}
	return all
}

// overlaps reports whether a contact is with a field; a zero one stands for any.
func (c *contact) overlaps(f schema.Field) bool {
	return f == schema.Field{} || c.anywhere || f.Overlaps(c.field)
}

// naming gives touches the names that a pattern asks for.
type naming struct {
	wanted  schema.Field
	mask    schema.Value
	touched map[schema.Field]schema.Value // by all the touches together
}

func newNaming(wanted schema.Field, mask schema.Value, touches []touch) naming {
	n := naming{wanted, mask, map[schema.Field]schema.Value{}}
	for _, t := range touches {
		if !t.lost {
			n.touched[t.field] = n.touched[t.field].Or(t.bits)
		}
	}
	return n
}

// each visits the names of some bits of a whole field, with the bits under each name and how far up the field that lies.
func (n naming) each(whole schema.Field, bits schema.Value, visit func(name schema.Field, mask schema.Value, shift int)) {
	names := []schema.Field{whole}
	switch {
	case n.wanted != whole && whole.Covers(n.wanted):
		names[0] = n.wanted
	case n.touched[whole] != allOf(whole) && len(whole.Def().Parts) > 0:
		names = whole.Parts()
	}
	for _, name := range names {
		shift := whole.Shift(name)
		mask := bits.Shift(-shift).And(allOf(name))
		if !n.mask.IsZero() && n.wanted.Width() > 0 && name.Width() > 0 {
			mask = mask.And(n.mask.Shift(-n.wanted.Shift(name)))
		}
		if mask.IsZero() {
			continue
		} else if name.Width() == 0 {
			mask = schema.Value{}
		}
		visit(name, mask, shift)
	}
}

// unplaced explains why a fact about one of the places where an access may be is unknown.
func (ix *Index) unplaced(e *exec.Event) *claim.Doubt {
	site, verb := ix.Site(e.Site), "reads"
	if e.Kind == exec.Write {
		verb = "writes"
	}
	doubt := &claim.Doubt{What: verb + " the packet at an offset that cannot be placed", Fix: "ask about `*`, or about a field that it cannot reach", Site: &site}
	section, offset, value, ok := ix.namer(false).Setting(e)
	for _, g := range ix.Stage.Object.Globals {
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
	if unseen := f.ix.MayHappen(at, t.cond, f.ix.unplaced(t.at)); claim.May(unseen) != term.False {
		f.unseen, f.doubted = append(f.unseen, unseen), at.Loop
	}
}

// report adds the facts of a touch that happens at a point.
func (f *finder) report(t touch, names naming, at exec.Point, fact Fact) {
	ix := f.ix
	if t.lost && !f.Named && names.wanted == (schema.Field{}) {
		fact.When = ix.touching(t, at, t.cond)
		if last := len(f.facts) - 1; last >= 0 && f.facts[last].Field == (schema.Field{}) && f.facts[last].Site == ix.Site(at.Site) {
			f.facts[last].When = ix.Or(f.facts[last].When, fact.When)
		} else {
			f.add(at.Site, fact)
		}
		return
	}
	names.each(t.field, t.bits, func(name schema.Field, mask schema.Value, _ int) {
		if t.lost {
			f.misplace(t, at)
			return
		}
		fact.Field, fact.Mask, fact.Unchecked, fact.When = name, mask, t.unchecked, ix.touching(t, at, t.cond)
		f.add(at.Site, fact)
	})
}

// touchesOf lists what the program's loads, or its stores, do to a field.
func (ix *Index) touchesOf(kind exec.Kind, field schema.Field) []touch {
	var touches []touch
	for _, e := range ix.Machine.Events {
		if e.Kind == kind && mayTouch(e, field) {
			touches = ix.appendTouches(touches, e, field)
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
	touches := f.ix.touchesOf(kind, f.Field)
	names := newNaming(f.Field, f.Mask, touches)
	for _, t := range touches {
		f.report(t, names, t.at.Point, Fact{})
	}
	f.gaps(func(g *exec.Gap) bool { return hides(g, kind, f.Field) })
}
