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
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/cases"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	caseBudget    = 200  // conflicts that a case may take before it is split
	firstBudget   = 2500 // for a history, before all have been tried
	historyBudget = 2000 // conflicts to find the next history
	stepsPerUnit  = 1000 // terms that are rewritten for the price of a conflict
	shortPacket   = 255
	maxLemmas     = 64 // of one case
)

type search struct {
	solver      *solve.Solver
	b           *term.Builder
	goal        term.Term
	budget      *int
	steps       int
	failedLoops int
	suspect     term.Term // the lengths at which a loop has just been found to add the wrong bytes, or False
	sampler     *term.Evaluator
	trial       *term.Evaluator

	given, done table
	abstracted  map[term.Term]term.Term
	tests       map[term.Term]term.Term // by the variable that stands in for each
	standIns    map[standIn]term.Term
	constants   map[term.Term]bool // which local claims about carries are impossible
}

func newSearch(solver *solve.Solver, b *term.Builder, goal term.Term, budget *int) *search {
	return &search{
		solver: solver, b: b, goal: goal, budget: budget, sampler: b.NewEvaluator(nil), trial: b.NewEvaluator(nil),
		abstracted: map[term.Term]term.Term{}, tests: map[term.Term]term.Term{},
		standIns: map[standIn]term.Term{}, constants: map[term.Term]bool{},
	}
}

// Search is solver.Search for goals that may have terms in bulk.
func Search(solver *solve.Solver, b *term.Builder, goals []term.Term, budget *int) (*solve.Run, solve.Result) {
	if !slices.ContainsFunc(goals, func(t term.Term) bool { return b.Has(t, term.Bulk) }) {
		return solver.Search(goals, budget)
	}
	goal := b.All(goals...)
	s := newSearch(solver, b, goal, budget)
	var whole problem
	var images, plain []term.Term
	for _, t := range slices.Sorted(slices.Values(operands(b, goal, term.OpAnd))) {
		own := changedImages(b, t)
		whole.rest, images = append(whole.rest, conjunct{t, len(own) > 0}), append(images, own...)
		if !b.Has(t, term.Bulk) {
			plain = append(plain, t)
		}
	}
	return s.eachHistory(whole, plain, images)
}

// changedImages lists the images with a history that t loads from or sums.
func changedImages(b *term.Builder, t term.Term) (images []term.Term) {
	seen := map[term.Term]bool{}
	var visit func(t term.Term)
	visit = func(t term.Term) {
		n := b.Node(t)
		if n.Flags&term.Bulk == 0 || seen[t] {
			return
		}
		seen[t] = true
		if n.Op != term.OpLoad && n.Op != term.OpWordSum && n.Op != term.OpBlank {
			visit(n.A)
		} else if b.Node(n.A).Op != term.OpImage && !slices.Contains(images, n.A) {
			images = append(images, n.A)
		}
		visit(n.B)
		visit(n.C)
	}
	visit(t)
	return images
}

// eachHistory takes in turn each way through the choices of the images that the plain conjuncts allow.
// A hard one is put off until the rest have been tried, for any of them may have a run.
func (s *search) eachHistory(p problem, plain, images []term.Term) (*solve.Run, solve.Result) {
	var hard []problem
	for unseen := term.True; unseen != term.False; {
		history := term.True
		if len(images) > 0 {
			model, result := s.solve(historyBudget, append(slices.Clip(plain), unseen)...)
			if result == solve.Exhausted && len(plain) > 0 {
				plain = nil // they only spare cases
				continue
			} else if result == solve.Impossible {
				break
			} else if result == solve.Exhausted {
				run, result := s.findAny(hard)
				if result != solve.Found {
					result = solve.Exhausted
				}
				return run, result
			}
			history = s.history(s.solver.On(model), images)
		}
		if one, possible := s.prepared(p, history); possible {
			if run, result := s.findWithin(firstBudget, one); result == solve.Found {
				return run, result
			} else if result == solve.Exhausted {
				hard = append(hard, one)
			}
		}
		unseen = s.b.And(unseen, s.b.Not(history))
	}
	s.failedLoops = 0
	return s.findAny(hard)
}

func (s *search) findWithin(allowed int, p problem) (*solve.Run, solve.Result) {
	kept := max(*s.budget-allowed, 0)
	*s.budget -= kept
	defer func() { *s.budget += kept }()
	return s.find(p)
}

// prepared is the case of one history, with the facts that the program's tests and the outer headers give.
// Those are the oldest conjuncts. With their facts, most of the others are false or true at a glance.
func (s *search) prepared(p problem, history term.Term) (_ problem, possible bool) {
	const oldest = 40
	early, late := problem{}.with(s.b, conjunct{Term: history}), []conjunct{}
	for i, c := range p.rest {
		if c.rewritten || i >= oldest {
			late = append(late, c)
		} else {
			early.rest = append(early.rest, c)
		}
	}
	// What contradicts the history outright needs no rewriting.
	glance := s.newRewriter(p.with(s.b, conjunct{Term: history}))
	if slices.ContainsFunc(late, func(c conjunct) bool { return c.rewritten && glance.refutes(c.Term) }) {
		return p, false
	}
	early, _, possible = s.simplify(early)
	return early.with(s.b, late...), possible
}

