package analyzer

import (
	"context"
	"fmt"

	"yaksha/analyzer/internal/logic/cases"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// claims remembers why Claims may be unknown, and what has been asked of them.
type claims struct {
	reasons  []reason
	numbered map[reasonKey]int32
	answers  map[Claim]Answer
	spent    map[Claim]int // the largest budget that was too small
}

// reason is a Doubt, or else the two Claims that one was made of.
type reason struct {
	doubt *Doubt
	parts [2]Claim
}

type reasonKey struct {
	doubt Doubt // without its Site
	site  Site
	parts [2]Claim
}

func newClaims() claims {
	return claims{reasons: []reason{{}}, numbered: map[reasonKey]int32{}, answers: map[Claim]Answer{}, spent: map[Claim]int{}}
}

func certain(t term.Term) Claim { return Claim{must: t, may: t} }

func (m *Model) explained(must, may term.Term, why reason) Claim {
	if must == may {
		return certain(must)
	}
	key := reasonKey{parts: why.parts}
	if why.doubt != nil {
		if key.doubt = *why.doubt; key.doubt.Site != nil {
			key.site, key.doubt.Site = *key.doubt.Site, nil
		}
	}
	if m.numbered[key] == 0 {
		m.numbered[key], m.reasons = int32(len(m.reasons)), append(m.reasons, why)
	}
	return Claim{must, may, m.numbered[key]}
}

// unknownWhere is unknown on the runs on which cond is true, and false on the rest.
func (m *Model) unknownWhere(cond term.Term, why *Doubt) Claim {
	return m.explained(term.False, cond, reason{doubt: why})
}

// In a program with manyVisits, it costs too much to rule out each thing that a summary might do.
const manyVisits = 5000

// happens is the Claim that a run gets to a point with cond true. A point inside a summary stands for any of many rounds.
func (m *Model) happens(p exec.Point, cond term.Term) Claim {
	if p.Loop == nil {
		return certain(m.b.And(p.Path.All, cond))
	} else if len(m.machine.Visits) < manyVisits && m.settle(m.b.And(p.Path.All, cond), &m.forSummaries).result == solve.Impossible {
		return Claim{}
	}
	return m.unknownWhere(p.Loop.Path.All, m.doubtOf(p.Loop))
}

// mayHappen is like happens, for something of which the analyzer cannot be sure.
func (m *Model) mayHappen(p exec.Point, cond term.Term, why *Doubt) Claim {
	return m.unknownWhere(m.happens(p, cond).may, why)
}

// Constant is the Claim with that truth on every run; why explains an Unknown.
func (m *Model) Constant(t Truth, why *Doubt) Claim {
	if t != Unknown {
		return certain(term.Bool(t == True))
	}
	defer m.lock()()
	return m.unknownWhere(term.True, why)
}

// And is the Claim that a run satisfies all of cs.
func (m *Model) And(cs ...Claim) Claim {
	defer m.lock()()
	return m.fold(term.OpAnd, cs)
}

// Or is the Claim that a run satisfies one of cs.
func (m *Model) Or(cs ...Claim) Claim {
	defer m.lock()()
	return m.fold(term.OpOr, cs)
}

// Not is the Claim that a run does not satisfy c.
func (m *Model) Not(c Claim) Claim {
	defer m.lock()()
	return Claim{m.b.Not(c.may), m.b.Not(c.must), c.why}
}

func (m *Model) and(cs ...Claim) Claim { return m.fold(term.OpAnd, cs) }

func (m *Model) or(cs ...Claim) Claim { return m.fold(term.OpOr, cs) }

// fold makes a balanced tree, in which a search reaches any operand in a few steps.
func (m *Model) fold(op term.Op, cs []Claim) Claim {
	switch len(cs) {
	case 0:
		return certain(term.Bool(op == term.OpAnd))
	case 1:
		return cs[0]
	}
	x, y := m.fold(op, cs[:len(cs)/2]), m.fold(op, cs[len(cs)/2:])
	must := m.b.Binary(op, x.must, y.must)
	if x.why == 0 && y.why == 0 {
		return certain(must)
	}
	return m.explained(must, m.b.Binary(op, x.may, y.may), reason{parts: [2]Claim{x, y}})
}

// Ask says whether some run satisfies c. Answers are cached.
func (m *Model) Ask(ctx context.Context, c Claim, budget int) (answer Answer, err error) {
	err = m.during(ctx, func() {
		var known bool
		if answer, known = m.answers[c]; known {
			return
		}
		if spent, tried := m.spent[c]; tried && budget <= spent {
			answer = exhausted(budget)
		} else if answer = m.ask(c, budget); answer.Doubt != nil && answer.Doubt.Exhausted {
			m.spent[c] = budget
		} else {
			m.answers[c] = answer
		}
	})
	return answer, err
}

func exhausted(budget int) Answer {
	return Answer{Unknown, &Doubt{
		What: fmt.Sprintf("the solver used up its budget of %d", budget), Exhausted: true,
		Fix: fmt.Sprintf("raise it: --budget %d", max(10*budget, DefaultBudget)),
	}}
}

func (m *Model) ask(c Claim, budget int) Answer {
	run, result := m.find(c.may, budget)
	sure := m.b.Sure(c.must)
	switch {
	case result == solve.Impossible:
		return Answer{Truth: False}
	case result == solve.Exhausted:
		return exhausted(budget)
	case m.solver.On(run).Holds(sure):
		return Answer{Truth: True}
	}
	// With a reason to doubt in hand, a run that leaves none is worth only part of the budget.
	if _, result = m.find(sure, max(budget/doubtfulShare, min(budget, easyBudget))); result == solve.Found {
		return Answer{Truth: True}
	}
	return Answer{Unknown, m.doubtOn(m.solver.On(run), c)}
}

const doubtfulShare = 20

// easyBudget is the work after which a question counts as hard.
const easyBudget = 1000

func (m *Model) find(goal term.Term, budget int) (*solve.Run, solve.Result) {
	easy := min(budget, easyBudget)
	run, result := m.solver.Find(goal, &easy)
	if result != solve.Exhausted {
		return run, result
	}
	forParts, open := budget/8, goal
	if m.b.Node(goal).Op == term.OpOr {
		if run, result, open = m.solver.Among(goal, max(easyBudget, len(m.machine.Visits))/4, &forParts); result != solve.Exhausted {
			return run, result
		}
	}
	return m.findHard(open, budget)
}

// findHard starts afresh, so that earlier questions can only help. Where cases do not, the plain search may.
func (m *Model) findHard(goal term.Term, budget int) (*solve.Run, solve.Result) {
	// Each case costs as much as the program is long, so a long one gets a longer plain search first.
	first := min(conflictsPerVisit*len(m.machine.Visits), budget/4)
	plain, rest, forCases := m.newSolver(), budget/4-first, budget-budget/4
	if run, result := plain.Find(goal, &first); result != solve.Exhausted {
		return run, result
	} else if run, result = cases.Find(m.newSolver(), m.b, goal, &forCases); result != solve.Exhausted {
		return run, result
	}
	return plain.Find(goal, &rest)
}

const conflictsPerVisit = 4

func (m *Model) newSolver() *solve.Solver { return solve.New(m.solver.Context, m.b, m.ordinary) }

// doubtOn says why c is unknown on a run.
func (m *Model) doubtOn(e *term.Evaluator, c Claim) *Doubt {
	unknown := func(c Claim) bool { return c.why != 0 && e.Holds(c.may) && !e.Holds(c.must) }
	for part := c; unknown(part); {
		why := m.reasons[part.why]
		if why.doubt != nil {
			return why.doubt
		} else if part = why.parts[0]; !unknown(part) {
			part = why.parts[1]
		}
	}
	for _, t := range []term.Term{c.must, c.may} {
		if lost := e.Doubt(t); lost != term.False {
			return m.doubtOf(m.machine.GapOf(lost))
		}
	}
	for _, g := range m.machine.Gaps {
		if e.Holds(g.Path.All) {
			return m.doubtOf(g)
		}
	}
	return &Doubt{What: "it depends on a value that the analyzer lost track of"}
}
