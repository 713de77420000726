package words_test

import (
	"math/rand/v2"
	"testing"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/logic/words"
)

// formulas makes random questions about a few words, of the forms that sequences have.
type formulas struct {
	*term.Builder
	random *rand.Rand
	words  []term.Term
}

func newFormulas(seed uint64, width int) *formulas {
	f := &formulas{Builder: term.NewBuilder(0), random: rand.New(rand.NewPCG(seed, 0))}
	f.words = []term.Term{
		f.NewVar(term.Var{Width: width}), f.NewVar(term.Var{Width: width, Hi: term.Mask(width - 1)}), f.load(1, nil, width), f.load(2, nil, width),
	}
	for range 2 + f.random.IntN(6) {
		f.words = append(f.words, f.grow(width))
	}
	return f
}

func (f *formulas) load(array int32, key []term.Term, width int) term.Term {
	row := f.NewRow(array, key, 0)
	word := f.Select(row, f.Const(32, 0), 8)
	for i := 1; i < width/8; i++ {
		word = f.Concat(f.Select(row, f.Const(32, uint64(i)), 8), word)
	}
	return word
}

func (f *formulas) word() term.Term {
	if f.random.IntN(8) == 0 {
		return f.Const(f.Width(f.words[0]), f.random.Uint64N(600)-300)
	}
	return f.words[f.random.IntN(len(f.words))]
}

func (f *formulas) grow(width int) term.Term {
	x, y := f.word(), f.word()
	switch f.random.IntN(6) {
	case 0:
		return f.Add(x, y)
	case 1:
		return f.Sub(x, y)
	case 2:
		return f.Ite(f.Ult(x, y), y, x)
	case 3:
		// As a load after a store does, byte by byte.
		test := f.test()
		word := f.Ite(test, f.Extract(x, 0, 8), f.Extract(y, 0, 8))
		for lo := 8; lo < width; lo += 8 {
			word = f.Concat(f.Ite(test, f.Extract(x, lo, 8), f.Extract(y, lo, 8)), word)
		}
		return word
	}
	return f.load(0, []term.Term{x}, width)
}

func (f *formulas) test() (t term.Term) {
	switch f.random.IntN(7) {
	case 0:
		t = f.Select(f.NewRow(0, []term.Term{f.word()}, 0), f.Const(32, 0), 1)
	case 1:
		t = f.Eq(f.word(), f.word())
	case 2, 3:
		t = f.SameWord(f.word(), f.word())
	default:
		t = f.Ult(f.word(), f.word())
	}
	return f.Xor(t, term.Bool(f.random.IntN(3) == 0))
}

func (f *formulas) goal() term.Term {
	goal, shared := term.True, f.test()
	for range 2 + f.random.IntN(4) {
		part := f.test()
		if f.random.IntN(2) == 0 {
			part = f.Or(f.And(shared, part), f.Ite(f.test(), f.And(shared, f.test()), f.test()))
		}
		goal = f.And(goal, part)
	}
	return goal
}

func search(t *testing.T, b *term.Builder, goal term.Term, byWords bool, budget int) (*solve.Run, solve.Result) {
	s := solve.New(t.Context(), b, solve.Zeroes)
	if byWords {
		s.ByWords()
	}
	return s.Search([]term.Term{goal}, &budget)
}

func TestAnswersAsTheCircuitAloneDoes(t *testing.T) {
	counts := map[solve.Result]int{}
	for seed := range uint64(1500) {
		f := newFormulas(seed, 8<<(seed%2))
		goal := f.goal()
		_, want := search(t, f.Builder, goal, false, 2000)
		for _, form := range []term.Term{goal, words.Reduce(f.Builder, goal)} {
			if _, got := search(t, f.Builder, form, true, 20_000); got != want && want != solve.Exhausted {
				t.Errorf("seed %d: got result %d, and the circuit alone %d", seed, got, want)
			}
		}
		counts[want]++
	}
	if counts[solve.Found] < 300 || counts[solve.Impossible] < 300 {
		t.Errorf("the questions are one-sided: %v", counts)
	}
}

// At 64 bits the circuit is too slow to judge, but a run that was chosen first must never be ruled out.
func TestKeepsAPlantedRun(t *testing.T) {
	for seed := range uint64(500) {
		f := newFormulas(seed, 64)
		planted := solve.New(t.Context(), f.Builder, func(array int32) (bytes []byte) {
			for offset := range uint64(1 << 10) {
				bytes = append(bytes, [...]uint8{0, 0xff, 0x80, 0x7f}[(seed>>(2*array)+offset/7)%4])
			}
			return bytes
		}).Ordinary()
		planted.Vars[f.words[0]], planted.Vars[f.words[1]] = f.random.Uint64N(600)-300, f.random.Uint64()>>1
		goal := term.True
		for range 10 {
			test := f.test()
			goal = f.And(goal, f.Xor(test, term.Bool(!f.NewEvaluator(planted).Holds(test))))
		}
		if reduced := words.Reduce(f.Builder, goal); !f.NewEvaluator(planted).Holds(reduced) {
			t.Errorf("seed %d: the reduced goal is false on the run", seed)
		} else if _, result := search(t, f.Builder, goal, true, 30); result == solve.Impossible {
			t.Errorf("seed %d: the run is ruled out", seed)
		}
	}
}

func TestEqualFieldsGiveOneKey(t *testing.T) {
	f := newFormulas(0, 32)
	first, second := f.load(1, nil, 32), f.load(2, nil, 32)
	differ := f.Not(f.Eq(f.load(0, []term.Term{first}, 32), f.load(0, []term.Term{second}, 32)))
	if got := words.Reduce(f.Builder, f.And(differ, f.Eq(f.Swap(first), f.Swap(second)))); got != term.False {
		t.Errorf("one entry may have two values: term %d", got)
	}
}

func TestDifferencesOfTimesTakeFewConflicts(t *testing.T) {
	b := term.NewBuilder(0)
	word := func() term.Term { return b.NewVar(term.Var{Width: 64}) }
	first, last, now, window := word(), word(), word(), word()
	goal := b.All(b.Ule(first, last), b.Ule(last, now), b.Ult(b.Sub(now, first), window), b.Ule(window, b.Sub(now, last)))
	if _, result := search(t, b, goal, true, 20); result != solve.Impossible {
		t.Errorf("got result %d", result)
	}
}
