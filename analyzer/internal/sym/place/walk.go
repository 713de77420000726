package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// A program that reads byte 100 of a UDP packet has no idea of the headers of a tunnel that may be there. So its constants
// say what lengths they have only for the first maxUncheckedTunnelBytes. From there on, the packet's own lengths do.
const maxUncheckedTunnelBytes = 32

// advance visits the spots whose headers hold some of the size bytes at the given ones, and says how long each header is
// taken to be. It goes no further from a header for which found is false.
func (w *walker) advance(spots []spot, size int, found func(s spot, length int) bool) {
	for work := slices.Clone(spots); len(work) > 0; w.steps-- {
		// The furthest from the access comes first, so that all ways into a header have merged before its turn.
		next := 0
		for i := range work {
			if work[i].pos > work[next].pos {
				next = i
			}
		}
		s := work[next]
		work = slices.Delete(work, next, next+1)
		if s.Protocol != nil && (w.steps < 0 || w.frugal && (s.guesses > 1 || s.guesses > 0 && w.built) || s.pos+s.spread+size > s.Protocol.Size && !w.affords(s.guesses > 0, 1)) {
			s = nowhere(s.runs())
		}
		p, last := s.Protocol, s.pos+s.spread+size
		if p != nil && s.guesses > 0 && s.spread > 0 && s.pos >= 0 && last > p.Size && !s.has(confined|overlap) {
			s.traits |= routed
		}
		if p == nil || s.has(confined|overlap|routed) {
			found(s, endless)
			continue
		}
		length := p.Size
		if p.Length != nil && last > p.Size {
			if len(p.Links) == 0 && w.walksOptions(&s) {
				s.traits |= routed
				found(s, endless)
				continue
			}
			length = w.leastLength(&s)
		}
		if s.spread > 0 && p.Length != nil && last > p.Size && (s.pos >= length || !s.wide()) {
			// The program knows of no end to this header, so the packet's own decides.
			within := s
			within.traits |= confined
			found(within, endless)
		} else if s.pos < length && last > 0 && !found(s, length) {
			continue
		}
		if last > length {
			work = w.follow(work, s, w.b.Plus(s.Start, length), length)
		}
	}
}

// affords takes the cost of looking into some headers off the allowance, if that has it. A guess pays several times over,
// since there are many of it.
func (w *walker) affords(guessed bool, headers int) bool {
	cost := w.cost * headers * (1 + minHeaders*int(term.Bool(guessed)))
	if cost > w.steps {
		return false
	}
	w.steps -= cost
	return true
}

// walksOptions reports whether the program goes past the fixed part of a last header by an index, or tests or sets its length.
// What it finds there is options up to the declared end, and not payload.
func (w *walker) walksOptions(s *spot) bool {
	length := w.view.length(s.Protocol, s.Start)
	_, fixed := w.b.Value(s.Start)
	switch {
	case s.spread > 0 || w.isEverStored(w.b.Plus(w.b.Offset(w.b.Add(s.Start, w.head)), s.Protocol.Length.Terms[0].Offset/8)):
		return true
	case fixed && !w.shapes.Mentions(length):
		return false
	case w.path == nil:
		s.traits |= needsPath
		return false
	}
	return w.b.Support(w.path.All)&w.b.Support(length) != 0
}

// leastLength is the least length that the header of s can have on its runs, and no less than its fixed part.
func (w *walker) leastLength(s *spot) int {
	length := w.view.length(s.Protocol, s.Start)
	lo, hi := w.span(length)
	lo = max(lo, s.Protocol.Size, s.Protocol.Length.Base)
	fits := func(n int) bool { return !w.shapes.Excludes(s.shape, w.b.Ule(length, w.word(n))) }
	if hi <= lo || w.isOpaque(w.view.Bits(s.Start, s.Protocol.Length.Terms[0].Offset/8*8, 8)) || fits(lo) || !fits(hi) {
		return lo
	}
	for lo+1 < hi {
		if middle := (lo + hi) / 2; fits(middle) {
			hi = middle
		} else {
			lo = middle
		}
	}
	return hi
}

