package claim

import (
	"encoding/binary"
	"fmt"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// question is a Claim, or a list of them, with its budget.
type question struct {
	Claim
	list   string
	budget int
}

// Ask says whether some run satisfies c. The answer does not depend on what was asked before, and is cached.
func (sp *Space) Ask(c Claim, budget int) Answer {
	asked := question{Claim: c, budget: budget}
	if sp.answers[asked] == nil {
		sp.answers[asked] = sp.askAfresh([]Claim{c}, budget)
	}
	return sp.answers[asked][0]
}

// AskAll is Ask for the rows of one table. It is much faster than asking each, since one run settles many.
// The answers depend on nothing but the list, and must not be changed.
func (sp *Space) AskAll(cs []Claim, budget int) []Answer {
	if len(cs) == 0 {
		return nil
	} else if len(cs) == 1 {
		return []Answer{sp.Ask(cs[0], budget)}
	}
	list := make([]byte, 0, 12*len(cs))
	for _, c := range cs {
		for _, n := range [...]uint32{uint32(c.must), uint32(c.may), uint32(c.why)} {
			list = binary.LittleEndian.AppendUint32(list, n)
		}
	}
	asked := question{list: string(list), budget: budget}
	if sp.answers[asked] == nil {
		sp.answers[asked] = sp.askAfresh(cs, budget)
	}
	return sp.answers[asked]
}

// askAfresh makes an Inquiry of its own for some Claims, and leaves the memory of its solver for the next.
func (sp *Space) askAfresh(cs []Claim, budget int) []Answer {
	q := sp.Inquire()
	answers := q.AskAll(cs, budget)
	sp.spare = q.solver.IfSmall()
	return answers
}

// Find looks for a run on which goal is true. The result does not depend on what was asked before.
func (sp *Space) Find(goal term.Term, budget int) (*solve.Run, solve.Result) {
	return sp.Inquire().Find(goal, budget)
}

// NewSolver makes a solver that no earlier question has touched.
func (sp *Space) NewSolver() *solve.Solver {
	s := sp.Solver.FreshIn(sp.spare)
	sp.spare = nil
	if sp.ByWords {
		s.ByWords()
	}
	return s
}

// Ask says whether some run satisfies c.
func (q *Inquiry) Ask(c Claim, budget int) Answer { return q.AskAll([]Claim{c}, budget)[0] }

// AskAll says of each Claim whether some run satisfies it.
func (q *Inquiry) AskAll(cs []Claim, budget int) (answers []Answer) {
	if !q.sp.Within(func() { answers = q.askAll(cs, budget) }) {
		q.restart()
		return slices.Repeat([]Answer{{Unknown, q.sp.OutOfMemory("ask about fewer packets")}}, len(cs))
	}
	return answers
}

func (q *Inquiry) askAll(cs []Claim, budget int) []Answer {
	goals := make([]term.Term, len(cs))
	for i, c := range cs {
		goals[i] = c.may
	}
	answers := make([]Answer, len(cs))
	var doubtful []int
	var sure []term.Term
	for i, found := range q.findAll(goals, budget) {
		c := cs[i]
		switch {
		case found.result == solve.Impossible:
		case found.result == solve.Exhausted:
			answers[i] = Answer{Unknown, q.exhausted(found, budget, len(cs) == 1)}
		case c.why == 0 && !q.sp.B.Has(c.must, term.Forgotten), q.solver.On(found.run).Holds(q.sp.B.Sure(c.must)):
			answers[i].Truth = True
		default:
			answers[i] = Answer{Unknown, q.sp.doubtOn(q.solver.On(found.run), c)}
			doubtful, sure = append(doubtful, i), append(sure, q.sp.B.Sure(c.must))
		}
	}
	// With a reason to doubt in hand, a run that leaves none is worth only part of the budget.
	for k, found := range q.findAll(sure, max(budget/doubtfulShare, min(budget, EasyBudget))) {
		if found.result == solve.Found {
			answers[doubtful[k]] = Answer{Truth: True}
		}
	}
	return answers
}

const doubtfulShare = 20

// exhausted explains a search that was given up. More budget is advised only where the search may just be long.
func (q *Inquiry) exhausted(s *search, budget int, alone bool) *Doubt {
	narrower := "ask about fewer packets"
	if alone && (budget >= DefaultBudget || s.tooLarge) {
		narrower = q.sp.runs.Narrower(func(cond term.Term) bool {
			_, result, _ := q.sp.Inquire().Try(q.sp.B.And(s.goal, q.sp.B.Not(cond)), solve.QuickBudget)
			return result == solve.Impossible
		})
	}
	what := fmt.Sprintf("the solver used up its budget of %d", budget)
	switch {
	case s.tooLarge:
		return q.sp.OutOfMemory(narrower)
	case s.inHash && budget >= DefaultBudget:
		return &Doubt{What: what + " on the arithmetic of a hash", Fix: "give the fields that go into it a value, or " + narrower, Exhausted: true}
	case budget > maxAdvisedBudget:
		return &Doubt{What: what, Fix: narrower, Exhausted: true}
	case budget < DefaultBudget:
		return &Doubt{What: what, Fix: fmt.Sprintf("raise it: --budget %d", max(10*budget, DefaultBudget)), Exhausted: true}
	}
	return &Doubt{What: what, Fix: fmt.Sprintf("%s, or raise it: --budget %d", narrower, 10*budget), Exhausted: true}
}

// maxAdvisedBudget is the largest after which ten times more is advised. What has outlasted more seldom ends.
const maxAdvisedBudget = 5 * DefaultBudget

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
