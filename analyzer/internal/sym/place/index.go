package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
)

// byIndex takes an atom for any value in its range.
func (w *walker) byIndex(spots []spot, l term.Linear, a term.Atom, in runs, then locator) []spot {
	lo, hi := w.spanOf(a, in.shape)
	rest := w.b.AddTo(l, a.Term, -a.Factor)
	rest.Const += int32(lo)
	for _, s := range then(nil, rest, in) {
		if s = s.widened(hi-lo, a.Factor); hi > lo && !w.fromPacket(a.Term) && s.has(misread) {
			s = nowhere(s.runs())
		} else if hi > lo && !w.fromPacket(a.Term) && !s.pastFields() {
			s.traits |= wild
		}
		spots = w.add(spots, s)
	}
	return spots
}

// widened is s for an offset that may be up to spread bytes further, in steps.
func (s spot) widened(spread int, step int32) spot {
	s.offsets = min(max(s.offsets, 1)*(spread/int(max(int64(step), -int64(step)))+1), endless)
	s.spread = min(s.spread+spread, 4*endless)
	if spread > 0 && !s.pastFields() && !s.has(overlap|misread) {
		s.traits |= needsPath
	}
	return s
}

// pastFields reports whether there are only options and payload from a spot on.
func (s *spot) pastFields() bool {
	if s.Protocol == nil {
		return s.pos >= 0 && !s.has(misread|unplaced)
	}
	return len(s.Protocol.Links) == 0 && s.pos >= s.Protocol.Size
}

// inOptions reports whether a spot that has been resolved lies past the fields of its header.
func (s *spot) inOptions() bool {
	return s.Protocol != nil && s.pos >= s.Protocol.Size && !s.has(overlap)
}

// fromPacket reports whether a number is made only from the packet's bytes and length, whatever chooses between them.
func (p *program) fromPacket(t term.Term) bool {
	n := p.b.Node(t)
	if n.Op <= term.OpMix || n.Op > term.OpIte {
		return n.Op == term.OpConst || p.isPacketCell(t) || n.Op == term.OpVar && n.Flags == term.Length
	}
	if reload, ok := p.shapes.Unlift(t); ok {
		return p.fromPacket(reload.Side)
	}
	only, ok := p.packetOnly[t]
	if !ok {
		only = (n.Op == term.OpIte || p.fromPacket(n.A)) && p.fromPacket(n.B) && p.fromPacket(n.C)
		p.packetOnly[t] = only
	}
	return only
}

// spanOf bounds an atom times its factor.
func (w *walker) spanOf(a term.Atom, shape mdd.Node) (lo, hi int) {
	product := w.b.Sum(term.Linear{Atoms: []term.Atom{a}})
	lo, hi = w.span(product)
	if least, most, ok := w.extremes(product, shape); ok && least <= hi && most >= lo {
		return max(lo, least), min(hi, most)
	}
	return lo, hi
}

// extremes bounds an offset that is a function of one byte, by the values that the byte has in a shape.
func (p *program) extremes(offset term.Term, shape mdd.Node) (lo, hi int, ok bool) {
	x, ok := p.shapes.Argument(offset)
	if !ok {
		return 0, 0, false
	}
	lo, hi = endless, -endless
	for v := range p.shapes.ValuesOf(x, shape).All() {
		value := int(int32(p.shapes.Eval(offset, x, uint64(v))))
		lo, hi = min(lo, value), max(hi, value)
	}
	return lo, hi, -endless < lo && lo <= hi && hi < endless
}

// asCursor places a choice that only moves a pointer on, among options or in the payload, where its values need not be
// told apart. A loop over TCP options makes "kind == 1 ? p + 1 : p + size", which is p plus 0 to 255.
func (w *walker) asCursor(spots []spot, l term.Linear, choice term.Atom, in runs) ([]spot, bool) {
	if _, constants := w.b.Choices(choice.Term); constants || choice.Factor != 1 || w.b.Node(choice.Term).Op != term.OpIte {
		return spots, false
	}
	c := w.cursorOf(choice.Term)
	if c.spread >= endless || c.base.Const < 0 {
		return spots, false
	}
	first := w.b.Sum(w.b.AddTo(w.b.AddTo(l, choice.Term, -1), w.b.Sum(c.base), 1))
	if base, _ := w.b.Split(w.b.Offset(w.b.Add(first, w.head))); w.anchors[base] == nil && slices.ContainsFunc(w.b.Linear(first).Atoms, w.isChoice) {
		return spots, false
	}
	found := w.locate(nil, w.b.Linear(first), in)
	if slices.ContainsFunc(found, func(s spot) bool { return s.repeats > 0 }) {
		return spots, false
	}
	var moved []spot
	for _, s := range found {
		start := s
		start.spread = 0
		resolved := w.resolve([]spot{start}, first)
		switch {
		case !slices.ContainsFunc(resolved, func(t spot) bool { return !t.pastFields() && !t.has(overlap|misread) }):
			// It stays where it is: the least length of the header before says nothing of where an index leads.
			s = s.widened(c.spread, 1)
			s.traits &^= needsPath &^ start.traits
		case len(resolved) == 1 && resolved[0].inOptions() && (s.spread == 0 || s.has(routed)):
			s = resolved[0].widened(s.spread+c.spread, 1)
			s.traits = start.traits | routed
		default:
			return spots, false
		}
		moved = append(moved, s)
	}
	for _, s := range moved {
		spots = w.add(spots, s)
	}
	return spots, true
}

// cursor says that a term lies from base to spread bytes further.
type cursor struct {
	base   term.Linear
	spread int
}

// cursorOf finds what the two sides of a choice have in common, by going back through the atoms in which they differ.
func (p *program) cursorOf(choice term.Term) cursor {
	c, ok := p.cursors[choice]
	if ok {
		return c
	}
	n := p.b.Node(choice)
	x, y := cursor{base: p.b.Linear(n.B)}, cursor{base: p.b.Linear(n.C)}
	for max(x.spread, y.spread) < endless {
		var latest term.Term
		for _, a := range slices.Concat(x.base.Atoms, y.base.Atoms) {
			if factorOf(x.base, a.Term) != factorOf(y.base, a.Term) && p.height(a.Term) > p.height(latest) {
				latest = a.Term
			}
		}
		if latest == term.False {
			break
		}
		x, y = p.without(x, latest), p.without(y, latest)
	}
	first := min(x.base.Const, y.base.Const)
	c = cursor{term.Linear{Const: first, Atoms: x.base.Atoms}, max(int(x.base.Const)+x.spread, int(y.base.Const)+y.spread) - int(first)}
	p.cursors[choice] = c
	return c
}

// without replaces an atom of a cursor's base by its bounds.
func (p *program) without(c cursor, atom term.Term) cursor {
	factor := factorOf(c.base, atom)
	if factor == 0 {
		return c
	}
	c.base = p.b.AddTo(c.base, atom, -factor)
	if _, isByte := p.reloaded(atom); factor == 1 && p.b.Node(atom).Op == term.OpIte && !isByte {
		own := p.cursorOf(atom)
		return cursor{p.b.AddTo(c.base, p.b.Sum(own.base), 1), min(c.spread+own.spread, endless)}
	}
	lo, hi := p.guards.Span(p.guards.Root, p.b.Sum(term.Linear{Atoms: []term.Atom{{Term: atom, Factor: factor}}}))
	if lo <= -endless || hi >= endless {
		return cursor{spread: endless}
	}
	c.base.Const += int32(lo)
	return cursor{c.base, min(c.spread+int(hi-lo), endless)}
}
