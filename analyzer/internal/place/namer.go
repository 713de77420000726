package place

import (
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
	link    linkLength
	arrival *layout
	layouts map[construction]*layout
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
		machine: m, eth: t.Protocols[0], pieces: map[*exec.Event][]Piece{}, layouts: map[construction]*layout{}, anchors: findAnchors(b, m.Events),
		lastHead: b.Offset(out.Frame.Head), forwarded: b.And(forwarded, b.Not(out.Spoiled)),
	}
	for i, e := range m.Events {
		if e.Kind == exec.Write && e.Field == nil {
			n.stores = append(n.stores, i)
		}
	}
	n.link = findLinkLength(b, m, n.eth.Size)
	arriving := m.Arriving()
	n.arrival = n.newLayout(b.Const(32, 0), func(offset term.Term) term.Term { return m.Byte(arriving, offset) })
	n.leaves(guards.Root, n.lastHead, map[term.Term]bool{}, func(head term.Term) { n.heads = append(n.heads, head) })
	return n
}

func (n *Namer) newLayout(head term.Term, fetch func(term.Term) term.Term) *layout {
	return &layout{View: NewView(n.b, fetch), eth: n.eth, link: &n.link, anchors: n.anchors, head: head, settled: map[settlement]settled{}, kept: map[position]term.Term{}}
}

// place cuts size bytes, at an offset from the start of a layout, into pieces.
func (n *Namer) place(l *layout, e *exec.Event, given, offset term.Term, size int) []Piece {
	if _, last := n.guards.Span(e.Path, offset); last+int64(size) <= 0 {
		return nil
	}
	w := &walker{b: n.b, pruner: &n.pruner, layout: l, path: e.Path, fuel: maxSplits}
	n.effort = maxEffort
	pieces := w.cover(w.locate(nil, n.b.Linear(offset), given), offset, size, size > maxDeliberate && e.Kind != exec.Check)
	if n.effort < 0 {
		return []Piece{anywhere(given)}
	}
	return pieces
}

func anywhere(cond term.Term) Piece {
	return Piece{Header: Header{Cond: cond}, Size: 1, Lost: true, Anywhere: true}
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
	placeable := n.link.given(b, e.Offset)
	n.eachHead(e.Path, head, placeable, func(start, given term.Term) {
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
	if placeable != term.True {
		pieces = append(pieces, anywhere(b.Not(placeable)))
	}
	n.pieces[e] = pieces
	return pieces
}

// checked is the bytes that a comparison of offset with the packet's end vouches for, as far as they can be told.
func (n *Namer) checked(offset term.Term) (from term.Term, size int) {
	if k, ok := n.b.Value(offset); ok {
		return n.b.Const(32, 0), min(max(int(int32(k)), 0), 2*maxDeliberate)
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
