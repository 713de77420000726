package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// unmoved places an access to a packet that starts where it did.
func (n *Namer) unmoved(e *exec.Event, given, offset term.Term, size int) []Piece {
	var pieces []Piece
	// A program that strips headers often writes the new Ethernet header before it moves the start there.
	for i, head := range n.heads {
		k, fixed := n.b.Value(n.b.Offset(n.b.Sub(offset, head)))
		pos := int(int32(k))
		if lo, hi := n.b.SignedRange(head); e.Kind != exec.Write || !fixed || pos < 0 || pos+size > n.eth.Size || lo < 0 || hi == 0 {
			continue
		}
		moves := n.movesTo[i]
		if !n.possible(e.Path.All, given, moves) {
			continue
		}
		if !n.possible(e.Path.All, given, n.forwarded, n.b.Not(moves)) {
			moves = term.True
		}
		eth := Header{Layer: Layer{Protocol: n.eth}, Start: head, Cond: n.b.And(given, moves)}
		pieces = append(pieces, Piece{Header: eth, Pos: pos, Size: size})
		if given = n.b.And(given, n.b.Not(moves)); given == term.False {
			return pieces
		}
	}
	return append(pieces, n.place(n.arrival, e, given, offset, size)...)
}

// moved places an access to a packet that now starts at head.
func (n *Namer) moved(index int, head, given, offset term.Term, size int) []Piece {
	b, e := n.b, n.machine.Events[index]
	absolute := b.Offset(b.Add(offset, head))
	lo, hi := n.guards.Span(e.Path, absolute)
	_, grown := n.guards.Span(e.Path, head)
	var arrived []Piece
	if hi+int64(size) > 0 && e.Kind != exec.Check {
		arrived = n.place(n.arrival, e, given, absolute, size)
	}
	pristine := e.Kind == exec.Read && lo >= 0 && n.pristine(e)
	if pristine && grown <= 0 {
		return arrived
	}
	building := n.building(index, head)
	pieces := n.place(building, e, given, offset, size)
	now := pieces
	// A header that survives the move keeps its old name beside the new one.
	for _, old := range arrived {
		kept := term.Bool(pristine || e.Kind == exec.Read && e.Value.Term == 0)
		for _, p := range now {
			if n.samePlace(p, old, head) || p.Anywhere || old.Anywhere && !old.Inner {
				kept = b.Or(kept, p.Cond)
			} else if p.Protocol == nil && old.Protocol != nil && grown <= 0 && lo >= int64(n.eth.Size) {
				start := old.Start
				if old.Unchecked {
					// There are too many guesses to look for each, so they go with the network header.
					start = b.Const(32, uint64(n.eth.Size))
				}
				kept = b.Or(kept, b.And(p.Cond, n.survives(building, e, start)))
			}
		}
		if old.Cond = b.And(old.Cond, kept); old.Cond != term.False {
			pieces = append(slices.Clip(pieces), old)
		}
	}
	return pieces
}

// samePlace reports whether a piece of a packet that starts at head lies in the header that old did.
func (n *Namer) samePlace(now, old Piece, head term.Term) bool {
	if now.Protocol != old.Protocol || now.Protocol == nil {
		return now.Protocol == old.Protocol
	} else if shift, fixed := n.b.Value(n.b.Offset(n.b.Sub(n.b.Add(now.Start, head), old.Start))); fixed {
		return shift == 0
	}
	return now.Pos-now.At == old.Pos-old.At || now.Distance != 0 || old.Distance != 0
}

// building is the packet that an event is helping to build, which starts at head.
func (n *Namer) building(index int, head term.Term) *layout {
	// The program's own offsets count from the start as it was before it was split into cases. Counted from a computed
	// case of it, each store may seem to hit a selector, and in a large program ruling that out is a hard proof.
	if _, fixed := n.b.Value(head); !fixed && n.large {
		head = n.b.Offset(n.machine.Events[index].Frame.Head)
	}
	key := construction{index, head}
	if n.layouts[key] == nil {
		n.layouts[key] = n.newLayout(head, func(offset term.Term) term.Term { return n.intended(index, n.b.Offset(n.b.Add(offset, head))) })
	}
	return n.layouts[key]
}

