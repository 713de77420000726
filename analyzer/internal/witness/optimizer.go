package witness

import (
	"slices"

	"yaksha/analyzer/internal/logic/checksum"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// preferenceBudget is the solver work spent on one preference.
const preferenceBudget = 300

// optimizer adds soft constraints to a goal greedily. Its run satisfies all of goals.
type optimizer struct {
	*solve.Solver
	b     *term.Builder
	goals []term.Term
	run   *solve.Run
	left  int // the work that all further preferences may take, if the goal is about checksums
}

// tryAdd adds prefs to the goals, if a run that satisfies them too is found within budget. It reports whether it did.
func (w *optimizer) tryAdd(budget int, prefs ...term.Term) bool {
	goals := slices.Concat(w.goals, prefs)
	if w.run == nil || slices.ContainsFunc(prefs, func(pref term.Term) bool { return !w.On(w.run).Holds(pref) }) {
		if w.b.Has(goals[0], term.Bulk) {
			allowed := min(budgetInBulk, w.left)
			budget = allowed
			defer func() { w.left -= allowed - budget }()
		}
		if budget <= 0 {
			return false
		}
		run, _ := checksum.Guide{Near: w.run}.Search(w.Solver, w.b, goals, &budget)
		if run == nil {
			return false
		}
		w.run = run
	}
	w.goals = goals
	return true
}
