package solve

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// maxAlternatives bounds the parts that a goal is cut into.
const maxAlternatives = 64

// Among searches each disjunct of goal on its own, with a budget of each, so that a hard one cannot hide an easy one.
// If the result is Exhausted, open lists the disjuncts that are undecided.
func (s *Solver) Among(goal term.Term, each int, budget *int) (r *Run, result Result, open []term.Term) {
	for _, part := range s.alternatives(goal) {
		left := min(each, *budget)
		*budget -= left
		r, result = nil, Exhausted
		if left > 0 {
			r, result = s.Find(part, &left)
		}
		*budget += max(left, 0)
		if result == Found {
			return r, Found, nil
		} else if result == Exhausted {
			open = append(open, part)
		}
	}
	if open == nil {
		s.impossible[goal] = true
		return nil, Impossible, open
	}
	return nil, Exhausted, open
}

func (s *Solver) alternatives(goal term.Term) []term.Term {
	var parts []term.Term
	for work := []term.Term{goal}; len(work) > 0; work = work[1:] {
		if n := s.b.Node(work[0]); n.Op == term.OpOr && len(parts)+len(work) < maxAlternatives {
			work = append(work, n.A, n.B)
		} else {
			parts = append(parts, work[0])
		}
	}
	slices.SortFunc(parts, s.b.Compare)
	return slices.Compact(parts)
}
