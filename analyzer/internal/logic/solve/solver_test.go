package solve

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/testutil/smt"
)

func newSolver(ctx context.Context, b *term.Builder) *Solver {
	return New(ctx, b, func(int32) []byte { return []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15} })
}

// formulas makes random terms over variables, a packet and a map. They are narrow, so that many are unsatisfiable.
type formulas struct {
	*term.Builder
	random *rand.Rand
	words  []term.Term
}

func newFormulas(seed uint64) *formulas {
	f := &formulas{Builder: term.NewBuilder(0), random: rand.New(rand.NewPCG(seed, 0))}
	f.words = []term.Term{f.NewVar(term.Var{Width: 8}), f.NewVar(term.Var{Width: 8, Lo: 3, Hi: 77, Prefer: 9})}
	for range 4 + f.random.IntN(24) {
		f.words = append(f.words, f.grow())
	}
	return f
}

func (f *formulas) word() term.Term {
	if f.random.IntN(4) == 0 {
		return f.Const(8, f.random.Uint64N(6))
	}
	return f.words[len(f.words)-1-f.random.IntN(min(len(f.words), 6))]
}

func (f *formulas) grow() term.Term {
	x, y := f.word(), f.word()
	switch f.random.IntN(8) {
	case 0, 1:
		return f.Select(f.NewRow(0, nil, 0), f.Resize(f.Extract(x, 0, 2), 32), 8)
	case 2:
		return f.Select(f.NewRow(1, []term.Term{f.And(x, f.Const(8, 1))}, 0), f.Const(32, 0), 8)
	case 3:
		return f.Ite(f.test(), x, y)
	case 4:
		// Deep arithmetic is cut out of the circuit at first.
		hash := f.SignExt(x, 16)
		for range cutDepth {
			hash = f.Add(f.Not(hash), f.Concat(y, x))
		}
		return f.Extract(hash, 4, 8)
	}
	return f.Binary(term.OpAnd+term.Op(f.random.IntN(int(term.OpSar-term.OpAnd)+1)), x, y)
}

func (f *formulas) test() term.Term {
	return f.Xor(f.Binary(term.OpEq+term.Op(f.random.IntN(3)), f.word(), f.word()), term.Bool(f.random.IntN(3) == 0))
}

func (f *formulas) goal() term.Term {
	return f.Or(f.All(f.test(), f.test(), f.test()), f.All(f.test(), f.test(), f.test()))
}

func TestAnswersAsZ3Does(t *testing.T) {
	z3, counts := smt.Start(t), map[Result]int{}
	for seed := range uint64(60) {
		f := newFormulas(seed)
		s := newSolver(t.Context(), f.Builder)
		for range 4 {
			goal, budget := f.goal(), 100_000
			run, got := s.Find(goal, &budget)
			if goal > term.True {
				counts[got]++
			}
			if want := z3.Satisfiable(smt.Script(f.Builder, goal)); got == Exhausted || (got == Found) != want {
				t.Fatalf("seed %d: got result %d, and z3 says %v", seed, got, want)
			} else if got == Found && !f.NewEvaluator(run).Holds(goal) {
				t.Fatalf("seed %d: the run does not satisfy the goal", seed)
			}
		}
	}
	if counts[Found] < 30 || counts[Impossible] < 15 {
		t.Errorf("the questions are one-sided: %v", counts)
	}
}

func TestAlternativesAgreeWithTheSearch(t *testing.T) {
	for seed := range uint64(300) {
		f := newFormulas(seed)
		s := newSolver(t.Context(), f.Builder)
		known, conds := f.test(), []term.Term{f.goal(), f.test(), f.And(f.test(), f.test())}
		for _, cond := range conds {
			budget, forParts := 100_000, 100_000
			goal := f.Or(f.And(known, cond), f.And(f.Not(known), conds[1]))
			_, want := s.Find(goal, &budget)
			if _, got, _ := newSolver(t.Context(), f.Builder).Among(goal, forParts, &forParts); got != want {
				t.Fatalf("seed %d: the alternatives give result %d, and the whole %d", seed, got, want)
			}
		}
	}
}

// distributes is false, and hard to show so bit by bit.
func distributes(b *term.Builder) term.Term {
	x, y, z := b.NewVar(term.Var{Width: 32}), b.NewVar(term.Var{Width: 32}), b.NewVar(term.Var{Width: 32})
	return b.Not(b.Eq(b.Binary(term.OpMul, x, b.Add(y, z)), b.Add(b.Binary(term.OpMul, x, y), b.Binary(term.OpMul, x, z))))
}

func TestExhaustedIsNotImpossible(t *testing.T) {
	b := term.NewBuilder(0)
	s, goal, budget := newSolver(t.Context(), b), distributes(b), 200
	if _, got := s.Find(goal, &budget); got != Exhausted || budget > 0 {
		t.Errorf("got result %d with %d left", got, budget)
	}
	budget = 400
	if _, got, open := s.Among(b.Or(goal, b.And(goal, b.NewVar(term.Var{Width: 1}))), 100, &budget); got != Exhausted || open == nil {
		t.Errorf("its alternatives gave result %d", got)
	}
}

func TestCancelledSolverStaysUsable(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	b := term.NewBuilder(0)
	s, budget := newSolver(ctx, b), 1<<30
	cancel()
	func() {
		defer func() {
			if stopped, ok := recover().(Cancelled); !ok || !errors.Is(stopped.Err, context.Canceled) {
				t.Error("the search was not cancelled")
			}
		}()
		s.Find(distributes(b), &budget)
	}()
	s.Context = t.Context()
	if _, got := s.Find(b.Is(b.NewVar(term.Var{Width: 8}), 7), &budget); got != Found {
		t.Errorf("then got result %d", got)
	}
}

func TestRunNeedsNoParticularHash(t *testing.T) {
	b := term.NewBuilder(0)
	input := b.NewVar(term.Var{Width: 32})
	hash := input
	for range 200 {
		hash = b.Add(b.Xor(hash, b.Binary(term.OpShr, hash, b.Const(32, 7))), input)
	}
	s, budget := newSolver(t.Context(), b), 1000
	slot := b.NewVar(term.Var{Width: 32})
	if _, got := s.Find(b.And(b.Is(input, 99), b.Eq(slot, hash)), &budget); got != Found || s.circuit.Size() > 1000 {
		t.Errorf("got result %d from %d gates", got, s.circuit.Size())
	}
}
