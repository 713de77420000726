package place

import (
	"slices"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/guard"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/term"
)

// maxSplits bounds the choices that one access is split into; past it, a choice counts as a range.
const maxSplits = 400

// layout is a View in which accesses are placed.
type layout struct {
	*View
	eth     *table.Protocol
	head    term.Term // where it starts, from the first byte of the arriving packet
	settled map[term.Term][]settlement
}

// settlement is where an offset lies on the runs of a path.
type settlement struct {
	path  *guard.Path
	spots []spot
}

func (w *walker) isChoice(a term.Atom) bool { return w.b.Node(a.Term).Op == term.OpIte }

// newest picks, of the atoms that are choices or of those that are not, the one that the program computed last.
func (w *walker) newest(l term.Linear, choice bool) (atom term.Atom, ok bool) {
	for _, a := range l.Atoms {
		if w.isChoice(a) == choice && (!ok || a.Term > atom.Term) {
			atom, ok = a, true
		}
	}
	return atom, ok
}

// locate adds to spots where an offset lies on the runs on which given is true.
// It takes the offset apart as the program put it together: from choices, headers' lengths and constants.
func (w *walker) locate(spots []spot, l term.Linear, given term.Term) []spot {
	if len(l.Atoms) == 0 {
		return w.add(spots, spot{Header: Header{Layer: Layer{Protocol: w.eth}, Start: w.word(0), Cond: given}, pos: int(l.Const)})
	}
	if plain, ok := w.newest(l, false); ok {
		return w.peel(spots, l, plain, given)
	}
	if a := l.Atoms[0]; len(l.Atoms) == 1 && a.Factor == 1 && l.Const >= 0 {
		for _, s := range w.settle(a.Term, given) {
			s.pos += int(l.Const)
			spots = w.add(spots, s)
		}
		return spots
	}
	return w.split(spots, l, given, w.locate)
}

type locator func(spots []spot, l term.Linear, given term.Term) []spot

// split takes each side of an offset's newest choice in turn.
func (w *walker) split(spots []spot, l term.Linear, given term.Term, then locator) []spot {
	choice, _ := w.newest(l, true)
	if w.fuel--; w.fuel < 0 {
		return w.loosen(spots, l, choice, given, then)
	}
	cond := w.b.Node(choice.Term).A
	for _, side := range [2]term.Term{cond, w.b.Not(cond)} {
		decided := w.guards.Decide(w.path, side)
		here := w.b.And(given, decided)
		if here == term.False {
			continue
		}
		rest := term.Linear{Const: l.Const}
		for _, a := range l.Atoms {
			if n := w.b.Node(a.Term); n.Op == term.OpIte && n.A == cond && side == cond {
				a.Term = n.B
			} else if n.Op == term.OpIte && n.A == cond {
				a.Term = n.C
			}
			rest = w.b.AddTo(rest, a.Term, a.Factor)
		}
		spots = then(spots, rest, here)
	}
	return spots
}

// loosen takes an atom for any value in its range.
func (w *walker) loosen(spots []spot, l term.Linear, a term.Atom, given term.Term, then locator) []spot {
	lo, hi := w.guards.Span(w.path, w.b.Sum(term.Linear{Atoms: []term.Atom{a}}))
	lo, hi = min(max(lo, -endless), endless), min(max(hi, -endless), endless)
	rest := w.b.AddTo(l, a.Term, -a.Factor)
	rest.Const += int32(lo)
	offsets := int((hi-lo)/max(int64(a.Factor), -int64(a.Factor))) + 1
	for _, s := range then(nil, rest, given) {
		s.offsets = min(max(s.offsets, 1)*offsets, endless)
		s.spread = min(s.spread+int(hi-lo), 4*endless)
		spots = w.add(spots, s)
	}
	return spots
}

// peel places an offset behind the header whose length an atom is part of.
func (w *walker) peel(spots []spot, l term.Linear, a term.Atom, given term.Term) []spot {
	b, others := w.b, given
	if at, ok := w.source(a.Term); ok {
		others = term.False
		for _, s := range w.settle(at, given) {
			if p := s.Protocol; p != nil && p.Length != nil && s.spread == 0 && s.pos < p.Size {
				end := w.end(p, s.Start)
				if rest := b.AddTo(l, end, -1); !slices.ContainsFunc(rest.Atoms, func(r term.Atom) bool { return r.Term == a.Term }) {
					spots = w.behind(s.Header, end)(spots, rest, s.Cond)
					continue
				}
			}
			others = b.Or(others, s.Cond)
		}
	}
	if others == term.False {
		return spots
	}
	return w.loosen(spots, l, a, others, w.locate)
}

