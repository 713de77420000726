package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	firstBudget   = 2500 // for a history, before all have been tried
	historyBudget = 2000 // conflicts to find the next history
	// kindsAfter is the work after which a search looks among the common kinds of packet, and kindBudget what each gets.
	kindsAfter, kindBudget = 600, 500
)

// decide decides the conjunction of some goals.
func (s *search) decide(goals ...term.Term) (*solve.Run, solve.Result) {
	var whole problem
	var images, plain []term.Term
	for _, t := range slices.SortedFunc(slices.Values(operands(s.b, s.b.All(goals...), term.OpAnd)), s.b.Compare) {
		own := s.changedImages(t)
		whole.rest, images = append(whole.rest, conjunct{t, len(own) > 0}), append(images, own...)
		if !s.b.Has(t, term.Bulk) && t < s.b.Sealed() {
			plain = append(plain, s.loosened(t))
		} else if !s.b.Has(t, term.Bulk) {
			plain = append(plain, t)
		}
	}
	// The facts that the first conjuncts give make most of the others false or true at a glance.
	slices.SortStableFunc(whole.rest, func(x, y conjunct) int { return int(term.Bool(x.rewritten)) - int(term.Bool(y.rewritten)) })
	return s.eachHistory(whole, plain, images)
}

// amongKinds looks for a run among the common kinds of packet, once a search has turned out to be long.
// Each kind has one route through the headers, so its cases are few and small.
func (s *search) amongKinds() (run *solve.Run) {
	kinds := s.Kinds
	if s.start-*s.budget < kindsAfter {
		return nil
	}
	s.Kinds = nil
	defer func(failed int) { s.failedLoops = failed }(s.failedLoops)
	for _, kind := range kinds {
		s.failedLoops = maxFailed // a loop is only ever proved right
		if run, _ = s.within(kindBudget, func() (*solve.Run, solve.Result) { return s.decide(s.goal, kind) }); run != nil {
			break
		}
	}
	return run
}

// changedImages lists the images with a history that t loads from or sums.
func (s *search) changedImages(t term.Term) (images []term.Term) {
	b := s.b
	s.seen.Reset()
	var visit func(t term.Term)
	visit = func(t term.Term) {
		n := b.Node(t)
		if n.Flags&term.Bulk == 0 {
			return
		} else if _, seen := s.seen.Get(t); seen {
			return
		}
		s.seen.Put(t, true)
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
	pause, nextPause := 0, 0
	for unseen := term.True; unseen != term.False; {
		history := term.True
		if near := s.Near; near != nil {
			history, s.Near = s.history(s.solver.On(near).Holds, images), nil
		} else if len(images) > 0 {
			// The conjuncts only spare cases, so where they make it hard they are left out for a while.
			var model *solve.Run
			result := solve.Exhausted
			if pause--; pause < 0 {
				model, result = s.solve(caseBudget, append(slices.Clip(plain), s.loosened(unseen))...)
			}
			if result == solve.Exhausted {
				model, result = s.solve(historyBudget, s.loosened(unseen))
				if pause < 0 {
					pause, nextPause = nextPause, 2*nextPause+1
				}
			}
			if result == solve.Impossible {
				break
			} else if result == solve.Exhausted {
				run, result := s.findAny(hard)
				if result != solve.Found {
					result = solve.Exhausted
				}
				return run, result
			}
			history = s.history(func(t term.Term) bool { return s.solver.On(model).Holds(s.loosened(t)) }, images)
		}
		if one, possible := s.prepared(p, history); possible {
			if run, result := s.within(firstBudget, func() (*solve.Run, solve.Result) { return s.find(one) }); result == solve.Found {
				return run, result
			} else if result == solve.Exhausted {
				hard = append(hard, one)
			}
		}
		if unseen = s.b.And(unseen, s.b.Not(history)); unseen != term.False || len(hard) > 0 {
			if run := s.amongKinds(); run != nil {
				return run, solve.Found
			}
		}
	}
	s.failedLoops = 0
	return s.findAny(hard)
}

// within gives some work only a part of the budget.
func (s *search) within(allowed int, work func() (*solve.Run, solve.Result)) (*solve.Run, solve.Result) {
	kept := max(*s.budget-allowed, 0)
	*s.budget, s.start = *s.budget-kept, s.start-kept
	defer func() { *s.budget, s.start = *s.budget+kept, s.start+kept }()
	return work()
}

// prepared is the case of one history. What contradicts that outright needs no rewriting.
func (s *search) prepared(p problem, history term.Term) (_ problem, possible bool) {
	one := problem{}.with(s.b, conjunct{Term: history}).with(s.b, p.rest...)
	glance := s.newRewriter(one)
	return one, !slices.ContainsFunc(p.rest, func(c conjunct) bool { return c.rewritten && glance.refutes(c.Term) })
}

// history is true on the runs that make the same choices as one run, between images and between the ranges of patches.
func (s *search) history(holds func(term.Term) bool, images []term.Term) term.Term {
	same, seen := term.True, map[term.Term]bool{}
	for work := slices.Clone(images); len(work) > 0; work = work[1:] {
		n := s.b.Node(work[0])
		switch {
		case seen[work[0]] || n.Op == term.OpImage:
		case n.Op == term.OpIte && holds(n.A):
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
