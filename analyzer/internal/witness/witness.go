package witness

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/checksum"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// wishBudget is the solver work spent on making a run ordinary in one respect.
const wishBudget = 300

// casesInBulk is how many times as much a wish may take if the goal is about checksums, which are decided case by case.
const casesInBulk = 10

// search looks for a run of some Steps.
type search struct {
	*execution.Space
	steps []*execution.Step
}

// Find finds an ordinary run of the steps that satisfies c, or nil. It does not depend on earlier questions.
func Find(steps []*execution.Step, c claim.Claim, budget int) *Run {
	s := &search{steps[0].Space, steps}
	if values := s.ordinaryRun(s.B.Sure(claim.Must(c)), budget); values != nil {
		return s.describe(values)
	}
	return nil
}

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

// ordinaryRun asks a solver of its own, and grants each wish that it can.
func (s *search) ordinaryRun(goal term.Term, budget int) *solve.Run {
	goal = s.fewestBetween(goal, budget)
	w, wishes := &wisher{Solver: s.NewSolver(), b: s.B, goals: []term.Term{goal}}, s.wishes()
	if !w.grant(wishBudget, wishes...) {
		if !w.grant(min(budget, claim.EasyBudget)) {
			if w.run, _ = s.Find(goal, budget); w.run == nil {
				return nil
			}
		}
		for _, wish := range wishes {
			w.grant(wishBudget, wish)
		}
	}
	if all := s.arrivals(); len(all) > 1 {
		for _, wish := range all[0].flowWishes(w.run) {
			w.grant(wishBudget, wish)
		}
	}
	for _, a := range s.arrivals() {
		for _, wish := range append(a.portWishes(w.run), a.addressWishes(w.run)...) {
			w.grant(wishBudget, wish)
		}
	}
	for _, a := range s.arrivals() {
		if s.B.Has(goal, term.Bulk) {
			w.grant(wishBudget, a.transportWish())
		}
		for _, wish := range a.extensionWishes(w.run) {
			w.grant(wishBudget, wish)
		}
	}
	for _, wish := range wishes[:2] {
		if w.On(w.run).Holds(wish) {
			goal = s.B.And(goal, wish)
		}
	}
	for _, a := range s.arrivals() {
		w.run = a.tidy(w.run, goal)
	}
	return w.run
}

// fewestBetween leaves out each run between the steps that goal does not need, and adds that to goal.
func (s *search) fewestBetween(goal term.Term, budget int) term.Term {
	s.steps = slices.DeleteFunc(slices.Clone(s.steps), func(step *execution.Step) bool {
		if !step.Between {
			return false
		}
		without := s.B.And(goal, s.B.Not(step.Members[0].Reached))
		_, result := s.Find(without, budget/len(s.steps))
		if result == solve.Found {
			goal = without
		}
		return result == solve.Found
	})
	return goal
}

// wisher holds a run that satisfies all the goals that it has taken on.
type wisher struct {
	*solve.Solver
	b     *term.Builder
	goals []term.Term
	run   *solve.Run
}

// grant takes on more goals, if a run that satisfies them too is found within a budget.
func (w *wisher) grant(budget int, wishes ...term.Term) bool {
	goals := slices.Concat(w.goals, wishes)
	if w.b.Has(goals[0], term.Bulk) {
		budget *= casesInBulk
	}
	if w.run == nil || slices.ContainsFunc(wishes, func(wish term.Term) bool { return !w.On(w.run).Holds(wish) }) {
		run, _ := checksum.Search(w.Solver, w.b, goals, &budget)
		if run == nil {
			return false
		}
		w.run = run
	}
	w.goals = goals
	return true
}
