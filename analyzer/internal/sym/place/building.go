package place

import (
	"cmp"
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// construction is an event, and an offset in the arriving packet.
type construction struct {
	event  *exec.Event
	offset term.Term
}

// buildingAt is the packet that an event is helping to build, on the runs on which that starts at head.
func (n *Namer) buildingAt(e *exec.Event, head term.Term) *layout {
	key := construction{e, head}
	if n.building[key] == nil {
		n.building[key] = n.newLayout(e.Frame, head, func(offset term.Term) term.Term { return n.intended(e, head, offset) })
	}
	return n.building[key]
}

// stores finds the stores to a byte.
type stores struct {
	order  map[*exec.Event]int
	byBase map[term.Term][]*exec.Event // those whose bytes are known, by their offset less its constant
}

func (p *program) findStores() *stores {
	if p.stores == nil {
		p.stores = &stores{map[*exec.Event]int{}, map[term.Term][]*exec.Event{}}
		for i, e := range p.machine.Events {
			if isAccess(e) || e.Kind == exec.Check {
				p.stores.order[e] = i
			}
			if isAccess(e) && e.Kind == exec.Write && e.Value.Term != 0 && p.b.Width(e.Value.Term) == 8*e.Size {
				base, _ := p.b.Split(e.Offset)
				p.stores.byBase[base] = append(p.stores.byBase[base], e)
			}
		}
	}
	return p.stores
}

// isStoredBefore reports whether a store on the way to a load is plainly to the byte at an offset.
func (p *program) isStoredBefore(load *exec.Event, offset term.Term) bool {
	base, k := p.b.Split(offset)
	all := p.findStores()
	return slices.ContainsFunc(all.byBase[base], func(store *exec.Event) bool {
		_, first := p.b.Split(store.Offset)
		return uint32(k-first) < uint32(store.Size) && all.order[store] < all.order[load] && !guard.Apart(p.b, store.Path, load.Path)
	})
}

// storedByte is what a store puts in one byte.
type storedByte struct {
	*exec.Event
	value term.Term
}

// storesFrom lists, in order, the stores from an event on to a byte, whose offset can be written in several ways.
func (n *Namer) storesFrom(e *exec.Event, offsets ...term.Term) (found []storedByte) {
	all, shape := n.findStores(), n.shapes.Of(e.Path.All)
	for _, offset := range slices.Compact(offsets) {
		base, k := n.b.Split(offset)
		for _, store := range all.byBase[base] {
			_, first := n.b.Split(store.Offset)
			if at := int(int32(k - first)); at >= 0 && at < store.Size && all.order[store] >= all.order[e] &&
				!guard.Apart(n.b, store.Path, e.Path) && !n.shapes.Excludes(shape, store.Path.All) {
				found = append(found, storedByte{store, n.b.Extract(store.Value.Term, 8*at, 8)})
			}
		}
	}
	slices.SortFunc(found, func(x, y storedByte) int { return cmp.Compare(all.order[x.Event], all.order[y.Event]) })
	return found
}

// intended is the byte that the runs through an event leave at an offset from head, since a program may store a selector
// last. A run that is dropped halfway takes what the others store.
func (n *Namer) intended(e *exec.Event, head, offset term.Term) term.Term {
	b := n.b
	at := b.Offset(b.Add(offset, head))
	value, stored, always := term.False, term.False, false
	for _, later := range n.storesFrom(e, at, b.Offset(b.Add(offset, b.Offset(e.Frame.Head)))) {
		switch {
		case e.Path.Within(later.Path):
			value, always = later.value, true
		case !later.Path.Within(e.Path) && !n.ask(later.Path.All, e.Path.All):
			continue
		case stored == term.False:
			value = later.value
		default:
			value = b.Ite(later.Path.All, later.value, value)
		}
		stored = b.Or(stored, later.Path.All)
	}
	if always {
		return value
	}
	now := n.guards.Refine(e.Path, n.machine.Byte(e.Frame, at))
	switch {
	case stored == term.False:
		return now
	case now == value || !n.ask(e.Path.All, n.forwarded, b.Not(stored)):
		return value
	}
	return b.Ite(b.And(n.forwarded, b.Not(stored)), now, value)
}
