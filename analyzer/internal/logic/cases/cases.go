// Package cases decides the questions that are hard because two parsers of one packet must be shown to agree.
//
// The program and a condition each find a header by their own sums of lengths, which a SAT solver is slow to compare.
// On any one route through the packet those sums are equal terms, so this package takes the routes one at a time.
package cases

import (
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	caseBudget = 30 // what a case may take before it is split
	// termsPerUnit is how many terms can be rewritten for the price of a conflict.
	termsPerUnit = 200
)

// Find is s.Find for a hard question.
func Find(s *solve.Solver, b *term.Builder, goal term.Term, budget *int) (*solve.Run, solve.Result) {
	return (&search{s, b, budget}).find(problem{facts: term.True, rest: goal})
}

type search struct {
	solver *solve.Solver
	b      *term.Builder
	budget *int
}

func (s *search) find(p problem) (*solve.Run, solve.Result) {
	s.solver.Poll()
	p, rewritten := p.simplified(s.b)
	if *s.budget -= 1 + rewritten/termsPerUnit; *s.budget < caseBudget {
		return nil, solve.Exhausted
	}
	goal, left := s.b.And(p.facts, p.rest), caseBudget
	run, result := s.solver.Search([]term.Term{goal}, &left)
	if *s.budget -= caseBudget - left; result != solve.Exhausted {
		return run, result
	}
	choice := firstChoice(s.b, p.rest)
	if choice == term.False {
		return s.solver.Search([]term.Term{goal, lengthLemmas(s.b, goal)}, s.budget)
	}
	if run, result := s.find(problem{s.b.And(p.facts, choice), p.rest}); result != solve.Impossible {
		return run, result
	}
	return s.find(problem{s.b.And(p.facts, s.b.Not(choice)), p.rest})
}

// firstChoice finds the oldest condition that chooses where goal reads memory or what it compares the length with, or False.
func firstChoice(b *term.Builder, goal term.Term) (first term.Term) {
	type use struct {
		term.Term
		inOffset bool
	}
	seen := map[use]bool{}
	var visit func(u use)
	visit = func(u use) {
		n := *b.Node(u.Term)
		if n.Op == term.OpConst || seen[u] {
			return
		}
		seen[u] = true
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