// construction is an event, and an offset in the arriving packet.
type construction struct {
	event  int
	offset term.Term
}

// survives is true where a header that arrived at start is still there in a layout, as a header or as payload.
func (n *Namer) survives(l *layout, e *exec.Event, start term.Term) term.Term {
	if _, fixed := n.b.Value(start); n.large && !fixed {
		return term.True
	}
	kept, ok := l.kept[start]
	if !ok {
		placeable := n.link.given(n.b, start)
		for _, now := range n.place(l, e, placeable, n.b.Offset(n.b.Sub(start, l.head)), 1) {
			if now.Protocol == nil || now.Pos == 0 {
				kept = n.b.Or(kept, now.Cond)
			}
		}
		kept = n.b.Implies(placeable, kept)
		l.kept[start] = kept
	}
	return kept
}

// Displaced is true where the packet that a store is helping to build no longer has the header that arrived at start.
func (n *Namer) Displaced(store int, p *table.Protocol, start term.Term) term.Term {
	e, key := n.machine.Events[store], construction{store, start}
	gone, ok := n.displaced[key]
	if ok {
		return gone
	}
	n.eachHead(e.Path, n.b.Offset(e.Frame.Head), term.True, func(head, given term.Term) {
		if k, fixed := n.b.Value(head); !fixed || k != 0 {
			given = n.b.And(given, n.b.Not(n.survives(n.building(store, head), e, start)))
		} else if p != n.eth {
			return
		}
		gone = n.b.Or(gone, given)
	})
	n.displaced[key] = gone
	return gone
}

// pristine reports whether a load sees the bytes that arrived there.
func (n *Namer) pristine(e *exec.Event) bool {
	for i := range min(e.Size, 8) {
		at := n.b.Plus(e.Offset, i)
		if n.guards.Refine(e.Path, n.machine.Byte(e.Frame, at)) != n.guards.Refine(e.Path, n.arrival.fetch(at)) {
			return false
		}
	}
	return true
}

// coverage says that every forwarded run of path makes one of some stores.
type coverage struct {
	path   *guard.Path
	stores term.Term
}

// intended is the byte that the runs through an event leave at an offset, since a program may store a selector last.
// A run that is dropped halfway takes what the others store.
func (n *Namer) intended(index int, offset term.Term) term.Term {
	b, e := n.b, n.machine.Events[index]
	value, stored := term.False, term.False
	first, _ := slices.BinarySearch(n.stores, index)
	for _, i := range n.stores[first:] {
		later := n.machine.Events[i]
		k, fixed := b.Value(b.Offset(b.Sub(offset, later.Offset)))
		if !fixed || k >= uint64(later.Size) || later.Value.Term == 0 || b.Width(later.Value.Term) != 8*later.Size || !n.follows(later.Path, e.Path) {
			continue
		}
		here := b.Extract(later.Value.Term, 8*int(k), 8)
		if stored == term.False || e.Path.Within(later.Path) {
			value = here
		} else {
			value = b.Ite(later.Path.All, here, value)
		}
		stored = b.Or(stored, later.Path.All)
	}
	now := n.guards.Refine(e.Path, n.machine.Byte(e.Frame, offset))
	switch {
	case stored == term.False:
		return now
	case slices.ContainsFunc(n.covered, func(c coverage) bool { return c.stores == stored && e.Path.Within(c.path) }):
	case n.possible(e.Path.All, n.forwarded, b.Not(stored)):
		return b.Ite(b.And(n.forwarded, b.Not(stored)), now, value)
	default:
		n.covered = append(n.covered, coverage{e.Path, stored})
	}
	return value
}

func (n *Namer) follows(later, earlier *guard.Path) bool {
	return later.Within(earlier) || earlier.Within(later) ||
		!guard.Apart(n.b, later, earlier) && n.possible(later.All, earlier.All)
}
