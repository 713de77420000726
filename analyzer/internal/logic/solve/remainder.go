package solve

import (
	"slices"

	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

// boundRemainders adds to roots that a remainder is within its bounds, and the few operations that follow it.
//
// A load balancer looks up `service*size + hash%size`. With both the sum and the remainder left free, a Theory would be
// asked about every key of the ring; defining them in full would build the hash. This keeps the key in its service's part.
func (s *Solver) boundRemainders(d *draft, roots []sat.Lit) []sat.Lit {
	const maxSteps = 5
	for _, cut := range d.cuts {
		switch n := s.b.Node(cut.term); {
		case n.Op == term.OpRem && n.Lo <= n.Hi:
			above := gates{s.circuit}.less(constant(int(n.Width), n.Hi), s.word(cut.term))
			roots = appendRoot(roots, above.Not())
		case n.Op == term.OpAdd && s.followsRemainder(cut.term, maxSteps):
			roots = appendRoot(roots, s.define(cut.term))
		}
	}
	return roots
}

func (s *Solver) followsRemainder(t term.Term, steps int) bool {
	n := s.b.Node(t)
	return n.Op == term.OpRem || steps > 0 && n.Depth > 0 && n.Width > 1 &&
		slices.ContainsFunc([]term.Term{n.A, n.B, n.C}, func(x term.Term) bool { return s.followsRemainder(x, steps-1) })
}
