package place

import (
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// Namer places the packet accesses of one program. It is not safe for concurrent use.
//
// While the packet starts where it did, an access is placed in the packet as it arrived.
// Once its start has moved, it is placed in the packet that the program is building.
type Namer struct {
	*pruner
	machine   *exec.Machine
	eth       *table.Protocol
	link      linkLength
	arrival   *layout
	presumed  map[*table.Protocol]*layout
	used      map[[2]term.Term]bool
	layouts   map[construction]*layout
	displaced map[construction]term.Term
	shifting  map[term.Term]packetByte
	anchors   map[term.Term]*anchor
	pieces    map[*exec.Event][]Piece

	heads     []term.Term // where the packet may start as it leaves
	movesTo   []term.Term // when it starts at each
	forwarded term.Term
	stores    []int // indexes of the events that store to the packet
	covered   []coverage
}

// NewNamer makes a Namer for the runs of m, which end as out says. Those on which forwarded is false never leave.
func NewNamer(b *term.Builder, guards *guard.Tree, t *table.Table, solver *solve.Solver, m *exec.Machine, out *exec.Outcome, forwarded term.Term) *Namer {
	n := &Namer{
		pruner: newPruner(b, guards, solver, m), machine: m, eth: t.Protocols[0], forwarded: b.And(forwarded, b.Not(out.ShrinkFailed)),
		pieces: map[*exec.Event][]Piece{}, layouts: map[construction]*layout{}, displaced: map[construction]term.Term{},
		presumed: map[*table.Protocol]*layout{}, used: map[[2]term.Term]bool{},
		anchors: findAnchors(b, m.Events), shifting: findShifting(b, m),
	}
	for i, e := range m.Events {
		if e.Kind == exec.Write && e.Field == nil {
			n.stores = append(n.stores, i)
		}
	}
	n.link = findLinkLength(b, m, n.eth.Size)
	arriving := m.Arriving()
	n.arrival = n.newLayout(b.Const(32, 0), func(offset term.Term) term.Term { return m.Byte(arriving, offset) })
	n.heads, n.movesTo = n.headsOf(guards.Root, term.True, b.Offset(out.Frame.Head))
	return n
}

func (n *Namer) newLayout(head term.Term, fetch func(term.Term) term.Term) *layout {
	return &layout{
		View: NewView(n.b, fetch), eth: n.eth, link: &n.link, anchors: n.anchors, shifting: n.shifting, head: head,
		settled: map[settlement][]spot{}, kept: map[term.Term]term.Term{},
	}
}

// place cuts size bytes, at an offset from the start of a layout, into pieces.
func (n *Namer) place(l *layout, e *exec.Event, given, offset term.Term, size int) []Piece {
	if _, last := n.guards.Span(e.Path, offset); last+int64(size) <= 0 {
		return nil
	}
	if _, fixed := n.b.Value(offset); n.effort < 0 && (!fixed || l != n.arrival) {
		return []Piece{anywhere(given, false)}
	}
	defer n.allot(l)()
	if l == n.arrival {
		l = n.presuming(offset)
	}
	w := &walker{b: n.b, pruner: n.pruner, layout: l, path: e.Path, fuel: maxSplits}
	return w.cover(w.locate(nil, n.b.Linear(offset), given), offset, size, size > maxDeliberate && e.Kind != exec.Check)
}

func anywhere(cond term.Term, inner bool) Piece {
	return Piece{Header: Header{Layer: Layer{Inner: inner}, Cond: cond}, Size: 1, Lost: true, Anywhere: true}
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
		pieces = append(pieces, anywhere(b.Not(placeable), false))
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
	heads, conds := n.headsOf(path, given, head)
	if len(heads) > maxHeads {
		visit(head, given)
		return
	}
	for i := range heads {
		visit(heads[i], n.b.And(given, conds[i]))
	}
}

func (n *Namer) headsOf(path *guard.Path, given, head term.Term) (heads, conds []term.Term) {
	head, _ = n.b.Choices(head)
	return n.leavesOf(path, given, head, nil)
}
