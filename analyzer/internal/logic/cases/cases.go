package cases

import (
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	caseBudget = 30 // what a case may take before it is split
	// wordsCaseBudget is that for a case about several packets, which has more to do once their headers are found.
	wordsCaseBudget = 500
	// termsPerUnit is how many terms can be rewritten for the price of a conflict.
	termsPerUnit = 200
)

// Find is s.Find for a hard question.
func Find(s *solve.Solver, b *term.Builder, goal term.Term, budget *int) (*solve.Run, solve.Result) {
	return (&search{solver: s, b: b, budget: budget, rewriter: newRewriter(b)}).find(problem{facts: term.True, rest: goal})
}

type search struct {
	solver *solve.Solver
	b      *term.Builder
	budget *int

	rewriter *rewriter
	seen     [2]term.Table[bool] // by splitCondition, outside an offset and in one
}

func (s *search) find(p problem) (*solve.Run, solve.Result) {
	s.solver.Poll()
	p, rewritten := s.simplified(p)
	if *s.budget -= 1 + rewritten/termsPerUnit; *s.budget < caseBudget {
		return nil, solve.Exhausted
	}
	allowed := caseBudget
	if s.solver.ReasonsByWords() {
		allowed = min(wordsCaseBudget, *s.budget)
	}
	goal, left := s.b.And(p.facts, p.rest), allowed
	run, result := s.solver.Search([]term.Term{goal}, &left)
	*s.budget -= allowed - left
	if result != solve.Exhausted {
		return run, result
	}
	choice := s.splitCondition(p.rest)
	if choice == term.False {
		return s.solver.Search([]term.Term{goal, lengthLemmas(s.b, goal)}, s.budget)
	}
	if run, result := s.find(problem{s.b.And(p.facts, choice), p.rest}); result != solve.Impossible {
		return run, result
	}
	return s.find(problem{s.b.And(p.facts, s.b.Not(choice)), p.rest})
}

// simplified also says about how many terms were rewritten.
func (s *search) simplified(p problem) (problem, int) {
	if !s.solver.ReasonsByWords() {
		return s.rewriter.simplified(p)
	}
	before := s.b.Len()
	return problem{term.True, s.solver.Reduced(s.b.And(p.facts, p.rest))}, s.b.Len() - before
}

// splitCondition finds the oldest condition of a choice inside an offset that goal reads at, or compares with the
// packet's length. It returns False if there is none.
func (s *search) splitCondition(goal term.Term) (first term.Term) {
	b := s.b
	type use struct {
		term.Term
		inOffset bool
	}
	s.seen[0].Reset()
	s.seen[1].Reset()
	var visit func(u use)
	visit = func(u use) {
		seen := &s.seen[term.Bool(u.inOffset)]
		if _, done := seen.Get(u.Term); done {
			return
		}
		seen.Put(u.Term, true)
		n := *b.Node(u.Term)
		if u.inOffset && n.Op == term.OpIte && (first == term.False || b.Compare(n.A, first) < 0) {
			first = n.A
		}
		inOffset := u.inOffset && n.Width > 1 || n.Op == term.OpSelect || comparesLength(b, n)
		visit(use{n.A, inOffset && n.Op != term.OpIte})
		visit(use{n.B, inOffset})
		visit(use{n.C, inOffset})
	}
	visit(use{Term: goal})
	return first
}
