package solve

import (
	"context"
	"slices"

	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

const (
	maxRuns = 96 // kept to answer later questions
	// QuickBudget is for questions whose answer only prunes, so that "possible" is always a safe answer.
	QuickBudget = 2000
	// roundCost is what a round of refinement takes off the budget.
	roundCost   = 4
	maxGuesses  = 3
	guessBudget = 100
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
	modelScratch
	evaluator  *term.Evaluator
	current    *Run
	runs       []*Run // the most recently useful first
	impossible map[term.Term]bool
	assigned   *term.Evaluator // of the latest model of the circuit
	lemmas     []lemma
	refuted    []sat.Lit // the roots of the latest search that was Impossible
	glancing   bool      // see PossibleWithin
}

// New makes a Solver that knows nothing yet.
func New(ctx context.Context, b *term.Builder, ordinary Ordinary) *Solver {
	s := &Solver{Context: ctx, evaluator: b.NewEvaluator(nil), impossible: map[term.Term]bool{}}
	s.blaster = newBlaster(b, ordinary)
	s.runs, s.lastReader = []*Run{s.Ordinary()}, map[Cell]int{}
	return s
}

// On returns an Evaluator for r, which is good until the Solver's next use.
func (s *Solver) On(r *Run) *term.Evaluator {
	if s.current != r {
		s.current = r
		s.evaluator.Resume(InRanges{r}, &r.truths)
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
	budget := QuickBudget
	_, result := s.Find(s.b.All(terms...), &budget)
	return result != Impossible
}

// Find looks for a run on which goal is true, first among those that it found before.
func (s *Solver) Find(goal term.Term, budget *int) (*Run, Result) {
	if goal == term.False || s.impossible[goal] {
		return nil, Impossible
	}
	if r := s.Known(goal); r != nil {
		return r, Found
	}
	r, result := s.Search([]term.Term{goal}, budget)
	if result == Impossible {
		s.impossible[goal] = true
	} else if result == Found {
		s.Remember(r)
	}
	return r, result
}

// Known returns a run that was found before and on which all goals are true, or nil.
func (s *Solver) Known(goals ...term.Term) *Run {
	for i, r := range s.runs {
		if s.Satisfies(r, goals...) {
			copy(s.runs[1:], s.runs[:i])
			s.runs[0] = r
			return r
		}
	}
	return nil
}

// Remembered lists the runs that were found before. The list must not be changed.
func (s *Solver) Remembered() []*Run { return s.runs }

// Remember keeps a run for later questions.
func (s *Solver) Remember(r *Run) { s.runs = slices.Insert(s.runs[:min(len(s.runs), maxRuns-1)], 0, r) }

// Search makes a run on which all goals are true, in which only the bits that they need are Fixed.
func (s *Solver) Search(goals []term.Term, budget *int) (*Run, Result) {
	return s.search(goals, nil, budget)
}

// search is Search for a run that meets the wishes as far as it can, the first before the rest.
func (s *Solver) search(goals []term.Term, wishes []sat.Lit, budget *int) (*Run, Result) {
	roots := make([]sat.Lit, len(goals))
	for i, goal := range goals {
		roots[i] = s.bit(goal, 0)
	}
	var guess []sat.Lit
	for guesses := 0; ; {
		result := s.attempt(roots, guess, wishes, budget)
		switch {
		case result == sat.Sat:
		case guess != nil && *budget > 0:
			guess, guesses = nil, maxGuesses
			continue
		case result == sat.Unsat && guess == nil:
			s.refuted = roots
			return nil, Impossible
		default:
			return nil, Exhausted
		}
		d := s.readModel()
		if s.Satisfies(d.Run, goals...) {
			return d.Run, Found
		}
		before := len(roots)
		if roots = s.addAgreements(d, roots); len(roots) == before {
			roots = s.addTheoryLemmas(d, roots, budget)
		}
		if len(roots) == before {
			roots = s.addCongruences(d, roots)
		}
		if len(roots) == before && guesses < maxGuesses && len(d.cuts) > 0 {
			guess, guesses = s.guessCuts(d), guesses+1
		} else if len(roots) == before {
			guess, roots = nil, s.defineCuts(d, roots)
		}
		if *budget -= roundCost; *budget <= 0 || len(roots) == before && guess == nil {
			return nil, Exhausted
		}
	}
}

// attempt solves roots together with a guess. A guess may be wrong, so it gets only a small budget.
func (s *Solver) attempt(roots, guess, wishes []sat.Lit, budget *int) sat.Result {
	allowed := *budget
	if guess != nil {
		allowed = min(allowed, guessBudget)
	}
	left := allowed
	result := s.circuit.SolveWishing(s.Context, append(slices.Clip(roots), guess...), wishes, &left)
	*budget -= allowed - left
	if result == sat.Cancelled {
		panic(Cancelled{s.Context.Err()})
	}
	return result
}
