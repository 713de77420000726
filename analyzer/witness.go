package analyzer

import (
	"context"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// wishBudget is the solver work spent on making a run ordinary in one respect.
const wishBudget = 300

type question struct {
	Claim
	budget int
}

// Witness finds an ordinary run that satisfies c, or nil. It does not depend on earlier questions, and is cached.
func (m *Model) Witness(ctx context.Context, c Claim, budget int) (run *Run, err error) {
	err = m.during(ctx, func() {
		var known bool
		if run, known = m.witnesses[question{c, budget}]; known {
			return
		}
		if values := m.ordinaryRun(m.b.Sure(c.must), budget); values != nil {
			run = m.describe(values)
		}
		m.witnesses[question{c, budget}] = run
	})
	return run, err
}

// Shows reports whether r, a Witness of this Model, satisfies c.
func (m *Model) Shows(r *Run, c Claim) bool {
	defer m.lock()()
	return r != nil && r.values != nil && m.solver.On(r.values).Holds(m.b.Sure(c.must))
}

// ordinaryRun asks a solver of its own, and grants each wish that it can.
func (m *Model) ordinaryRun(goal term.Term, budget int) *solve.Run {
	w, wishes := &wisher{Solver: m.newSolver(), goals: []term.Term{goal}}, m.wishes()
	if !w.grant(wishBudget, wishes...) {
		if !w.grant(min(budget, easyBudget)) {
			if w.run, _ = m.findHard(goal, budget); w.run == nil {
				return nil
			}
		}
		for _, wish := range wishes {
			w.grant(wishBudget, wish)
		}
	}
	for _, wish := range append(m.portWishes(w.run), m.addressWishes(w.run)...) {
		w.grant(wishBudget, wish)
	}
	for _, wish := range wishes[:2] {
		if w.On(w.run).Holds(wish) {
			goal = m.b.And(goal, wish)
		}
	}
	return m.tidy(w.run, goal)
}

// wisher holds a run that satisfies all the goals that it has taken on.
type wisher struct {
	*solve.Solver
	goals []term.Term
	run   *solve.Run
}

// grant takes on more goals, if a run that satisfies them too is found within a budget.
func (w *wisher) grant(budget int, wishes ...term.Term) bool {
	goals := slices.Concat(w.goals, wishes)
	if w.run == nil || slices.ContainsFunc(wishes, func(wish term.Term) bool { return !w.On(w.run).Holds(wish) }) {
		run, _ := w.Search(goals, &budget)
		if run == nil {
			return false
		}
		w.run = run
	}
	w.goals = goals
	return true
}
