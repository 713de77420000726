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
}

// tryAdd adds prefs to the goals, if a run that satisfies them too is found within budget. It reports whether it did.
func (w *optimizer) tryAdd(budget int, prefs ...term.Term) bool {
	goals := slices.Concat(w.goals, prefs)
	if w.b.Has(goals[0], term.Bulk) {
		budget *= casesInBulk
	}
	if w.run == nil || slices.ContainsFunc(prefs, func(pref term.Term) bool { return !w.On(w.run).Holds(pref) }) {
		run, _ := checksum.Search(w.Solver, w.b, goals, &budget)
		if run == nil {
			return false
		}
		w.run = run
	}
	w.goals = goals
	return true
}
