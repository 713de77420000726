package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// moves is what a Namer knows of the moves of the packet's start.
type moves struct {
	forwarded term.Term
	lastHead  term.Term // where the packet starts as it leaves
	lastHeads []leaf    // its values; nil until they are needed
	displaced map[construction]term.Term
}

func (n *Namer) findMoves(out *exec.Outcome, forwarded term.Term) {
	n.forwarded, n.lastHead = n.b.And(forwarded, n.b.Not(out.ShrinkFailed)), n.b.Offset(out.Frame.Head)
	n.displaced = map[construction]term.Term{}
}

// findLastHeads lists the places where the packet may start as it leaves. Their conditions are those of whole runs, and
// too large for a shape.
func (n *Namer) findLastHeads() []leaf {
	if n.lastHeads == nil {
		head, _ := n.b.Choices(n.lastHead)
		w := n.arrival.newWalker(nil, mdd.True)
		w.blind = true
		var few bool
		if n.lastHeads, few = w.leaves(head, runs{term.True, mdd.True}, maxLeaves, nil); !few {
			n.lastHeads = []leaf{}
		}
	}
	return n.lastHeads
}

// unmoved names an access to a packet that starts where it did.
// A program that strips headers often writes the new Ethernet header before it moves the start there.
func (n *Namer) unmoved(a access) (pieces []Piece) {
	if a.Kind != exec.Write || n.table.NoLink {
		return n.arrival.place(a)
	}
	b, stripped := n.b, term.False
	for _, head := range n.findLastHeads() {
		pos, ok := n.inLinkHeader(a.Event, head.value)
		if !ok {
			continue
		}
		moves := head.cond
		if !n.ask(a.Path.All, a.cond, moves) {
			continue
		} else if !n.ask(a.Path.All, a.cond, n.forwarded, b.Not(moves)) {
			moves = term.True
		}
		eth := Header{Layer: Layer{Protocol: n.eth}, Start: head.value, Cond: b.And(a.cond, moves)}
		pieces = append(pieces, Piece{Header: eth, Pos: pos, Size: a.size})
		stripped = b.Or(stripped, b.And(moves, n.strips(a, head.value)))
	}
	if pieces == nil {
		return n.arrival.place(a)
	}
	for _, p := range n.arrival.place(a) {
		if !p.guessed {
			p.Cond = b.And(p.Cond, b.Not(stripped))
		}
		if p.Cond != term.False {
			pieces = append(pieces, p)
		}
	}
	return pieces
}

// inLinkHeader says where a store lies in a link header that starts at a later head, if it plainly does.
func (n *Namer) inLinkHeader(store *exec.Event, head term.Term) (pos int, ok bool) {
	base, k := n.b.Split(store.Offset)
	headBase, first := n.b.Split(head)
	lo, hi := n.b.SignedRange(head)
	pos = int(int32(k - first))
	return pos, base == headBase && pos >= 0 && pos+store.Size <= n.eth.Size && lo >= 0 && hi > 0
}

// PreparesMove reports whether a store may be to a link header that the packet will start with after a move.
func (n *Namer) PreparesMove(store *exec.Event) bool {
	return slices.ContainsFunc(n.findLastHeads(), func(head leaf) bool {
		_, ok := n.inLinkHeader(store, head.value)
		return ok
	})
}

// probe is a load of one byte, on the packets of an access.
func (n *Namer) probe(a access, offset term.Term) access {
	return access{a.Event, exec.Read, offset, 1, runs{n.link.given(n.b, offset), a.shape}}
}

// headerStarts is true where a header starts at an offset of the packet as it arrived, and is one that accept takes.
func (n *Namer) headerStarts(a access, offset term.Term, accept func(Piece) bool) (starts term.Term) {
	always := true
	for _, p := range n.arrival.place(n.probe(a, offset)) {
		if (p.Protocol == nil || p.Pos == 0 && p.Distance == 0) && !p.Anywhere && accept(p) {
			starts = n.b.Or(starts, p.Cond)
		} else {
			always = false
		}
	}
	return n.b.Or(starts, term.Bool(always))
}

