package cases

import (
	"math/rand/v2"
	"testing"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// packet makes random questions about a chain of headers, each with a type and perhaps a length.
type packet struct {
	*term.Builder
	random *rand.Rand
	row    int32
	length term.Term
}

func newPacket(seed uint64) packet {
	b := term.NewBuilder(0)
	return packet{b, rand.New(rand.NewPCG(seed, 0)), b.NewRow(0, nil, 0), b.NewVar(term.Var{Width: 25, Lo: 14, Hi: 1 << 24, Prefer: 64, Flags: term.Length})}
}

func (p packet) solver(t *testing.T) *solve.Solver {
	t.Helper()
	return solve.New(t.Context(), p.Builder, solve.Zeroes)
}

func (p packet) byteAt(offset term.Term) term.Term { return p.Select(p.row, p.Offset(offset), 8) }

// end is where some headers end, counted from head. Parsers differ in how they spell a header's type.
func (p packet) end(head, headers int, byRange bool) term.Term {
	at := p.Const(32, uint64(14-head))
	for range headers {
		kind, units := p.byteAt(p.Plus(at, head)), p.Resize(p.byteAt(p.Plus(at, head+1)), 32)
		long := p.Or(p.Is(kind, 0), p.Is(kind, 1))
		if byRange {
			long = p.Ult(kind, p.Const(8, 2))
		}
		at = p.Plus(p.Ite(long, p.Add(at, p.Binary(term.OpMul, units, p.Const(32, 8))), at), 8)
	}
	return at
}

// test is a bounds check or a comparison of a byte, near the end of the headers.
func (p packet) test() term.Term {
	head := p.random.IntN(2) * 20
	at := p.Plus(p.end(head, 1+p.random.IntN(2), p.random.IntN(2) == 0), p.random.IntN(3))
	size := p.Plus(p.Resize(p.length, 32), -head)
	tests := []term.Term{p.Ult(size, at), p.Slt(at, size), p.Ule(at, size), p.Is(p.byteAt(p.Plus(at, head)), 1)}
	return p.Xor(tests[p.random.IntN(len(tests))], term.Bool(p.random.IntN(2) == 0))
}

func TestAnswersAsThePlainSearchDoes(t *testing.T) {
	counts := map[solve.Result]int{}
	for seed := range uint64(60) {
		p := newPacket(seed)
		goal := p.All(p.test(), p.test(), p.Or(p.test(), p.test()), p.test())
		s, budget, plainBudget := p.solver(t), 100_000, 2000
		run, got := Find(s, p.Builder, goal, &budget)
		_, want := p.solver(t).Find(goal, &plainBudget)
		counts[got]++
		if got == solve.Exhausted || got != want && want != solve.Exhausted {
			t.Errorf("seed %d: got result %d, and the plain search %d", seed, got, want)
		} else if got == solve.Found && !s.On(run).Holds(goal) {
			t.Errorf("seed %d: the run does not satisfy the goal", seed)
		}
	}
	if counts[solve.Found] < 10 || counts[solve.Impossible] < 10 {
		t.Errorf("the questions are one-sided: %v", counts)
	}
}

// randomRun has small bytes and lengths, so that bounds checks go both ways.
type randomRun struct {
	packet
	bytes map[uint64]uint64
}

func (r randomRun) Leaf(e *term.Evaluator, t term.Term) uint64 {
	if t == r.length {
		return 14 + r.random.Uint64N(40)
	}
	at := e.Eval(r.Node(t).A)
	if _, ok := r.bytes[at]; !ok {
		r.bytes[at] = r.random.Uint64N(3)
	}
	return r.bytes[at]
}

func TestLemmasAndSimplificationKeepTheMeaning(t *testing.T) {
	related := 0
	for seed := range uint64(200) {
		p := newPacket(seed)
		route := p.Xor(p.Ult(p.byteAt(p.Const(32, 14)), p.Const(8, 2)), term.Bool(seed%2 == 0))
		before := problem{route, p.All(p.test(), p.Or(p.test(), p.test()), p.Or(p.test(), p.test()))}
		after, _ := newRewriter(p.Builder).simplified(before)
		lemmas := lengthLemmas(p.Builder, p.And(after.facts, after.rest))
		if lemmas != term.True {
			related++
		}
		for range 200 {
			e := p.NewEvaluator(randomRun{p, map[uint64]uint64{}})
			if !e.Holds(lemmas) || e.Holds(p.And(before.facts, before.rest)) != e.Holds(p.And(after.facts, after.rest)) {
				t.Fatalf("seed %d: a lemma is false, or the simplified problem differs", seed)
			}
		}
	}
	if related < 50 {
		t.Errorf("only %d problems have lemmas", related)
	}
}
