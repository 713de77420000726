package execution

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// Listing facts needs side queries of the solver: whether some run uses the result of a load, or can do what the
// summary of a loop allows. A large program has thousands, so each pattern of a rule gets a fixed effort for each kind
// of query, in units of the solver's budget. A query that is left unanswered makes its fact unknown.
const (
	wildcardUseEffort = 1000 // for all the patterns that name no field or protocol
	wildcardUseBudget = 100  // of one use among those, so that a hard one leaves some for the rest
	patternEffort     = 10_000
	visitsPerUnit     = 1000 // even an easy question goes over the whole program
)

// sideQueries caches the answers to side queries, and has the effort that the current pattern has left for each kind.
type sideQueries struct {
	series
	forUses, forSummaries, forTests int
	wildcard                        bool
}

// series is some side queries, each of which gains from those before it.
type series struct {
	inquiry *claim.Inquiry // nil until it is needed
	answers map[term.Term]Settlement
	budget  int // of each
}

// Allot starts a pattern with its full effort. A wildcard pattern names no field or protocol. No answer is kept from
// the pattern before, so that no fact depends on what else was asked.
func (sp *Space) Allot(wildcard bool) {
	p := &sp.sideQueries
	p.series = series{answers: map[term.Term]Settlement{}, budget: solve.QuickBudget}
	p.forUses, p.forSummaries, p.forTests, p.wildcard = patternEffort, patternEffort, claim.DefaultBudget, wildcard
}

// SettleUse says whether goal, a use of a load, is true on some run. All lists the uses of all loads, in program order.
//
// A wildcard pattern needs nearly all of them. So they are settled together, once for all such patterns, and the latest
// first: a run that gets far into the program has made most of the earlier uses.
func (x *Execution) SettleUse(goal term.Term, all func() []term.Term) Settlement {
	if !x.wildcard {
		return x.ask(goal, &x.forUses, &x.series)
	}
	if x.uses == nil {
		batch, effort := series{answers: map[term.Term]Settlement{}, budget: wildcardUseBudget}, wildcardUseEffort
		for _, use := range slices.Backward(all()) {
			if x.ask(use, &effort, &batch).Lost != term.False {
				x.ask(x.B.Sure(use), &effort, &batch)
			}
		}
		x.uses = batch.answers
	}
	if answer, asked := x.uses[goal]; asked {
		return answer
	}
	return Settlement{Result: solve.Exhausted}
}

// Possible is false only if no run makes all the terms true.
func (x *Execution) Possible(terms ...term.Term) bool {
	return x.ask(x.B.All(terms...), &x.forTests, &x.series).Result != solve.Impossible
}

// Settlement is the answer to a side question.
type Settlement struct {
	Result solve.Result
	Lost   term.Term // a forgotten value on which the run that was found rests, or False
}

// ask says whether goal is true on some run, and takes the cost off effort. With none left, the result is Exhausted.
func (x *Execution) ask(goal term.Term, effort *int, in *series) Settlement {
	if goal == term.False {
		return Settlement{Result: solve.Impossible}
	} else if answer, asked := in.answers[goal]; asked {
		return answer
	} else if *effort <= 0 {
		return Settlement{Result: solve.Exhausted}
	}
	if in.inquiry == nil {
		in.inquiry = x.Inquire()
	}
	run, result, cost := in.inquiry.Try(goal, in.budget)
	if cost > 0 {
		*effort -= cost + len(x.Machine.Visits)/visitsPerUnit
	}
	answer := Settlement{Result: result}
	if result == solve.Found {
		answer.Lost = x.Solver.On(run).Doubt(goal)
	}
	in.answers[goal] = answer
	return answer
}

// manyVisits is the size of a pass, in visited blocks, from which Happens no longer asks the solver about summaries.
const manyVisits = 5000

// Happens is the Claim that a run gets to a point with cond true. A point inside a summary stands for any of many rounds.
func (x *Execution) Happens(p exec.Point, cond term.Term) claim.Claim {
	if p.Loop == nil {
		return claim.Certain(x.B.And(p.Path.All, cond))
	} else if len(x.Machine.Visits) < manyVisits && x.ask(x.B.And(p.Path.All, cond), &x.forSummaries, &x.series).Result == solve.Impossible {
		return claim.Claim{}
	}
	return x.UnknownWhere(p.Loop.Path.All, x.DoubtOf(p.Loop))
}

// MayHappen is like Happens, for something of which the analyzer cannot be sure.
func (x *Execution) MayHappen(p exec.Point, cond term.Term, why *claim.Doubt) claim.Claim {
	return x.UnknownWhere(claim.May(x.Happens(p, cond)), why)
}
