package place

import (
	"slices"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/term"
)

// maxSplits bounds the choices that one access is split into; past it, a choice counts as a range.
const maxSplits = 400

// layout is a View in which accesses are placed.
type layout struct {
	*View
	eth     *table.Protocol
	link    *linkLength
	anchors map[term.Term]*anchor
	head    term.Term // where it starts, from the first byte of the arriving packet
	settled map[settlement]settled
	kept    map[position]term.Term // of the headers that arrived
	sweeps  []sweep
}

func (w *walker) isChoice(a term.Atom) bool { return w.b.Node(a.Term).Op == term.OpIte }

// newest picks, of the atoms that are choices or of those that are not, the one that the program computed last.
func (w *walker) newest(l term.Linear, choice bool) (atom term.Atom, ok bool) {
	for _, a := range l.Atoms {
		if w.isChoice(a) == choice && !w.link.has(a) && (!ok || a.Term > atom.Term) {
			atom, ok = a, true
		}
	}
	return atom, ok
}

// locate adds to spots where an offset lies on the runs on which given is true.
// It takes the offset apart as the program put it together: from choices, headers' lengths and constants.
func (w *walker) locate(spots []spot, l term.Linear, given term.Term) []spot {
	first := spot{Header: Header{Layer: Layer{Protocol: w.eth}, Start: w.word(0), Cond: given}, pos: int(l.Const)}
	if w.effort--; w.effort < 0 {
		return spots
	} else if len(l.Atoms) == 0 {
		return w.add(spots, first)
	} else if !slices.ContainsFunc(l.Atoms, func(a term.Atom) bool { return !w.link.has(a) }) {
		if len(l.Atoms) < len(w.link.Atoms) {
			w.effort = -1
		} else if first.pos >= 0 {
			return w.follow(spots, first, w.link.value, 0)
		}
		first.pos += w.eth.Size
		return w.add(spots, first)
	}
	if slices.ContainsFunc(l.Atoms, w.isChoice) {
		if found, ok := w.anchored(l, given); ok {
			for _, s := range found {
				spots = w.add(spots, s)
			}
			return spots
		}
	}
	return w.takeApart(spots, l, given)
}

func (w *walker) takeApart(spots []spot, l term.Linear, given term.Term) []spot {
	plain, ok := w.newest(l, false)
	if choice, _ := w.newest(l, true); ok && plain.Term > choice.Term {
		return w.peel(spots, l, plain, given)
	}
	return w.split(spots, l, given, w.locate)
}

type locator func(spots []spot, l term.Linear, given term.Term) []spot

// split takes each side of an offset's newest choice in turn.
func (w *walker) split(spots []spot, l term.Linear, given term.Term, then locator) []spot {
	choice, _ := w.newest(l, true)
	if w.effort--; w.effort < 0 {
		return spots
	} else if w.fuel--; w.fuel < 0 {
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
	if at, cell, ok := w.source(a.Term); ok {
		others = term.False
		for _, s := range w.resolve(w.locate(nil, b.Linear(at), given), at) {
			if p := s.Protocol; p != nil && p.Length != nil && s.spread == 0 && s.pos >= 0 && s.pos < p.Size {
				// The packet may have changed since the program loaded the length.
				loaded := NewView(b, func(offset term.Term) term.Term {
					if offset == at {
						return cell
					}
					return w.Bits(offset, 0, 8)
				})
				end := loaded.end(p, s.Start)
				rest := b.AddTo(l, end, -1)
				left := factorOf(rest, a.Term)
				if left != 0 && left != a.Factor && a.Factor > 0 && p.Length.Base >= p.Size {
					// The program counts this length in other units, and its reading names what follows.
					end, rest, left = b.Sum(b.AddTo(b.Linear(end), a.Term, left)), b.AddTo(rest, a.Term, -left), 0
				}
				if left == 0 {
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

func factorOf(l term.Linear, atom term.Term) int32 {
	for _, a := range l.Atoms {
		if a.Term == atom {
			return a.Factor
		}
	}
	return 0
}

// source is the packet byte that an atom is cut from, and its offset.
func (w *walker) source(atom term.Term) (offset, cell term.Term, ok bool) {
	b := w.b
	if cell = b.Narrow(atom); b.Node(cell).Op == term.OpExtract {
		cell = b.Node(cell).A
	}
	n := b.Node(cell)
	if n.Op != term.OpSelect || b.Row(int32(n.K)).Array != int32(exec.PacketArray) {
		return 0, 0, false
	}
	// A length that the start has been moved past lies before the layout.
	offset = b.Offset(b.Sub(n.A, w.head))
	return offset, cell, !slices.ContainsFunc(b.Linear(offset).Atoms, func(a term.Atom) bool { return a.Factor < 0 || a.Term == atom })
}

// behind places offsets that count from the end of a header.
func (w *walker) behind(h Header, end term.Term) locator {
	var then locator
	then = func(spots []spot, l term.Linear, given term.Term) []spot {
		if plain, ok := w.newest(l, false); ok {
			return w.loosen(spots, l, plain, given, then)
		} else if _, ok := w.newest(l, true); ok {
			return w.split(spots, l, given, then)
		} else if len(l.Atoms) > 0 {
			return w.loosen(spots, l, l.Atoms[0], given, then)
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
