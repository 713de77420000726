package place

import (
	"cmp"
	"slices"

	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
)

// leaf is the value of a choice on some runs.
type leaf struct {
	value term.Term
	runs
}

// To divide a shape of this many nodes costs about as much as a step of a walk.
const nodesPerStep = 32

// leaves lists the distinct values that a choice can take on some runs, unless there are more than limit or the walk
// has no steps left. It does not look into those for which whole is true.
func (w *walker) leaves(choice term.Term, in runs, limit int, whole func(term.Term) bool) (leaves []leaf, ok bool) {
	b := w.b
	// The highest comes first, so that all ways to a shared choice have met before its turn.
	for work := []leaf{{choice, runs{term.True, in.shape}}}; len(work) > 0; w.steps-- {
		l := work[len(work)-1]
		work = work[:len(work)-1]
		n := b.Node(l.value)
		if _, isLength := w.reloaded(l.value); n.Op != term.OpIte || isLength || whole != nil && l.value != choice && whole(l.value) {
			if leaves = append(leaves, l); len(leaves) > limit {
				return nil, false
			}
			continue
		}
		if w.steps -= w.shapes.Weight(l.shape, nodesPerStep); w.steps < 0 && !w.blind {
			return nil, false
		}
		yes, no := w.fork(l.runs, n.A)
		work = w.enqueue(w.enqueue(work, leaf{n.B, yes}), leaf{n.C, no})
	}
	for i := range leaves {
		if len(leaves) == 1 {
			leaves[i].cond = term.True
		}
		leaves[i].cond = b.And(in.cond, leaves[i].cond)
	}
	slices.Reverse(leaves)
	return leaves, true
}

// isPointer reports whether the program accesses the packet at a choice between computed offsets. It has then tested the
// selectors there by that term, and not by its values.
func (w *walker) isPointer(choice term.Term) bool {
	_, constants := w.b.Choices(choice)
	return !constants && w.anchors[choice] != nil
}

// fork divides some runs by a condition, which it leaves out where they all agree.
func (w *walker) fork(r runs, cond term.Term) (yes, no runs) {
	cond = w.decide(cond)
	yes.shape, no.shape = r.shape, r.shape
	if !w.blind {
		yes.shape, no.shape = w.restrict(r.shape, cond), w.restrict(r.shape, w.b.Not(cond))
	}
	switch {
	case yes.shape == mdd.False:
		return runs{}, r
	case no.shape == mdd.False:
		return r, runs{}
	}
	yes.cond, no.cond = w.b.And(r.cond, cond), w.b.And(r.cond, w.b.Not(cond))
	return yes, no
}

func (w *walker) enqueue(work []leaf, l leaf) []leaf {
	if l.none() {
		return work
	} else if i := slices.IndexFunc(work, func(k leaf) bool { return k.value == l.value }); i >= 0 {
		work[i].runs = w.union(work[i].runs, l.runs)
		return work
	}
	at, _ := slices.BinarySearchFunc(work, w.height(l.value), func(k leaf, height int32) int { return cmp.Compare(w.height(k.value), height) })
	return slices.Insert(work, at, l)
}

// height is the length of the longest chain of operands below a term. A program computes the lower of two terms first.
func (p *program) height(t term.Term) int32 {
	if t <= term.True {
		return 0
	}
	height := p.heights.At(t)
	if n := p.b.Node(t); *height == 0 {
		*height = 1 + max(p.height(n.A), p.height(n.B), p.height(n.C))
	}
	return *height
}
