package analyzer

import (
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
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
	settled               map[term.Term]settlement
	forUses, forSummaries int
}

func (p *pruning) allot(to Pattern) {
	p.forUses, p.forSummaries = patternEffort, patternEffort
	if to.Field == (Field{}) && to.Name == "" {
		p.forUses = wildUseEffort
	}
}

// settlement is the answer to a side question.
type settlement struct {
	result solve.Result
	lost   term.Term // a forgotten value on which the run that was found rests, or False
}

// settle says whether goal is true on some run, if there is effort left to find out.
func (m *Model) settle(goal term.Term, effort *int) settlement {
	if goal == term.False {
		return settlement{result: solve.Impossible}
	} else if answer, asked := m.settled[goal]; asked {
		return answer
	} else if *effort <= 0 {
		return settlement{result: solve.Exhausted}
	}
	run, result, cost := m.solver.Try(goal)
	*effort -= cost + len(m.machine.Visits)/visitsPerUnit
	answer := settlement{result: result}
	if result == solve.Found {
		answer.lost = m.solver.On(run).Doubt(goal)
	}
	m.settled[goal] = answer
	return answer
}
