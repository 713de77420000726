package place

import (
	"slices"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/guard"
	"yaksha/analyzer/internal/solve"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/term"
)

// Namer places the packet accesses of one program. It is not safe for concurrent use.
//
// While the packet starts where it did, an access is placed in the packet as it arrived.
// Once its start has moved, it is placed in the packet that the program is building.
type Namer struct {
	pruner
	solver  *solve.Solver
	machine *exec.Machine
	eth     *table.Protocol
	arrival *layout
	anchors map[term.Term]*anchor
	pieces  map[*exec.Event][]Piece

	lastHead  term.Term
	heads     []term.Term // the values of lastHead
	forwarded term.Term
	stores    []int // indexes of the events that store to the packet
	covered   []coverage
}

// NewNamer makes a Namer for the runs of m, which end as out says. Those on which forwarded is false never leave.
func NewNamer(b *term.Builder, guards *guard.Tree, t *table.Table, solver *solve.Solver, m *exec.Machine, out *exec.Outcome, forwarded term.Term) *Namer {
	n := &Namer{
		pruner: pruner{b: b, guards: guards, outline: solver.NewOutline(), answers: map[inquiry][]bool{}}, solver: solver,
		machine: m, eth: t.Protocols[0], pieces: map[*exec.Event][]Piece{}, anchors: findAnchors(b, m.Events),
		lastHead: b.Offset(out.Frame.Head), forwarded: b.And(forwarded, b.Not(out.Spoiled)),
	}
	for i, e := range m.Events {
		if e.Kind == exec.Write && e.Field == nil {
			n.stores = append(n.stores, i)
		}
	}
	arriving := m.Arriving()
	n.arrival = n.newLayout(b.Const(32, 0), func(offset term.Term) term.Term { return m.Byte(arriving, offset) })
	n.leaves(guards.Root, n.lastHead, map[term.Term]bool{}, func(head term.Term) { n.heads = append(n.heads, head) })
	return n
}

func (n *Namer) newLayout(head term.Term, fetch func(term.Term) term.Term) *layout {
	return &layout{View: NewView(n.b, fetch), eth: n.eth, anchors: n.anchors, head: head, settled: map[settlement]settled{}}
}

func (n *Namer) walker(l *layout, path *guard.Path) *walker {
	return &walker{b: n.b, pruner: &n.pruner, layout: l, path: path, fuel: maxSplits}
}

// place cuts size bytes, at an offset from the start of a layout, into pieces.
func (n *Namer) place(l *layout, path *guard.Path, given, offset term.Term, size int) []Piece {
	w := n.walker(l, path)
	return w.cover(w.locate(nil, n.b.Linear(offset), given), offset, size)
}

// Pieces places the Read, Write or Check with an index among the events. Of a Check, it places the bytes that it covers.
func (n *Namer) Pieces(index int) []Piece {
	e := n.machine.Events[index]
	pieces, ok := n.pieces[e]
	if ok {
		return pieces
	}
	n.solver.Poll()
	b, head := n.b, n.b.Offset(e.Frame.Head)
	n.eachHead(e.Path, head, term.True, func(start, given term.Term) {
		offset, size := b.Offset(b.Sub(e.Offset, head)), e.Size
		if e.Kind == exec.Check {
			offset, size = n.checked(offset)
		}
		if k, fixed := b.Value(start); fixed && k == 0 {
			pieces = append(pieces, n.unmoved(e, given, offset, size)...)
		} else {
			pieces = append(pieces, n.moved(index, start, given, offset, size)...)
		}
	})
	n.pieces[e] = pieces
	return pieces
}

// checked is the bytes that a comparison of offset with the packet's end vouches for, as far as they can be told.
func (n *Namer) checked(offset term.Term) (from term.Term, size int) {
	if k, ok := n.b.Value(offset); ok {
		return n.b.Const(32, 0), max(int(int32(k)), 0)
	}
	return n.b.Plus(offset, -1), 1
}

// eachHead visits the places where the packet may start. Too many count as one that is not known.
func (n *Namer) eachHead(path *guard.Path, head, given term.Term, visit func(head, given term.Term)) {
	const maxHeads = 12
	var heads []term.Term
	n.leaves(path, head, map[term.Term]bool{}, func(leaf term.Term) { heads = append(heads, leaf) })
	if len(heads) == 1 {
		visit(heads[0], given)
		return
	} else if len(heads) > maxHeads {
		visit(head, given)
		return
	}
	for _, leaf := range heads {
		if here := n.b.And(given, n.picks(head, leaf, map[term.Term]term.Term{})); n.solver.Possible(path.All, here) {
			visit(leaf, here)
		}
	}
}