// follow adds to work the headers that can follow that of s, which ends at end, length bytes from its start.
func (w *walker) follow(work []spot, s spot, end term.Term, length int) []spot {
	p := s.Protocol
	view := w.viewOf(&s)
	conds := view.choices(p, s.Start)
	shapes, none := w.selections(&s, conds, view.selector(p, s.Start)), len(conds)-1
	open, pinned := shapes[none] != mdd.False, oneLayer(p, shapes)
	if open && p.Length != nil && p.Length.Base > p.Size && length > 0 && s.spread == 0 {
		// Few packets have the least length in such a header, and nothing shows that the program means what follows it.
		within := s
		within.traits |= confined
		work = append(work, within)
	}
	for i, shape := range shapes {
		if shape == mdd.False {
			continue
		}
		next := s
		next.Header, next.shape, next.pos, next.alike = Header{Start: end, Cond: s.Cond}, shape, s.pos-length, nil
		if open && !pinned {
			next.guesses++
		}
		if next.guesses > 1 {
			next.traits |= needsPins
		}
		if !pinned {
			next.Cond = w.b.And(s.Cond, conds[i])
		}
		if i != none {
			enter(&next, &s, i, open)
		} else if none > 0 {
			next.traits |= stray
		}
		work = w.add(work, next)
	}
	return work
}

// viewOf is the packet by which the program selects what follows the header of s.
func (w *walker) viewOf(s *spot) *View {
	cell := w.view.selector(s.Protocol, s.Start)
	loaded := w.asLoaded(cell, s.shape)
	if loaded == cell {
		return w.view
	}
	return NewView(w.b, func(offset term.Term) term.Term {
		if offset == w.b.Node(cell).A {
			return loaded
		}
		return w.view.Bits(offset, 0, 8)
	})
}

// enter makes s, which is payload so far, the header that a link leads to. A guess stops where ordinary packets do.
func enter(s, from *spot, index int, open bool) {
	link := &from.Protocol.Links[index]
	layer, ordinary := from.next(link)
	if !ordinary && open {
		s.traits |= needsPins
		return
	}
	s.Layer, s.Ways = layer, []Way{{link.Selector, from.Inner, term.True}}
	if from.alike != nil {
		s.Ways = nil
		for _, h := range from.alike {
			s.Ways = append(s.Ways, Way{h.Protocol.Links[index].Selector, h.Inner, h.Cond})
		}
	}
	if s.guesses > 0 && link.Tunnel && s.pos > maxUncheckedTunnelBytes {
		s.traits |= routed | needsPins
	}
}

// selections is the packets of s that take each of its header's links, and last those that take none.
func (w *walker) selections(s *spot, conds []term.Term, selector term.Term) []mdd.Node {
	shapes, count := make([]mdd.Node, len(conds)), 0
	values := mdd.True
	if w.shapes.Declared(selector) {
		values = w.shapes.Only(selector, s.shape)
	}
	// A guess on top of a guess has many results, and the path knows nothing of them. They all keep the shape of s.
	none := len(conds) - 1
	opaque := w.isOpaque(selector)
	blind := opaque || s.guesses > 0 && !w.shapes.Excludes(s.shape, conds[none])
	for i, cond := range conds {
		if cond == term.False || !opaque && (w.shapes.Excludes(values, cond) || blind && w.shapes.Excludes(s.shape, cond)) {
			continue
		}
		shapes[i] = s.shape
		if !blind {
			shapes[i] = w.restrict(s.shape, cond)
		}
		count += int(term.Bool(shapes[i] != mdd.False))
	}
	if count < 2 || !opaque && (w.isPlain(selector, maxPlainDepth) || w.shapes.Decides(conds[none])) {
		return shapes
	} else if w.path == nil {
		s.traits |= needsPath
		return shapes
	}
	// The selector is something that the run has stored, of which a shape knows too little.
	for i, cond := range conds {
		if w.decide(cond) == term.True && shapes[i] != mdd.False {
			clear(shapes)
			shapes[i] = s.shape
			return shapes
		} else if w.decide(cond) == term.False {
			shapes[i] = mdd.False
		}
	}
	if values, ok := w.constantsOf(selector, maxPlainDepth); ok && !slices.ContainsFunc(values, func(v uint64) bool { return !selects(s.Protocol, v) }) {
		shapes[none] = mdd.False
	}
	return shapes
}

