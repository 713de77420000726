package claim

import (
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// findByWords is findAll for goals about several packets, which are searched in their reduced forms.
// A lone goal that opens an Inquiry is searched only once, since its counterexample starts with the same search.
func (q *Inquiry) findByWords(goals []term.Term, budget int) []*search {
	opens := !q.begun && len(goals) == 1
	q.begun = true
	if !opens {
		return q.searchReduced(goals, budget)
	}
	asked := question{Claim: Certain(goals[0]), budget: budget}
	if q.sp.searches[asked] == nil {
		q.sp.searches[asked] = q.searchReduced(goals, budget)
	}
	return q.sp.searches[asked]
}

func (q *Inquiry) searchReduced(goals []term.Term, budget int) []*search {
	reduced := make([]term.Term, len(goals))
	for i, goal := range goals {
		reduced[i] = q.solver.Reduced(goal)
	}
	all := q.searchAll(reduced, min(budget, EasyBudget))
	var open []int
	var hard []term.Term
	for i, s := range all {
		if s.isOpen() && budget > EasyBudget && !q.sp.B.Has(s.goal, term.Bulk) {
			all[i] = q.byBits(goals[i])
		}
		if all[i].isOpen() && budget > EasyBudget {
			open, hard = append(open, i), append(hard, reduced[i])
		}
	}
	for k, s := range q.searchAll(hard, budget) {
		all[open[k]] = s
	}
	for i, s := range all {
		if s.result == solve.Found && !q.solver.Satisfies(s.run, goals[i]) {
			all[i] = q.searchAll(goals[i:i+1], budget)[0]
		}
	}
	return all
}

// byBits is a short search of the circuit alone. Words help a proof, but may lead the search for a run astray.
func (q *Inquiry) byBits(goal term.Term) *search {
	s, solver, left := &search{goal: goal, result: solve.Exhausted}, q.sp.Solver.Fresh(), EasyBudget
	solver.Limit(q.sp.MemoryLimit / solverShare)
	fits(func() { s.run, s.result = searchIn(solver, goal, &left) })
	return s
}
