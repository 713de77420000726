package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// anchor is a pointer of the program: what its offsets into one header have in common, which differ by constants.
//
// In a loop over headers, each pointer is a choice that is made from the one before. Taken apart afresh for each access,
// the last would cost as much as there are routes. So each anchor is placed once, for the packets of all its accesses,
// and an access keeps of those spots the ones that its own shape allows.
type anchor struct {
	first  int32         // the least constant of an access
	events []*exec.Event // none is on a path within that of the one before
	shape  mdd.Node      // of all the events; False until it is needed
}

// findAnchors maps each computed offset, less its constant, to its anchor.
func (p *program) findAnchors() {
	p.anchors = map[term.Term]*anchor{}
	note := func(e *exec.Event, offset term.Term) {
		base, k := p.b.Split(offset)
		a := p.anchors[base]
		if a == nil {
			a = &anchor{first: int32(k)}
			p.anchors[base] = a
		}
		a.first = min(a.first, int32(k))
		if len(a.events) == 0 || !e.Path.Within(a.events[len(a.events)-1].Path) {
			a.events = append(a.events, e)
		}
	}
	for _, e := range p.machine.Events {
		if _, fixed := p.b.Value(e.Offset); isAccess(e) && !fixed {
			note(e, e.Offset)
			note(e, unmasked(p.b, e.Offset))
		}
	}
}

func (p *program) shapeOf(a *anchor) mdd.Node {
	if a.shape == mdd.False {
		for _, e := range a.events {
			a.shape = p.shapes.Limit(p.shapes.Or(a.shape, p.shapeAt(e)))
		}
	}
	return a.shape
}

// location asks where an offset lies on the packets of a shape, with or without a path.
type location struct {
	offset term.Term
	shape  mdd.Node
	path   *guard.Path
}

// fromAnchor places an offset that has a choice in it, if that is a pointer of the program.
func (w *walker) fromAnchor(l term.Linear, in runs) (spots []spot, ok bool) {
	b := w.b
	if !slices.ContainsFunc(l.Atoms, w.isChoice) {
		return nil, false
	}
	base, k := b.Split(b.Sum(b.AddTo(l, w.head, 1)))
	a := w.anchors[base]
	if a == nil || int32(k) < a.first {
		return nil, false
	}
	past := int32(k) - a.first
	l.Const -= past
	shared := w.shapes.Implies(in.shape, w.shapeOf(a))
	if shared {
		spots = w.narrow(w.placeAnchor(location{b.Sum(l), a.shape, nil}), in, int(past))
		if (w.path == nil || !anyHas(spots, needsPath)) && (!anyHas(spots, needsPins) || anyHas(spots, stray)) {
			return spots, true
		}
	}
	if !shared && w.path == nil {
		return w.narrow(w.resolve(w.takeApart(nil, l, in), b.Sum(l)), runs{term.True, mdd.True}, int(past)), true
	}
	// On one path, the packets are those of its shape for which the pointer is meant.
	shape := w.shape
	if shared {
		shape = w.shapes.And(shape, a.shape)
	}
	return w.narrow(w.placeAnchor(location{b.Sum(l), shape, w.path}), in, int(past)), true
}

// placeAnchor has an allowance of its own, so that its result is the same whichever access asks first.
func (w *walker) placeAnchor(at location) []spot {
	spots, ok := w.located[at]
	if !ok {
		own := w.newWalker(at.path, at.shape)
		spots = own.condense(own.resolve(own.takeApart(nil, w.b.Linear(at.offset), runs{term.True, at.shape}), at.offset))
		w.located[at] = spots
	}
	return spots
}

// maxGuesses bounds the spots of an anchor whose selectors are not pinned.
const maxGuesses = 32

// condense keeps the spots of an anchor few, by merging those that the program cannot mean into one that is misread.
// A program that can be set to expect no link header has a pointer that is at byte 0 of IP, or at byte 0 of Ethernet.
func (w *walker) condense(spots []spot) (kept []spot) {
	guesses := 0
	for _, s := range spots {
		guesses += min(s.guesses, 1)
	}
	for _, s := range spots {
		skipsNoLink := s.Layer == Layer{Protocol: w.eth} && s.spread == 0 && slices.ContainsFunc(spots, func(t spot) bool {
			return t.Protocol != nil && t.Protocol != s.Protocol && t.pos == s.pos && t.spread == 0 && !t.has(overlap)
		})
		if skipsNoLink || guesses > maxGuesses && s.guesses > 0 && !s.has(wild|unplaced) {
			s = misreading(s.runs())
			if !skipsNoLink {
				s.traits |= needsPins
			}
		}
		kept = w.add(kept, s)
	}
	return kept
}

// narrow keeps the spots that some runs allow, for an offset that is past bytes further.
func (w *walker) narrow(spots []spot, in runs, past int) (kept []spot) {
	for _, s := range spots {
		if r := w.both(in, s.runs()); !r.none() {
			s.pos += past
			kept = append(kept, s.on(r))
		}
	}
	return kept
}

// resolve finds the headers that hold the byte at offset. Their Starts are then in terms of that offset, as the program's
// are, so that their selectors are the very bytes that the program tests, unless it has tested them by another pointer.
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
		start := w.b.Plus(offset, -s.pos)
		if s.Protocol == nil || !w.shapes.Mentions(w.view.selector(s.Protocol, s.Start)) || w.shapes.Mentions(w.view.selector(s.Protocol, start)) {
			s.Start = start
		}
		s.repeats = min(s.repeats, 1)
		resolved = w.add(resolved, s)
		return true
	})
	return resolved
}
