package execution

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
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
	side                            *claim.Inquiry
	settled                         map[term.Term]Settlement
	forUses, forSummaries, forTests int
}

// Allot gives a pattern its effort. A wild one names no field or protocol.
// Nothing is kept from the pattern before, so that no fact depends on what else was asked.
func (sp *Space) Allot(wild bool) {
	p := &sp.pruning
	p.side, p.settled = nil, map[term.Term]Settlement{}
	p.forUses, p.forSummaries, p.forTests = patternEffort, patternEffort, claim.DefaultBudget
	if wild {
		p.forUses = wildUseEffort
	}
}

// SettleUse says whether goal, a use of a load, is true on some run.
func (x *Execution) SettleUse(goal term.Term) Settlement { return x.settle(goal, &x.forUses) }

// Possible is false only if no run makes all the terms true.
func (x *Execution) Possible(terms ...term.Term) bool {
	return x.settle(x.B.All(terms...), &x.forTests).Result != solve.Impossible
}

func (sp *Space) sideInquiry() *claim.Inquiry {
	if sp.side == nil {
		sp.side = sp.Inquire()
	}
	return sp.side
}

// Settled is what a side question found, if it was asked.
func (p *pruning) Settled(goal term.Term) Settlement { return p.settled[goal] }

// Settlement is the answer to a side question.
type Settlement struct {
	Result solve.Result
	Lost   term.Term // a forgotten value on which the run that was found rests, or False
}

// settle says whether goal is true on some run, if there is effort left to find out.
func (x *Execution) settle(goal term.Term, effort *int) Settlement {
	if goal == term.False {
		return Settlement{Result: solve.Impossible}
	} else if answer, asked := x.settled[goal]; asked {
		return answer
	} else if *effort <= 0 {
		return Settlement{Result: solve.Exhausted}
	}
	run, result, cost := x.sideInquiry().Try(goal)
	*effort -= cost + len(x.Machine.Visits)/visitsPerUnit
	answer := Settlement{Result: result}
	if result == solve.Found {
		answer.Lost = x.Solver.On(run).Doubt(goal)
	}
	x.settled[goal] = answer
	return answer
}

// In a program with manyVisits, it costs too much to rule out each thing that a summary might do.
const manyVisits = 5000

// Happens is the Claim that a run gets to a point with cond true. A point inside a summary stands for any of many rounds.
func (x *Execution) Happens(p exec.Point, cond term.Term) claim.Claim {
	if p.Loop == nil {
		return claim.Certain(x.B.And(p.Path.All, cond))
	} else if len(x.Machine.Visits) < manyVisits && x.settle(x.B.And(p.Path.All, cond), &x.forSummaries).Result == solve.Impossible {
		return claim.Claim{}
	}
	return x.UnknownWhere(p.Loop.Path.All, x.DoubtOf(p.Loop))
}

// MayHappen is like Happens, for something of which the analyzer cannot be sure.
func (x *Execution) MayHappen(p exec.Point, cond term.Term, why *claim.Doubt) claim.Claim {
	return x.UnknownWhere(claim.May(x.Happens(p, cond)), why)
}