// history is true on the runs that make the same choices as one run, between images and between the ranges of patches.
func (s *search) history(run *term.Evaluator, images []term.Term) term.Term {
	same, seen := term.True, map[term.Term]bool{}
	for work := slices.Clone(images); len(work) > 0; work = work[1:] {
		n := s.b.Node(work[0])
		switch {
		case seen[work[0]] || n.Op == term.OpImage:
		case n.Op == term.OpIte && run.Holds(n.A):
			same, work = s.b.And(same, n.A), append(work, n.B)
		case n.Op == term.OpIte:
			same, work = s.b.And(same, s.b.Not(n.A)), append(work, n.C)
		case n.Op == term.OpStore || n.Op == term.OpMove:
			work = append(work, n.A)
		case n.Op == term.OpPatch || n.Op == term.OpConcat || n.Op == term.OpAdd || n.Op == term.OpSub:
			work = append(work, n.A, n.B, n.C)
		}
		seen[work[0]] = true
	}
	return same
}

// find decides one case.
func (s *search) find(p problem) (*solve.Run, solve.Result) {
	if s.solver.Poll(); *s.budget <= 0 {
		return nil, solve.Exhausted
	}
	p, r, possible := s.simplify(p)
	if !possible {
		return nil, solve.Impossible
	}
	choice, lengths := r.blocked, term.True
	if choice == term.False {
		lengths = r.lengthLemmas(p)
	}
	for range maxLemmas {
		goals := append(s.abstract(p), lengths)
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
		} else if r.blocked != term.False {
			return s.split(p, is(s.b, r.blocked, s.solver.On(model).Holds(r.blocked)))
		}
		// Algebra is cheaper than a repair, and mostly shows that a sum which should be wrong cannot be.
		d := s.newDraft(model, p, goals)
		verdict := s.explain(p, r, d, d.nonzero(), true)
		if suspect := s.suspect; suspect != term.False {
			s.suspect = term.False
			return s.split(p, suspect)
		} else if verdict.lemma == term.True {
			model = s.shortened(model, goals)
			d = s.newDraft(model, p, goals)
			if run := d.repaired(); run != nil {
				return run, solve.Found
			} else if run := s.shaken(model, p, goals); run != nil {
				return run, solve.Found
			}
			verdict = s.explain(p, r, d, d.wrong(), false)
		}
		if verdict.lemma != term.True {
			p, choice = p.with(s.b, conjunct{Term: verdict.lemma}), verdict.choice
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

// split decides the runs on which a choice is true, and then the rest.
func (s *search) split(p problem, choice term.Term) (*solve.Run, solve.Result) {
	return s.findAny([]problem{p.with(s.b, conjunct{Term: choice}), p.with(s.b, conjunct{Term: s.b.Not(choice)})})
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

func isConnective(n *term.Node) bool {
	return n.Width == 1 && (n.Op >= term.OpNot && n.Op <= term.OpXor || n.Op == term.OpIte)
}

// abstract lists the conjuncts of p, with a variable in the place of each test in bulk.
func (s *search) abstract(p problem) []term.Term {
	goals := slices.Clone(p.facts)
	for _, c := range p.rest {
		goals = append(goals, s.abstractTerm(c.Term))
	}
	return goals
}

func (s *search) abstractTerm(t term.Term) term.Term {
	n := s.b.Node(t)
	if n.Flags&term.Bulk == 0 {
		return t
	}
	result, ok := s.abstracted[t]
	switch {
	case ok:
		return result
	case isConnective(n):
		result = s.b.Rebuild(n, s.abstractTerm(n.A), s.abstractTerm(n.B), s.abstractTerm(n.C))
	default:
		result = s.b.NewVar(term.Var{Width: 1})
		s.tests[result] = t
	}
	s.abstracted[t] = result
	return result
}

// shortened is a model of the same goals with short packets, if there is one, since a repair reads every byte.
func (s *search) shortened(model *solve.Run, goals []term.Term) *solve.Run {
	for _, most := range []uint64{shortPacket, 8 * shortPacket} {
		limited := slices.Clip(goals)
		for _, v := range slices.Sorted(maps.Keys(model.Vars)) {
			if s.b.Has(v, term.Length) && model.Vars[v] > most {
				limited = append(limited, s.b.Ule(v, s.b.Const(s.b.Width(v), most)))
			}
		}
		if len(limited) == len(goals) {
			break
		} else if short, result := s.solve(caseBudget, limited...); result == solve.Found {
			return short
		}
	}
	return model
}

// solve searches within a part of the budget.
func (s *search) solve(allowed int, goals ...term.Term) (*solve.Run, solve.Result) {
	if allowed = min(allowed, *s.budget); allowed <= 0 {
		return nil, solve.Exhausted
	}
	left := allowed
	run, result := s.solver.Search(goals, &left)
	*s.budget -= 1 + allowed - left
	return run, result
}

// solveHard leaves some of the budget, for another case may be easy to satisfy.
func (s *search) solveHard(goals []term.Term) (*solve.Run, solve.Result) {
	if run, result := s.solve(*s.budget/16, goals...); result != solve.Exhausted {
		return run, result
	}
	allowed := *s.budget / 2
	left := allowed
	run, result := cases.Find(s.solver, s.b, s.b.All(goals...), &left)
	*s.budget -= allowed - left
	return run, result
}

func (s *search) spend(steps int) {
	s.steps += steps
	*s.budget -= s.steps / stepsPerUnit
	s.steps %= stepsPerUnit
}
