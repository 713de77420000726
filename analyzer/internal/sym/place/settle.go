package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// anchor is what the offsets of a program that differ by constants have in common, as those into one header do.
// Choices nest as deep as a loop over headers runs, so each anchor is worked out once, and narrowed for each use.
type anchor struct {
	first    int32 // the least constant of an access
	accessed bool
	paths    []*guard.Path // that use it; none lies within an earlier one
}

// findAnchors maps each offset less its constant to its anchor.
func findAnchors(b *term.Builder, events []*exec.Event) map[term.Term]*anchor {
	anchors := map[term.Term]*anchor{}
	note := func(e *exec.Event, offset term.Term) {
		base, k := b.Split(offset)
		a := anchors[base]
		if a == nil {
			a = &anchor{}
			anchors[base] = a
		}
		if !slices.ContainsFunc(a.paths, e.Path.Within) {
			a.paths = append(a.paths, e.Path)
		}
		if e.Kind != exec.Check && (!a.accessed || int32(k) < a.first) {
			a.first, a.accessed = int32(k), true
		}
	}
	for _, e := range events {
		if e.Kind == exec.Check || isAccess(e) {
			note(e, e.Offset)
			note(e, unmasked(b, e.Offset))
		}
	}
	return anchors
}

func isAccess(e *exec.Event) bool {
	return (e.Kind == exec.Read || e.Kind == exec.Write) && e.Field == nil
}

// settlement asks where an offset lies on the runs of a path on which given is true.
type settlement struct {
	path          *guard.Path
	offset, given term.Term
}

// anchorOf finds the anchor of an offset that has a choice in it, and a path to that anchor by which the runs have come.
// The offset lies past bytes behind first.
func (w *walker) anchorOf(l term.Linear, given term.Term) (path *guard.Path, first term.Linear, past int) {
	b := w.b
	if !slices.ContainsFunc(l.Atoms, w.isChoice) {
		return nil, l, 0
	}
	base, k := b.Split(b.Sum(b.AddTo(l, w.head, 1)))
	a := w.anchors[base]
	if a == nil || !a.accessed || int32(k) < a.first {
		return nil, l, 0
	}
	i := slices.IndexFunc(a.paths, w.path.Within)
	if i < 0 {
		i = slices.IndexFunc(a.paths, func(p *guard.Path) bool {
			return !guard.Apart(b, w.path, p) && !w.outline.Possible(w.path.All, given, b.Not(p.All))
		})
	}
	if i < 0 {
		return nil, l, 0
	}
	l.Const -= int32(k) - a.first
	return a.paths[i], l, int(int32(k) - a.first)
}

// narrowed places an anchor on the runs of the walker's path on which given is true, all of which are runs of wider.
func (w *walker) narrowed(wider *guard.Path, l term.Linear, given term.Term) []spot {
	key := settlement{w.path, w.b.Sum(l), given}
	found, ok := w.settled[key]
	if ok {
		return found
	}
	if found = w.settleOn(wider, l, term.True); w.path != wider || given != term.True {
		found = w.narrow(found, given)
		if slices.ContainsFunc(found, func(s spot) bool { return s.rough }) && !slices.ContainsFunc(found, func(s spot) bool { return s.stray }) {
			found = w.settleOn(w.path, l, given)
		}
	}
	w.settled[key] = found
	return found
}

func further(spots []spot, by int) []spot {
	spots = slices.Clone(spots)
	for i := range spots {
		spots[i].pos += by
	}
	return spots
}

func (w *walker) settleOn(path *guard.Path, l term.Linear, given term.Term) []spot {
	key := settlement{path, w.b.Sum(l), given}
	found, ok := w.settled[key]
	if !ok {
		own := walker{pruner: w.pruner, layout: w.layout, b: w.b, path: path, fuel: maxSplits}
		found = own.resolve(own.takeApart(nil, l, given), key.offset)
		w.settled[key] = found
	}
	return found
}

// resolve finds the headers that hold the byte at offset. Their Starts are then in terms of that offset, as the program's are.
func (w *walker) resolve(spots []spot, offset term.Term) []spot {
	var resolved, exact []spot
	for _, s := range spots {
		// A header that starts after the offset does not hold it, but may be counted from.
		if s.spread > 0 || s.pos < 0 {
			resolved = w.add(resolved, s)
		} else {
			exact = append(exact, s)
		}
	}
	w.advance(exact, 1, func(s spot, _ int) bool {
		s.Start, s.repeats = w.b.Plus(offset, -s.pos), min(s.repeats, 1)
		resolved = w.add(resolved, s)
		return true
	})
	return resolved
}

// narrow keeps the spots that are possible where given is true.
func (w *walker) narrow(spots []spot, given term.Term) []spot {
	conds, selector := make([]term.Term, len(spots)), term.False
	for i, s := range spots {
		conds[i], selector = s.Cond, max(selector, s.selector)
	}
	var kept []spot
	for i, ok := range w.allowed(w.path, given, conds, selector) {
		if s := spots[i]; ok {
			s.Cond = w.b.And(given, s.Cond)
			kept = append(kept, s)
		}
	}
	return kept
}
