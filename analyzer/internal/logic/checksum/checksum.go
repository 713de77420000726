// Package checksum decides goals that speak of Internet checksums, for packets of any length.
//
// Such a goal has terms in bulk (see term.Bulk): loads and sums of the packet that a program leaves. No circuit is built
// for them. A checksum is a sum modulo 65535, in which a fold changes nothing, ~x is -x, a byte swap is × 256, and all
// the bytes that the program did not touch cancel. The search has four steps.
//
//  1. The solver lists the histories of stores that the packet can have, and each is a case (this file).
//  2. The case is simplified by its facts, and each load and sum is taken back through the stores (rewrite.go, image.go).
//  3. The solver finds a model in which each test of a sum is a free truth value. If bytes that the model does not need
//     can be set so that the tests come out that way, it is a run (repair.go).
//  4. Otherwise the test that is wrong is brought to a linear form (linearize.go), and those that hold are taken from it
//     (form.go), as are a loop's bytes (loops.go) and carries that cancel (carries.go). What is left is small, and goes
//     back to the solver as a lemma (lemma.go). If it is not, the case is split (split.go).
//
// For a NAT that keeps the TCP checksum right, step 4 takes
//
//	out = payload + new address + new checksum     from     in = payload + old address + old checksum = 0
//
// and leaves only the carries of the program's additions. "No carry is lost" is then all that the solver has to prove.
package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	caseBudget   = 200  // conflicts that a case may take before it is split
	glanceBudget = 20   // for one that has not been simplified
	stepsPerUnit = 1000 // terms that are rewritten for the price of a conflict
	shortPacket  = 255
	longPacket   = 1<<16 + shortPacket // holds the longest datagram
	maxLemmas    = 64                  // of one case
)

type search struct {
	Guide
	solver      *solve.Solver
	b           *term.Builder
	goal        term.Term
	budget      *int
	start       int // the budget at first
	steps       int
	failedLoops int
	suspect     term.Term   // the lengths at which a loop has just been found to add the wrong bytes, or False
	choices     []term.Term // that have led to the present case
	killer      term.Term   // see split
	sampler     *term.Evaluator
	trial       *term.Evaluator

	scratch    *scratch
	seen       term.Table[bool]
	broken     map[term.Term]bool      // the conjuncts that a model has needed to be told
	values     map[term.Term]valueSets // of each conjunct
	byteFacts  map[term.Term]byteFact
	loose      map[term.Term]term.Term
	abstracted map[term.Term]term.Term
	tests      map[term.Term]term.Term // by the variable that stands in for each
	standIns   map[standIn]term.Term
	constants  map[term.Term]bool // which local claims about carries are impossible
}

func newSearch(solver *solve.Solver, b *term.Builder, goal term.Term, budget *int) *search {
	return &search{
		solver: solver, b: b, goal: goal, budget: budget, start: *budget, sampler: b.NewEvaluator(nil), trial: b.NewEvaluator(nil),
		scratch: &scratch{}, broken: map[term.Term]bool{}, values: map[term.Term]valueSets{},
		byteFacts: map[term.Term]byteFact{}, loose: map[term.Term]term.Term{}, abstracted: map[term.Term]term.Term{}, tests: map[term.Term]term.Term{},
		standIns: map[standIn]term.Term{}, constants: map[term.Term]bool{},
	}
}

// Guide says where runs are likely. It only orders a search.
type Guide struct {
	Kinds []term.Term // conditions that each leave one common kind of packet
	Near  *solve.Run  // a run of a like goal, or nil
}

// Search is solver.Search for goals that may have terms in bulk.
func Search(solver *solve.Solver, b *term.Builder, goals []term.Term, budget *int) (*solve.Run, solve.Result) {
	return Guide{}.Search(solver, b, goals, budget)
}

// Search is the function of that name, with a guide.
func (g Guide) Search(solver *solve.Solver, b *term.Builder, goals []term.Term, budget *int) (*solve.Run, solve.Result) {
	if !slices.ContainsFunc(goals, func(t term.Term) bool { return b.Has(t, term.Bulk) }) {
		return solver.Search(goals, budget)
	}
	goal := b.All(goals...)
	if coarse := coarsened(b, goal); coarse != goal && g.Near == nil {
		s := newSearch(solver, b, coarse, budget)
		s.Kinds = g.Kinds
		run, result := s.within(*budget/2, func() (*solve.Run, solve.Result) { return s.decide(coarse) })
		if result == solve.Impossible {
			return nil, result
		}
		g.Near = run
	}
	s := newSearch(solver, b, goal, budget)
	s.Guide = g
	return s.decide(goal)
}