// leaves visits the distinct values that a choice may take on a path.
func (n *Namer) leaves(path *guard.Path, t term.Term, seen map[term.Term]bool, visit func(term.Term)) {
	t, _ = n.b.Choices(t)
	if seen[t] {
		return
	}
	seen[t] = true
	node := *n.b.Node(t)
	if node.Op != term.OpIte {
		visit(t)
		return
	}
	decided := n.guards.Decide(path, node.A)
	if decided != term.False {
		n.leaves(path, node.B, seen, visit)
	}
	if decided != term.True {
		n.leaves(path, node.C, seen, visit)
	}
}

// picks is true where a choice takes the value leaf.
func (n *Namer) picks(t, leaf term.Term, memo map[term.Term]term.Term) term.Term {
	t, _ = n.b.Choices(t)
	node := *n.b.Node(t)
	if t == leaf || node.Op != term.OpIte {
		return term.Bool(t == leaf)
	}
	if _, ok := memo[t]; !ok {
		memo[t] = n.b.Ite(node.A, n.picks(node.B, leaf, memo), n.picks(node.C, leaf, memo))
	}
	return memo[t]
}

// unmoved places an access to a packet that starts where it did.
func (n *Namer) unmoved(e *exec.Event, given, offset term.Term, size int) []Piece {
	var pieces []Piece
	// A program that strips headers often writes the new Ethernet header before it moves the start there.
	for _, head := range n.heads {
		k, fixed := n.b.Value(n.b.Offset(n.b.Sub(offset, head)))
		pos := int(int32(k))
		if lo, hi := n.b.SignedRange(head); e.Kind != exec.Write || !fixed || pos < 0 || pos+size > n.eth.Size || lo < 0 || hi == 0 {
			continue
		}
		moves := n.picks(n.lastHead, head, map[term.Term]term.Term{})
		if !n.solver.Possible(e.Path.All, given, moves) {
			continue
		}
		if !n.solver.Possible(e.Path.All, given, n.forwarded, n.b.Not(moves)) {
			moves = term.True
		}
		eth := Header{Layer: Layer{Protocol: n.eth}, Start: head, Cond: n.b.And(given, moves)}
		pieces = append(pieces, Piece{Header: eth, Pos: pos, Size: size})
		if given = n.b.And(given, n.b.Not(moves)); given == term.False {
			return pieces
		}
	}
	return append(pieces, n.place(n.arrival, e.Path, given, offset, size)...)
}

// moved places an access to a packet that now starts at head.
func (n *Namer) moved(index int, head, given, offset term.Term, size int) []Piece {
	b, e := n.b, n.machine.Events[index]
	absolute := b.Offset(b.Add(offset, head))
	lo, hi := n.guards.Span(e.Path, absolute)
	_, grown := n.guards.Span(e.Path, head)
	var arrived []Piece
	if hi+int64(size) > 0 && e.Kind != exec.Check {
		arrived = n.place(n.arrival, e.Path, given, absolute, size)
	}
	pristine := e.Kind == exec.Read && lo >= 0 && n.pristine(e)
	if pristine && grown <= 0 {
		return arrived
	}
	building := n.newLayout(head, func(offset term.Term) term.Term { return n.intended(index, b.Offset(b.Add(offset, head))) })
	pieces := n.place(building, e.Path, given, offset, size)
	now := pieces
	// A header that survives the move keeps its old name beside the new one.
	for _, old := range arrived {
		kept := term.Bool(pristine || e.Kind == exec.Read && e.Value.Term == 0)
		for _, p := range now {
			same := p.Protocol == old.Protocol && (p.Pos-p.At == old.Pos-old.At || p.Distance != 0 || old.Distance != 0)
			if same || p.Protocol == nil && grown <= 0 && lo >= int64(n.eth.Size) {
				kept = b.Or(kept, p.Cond)
			}
		}
		if old.Cond = b.And(old.Cond, kept); old.Cond != term.False {
			pieces = append(slices.Clip(pieces), old)
		}
	}
	return pieces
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
	case n.solver.Possible(e.Path.All, n.forwarded, b.Not(stored)):
		return b.Ite(b.And(n.forwarded, b.Not(stored)), now, value)
	default:
		n.covered = append(n.covered, coverage{e.Path, stored})
	}
	return value
}

func (n *Namer) follows(later, earlier *guard.Path) bool {
	return later.Within(earlier) || earlier.Within(later) ||
		!guard.Apart(n.b, later, earlier) && n.solver.Possible(later.All, earlier.All)
}
