package solve

import "yaksha/analyzer/internal/logic/term"

// PossibleWithin is Possible with a budget of the caller's, off which it takes its work.
func (s *Solver) PossibleWithin(budget *int, terms ...term.Term) bool {
	_, result := s.Find(s.b.All(terms...), budget)
	return result != Impossible
}
