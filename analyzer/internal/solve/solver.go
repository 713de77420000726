// Package solve finds runs on which terms are true, or proves that there are none.
//
// The circuit leaves out two things at first: that selects of one cell agree, and the value of deep arithmetic.
// A model is checked by evaluation, and only what it gets wrong is added.
package solve

import (
	"context"
	"slices"

	"yaksha/analyzer/internal/sat"
	"yaksha/analyzer/internal/term"
)

const (
	maxRuns = 96 // kept to answer later questions
	// quickBudget is for questions whose answer only prunes, so that "possible" is always a safe answer.
	quickBudget = 2000
	// roundCost is what a round of refinement takes off the budget.
	roundCost = 4
)

// Result is the outcome of a question.
type Result uint8

// The results.
const (
	Found Result = iota
	Impossible
	Exhausted
)

// Cancelled is what a Solver panics with once its Context is done. The Solver stays usable.
type Cancelled struct{ Err error }

// Solver answers questions about the terms of one Builder. It is not safe for concurrent use.
type Solver struct {
	Context context.Context

	*blaster
	evaluator  *term.Evaluator
	current    *Run
	runs       []*Run // the most recently useful first
	impossible map[term.Term]bool
}

// New makes a Solver that knows nothing yet.
func New(ctx context.Context, b *term.Builder, ordinary Ordinary) *Solver {
	s := &Solver{Context: ctx, evaluator: b.NewEvaluator(nil), impossible: map[term.Term]bool{}}
	s.blaster = newBlaster(b, ordinary)
	s.runs = []*Run{s.Ordinary()}
	return s
}

// On returns an Evaluator for r, which is good until the Solver's next use.
func (s *Solver) On(r *Run) *term.Evaluator {
	if s.current != r {
		s.current = r
		s.evaluator.Resume(r, &r.truths)
	}
	return s.evaluator
}

// Poll panics if the Context is done.
func (s *Solver) Poll() {
	if err := s.Context.Err(); err != nil {
		panic(Cancelled{err})
	}
}

// Possible is false only if no run makes all the terms true.
func (s *Solver) Possible(terms ...term.Term) bool {
	_, result := s.Try(terms...)
	return result != Impossible
}

// Try is Find under a small budget.
func (s *Solver) Try(terms ...term.Term) (*Run, Result) {
	budget := quickBudget
	return s.Find(s.b.All(terms...), &budget)
}

// Find looks for a run on which goal is true, first among those that it found before.
func (s *Solver) Find(goal term.Term, budget *int) (*Run, Result) {
	if goal == term.False || s.impossible[goal] {
		return nil, Impossible
	}
	for i, r := range s.runs {
		if s.On(r).Holds(goal) {
			copy(s.runs[1:], s.runs[:i])
			s.runs[0] = r
			return r, Found
		}
	}
	r, result := s.Search([]term.Term{goal}, budget)
	if result == Impossible {
		s.impossible[goal] = true
	} else if result == Found {
		s.runs = slices.Insert(s.runs[:min(len(s.runs), maxRuns-1)], 0, r)
	}
	return r, result
}

// Search makes a run on which all goals are true, in which only the bits that they need are Fixed.
func (s *Solver) Search(goals []term.Term, budget *int) (*Run, Result) {
	roots := make([]sat.Lit, len(goals))
	for i, goal := range goals {
		roots[i] = s.bit(goal, 0)
	}
	for {
		switch s.circuit.Solve(s.Context, roots, budget) {
		case sat.Unsat:
			return nil, Impossible
		case sat.Exhausted:
			return nil, Exhausted
		case sat.Cancelled:
			panic(Cancelled{s.Context.Err()})
		default:
		}
		d := s.readModel()
		if e := s.On(d.Run); !slices.ContainsFunc(goals, func(goal term.Term) bool { return !e.Holds(goal) }) {
			return d.Run, Found
		}
		refined := s.refine(d, roots)
		if *budget -= roundCost; *budget <= 0 || len(refined) == len(roots) {
			return nil, Exhausted
		}
		roots = refined
	}
}

// refine adds to roots the facts that a model broke. Arithmetic comes last, as it is the dearest.
func (s *Solver) refine(d *draft, roots []sat.Lit) []sat.Lit {
	before := len(roots)
	add := func(l sat.Lit) {
		if l != sat.True && !slices.Contains(roots, l) {
			roots = append(roots, l)
		}
	}
	for _, pair := range d.clashes {
		add(s.bit(s.agree(pair[0], pair[1]), 0))
	}
	if len(roots) > before {
		return roots
	}
	seen := map[term.Term]bool{}
	for _, cut := range d.cuts {
		if (s.On(d.Run).Eval(cut.term)^cut.Value)&cut.Fixed != 0 {
			s.eachCut(cut.term, seen, func(t term.Term) { add(s.define(t)) })
		}
	}
	return roots
}

// agree is true unless two selects read one cell and differ.
func (s *Solver) agree(x, y term.Term) term.Term {
	b, nx, ny := s.b, *s.b.Node(x), *s.b.Node(y)
	same := b.And(b.Eq(nx.A, ny.A), b.SameKey(int32(nx.K), int32(ny.K)))
	return b.Implies(same, b.Eq(x, y))
}

// eachCut visits the cut terms in the arithmetic that makes t, innermost first.
func (s *Solver) eachCut(t term.Term, seen map[term.Term]bool, visit func(term.Term)) {
	n := *s.b.Node(t)
	if n.Depth == 0 || seen[t] {
		return
	}
	seen[t] = true
	for _, operand := range [...]term.Term{n.A, n.B, n.C} {
		s.eachCut(operand, seen, visit)
	}
	if isCut(&n) {
		visit(t)
	}
}