// pops is true where a packet that starts at head has lost its link header, and starts with one of the headers behind it.
func (n *Namer) pops(a access, head term.Term) term.Term {
	return n.headerStarts(a, head, func(p Piece) bool { return p.Protocol != nil && p.Protocol != n.eth })
}

// strips is true where a link header at head takes the place of headers that are stripped, so that what follows it is whole.
// That must be something that a link header can lead to: one in front of TCP has only damaged the IP header.
func (n *Namer) strips(a access, head term.Term) term.Term {
	whole := n.headerStarts(a, n.b.Plus(head, n.eth.Size), func(p Piece) bool {
		return p.Protocol == nil || p.Protocol == n.eth || slices.ContainsFunc(n.eth.Links, func(l table.Link) bool { return l.To == p.Protocol })
	})
	return n.b.And(whole, n.b.Not(n.pops(a, head)))
}

// moved names an access to a packet that now starts at head.
func (n *Namer) moved(a access, head term.Term) []Piece {
	b, old := n.b, a
	old.offset = b.Offset(b.Add(a.offset, head))
	lo, hi := n.guards.Span(a.Path, old.offset)
	_, furthest := n.guards.Span(a.Path, head)
	var arrived []Piece
	if hi+int64(a.size) > 0 && a.Kind != exec.Check {
		arrived = n.arrival.place(old)
	}
	pristine := a.Kind == exec.Read && lo >= 0 && n.pristine(a.Event, old.offset)
	if pristine && furthest <= 0 {
		return arrived
	}
	m := move{access: a, head: head, layout: n.buildingAt(a.Event, head), pushes: furthest <= 0}
	m.now = m.layout.place(a)
	pieces := slices.Clone(m.now)
	if furthest > 0 && a.Kind != exec.Check && !n.table.NoLink {
		// A program that pops the link header means the headers behind it, unless it sends the packet like that.
		m.pops, m.strips = n.pops(a, head), n.strips(a, head)
		if m.pops != term.False {
			meant := b.Implies(m.pops, term.Bool(a.Kind == exec.Write))
			if a.Kind == exec.Write && n.lastHead != b.Offset(a.Frame.Head) {
				meant = b.Implies(m.pops, b.And(n.forwarded, b.Eq(n.lastHead, head)))
			}
			pieces = n.only(pieces, meant)
		}
	}
	if !pristine && arrived != nil && slices.ContainsFunc(m.now, func(p Piece) bool { return p.guessed }) {
		m.unbuilt = term.Bool(slices.ContainsFunc(m.layout.place(n.probe(a, n.word(n.eth.Size))), func(p Piece) bool { return p.guessed }))
	}
	for _, p := range arrived {
		if !pristine && (a.Kind != exec.Read || a.Value.Term != 0) {
			p.Cond = b.And(p.Cond, n.keepsName(&m, p))
		}
		if p.Cond != term.False {
			pieces = append(pieces, p)
		}
	}
	return pieces
}

// only keeps some pieces on the runs on which cond is true.
func (n *Namer) only(pieces []Piece, cond term.Term) []Piece {
	for i := range pieces {
		pieces[i].Cond = n.b.And(pieces[i].Cond, cond)
	}
	return slices.DeleteFunc(pieces, func(p Piece) bool { return p.Cond == term.False })
}

// move is an access to a packet whose start has moved.
type move struct {
	access
	head         term.Term
	layout       *layout
	now          []Piece // its names there
	pushes       bool    // the start has moved back
	pops, strips term.Term
	unbuilt      term.Term // the program has put no header of its choosing behind the link header
}

