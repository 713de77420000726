package claim

import (
	"fmt"

	"yaksha/analyzer/internal/logic/cases"
	"yaksha/analyzer/internal/logic/checksum"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// Ask says whether some run satisfies c. Answers are cached.
func (sp *Space) Ask(c Claim, budget int) Answer {
	if answer, known := sp.answers[c]; known {
		return answer
	}
	if spent, tried := sp.spent[c]; tried && budget <= spent {
		return exhausted(budget)
	}
	answer := sp.ask(c, budget)
	if answer.Doubt != nil && answer.Doubt.Exhausted {
		sp.spent[c] = budget
	} else {
		sp.answers[c] = answer
	}
	return answer
}

func exhausted(budget int) Answer {
	return Answer{Unknown, &Doubt{
		What: fmt.Sprintf("the solver used up its budget of %d", budget), Exhausted: true,
		Fix: fmt.Sprintf("raise it: --budget %d", max(10*budget, DefaultBudget)),
	}}
}

func (sp *Space) ask(c Claim, budget int) Answer {
	run, result := sp.Find(c.may, budget)
	sure := sp.B.Sure(c.must)
	switch {
	case result == solve.Impossible:
		return Answer{Truth: False}
	case result == solve.Exhausted:
		return exhausted(budget)
	case sp.Solver.On(run).Holds(sure):
		return Answer{Truth: True}
	}
	// With a reason to doubt in hand, a run that leaves none is worth only part of the budget.
	if _, result = sp.Find(sure, max(budget/doubtfulShare, min(budget, EasyBudget))); result == solve.Found {
		return Answer{Truth: True}
	}
	return Answer{Unknown, sp.doubtOn(sp.Solver.On(run), c)}
}

const doubtfulShare = 20

// EasyBudget is the work after which a question counts as hard.
const EasyBudget = 1000

// Find looks for a run on which goal is true.
func (sp *Space) Find(goal term.Term, budget int) (*solve.Run, solve.Result) {
	if sp.B.Has(goal, term.Bulk) {
		return sp.FindHard(goal, budget)
	}
	easy := min(budget, EasyBudget)
	run, result := sp.Solver.Find(goal, &easy)
	if result != solve.Exhausted {
		return run, result
	}
	forParts, open := budget/8, goal
	if sp.B.Node(goal).Op == term.OpOr {
		if run, result, open = sp.Solver.Among(goal, max(EasyBudget, sp.Size)/4, &forParts); result != solve.Exhausted {
			return run, result
		}
	}
	return sp.FindHard(open, budget)
}

// FindHard starts afresh, so that earlier questions can only help. Where cases do not, the plain search may.
func (sp *Space) FindHard(goal term.Term, budget int) (*solve.Run, solve.Result) {
	if sp.B.Has(goal, term.Bulk) {
		return checksum.Search(sp.NewSolver(), sp.B, []term.Term{goal}, &budget)
	}
	// Each case costs as much as the program is long, so a long one gets a longer plain search first.
	first := min(conflictsPerVisit*sp.Size, budget/4)
	plain, rest, forCases := sp.NewSolver(), budget/4-first, budget-budget/4
	if run, result := plain.Find(goal, &first); result != solve.Exhausted {
		return run, result
	} else if run, result = cases.Find(sp.NewSolver(), sp.B, goal, &forCases); result != solve.Exhausted {
		return run, result
	}
	return plain.Find(goal, &rest)
}

const conflictsPerVisit = 4

// NewSolver makes a solver that no earlier question has touched.
func (sp *Space) NewSolver() *solve.Solver {
	return sp.Solver.Fresh()
}

// doubtOn says why c is unknown on a run.
func (sp *Space) doubtOn(e *term.Evaluator, c Claim) *Doubt {
	unknown := func(c Claim) bool { return c.why != 0 && e.Holds(c.may) && !e.Holds(c.must) }
	for part := c; unknown(part); {
		why := sp.reasons[part.why]
		if why.doubt != nil {
			return why.doubt
		} else if part = why.parts[0]; !unknown(part) {
			part = why.parts[1]
		}
	}
	return sp.runs.Doubt(e, c.must, c.may)
}
