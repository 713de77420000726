package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// A choice between more values than this counts as an index.
const maxLeaves = 400

// locator adds to spots where an offset lies on some runs.
type locator func(spots []spot, l term.Linear, in runs) []spot

// locate is the locator of offsets that count from the start of the layout.
// It takes an offset apart as the program put it together: from constants, choices and headers' lengths.
func (w *walker) locate(spots []spot, l term.Linear, in runs) []spot {
	w.steps--
	switch {
	case len(l.Atoms) == 0:
		return w.fromStart(spots, int(l.Const), in)
	case w.steps < 0:
		return w.add(spots, nowhere(in))
	case !slices.ContainsFunc(l.Atoms, func(a term.Atom) bool { return !w.link.has(a) }):
		return w.behindLink(spots, l, in)
	}
	if found, ok := w.fromAnchor(l, in); ok {
		for _, s := range found {
			spots = w.add(spots, s)
		}
		return spots
	}
	return w.takeApart(spots, l, in)
}

// takeApart undoes the last thing that the program added to an offset.
func (w *walker) takeApart(spots []spot, l term.Linear, in runs) []spot {
	plain, isPlain := w.latest(l, false)
	if choice, ok := w.latest(l, true); ok && (!isPlain || w.height(choice.Term) > w.height(plain.Term)) {
		if spots, ok := w.asCursor(spots, l, choice, in); ok {
			return spots
		}
		return w.split(spots, l, choice, in, w.locate)
	}
	return w.byLength(spots, l, plain, in)
}

func (p *program) isChoice(a term.Atom) bool {
	if _, isMasked := maskedSum(p.b, a); isMasked || p.b.Node(a.Term).Op != term.OpIte {
		return isMasked
	}
	_, isLength := p.reloaded(a.Term)
	return !isLength
}

// latest picks, of the atoms that are choices or of those that are not, the one that the program computed last.
func (p *program) latest(l term.Linear, choice bool) (atom term.Atom, ok bool) {
	for _, a := range l.Atoms {
		if p.isChoice(a) == choice && !p.link.has(a) && (!ok || p.height(a.Term) > p.height(atom.Term)) {
			atom, ok = a, true
		}
	}
	return atom, ok
}

// split takes each value of a choice in turn.
func (w *walker) split(spots []spot, l term.Linear, choice term.Atom, in runs, then locator) []spot {
	if w.steps < 0 {
		return w.add(spots, nowhere(in))
	} else if m, ok := maskedSum(w.b, choice); ok {
		return w.unmask(spots, l, choice, m, in, then)
	}
	leaves, ok := w.leaves(choice.Term, in, maxLeaves, w.isPointer)
	if w.steps < 0 {
		return w.add(spots, nowhere(in))
	} else if !ok {
		return w.byIndex(spots, l, choice, in, then)
	}
	rest := w.b.AddTo(l, choice.Term, -choice.Factor)
	for _, leaf := range leaves {
		spots = then(spots, w.b.AddTo(rest, leaf.value, choice.Factor), leaf.runs)
	}
	return spots
}
