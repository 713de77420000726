package place

import (
	"slices"

	"yaksha/analyzer/internal/exec"
	"yaksha/analyzer/internal/guard"
	"yaksha/analyzer/internal/term"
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
	for _, e := range events {
		if e.Kind != exec.Check && !isAccess(e) {
			continue
		}
		base, k := b.Split(e.Offset)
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

// settled is the answer. It is rough if a path that pins more could have named a header otherwise.
type settled struct {
	spots []spot
	rough bool
}

// anchored places an offset that has a choice in it by its anchor, if the runs have come by one.
func (w *walker) anchored(l term.Linear, given term.Term) (spots []spot, ok bool) {
	b := w.b
	base, k := b.Split(b.Sum(b.AddTo(l, w.head, 1)))
	a := w.anchors[base]
	if a == nil || !a.accessed || int32(k) < a.first {
		return nil, false
	}
	i := slices.IndexFunc(a.paths, w.path.Within)
	if i < 0 {
		i = slices.IndexFunc(a.paths, func(p *guard.Path) bool { return !w.outline.Possible(w.path.All, given, b.Not(p.All)) })
	}
	if i < 0 {
		return nil, false
	}
	past := int32(k) - a.first
	l.Const -= past
	offset := b.Sum(l)
	here := settlement{w.path, offset, given}
	found, ok := w.settled[here]
	if !ok {
		if found = w.settleOn(a.paths[i], l, term.True); found.rough {
			found = w.settleOn(w.path, l, given)
		} else if w.path != a.paths[i] || given != term.True {
			found.spots = w.narrow(found.spots, given)
		}
		w.remember(here, found)
	}
	w.rough = w.rough || found.rough
	spots = slices.Clone(found.spots)
	for i := range spots {
		spots[i].pos += int(past)
	}
	return spots, true
}

func (w *walker) settleOn(path *guard.Path, l term.Linear, given term.Term) settled {
	key := settlement{path, w.b.Sum(l), given}
	found, ok := w.settled[key]
	if !ok {
		own := walker{pruner: w.pruner, layout: w.layout, b: w.b, path: path, fuel: maxSplits}
		found.spots = own.resolve(own.takeApart(nil, l, given), key.offset)
		found.rough = own.rough
		w.remember(key, found)
	}
	return found
}

func (w *walker) remember(key settlement, found settled) {
	if w.effort > 0 {
		w.settled[key] = found
	}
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
	conds := make([]term.Term, len(spots))
	for i := range spots {
		conds[i] = spots[i].Cond
	}
	var kept []spot
	for i, ok := range w.allowed(w.path, given, conds) {
		if s := spots[i]; ok {
			s.Cond = w.b.And(given, s.Cond)
			kept = append(kept, s)
		}
	}
	return kept
}
