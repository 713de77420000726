package analyzer

import (
	"yaksha/analyzer/internal/solve"
	"yaksha/analyzer/internal/term"
)

// Finding facts asks the solver side questions: whether a run uses what a load gave, and whether one can do what a summary
// might. A huge program has thousands of them, so one pattern spends only so much on each sort, in units of the solver's
// budget. What is left unsettled makes a fact unknown.
const (
	wildUseEffort = 1000 // for a pattern that names no field or protocol
	patternEffort = 10_000
	visitsPerUnit = 1000 // even an easy question goes over the whole program
)

// pruning remembers the side questions, and has the effort that the present pattern has left for them.
type pruning struct {
	settled               map[term.Term]solve.Result
	forUses, forSummaries int
}

func (p *pruning) allot(to Pattern) {
	p.forUses, p.forSummaries = patternEffort, patternEffort
	if to.Field == (Field{}) && to.Name == "" {
		p.forUses = wildUseEffort
	}
}

// settle says whether goal is true on some run, if there is effort left to find out.
func (m *Model) settle(goal term.Term, effort *int) solve.Result {
	if goal == term.False {
		return solve.Impossible
	} else if result, asked := m.settled[goal]; asked {
		return result
	} else if *effort <= 0 {
		return solve.Exhausted
	}
	result, cost := m.solver.Try(goal)
	*effort -= cost + len(m.machine.Visits)/visitsPerUnit
	m.settled[goal] = result
	return result
}