// find decides one case.
func (s *search) find(p problem) (*solve.Run, solve.Result) {
	s.solver.Poll()
	if *s.budget <= 0 {
		return nil, solve.Exhausted
	}
	p, r, possible := s.simplify(p)
	if !possible {
		return nil, solve.Impossible
	}
	choice, lengths := r.blockingChoice(), term.True
	if choice == term.False {
		lengths = r.lengthLemmas(p)
		s.broken[lengths] = true // no model breaks a lemma, but a proof needs it
	}
	spareChecks := slices.ContainsFunc(p.facts, func(t term.Term) bool { return isOwnCheck(s.b, t) })
	for range maxLemmas {
		goals := append(s.abstract(p), lengths)
		if spareChecks {
			goals = slices.DeleteFunc(goals, func(t term.Term) bool { return isOwnCheck(s.b, t) })
		}
		model, result := s.solve(caseBudget, goals...)
		if result == solve.Exhausted && choice != term.False {
			return s.split(p, choice)
		} else if result == solve.Exhausted {
			if parts := s.cut(p, nil); parts != nil {
				return s.findAny(parts)
			}
			model, result = s.solveHard(goals)
		}
		if result != solve.Found {
			return nil, result
		} else if len(r.blocked) > 0 {
			return s.split(p, s.unblocking(r, s.solver.On(model)))
		}
		// Algebra is cheaper than a repair, and mostly shows that a sum which should be wrong cannot be.
		d := s.newDraft(model, p, goals)
		verdict := s.explain(p, r, d, d.nonzero(), true)
		if suspect := s.suspect; suspect != term.False {
			s.suspect = term.False
			return s.split(p, suspect)
		} else if verdict.lemma == term.True && spareChecks {
			spareChecks = false
			continue
		} else if verdict.lemma == term.True {
			short, worthRepair := s.shortened(model, goals)
			d = s.newDraft(short, p, goals)
			if !worthRepair {
				verdict = s.explain(p, r, d, d.nonzero(), false)
			} else if run := d.repaired(); run != nil {
				return run, solve.Found
			} else if run := s.shaken(short, p, goals); run != nil {
				return run, solve.Found
			} else {
				verdict = s.explain(p, r, d, d.wrong(), false)
			}
		}
		if verdict.lemma != term.True {
			p, choice = p.with(s.b, conjunct{Term: verdict.lemma}), verdict.choice
			s.broken[verdict.lemma] = true
			continue
		}
		if parts := s.cut(p, d.wrong()); parts != nil {
			return s.findAny(parts)
		}
		choice = verdict.choice
		break
	}
	if choice == term.False {
		return nil, solve.Exhausted
	}
	return s.split(p, choice)
}

// split decides a case by its two halves.
//
// A case may be cut by many choices that have nothing to do with its proof, before the one that ends it. That one would then
// be found again in every part. So a choice that has just ended a case cheaply is tried first on the next, as a chess program
// tries a killer move.
func (s *search) split(p problem, choice term.Term) (*solve.Run, solve.Result) {
	const cheap = 60
	if s.killer != term.False && !slices.Contains(s.choices, s.killer) {
		choice, s.killer = s.killer, term.False
	}
	before := *s.budget
	s.choices = append(s.choices, choice)
	run, result := s.eachSide(p, choice)
	s.choices = s.choices[:len(s.choices)-1]
	if result == solve.Impossible && before-*s.budget <= cheap {
		s.killer = choice
	}
	return run, result
}

// eachSide decides the runs on which a choice is true, and then the rest.
func (s *search) eachSide(p problem, choice term.Term) (*solve.Run, solve.Result) {
	run, result := s.find(p.with(s.b, conjunct{Term: choice}))
	if result == solve.Found {
		return run, result
	}
	// Often the case implies the choice, which the solver sees for less than it takes to rewrite the rest.
	rest := p.with(s.b, conjunct{Term: s.b.Not(choice)})
	if len(rest.rest) > fewGoals {
		if _, other := s.solve(glanceBudget, s.abstract(rest)...); other == solve.Impossible {
			return nil, result
		}
	}
	run, other := s.find(rest)
	if other == solve.Found {
		return run, other
	}
	return nil, max(result, other)
}

func (s *search) findAny(alternatives []problem) (*solve.Run, solve.Result) {
	outcome := solve.Impossible
	for _, p := range alternatives {
		run, result := s.find(p)
		if result == solve.Found {
			return run, result
		}
		outcome = max(outcome, result)
	}
	return nil, outcome
}

func (s *search) spend(steps int) {
	s.steps += steps
	*s.budget -= s.steps / stepsPerUnit
	s.steps %= stepsPerUnit
}
