package solve

import "yaksha/analyzer/internal/logic/term"

// PossibleWithin is Possible with a budget of the caller's, off which it takes its work.
// It builds no division by a variable, which takes longer than such a budget is meant to.
func (s *Solver) PossibleWithin(budget *int, terms ...term.Term) bool {
	s.glancing = true
	defer func() { s.glancing = false }()
	_, result := s.Find(s.b.All(terms...), budget)
	return result != Impossible
}