// source is the offset of the packet byte that an atom is cut from.
func (w *walker) source(atom term.Term) (term.Term, bool) {
	b := w.b
	n := b.Node(b.Narrow(atom))
	if n.Op == term.OpExtract {
		n = b.Node(n.A)
	}
	if n.Op != term.OpSelect || b.Row(int32(n.K)).Array != int32(exec.PacketArray) {
		return 0, false
	}
	return b.Offset(b.Sub(n.A, w.head)), true
}

// behind places offsets that count from the end of a header.
func (w *walker) behind(h Header, end term.Term) locator {
	var then locator
	then = func(spots []spot, l term.Linear, given term.Term) []spot {
		if plain, ok := w.newest(l, false); ok {
			return w.loosen(spots, l, plain, given, then)
		} else if len(l.Atoms) > 0 {
			return w.split(spots, l, given, then)
		}
		s := spot{Header: h, pos: int(l.Const)}
		s.Cond = given
		if s.pos < 0 {
			within := s
			lo, hi := w.guards.Span(w.path, w.length(h.Protocol, h.Start))
			within.pos, within.spread, within.offsets, within.confined = max(int(lo), h.Protocol.Size)+s.pos, int(hi), 1, true
			spots = w.add(spots, within)
		}
		for _, next := range w.follow(nil, s, end, 0) {
			spots = w.add(spots, next)
		}
		return spots
	}
	return then
}

// settle finds the header that holds the byte at offset. Its Start is then in terms of that offset, as the program's are.
func (w *walker) settle(offset, given term.Term) []spot {
	l := w.b.Linear(offset)
	if !slices.ContainsFunc(l.Atoms, w.isChoice) {
		return w.resolve(w.locate(nil, l, given), offset)
	}
	// Choices nest as deep as a loop over headers runs, so each is worked out once, and narrowed for each use.
	for _, known := range slices.Backward(w.settled[offset]) {
		if w.path.Within(known.path) || !w.solver.Possible(w.path.All, given, w.b.Not(known.path.All)) {
			return w.narrow(known.spots, given, known.path != w.path)
		}
	}
	var spots []spot
	if len(l.Atoms) == 1 && l.Atoms[0].Factor == 1 && l.Const == 0 {
		spots = w.split(nil, l, term.True, w.locate)
	} else {
		spots = w.locate(nil, l, term.True)
	}
	spots = w.resolve(spots, offset)
	known := w.settled[offset]
	w.settled[offset] = append(known[max(len(known)-2, 0):], settlement{w.path, spots})
	return w.narrow(spots, given, false)
}

func (w *walker) resolve(spots []spot, offset term.Term) []spot {
	var resolved, exact []spot
	for _, s := range spots {
		if s.spread > 0 {
			resolved = w.add(resolved, s)
		} else {
			exact = append(exact, s)
		}
	}
	w.advance(exact, 1, func(s spot, _ int) {
		s.Start, s.repeats = w.b.Plus(offset, -s.pos), min(s.repeats, 1)
		resolved = w.add(resolved, s)
	})
	// What lies before the packet is no header's, but may be counted from.
	for _, s := range exact {
		if s.pos < 0 && s.Protocol == w.eth && !s.Inner {
			resolved = w.add(resolved, s)
		}
	}
	return resolved
}

// narrow keeps the spots that are possible where given is true.
func (w *walker) narrow(spots []spot, given term.Term, deeper bool) []spot {
	if given == term.True && !deeper {
		return spots
	}
	conds := make([]term.Term, len(spots))
	for i := range spots {
		conds[i] = spots[i].Cond
	}
	var kept []spot
	for i, ok := range w.allowed(w.path, given, conds, -1) {
		if s := spots[i]; ok {
			s.Cond = w.b.And(given, s.Cond)
			kept = append(kept, s)
		}
	}
	return kept
}
