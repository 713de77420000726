package sweep

import (
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// matchesPerRole is how many of the first version's terms are kept for one role.
const matchesPerRole = 512

// Matcher merges terms that are equal only on the runs that use them.
//
// Where paths meet, a value is a choice by whatever condition tells them apart, and on other paths it is junk. Two
// versions have different junk, so no sweep can merge them. But a pass may put in place of a value any term that equals
// it on the present path. So the pass of the first version offers its values, and that of the second asks for a match.
type Matcher struct {
	b        *term.Builder
	solver   *solve.Solver
	budget   int
	offered  map[role][]term.Term
	known    map[term.Term]bool
	matches  map[[2]term.Term]term.Term // by path and term
	seed     uint64
	likeness likeness
	run      *term.Evaluator
}

type role struct {
	name  string
	width int
}

// NewMatcher makes a Matcher that stops proving once it has spent a budget.
func NewMatcher(b *term.Builder, solver *solve.Solver, budget int) *Matcher {
	return &Matcher{
		b: b, solver: solver, budget: budget, seed: randomSamples, likeness: likeness{b: b}, run: b.NewEvaluator(nil),
		offered: map[role][]term.Term{}, known: map[term.Term]bool{}, matches: map[[2]term.Term]term.Term{},
	}
}

// Offer notes that the first version has t in a role, such as "loaded from flows". It returns t.
func (m *Matcher) Offer(name string, _, t term.Term) term.Term {
	key := role{name, m.b.Width(t)}
	if n := m.b.Node(t); n.Op == term.OpNot && n.Width == 1 {
		return m.b.Not(m.Offer(name, term.True, n.A))
	} else if n.Width == 1 && !isComparison(n) {
		return t
	}
	m.known[t] = true
	if len(m.offered[key]) < matchesPerRole && !slices.Contains(m.offered[key], t) {
		m.offered[key] = append(m.offered[key], t)
	}
	return t
}

// Match returns a term that was offered in that role and equals t wherever path is true, or else t.
func (m *Matcher) Match(name string, path, t term.Term) term.Term {
	if n := m.b.Node(t); n.Op == term.OpNot && n.Width == 1 {
		return m.b.Not(m.Match(name, path, n.A))
	} else if n.Width == 1 && !isComparison(n) {
		return t
	}
	if m.known[t] || m.b.Node(t).Op == term.OpConst || m.b.Has(t, term.Address|term.Forgotten) || m.budget <= 0 {
		return t
	}
	match, known := m.matches[[2]term.Term{path, t}]
	if !known {
		match = m.search(slices.Clone(m.offered[role{name, m.b.Width(t)}]), path, t)
		m.matches[[2]term.Term{path, t}] = match
	}
	return match
}

func (m *Matcher) search(candidates []term.Term, path, t term.Term) term.Term {
	// Most truth values agree on any one run, and sums are many, so only those that may be alike are worth a try.
	if isSum(m.b, m.b.Node(t)) {
		candidates = slices.DeleteFunc(candidates, func(c term.Term) bool { return m.likeness.sameSum(t, c) == term.False })
	} else if m.b.Width(t) == 1 {
		candidates = slices.DeleteFunc(candidates, func(c term.Term) bool { return m.likeness.unlike(t, c) == term.True })
	}
	goal := path
	for tries := 0; len(candidates) > 0 && tries <= 2*maxTries; tries++ {
		left := matchBudget
		run, result := m.solver.Find(goal, &left)
		m.budget -= 1 + matchBudget - left
		switch {
		case result == solve.Impossible && goal != path:
			return candidates[0]
		case result != solve.Found:
			return t
		}
		m.seed++
		for _, leaves := range []term.Leaves{scattered{run, m.b, m.seed}, run} {
			m.run.Reset(leaves)
			if m.run.Holds(path) {
				candidates = slices.DeleteFunc(candidates, func(c term.Term) bool { return m.run.Eval(c) != m.run.Eval(t) })
			}
		}
		if len(candidates) > 0 {
			goal = m.b.And(path, m.likeness.differ(t, candidates[0]))
		}
	}
	return t
}

const matchBudget = 500
