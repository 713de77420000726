package place

import (
	"math"
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// maxSplits bounds the choices that one access is split into; past it, a choice counts as a range.
const maxSplits = 400

// layout is a View in which accesses are placed.
type layout struct {
	*View
	eth      *table.Protocol
	network  *table.Protocol // that is presumed to follow it, or nil
	link     *linkLength
	shifting map[term.Term]packetByte
	anchors  map[term.Term]*anchor
	head     term.Term // where it starts, from the first byte of the arriving packet
	settled  map[settlement][]spot
	kept     map[term.Term]term.Term // of the headers that arrived
	sweeps   []sweep
}

func (w *walker) isChoice(a term.Atom) bool {
	_, isByte := w.shifting[a.Term]
	_, isMasked := maskedSum(w.b, a)
	return w.b.Node(a.Term).Op == term.OpIte && !isByte || isMasked
}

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
	if len(l.Atoms) == 0 {
		return w.add(spots, first)
	} else if !slices.ContainsFunc(l.Atoms, func(a term.Atom) bool { return !w.link.has(a) }) {
		if len(l.Atoms) < len(w.link.Atoms) {
			return w.add(spots, unplaced(given))
		} else if first.pos >= 0 {
			return w.follow(spots, first, w.link.value, 0)
		}
		first.pos += w.eth.Size
		return w.add(spots, first)
	}
	if w.effort -= stepEffort; w.effort < 0 {
		return w.add(spots, unplaced(given))
	} else if path, first, past := w.anchorOf(l, given); path != nil {
		for _, s := range further(w.narrowed(path, first, given), past) {
			spots = w.add(spots, s)
		}
		return spots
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

// split takes each value of an offset's newest choice in turn.
func (w *walker) split(spots []spot, l term.Linear, given term.Term, then locator) []spot {
	choice, _ := w.newest(l, true)
	if w.effort < 0 {
		return w.add(spots, unplaced(given))
	} else if m, ok := maskedSum(w.b, choice); ok {
		return w.unmask(spots, l, choice, m, given, then)
	}
	values, conds := w.leavesOf(w.path, given, choice.Term, w.overwritten(choice.Term))
	if w.fuel -= len(values); w.fuel < 0 {
		return w.loosen(spots, l, choice, given, then)
	}
	rest := w.b.AddTo(l, choice.Term, -choice.Factor)
	// The oldest value is the simplest, so it comes first, while there is effort left.
	for i := range slices.Backward(values) {
		if here := w.b.And(given, conds[i]); values[i] == term.False {
			spots = w.add(spots, unplaced(here))
		} else {
			spots = then(spots, w.b.AddTo(rest, values[i], choice.Factor), here)
		}
	}
	return spots
}

// overwritten picks, in a large program, the values of a packet byte other than that with which it arrived.
// They come from stores that may have hit a length, and are not worth following.
func (w *walker) overwritten(choice term.Term) func(leaf term.Term) bool {
	arrived := func(t term.Term) bool {
		_, _, ok := w.source(t)
		return ok
	}
	if _, most := w.b.Range(choice); !w.large || most > math.MaxUint8 || !w.hasLeaf(choice, arrived, map[term.Term]bool{}) {
		return nil
	}
	return func(leaf term.Term) bool { return !arrived(leaf) }
}

func (w *walker) hasLeaf(t term.Term, wanted func(term.Term) bool, seen map[term.Term]bool) bool {
	n := w.b.Node(t)
	if n.Op != term.OpIte {
		return wanted(t)
	} else if seen[t] {
		return false
	}
	seen[t] = true
	return w.hasLeaf(n.C, wanted, seen) || w.hasLeaf(n.B, wanted, seen)
}

// loosen takes an atom for any value in its range.
func (w *walker) loosen(spots []spot, l term.Linear, a term.Atom, given term.Term, then locator) []spot {
	if w.large && w.b.Support(a.Term) != 0 && a.Factor < 0 {
		return w.add(spots, unplaced(given))
	}
	lo, hi := w.guards.Span(w.path, w.b.Sum(term.Linear{Atoms: []term.Atom{a}}))
	lo, hi = min(max(lo, -endless), endless), min(max(hi, -endless), endless)
	rest := w.b.AddTo(l, a.Term, -a.Factor)
	rest.Const += int32(lo)
	offsets := int((hi-lo)/max(int64(a.Factor), -int64(a.Factor))) + 1
	for _, s := range then(nil, rest, given) {
		s.offsets = min(max(s.offsets, 1)*offsets, endless)
		s.spread = min(s.spread+int(hi-lo), 4*endless)
		if w.large && s.guesses > 0 && s.Protocol != nil {
			s = unplaced(s.Cond)
		}
		spots = w.add(spots, s)
	}
	return spots
}
