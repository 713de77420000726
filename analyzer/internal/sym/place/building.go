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

// Up to about maxCheapStores, a header costs a step for each store before. Whatever it costs, a walk gets through minHeaders.
const maxCheapStores, minHeaders = 32, 8

// buildingAt is the packet that an event is helping to build, on the runs on which that starts at head.
func (n *Namer) buildingAt(e *exec.Event, head term.Term) *layout {
	e = n.findStores().firstAlike[stage{e.Path, e.Frame.Head}]
	key := construction{e, head}
	if n.building[key] == nil {
		n.building[key] = n.newLayout(e.Frame, head, func(offset term.Term) term.Term { return n.intended(e, head, offset) })
		earlier := n.storesBefore(e)
		n.building[key].cost = min(earlier*earlier/maxCheapStores, maxSteps/minHeaders)
	}
	return n.building[key]
}

// stage is what the events have in common that build the same packet.
type stage struct {
	path *guard.Path
	head term.Term
}

// stores finds the stores to a byte.
type stores struct {
	order      map[*exec.Event]int
	byBase     map[term.Term][]*exec.Event // those whose bytes are known, by their offset less its constant
	writes     []int                       // the order of each store
	firstAlike map[stage]*exec.Event
	fromStart  map[uint32]bool // the bytes that get a constant, by their offset from a start that has moved
}

func (p *program) findStores() *stores {
	if p.stores == nil {
		p.stores = &stores{
			order: map[*exec.Event]int{}, byBase: map[term.Term][]*exec.Event{}, firstAlike: map[stage]*exec.Event{}, fromStart: map[uint32]bool{},
		}
		for i, e := range p.machine.Events {
			if isAccess(e) || e.Kind == exec.Check {
				at := stage{e.Path, e.Frame.Head}
				p.stores.order[e], p.stores.firstAlike[at] = i, cmp.Or(p.stores.firstAlike[at], e)
			}
			if isAccess(e) && e.Kind == exec.Write && e.Value.Term != 0 && p.b.Width(e.Value.Term) == 8*e.Size {
				base, _ := p.b.Split(e.Offset)
				p.stores.byBase[base] = append(p.stores.byBase[base], e)
				p.stores.writes = append(p.stores.writes, i)
				p.noteConstants(e)
			}
		}
	}
	return p.stores
}

// storesBefore estimates how many stores a byte's history has at an event. Most of those in the first program lie on
// other branches, whereas a tail-called one is entered from all of them.
func (p *program) storesBefore(e *exec.Event) int {
	const branches = 6
	all := p.findStores()
	count, _ := slices.BinarySearch(all.writes, all.order[e])
	if e.Site.Unit == p.machine.Events[0].Site.Unit {
		return count / branches
	}
	return count
}

func (p *program) noteConstants(store *exec.Event) {
	b, head := p.b, p.b.Offset(store.Frame.Head)
	if k, fixed := b.Value(b.Offset(b.Sub(store.Offset, head))); fixed && head != p.word(0) {
		for i := range store.Size {
			if constant, _ := p.constantPart(b.Extract(store.Value.Term, 8*i, 8), maxPlainDepth); constant != term.False {
				p.stores.fromStart[uint32(k)+uint32(i)] = true
			}
		}
	}
}

// isEverStored reports whether any store is plainly to the byte at an offset.
func (p *program) isEverStored(offset term.Term) bool {
	base, k := p.b.Split(offset)
	return slices.ContainsFunc(p.findStores().byBase[base], func(store *exec.Event) bool {
		_, first := p.b.Split(store.Offset)
		return uint32(k-first) < uint32(store.Size)
	})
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

// storesFor lists, in order, the stores to a byte that count for an event: from the last on that every run of it has made
// since the start moved, or else from the event on. The byte's offset can be written in several ways.
func (n *Namer) storesFor(e *exec.Event, offsets ...term.Term) (found []storedByte) {
	all := n.findStores()
	first := all.order[e]
	for _, offset := range slices.Compact(offsets) {
		base, k := n.b.Split(offset)
		for _, store := range all.byBase[base] {
			_, start := n.b.Split(store.Offset)
			if at := int(int32(k - start)); at >= 0 && at < store.Size && !guard.Apart(n.b, store.Path, e.Path) {
				found = append(found, storedByte{store, n.b.Extract(store.Value.Term, 8*at, 8)})
			}
		}
	}
	slices.SortFunc(found, func(x, y storedByte) int { return cmp.Compare(all.order[x.Event], all.order[y.Event]) })
	for _, store := range found {
		if all.order[store.Event] < all.order[e] && store.Frame.Head == e.Frame.Head && e.Path.Within(store.Path) {
			first = all.order[store.Event]
		}
	}
	return slices.DeleteFunc(found, func(store storedByte) bool {
		return all.order[store.Event] < first || !n.shapes.Meets(n.shapeAt(e), n.shapeAt(store.Event))
	})
}

// intended is the byte that the runs through an event leave at an offset from head, since a program may store a selector
// last. A run that is dropped halfway takes what the others store.
func (n *Namer) intended(e *exec.Event, head, offset term.Term) term.Term {
	b, possible := n.b, n.ask
	if n.storesBefore(e) > maxStoresBeforeGuess {
		possible = func(...term.Term) bool { return true }
	}
	at := b.Offset(b.Add(offset, head))
	value, stored, always := term.False, term.False, false
	var storedOn *guard.Path // has the paths of all the stores so far within it
	for _, store := range n.storesFor(e, at, b.Offset(b.Add(offset, b.Offset(e.Frame.Head)))) {
		switch {
		case e.Path.Within(store.Path):
			value, always = store.value, true
		case store.value == value:
		case !store.Path.Within(e.Path) && !possible(store.Path.All, e.Path.All):
			continue
		case storedOn == nil || storedOn.Within(store.Path):
			value = store.value
		default:
			value = b.Ite(store.Path.All, store.value, value)
		}
		stored, storedOn = b.Or(stored, store.Path.All), guard.Common(cmp.Or(storedOn, store.Path), store.Path)
	}
	if always {
		return value
	}
	now := n.guards.Refine(e.Path, n.machine.Byte(e.Frame, at))
	switch {
	case stored == term.False && n.isSet(offset):
		if constant, other := n.constantPart(now, maxPlainDepth); constant != term.False && !possible(e.Path.All, n.forwarded, other) {
			return constant
		}
		return now
	case stored == term.False:
		return now
	case now == value || !possible(e.Path.All, n.forwarded, b.Not(stored)):
		return value
	}
	return b.Ite(b.And(n.forwarded, b.Not(stored)), now, value)
}

// isSet reports whether the program stores anywhere, with the start moved, to the byte at an offset from that start.
func (n *Namer) isSet(offset term.Term) bool {
	k, fixed := n.b.Value(offset)
	return fixed && n.findStores().fromStart[uint32(k)]
}

// constantPart is a choice without its values that are not constants, or False if all are such, and where it has one of those.
func (p *program) constantPart(t term.Term, depth int) (constant, other term.Term) {
	n := p.b.Node(t)
	if n.Op == term.OpConst {
		return t, term.False
	} else if n.Op != term.OpIte || depth == 0 {
		return term.False, term.True
	}
	yes, otherIfYes := p.constantPart(n.B, depth-1)
	no, otherIfNo := p.constantPart(n.C, depth-1)
	constant = max(yes, no)
	if yes != term.False && no != term.False {
		constant = p.b.Ite(n.A, yes, no)
	}
	return constant, p.b.Ite(n.A, otherIfYes, otherIfNo)
}
