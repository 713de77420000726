package sweep

import (
	"math/rand/v2"
	"testing"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

type assignment map[term.Term]uint64

func (a assignment) Leaf(_ *term.Evaluator, t term.Term) uint64 { return a[t] }

func newSolver(t *testing.T, b *term.Builder) *solve.Solver {
	return solve.New(t.Context(), b, solve.Zeroes)
}

// randomTerms grows a pool of 16-bit terms. Few operators on small inputs make many that are nearly equal.
func randomTerms(r *rand.Rand, b *term.Builder, pool []term.Term, count int) []term.Term {
	pick := func() term.Term { return pool[r.IntN(len(pool))] }
	for range count {
		x, y := pick(), pick()
		choices := []func() term.Term{
			func() term.Term { return b.Add(x, y) },
			func() term.Term { return b.Sub(x, y) },
			func() term.Term { return b.Not(x) },
			func() term.Term { return b.Binary(term.OpMul, x, b.Const(16, 3)) },
			func() term.Term { return b.Sub(x, b.Binary(term.OpMul, b.Binary(term.OpDiv, x, y), y)) },
			func() term.Term { return b.Concat(b.Extract(x, 0, 8), b.Extract(y, 8*r.IntN(2), 8)) },
			func() term.Term { return b.Resize(b.Add(b.Extract(x, 0, 4), b.Extract(y, 0, 4)), 16) },
			func() term.Term { return b.SignExt(b.Extract(x, 0, 8), 16) },
			func() term.Term { return b.Ite(b.Is(pick(), r.Uint64N(16)), x, y) },
			func() term.Term { return b.Ite(b.Ult(pick(), pick()), x, y) },
		}
		pool = append(pool, choices[r.IntN(len(choices))]())
	}
	return pool
}

func TestMergedTermsKeepTheirValues(t *testing.T) {
	t.Parallel()
	merged := 0
	for seed := range uint64(150) {
		r, b := rand.New(rand.NewPCG(seed, 0)), term.NewBuilder(0)
		x, y := b.NewVar(term.Var{Width: 4}), b.NewVar(term.Var{Width: 4})
		inputs := []term.Term{b.Resize(x, 16), b.Resize(y, 16), b.Const(16, 1)}
		first := randomTerms(r, b, inputs, 25)
		boundary := term.Term(b.Len())
		second := randomTerms(r, b, inputs[:3:3], 25)
		s, matcher := New(b, newSolver(t, b), boundary, append(first, second...), 100_000), NewMatcher(b, newSolver(t, b), 100_000)
		for _, offered := range first {
			matcher.Offer("", term.True, offered)
		}
		path := b.Ult(x, y)
		for i, own := range second {
			rewritten, differ, matched := s.Rewrite(own), s.Prune(s.Differ(own, first[i])), matcher.Match("", path, own)
			merged += int(term.Bool(rewritten != own) + term.Bool(matched != own))
			for values := range uint64(256) {
				e := b.NewEvaluator(assignment{x: values & 15, y: values >> 4})
				if want := e.Eval(own); e.Eval(rewritten) != want || e.Holds(differ) != (want != e.Eval(first[i])) || e.Holds(path) && e.Eval(matched) != want {
					t.Fatalf("seed %d: term %d changes its value for the inputs %#x", seed, i, values)
				}
			}
		}
	}
	if merged < 200 {
		t.Errorf("only %d terms were merged", merged)
	}
}

func TestAChecksumSummedInAnotherOrderAndFoldedOtherwiseIsMerged(t *testing.T) {
	t.Parallel()
	b := term.NewBuilder(0)
	words := make([]term.Term, 10)
	for i := range words {
		words[i] = b.Resize(b.NewVar(term.Var{Width: 16}), 64)
	}
	fold := func(sum term.Term) term.Term {
		return b.Add(b.Resize(b.Extract(sum, 0, 16), 64), b.Resize(b.Extract(sum, 16, 48), 64))
	}
	forwards, backwards := b.Const(64, 0), b.Const(64, 0)
	for _, word := range words {
		forwards = b.Add(forwards, word)
	}
	first := b.Extract(fold(fold(forwards)), 0, 16)
	boundary := term.Term(b.Len())
	for i := range words {
		backwards = b.Add(backwards, words[len(words)-1-i])
	}
	for range 3 {
		backwards = b.Ite(b.Ult(backwards, b.Const(64, 1<<16)), backwards, fold(backwards))
	}
	second := b.Extract(backwards, 0, 16)
	if s := New(b, newSolver(t, b), boundary, []term.Term{first, second}, 100_000); s.Differ(first, second) != term.False {
		t.Error("the two checksums are still two terms")
	}
}
