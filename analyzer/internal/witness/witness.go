package witness

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// search looks for a run of some Steps.
type search struct {
	*execution.Space
	steps []*execution.Step
	start *solve.Run // that satisfies the goal; may be nil
	// isOrdinary says that start was made ordinary for another goal.
	isOrdinary bool
}

// Find finds an ordinary run of the steps that satisfies c, or nil. It does not depend on earlier questions.
func Find(steps []*execution.Step, c claim.Claim, budget int) *Run {
	return FindFrom(nil, steps, c, budget)
}

// FindFrom is Find for a Claim about checksums, of which a run is known already. That spares a second search.
func FindFrom(start *solve.Run, steps []*execution.Step, c claim.Claim, budget int) *Run {
	return (&search{Space: steps[0].Space, steps: steps, start: start}).find(c, budget)
}

// FindLike is FindFrom for a counterexample to another Claim that satisfies c too.
func FindLike(other *Run, steps []*execution.Step, c claim.Claim, budget int) *Run {
	return (&search{steps[0].Space, steps, other.values, true}).find(c, budget)
}

func (s *search) find(c claim.Claim, budget int) *Run {
	if values := s.ordinaryRun(s.B.Sure(claim.Must(c)), claim.May(c), budget); values != nil {
		return s.describe(values)
	}
	return nil
}

// Values is what the solver knows r by.
func Values(r *Run) *solve.Run { return r.values }

// Shows reports whether r, a run that was found in sp, satisfies c.
func Shows(sp *execution.Space, r *Run, c claim.Claim) bool {
	return r != nil && r.values != nil && sp.Solver.On(r.values).Holds(sp.B.Sure(claim.Must(c)))
}

// arrivals has one for each packet of the steps. Two versions that are compared get the same.
func (s *search) arrivals() (all []arrival) {
	for _, step := range s.steps {
		if !slices.ContainsFunc(all, func(a arrival) bool { return a.Machine.Number == step.Input.Number }) {
			all = append(all, arrival{step.Members[0]})
		}
	}
	return all
}

// ordinaryRun finds a run of goal that meets as many preferences as it can, and minimizes it. It uses a fresh solver,
// so that the run does not depend on earlier questions.
func (s *search) ordinaryRun(goal, asked term.Term, budget int) *solve.Run {
	goal = s.fewestBetween(goal, budget)
	w, prefs := &optimizer{Solver: s.Solver.Fresh(), b: s.B, goals: []term.Term{goal}}, s.preferences(true)
	isOdd := s.B.Has(goal, term.Bulk) && !s.startPlain(w, asked, budget, prefs)
	if isOdd && (w.run == nil || s.isOrdinary) {
		return w.run
	} else if isOdd {
		// To refit an odd packet to one length means trying all its routes again.
		prefs = s.preferences(false)
	}
	if isOdd || !w.tryAdd(preferenceBudget, prefs...) {
		if !w.tryAdd(min(budget, claim.EasyBudget)) {
			if w.run, _ = s.Find(goal, budget); w.run == nil {
				return nil
			}
		}
		for _, pref := range prefs {
			w.tryAdd(preferenceBudget, pref)
		}
	}
	if all := s.arrivals(); len(all) > 1 {
		for _, pref := range all[0].flowPreferences(w.run) {
			w.tryAdd(preferenceBudget, pref)
		}
	}
	for _, a := range s.arrivals() {
		for _, pref := range append(a.interfacePreferences(w.run), a.addressPreferences(w.run)...) {
			w.tryAdd(preferenceBudget, pref)
		}
	}
	for _, a := range s.arrivals() {
		if s.B.Has(goal, term.Bulk) {
			w.tryAdd(preferenceBudget, a.transportPreference())
		}
		for _, pref := range a.extensionPreferences(w.run) {
			w.tryAdd(preferenceBudget, pref)
		}
	}
	for _, pref := range prefs[:2] {
		if w.On(w.run).Holds(pref) {
			goal = s.B.And(goal, pref)
		}
	}
	for _, a := range s.arrivals() {
		w.run = a.minimize(w.run, goal)
	}
	return w.run
}

// fewestBetween drops each of the runs between a sequence's steps that goal does not need. It returns goal with the
// condition that they do not happen.
func (s *search) fewestBetween(goal term.Term, budget int) term.Term {
	between := len(slices.DeleteFunc(slices.Clone(s.steps), func(step *execution.Step) bool { return !step.Between }))
	s.steps = slices.DeleteFunc(slices.Clone(s.steps), func(step *execution.Step) bool {
		// Runs are put between the steps only once the steps alone have been ruled out, so one of them stays.
		if !step.Between || between == 1 {
			return false
		}
		without := s.B.And(goal, s.B.Not(step.Members[0].Reached))
		_, result := s.Find(without, budget/len(s.steps))
		if result == solve.Found {
			goal, between = without, between-1
		}
		return result == solve.Found
	})
	return goal
}
