package claim

import (
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// Inquiry is a series of questions with a solver of its own, which is dropped with it. Each question gains from the
// runs and the clauses of those before it in the series, and from nothing else. So the same series gets the same answers.
type Inquiry struct {
	sp     *Space
	solver *solve.Solver
	begun  bool // by findByWords
}

// Inquire starts an Inquiry.
func (sp *Space) Inquire() *Inquiry {
	q := &Inquiry{sp: sp}
	q.restart()
	return q
}

func (q *Inquiry) restart() {
	q.solver = q.sp.NewSolver()
	q.solver.Limit(q.sp.MemoryLimit / solverShare)
}

// search is how far the search for a run has got.
type search struct {
	goal   term.Term
	open   []term.Term // the alternatives of goal that are not ruled out, if it has been taken apart
	run    *solve.Run
	result solve.Result
	// Why it is Exhausted, if it was not merely long.
	tooLarge, inHash bool
}

func (s *search) isOpen() bool { return s.result == solve.Exhausted && !s.tooLarge }

const (
	// EasyBudget is the work after which a question counts as hard.
	EasyBudget = 1000
	// firstBudget is what each row of a table gets before any gets more. Most that are left then hold on another's run.
	firstBudget = 60
	// secondBudget is what the rows that are left get next, before their alternatives are tried apart.
	secondBudget = 200
	// tableShare is how many budgets the hard rows of a table have together.
	tableShare = 4
)

// Find looks for a run on which goal is true.
func (q *Inquiry) Find(goal term.Term, budget int) (*solve.Run, solve.Result) {
	s := q.findAll([]term.Term{goal}, budget)[0]
	return s.run, s.result
}

// Try is Find for a side question, which gets little work. It also says how much of that it took.
func (q *Inquiry) Try(goal term.Term, budget int) (run *solve.Run, result solve.Result, cost int) {
	q.solver.Context, result = q.sp.Solver.Context, solve.Exhausted
	if q.sp.B.Has(goal, term.Bulk) {
		run, result = q.Find(goal, EasyBudget)
		return run, result, EasyBudget
	}
	left := budget
	if !fits(func() { run, result = q.solver.Find(goal, &left) }) {
		q.restart()
	}
	return run, result, budget - left
}

// findAll looks for a run for each goal.
func (q *Inquiry) findAll(goals []term.Term, budget int) []*search {
	if q.solver.ReasonsByWords() {
		return q.findByWords(goals, budget)
	}
	return q.searchAll(goals, budget)
}

// searchAll goes in rounds, the cheapest first, and tries each run on all the goals that are open.
func (q *Inquiry) searchAll(goals []term.Term, budget int) []*search {
	q.solver.Context = q.sp.Solver.Context
	all, byGoal := make([]*search, len(goals)), map[term.Term]*search{term.False: {result: solve.Impossible}}
	var open []*search
	for i, goal := range goals {
		if byGoal[goal] == nil {
			byGoal[goal] = &search{goal: goal, result: solve.Exhausted}
			open = append(open, byGoal[goal])
		}
		all[i] = byGoal[goal]
	}
	for _, s := range open {
		if q.sp.B.Has(s.goal, term.Bulk) {
			q.byAlgebra(s, budget)
		}
	}
	open = slices.DeleteFunc(open, func(s *search) bool { return q.sp.B.Has(s.goal, term.Bulk) })
	// A run that gets far into the program has been at much that comes before.
	slices.Reverse(open)
	if len(open) > 1 {
		open = q.round(open, effort{each: min(budget, firstBudget)})
	}
	if len(open) > tableShare && budget > secondBudget {
		open = q.round(open, effort{each: secondBudget, patience: patience(budget)})
	}
	// A row that has many facts mostly has one that is easy.
	if len(open) > tableShare {
		open = q.round(open, effort{eachPart: min(budget, firstBudget), allParts: min(budget, 10*firstBudget), patience: patience(budget)})
	}
	if share := tableShare * budget / max(len(open), 1); share >= min(budget, 2*firstBudget) {
		open = q.round(open, effort{each: min(budget, share, EasyBudget), eachPart: max(EasyBudget, q.sp.Size) / 4, allParts: min(budget, share) / 8})
	}
	for pool := tableShare * budget; len(open) > 0 && budget > EasyBudget; {
		each := min(budget, pool/len(open))
		if each < EasyBudget {
			break
		}
		before := len(open)
		// Those that are settled leave their share to the rest.
		if open = q.hardRound(open, each); each == budget || 2*len(open) > before {
			break
		}
	}
	return all
}

// effort is the budget of one goal in a round: as a whole, and for its alternatives one by one.
type effort struct {
	each, eachPart, allParts int
	patience                 int // the round ends after so many goals in a row stay open; zero for never
}

// isLater reports whether the round is for goals that have outlasted the first.
func (e effort) isLater() bool { return max(e.each, e.allParts) > 2*firstBudget }

// patience ends a round that has stopped paying, which would else cost as many budgets as there are rows.
func patience(budget int) int { return max(6, budget/100) }

// A round is shared between two forks if it has manyGoals about manyBlocks, or severalGoals that have outlasted a round.
// Each fork builds its own circuit, which a few easy goals do not repay.
const manyGoals, manyBlocks, severalGoals = 24, 400, 12

// round gives each search some effort, and returns those that are still open.
func (q *Inquiry) round(open []*search, e effort) []*search {
	// An evaluation on one run serves many goals, so the runs make the outer loop.
	for _, run := range q.solver.Remembered() {
		settleWith(q.solver, run, open)
	}
	open = stillOpen(open)
	own := open
	if len(open) >= manyGoals && q.sp.Size >= manyBlocks || len(open) >= severalGoals && e.isLater() {
		own = q.inForks(open, e)
	}
	for len(own) > 0 && !fits(func() { work(q.solver, q.sp.B, &own, e) }) {
		own[0].tooLarge = true
		q.restart()
	}
	return stillOpen(open)
}

func stillOpen(all []*search) []*search {
	return slices.DeleteFunc(slices.Clone(all), func(s *search) bool { return !s.isOpen() })
}

// work takes the searches off a queue in turn. If it panics, the first of the queue is the one that it was at.
func work(solver *solve.Solver, b *term.Builder, queue *[]*search, e effort) {
	all := *queue
	for inVain := 0; len(*queue) > 0; *queue = (*queue)[1:] {
		s := (*queue)[0]
		if !s.isOpen() || e.patience > 0 && inVain >= e.patience {
			continue
		}
		left, forParts := e.each, e.allParts
		if left > 0 {
			s.run, s.result = searchIn(solver, s.goal, &left)
		}
		if s.result == solve.Exhausted && forParts > 0 && b.Node(s.goal).Op == term.OpOr {
			s.run, s.result, s.open = solver.Among(s.goal, e.eachPart, &forParts)
		}
		switch s.result {
		case solve.Found:
			settleWith(solver, s.run, all)
			inVain = 0
		case solve.Impossible:
			inVain = 0
		case solve.Exhausted:
			inVain++
		}
	}
}

// searchIn looks for a run with the solver as it is.
func searchIn(solver *solve.Solver, goal term.Term, budget *int) (*solve.Run, solve.Result) {
	run, result := solver.Search([]term.Term{goal}, budget)
	if result == solve.Found {
		solver.Remember(run)
	}
	return run, result
}

// settleWith marks each open search that a run satisfies.
func settleWith(solver *solve.Solver, run *solve.Run, all []*search) {
	for _, s := range all {
		if s.isOpen() && solver.Satisfies(run, s.goal) {
			s.run, s.result = run, solve.Found
		}
	}
}