// selects reports whether a value of a header's selector is enough to take a link.
func selects(p *table.Protocol, value uint64) bool {
	return slices.ContainsFunc(p.Links, func(l table.Link) bool {
		return len(l.When) == 1 && l.Selector == p.Links[0].Selector && l.When[0].Value == value
	})
}

const maxPlainDepth = 6

// isOpaque reports whether some bytes have so long a history that a shape of them is not worth its cost.
func (w *walker) isOpaque(bytes term.Term) bool {
	var opaque func(t term.Term) bool
	opaque = func(t term.Term) bool {
		n := w.b.Node(t)
		if n.Op == term.OpConcat {
			return opaque(n.A) || opaque(n.B)
		}
		return n.Op != term.OpConst && n.Op != term.OpSelect && !w.shapes.Declared(t)
	}
	return w.cost > 4*maxCheapStores && opaque(bytes)
}

// isPlain reports whether a shape knows all that a path does of a term: it has cells, constants and choices that shapes decide.
func (p *program) isPlain(t term.Term, depth int) bool {
	n := p.b.Node(t)
	switch n.Op {
	case term.OpExtract, term.OpConcat:
		return p.isPlain(n.A, depth) && p.isPlain(n.B, depth)
	case term.OpIte:
		return p.cellOf[t] != term.False || depth > 0 && p.shapes.Decides(n.A) && p.isPlain(n.B, depth-1) && p.isPlain(n.C, depth-1)
	default:
		return n.Op == term.OpConst || n.Op == term.OpSelect
	}
}

// constantsOf lists the values of a term that only chooses between constants. Its bytes may each make the same choices.
func (p *program) constantsOf(t term.Term, depth int) (values []uint64, ok bool) {
	b, n := p.b, p.b.Node(t)
	yes, no := n.B, n.C
	switch high, low := b.Node(n.A), b.Node(n.B); {
	case n.Op == term.OpConst:
		return []uint64{n.K}, true
	case depth == 0 || n.Op != term.OpIte && n.Op != term.OpConcat:
		return nil, false
	case n.Op == term.OpIte:
	case high.Op == term.OpIte && low.Op == term.OpIte && high.A == low.A:
		yes, no = b.Concat(high.B, low.B), b.Concat(high.C, low.C)
	case high.Op == term.OpIte:
		yes, no = b.Concat(high.B, n.B), b.Concat(high.C, n.B)
	case low.Op == term.OpIte:
		yes, no = b.Concat(n.A, low.B), b.Concat(n.A, low.C)
	default:
		return nil, false
	}
	if values, ok = p.constantsOf(yes, depth-1); !ok {
		return nil, false
	}
	more, ok := p.constantsOf(no, depth-1)
	return append(values, more...), ok
}

// oneLayer reports whether all the links that some packets take lead to one layer.
func oneLayer(p *table.Protocol, shapes []mdd.Node) bool {
	first := slices.IndexFunc(shapes, func(n mdd.Node) bool { return n != mdd.False })
	for i := first + 1; i < len(shapes); i++ {
		if shapes[i] != mdd.False && (i == len(p.Links) || p.Links[i].To != p.Links[first].To || p.Links[i].Tunnel != p.Links[first].Tunnel) {
			return false
		}
	}
	return true
}

// selector is the field that chooses between a header's links, or False.
func (v *View) selector(p *table.Protocol, start term.Term) term.Term {
	if len(p.Links) == 0 || p.Links[0].Selector == nil {
		return term.False
	}
	return v.Bits(start, p.Links[0].Selector.Offset, p.Links[0].Selector.Width)
}