// keepsName is true where an access still has the name that its bytes arrived with. They lose it only to a header that the
// program puts in their place.
func (n *Namer) keepsName(m *move, old Piece) term.Term {
	b, kept := n.b, n.b.Or(m.pops, m.unbuilt)
	isLink := old.Protocol == n.eth && !old.Inner
	if old.Anywhere {
		return term.True
	} else if n.lastHead != b.Offset(m.Frame.Head) && !m.pushes {
		// The start may come back, and the bytes with it.
		kept = b.Or(kept, b.And(n.forwarded, b.Is(n.lastHead, 0)))
	}
	for _, p := range m.now {
		switch {
		case p.Anywhere || n.samePlace(p, old, m.head):
			kept = b.Or(kept, p.Cond)
		case isLink && p.Protocol == n.eth && m.Kind == exec.Write && !n.rebuilds(m, old.Pos):
			// The field is overwritten, and was not moved along with the start.
			kept = b.Or(kept, p.Cond)
		case m.pushes && p.Protocol == nil && !isLink:
			kept = b.Or(kept, b.And(p.Cond, n.survives(m.layout, m.access, old.Start, old.Unchecked)))
		case !m.pushes && p.Protocol == n.eth && !p.Inner:
			kept = b.Or(kept, b.And(p.Cond, b.Or(term.Bool(old.guessed), b.Not(m.strips))))
		case !m.pushes:
			kept = b.Or(kept, p.Cond)
		}
	}
	return kept
}

// rebuilds reports whether the program stores to a byte of the link header at the new start.
func (n *Namer) rebuilds(m *move, pos int) bool {
	return n.isEverStored(n.b.Plus(m.head, pos)) || n.isEverStored(n.b.Plus(n.b.Offset(m.Frame.Head), pos))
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

// survives is true where a header that arrived at start is still there in a layout, as a header or as payload.
// There may be too many guesses to look for each, so they go with the network header.
func (n *Namer) survives(l *layout, a access, start term.Term, guessed bool) term.Term {
	network := n.word(n.network)
	header, payload := n.findsAgain(l, a, network)
	if guessed || start == network {
		return n.b.Or(header, payload)
	}
	own, inPayload := n.findsAgain(l, a, start)
	// Headers that are copied forward leave their old bytes behind, which may then lie in the payload.
	return n.b.Or(own, n.b.And(inPayload, n.b.Or(term.Bool(start == n.word(0)), n.b.Or(header, payload))))
}

// findsAgain says where an offset of the packet as it arrived is the start of a header in a layout, and where it is payload.
func (n *Namer) findsAgain(l *layout, a access, offset term.Term) (header, payload term.Term) {
	b := n.b
	a = n.probe(a, b.Offset(b.Sub(offset, l.head)))
	header = b.Not(a.cond)
	for _, now := range l.place(a) {
		if now.Protocol == nil {
			payload = b.Or(payload, now.Cond)
		} else if now.Pos == 0 {
			header = b.Or(header, now.Cond)
		}
	}
	return header, payload
}

// Displaced is true where the packet that a store is helping to build no longer has the header that arrived at start.
func (n *Namer) Displaced(store *exec.Event, start term.Term) term.Term {
	key := construction{store, start}
	gone, ok := n.displaced[key]
	if ok {
		return gone
	}
	for _, head := range n.heads(store.Path, n.b.Offset(store.Frame.Head), runs{term.True, n.shapeAt(store)}) {
		if head.value != n.word(0) {
			stays := n.survives(n.buildingAt(store, head.value), access{Event: store, runs: head.runs}, start, false)
			gone = n.b.Or(gone, n.b.And(head.cond, n.b.Not(stays)))
		} else if start == n.word(0) && !n.table.NoLink {
			gone = n.b.Or(gone, head.cond)
		}
	}
	n.displaced[key] = gone
	return gone
}

// pristine reports whether a load sees the bytes that arrived at an offset.
func (n *Namer) pristine(e *exec.Event, offset term.Term) bool {
	for i := range min(e.Size, 8) {
		at := n.b.Plus(offset, i)
		if n.guards.Refine(e.Path, n.machine.Byte(e.Frame, at)) != n.guards.Refine(e.Path, n.arrival.view.Bits(at, 0, 8)) {
			return false
		}
	}
	return true
}
