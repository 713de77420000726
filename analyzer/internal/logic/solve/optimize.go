package solve

import (
	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

// Extreme is Search for a run on which a number is least, or else greatest. Its words come with the highest first.
// The run may fall short of the extreme, since only the goal is confirmed on it.
func (s *Solver) Extreme(goal term.Term, number []term.Term, least bool, budget *int) (*Run, Result) {
	var wishes []sat.Lit
	for _, word := range number {
		for i := s.b.Width(word) - 1; i >= 0; i-- {
			if l := s.bit(word, i); l > sat.True {
				wishes = append(wishes, l^sat.Lit(term.Bool(least)))
			}
		}
	}
	r, result := s.search([]term.Term{goal}, wishes, budget)
	if result == Found {
		s.Remember(r)
	}
	return r, result
}

// FindAll is Find for several goals together. If that is Impossible, core marks some that are so without the others.
func (s *Solver) FindAll(goals []term.Term, budget *int) (r *Run, core []bool, result Result) {
	if r = s.Known(goals...); r != nil {
		return r, nil, Found
	}
	r, result = s.Search(goals, budget)
	if result == Found {
		s.Remember(r)
	} else if result == Impossible {
		// The roots behind the goals are lemmas, which are true of every run.
		core = s.circuit.Core(s.refuted)[:len(goals)]
	}
	return r, core, result
}
