package checksum

import (
	"math/rand/v2"
	"testing"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// generator makes random terms about a packet, and has one run of it.
type generator struct {
	*term.Builder
	random *rand.Rand
	row    int32
	length term.Term
	run    *term.Evaluator
	solver *solve.Solver
	made   map[int][]term.Term // by width, so that terms share their parts
}

func newGenerator(t *testing.T, seed uint64) *generator {
	b := term.NewBuilder(0)
	g := &generator{Builder: b, random: rand.New(rand.NewPCG(seed, 1)), row: b.NewRow(0, nil, 0), made: map[int][]term.Term{}}
	g.length = b.NewVar(term.Var{Width: 24, Lo: 14, Hi: term.Mask(24), Flags: term.Length})
	// Extremes are where carries go wrong.
	g.solver = solve.New(t.Context(), b, solve.Zeroes)
	run := g.solver.Ordinary()
	run.Vars[g.length] = uint64(14 + g.random.IntN(100))
	for at := -64; at < 400; at++ {
		value := []uint64{0, 0xff, 0xff, 0xfe, 1, g.random.Uint64() & 0xff, g.random.Uint64() & 0xff}[g.random.IntN(7)]
		run.Cells[solve.Cell{Offset: uint32(at), Width: 8}] = solve.Bits{Value: value}
	}
	g.run = b.NewEvaluator(run)
	return g
}

func (g *generator) newSearch() *search {
	budget := 1 << 20
	return newSearch(g.solver, g.Builder, term.True, &budget)
}

func (g *generator) word(k int) term.Term { return g.Const(32, uint64(k)) }

func (g *generator) byteAt(offset term.Term) term.Term { return g.Select(g.row, offset, 8) }

// offset is a small number of the kinds that programs have: with header lengths, choices and the packet's length.
func (g *generator) offset() term.Term {
	sum := g.word(g.random.IntN(40) - 8)
	for range g.random.IntN(3) {
		field := g.byteAt(g.word(g.random.IntN(3)))
		sum = []term.Term{
			g.Add(sum, g.Resize(g.Concat(g.Extract(field, 0, 3), g.Const(2, 0)), 32)),
			g.Add(sum, g.Resize(g.Extract(field, 4, 4), 32)),
			g.Sub(sum, g.Resize(g.Extract(field, 4, 4), 32)),
			g.Add(sum, g.Resize(g.length, 32)),
			g.Ite(g.Is(field, 0xff), sum, g.Plus(sum, g.random.IntN(9)-4)),
			g.Resize(g.Extract(g.Add(sum, g.Resize(field, 32)), 0, 8), 32),
		}[g.random.IntN(6)]
	}
	return sum
}

func (g *generator) number(width, depth int) (t term.Term) {
	if old := g.made[width]; len(old) > 0 && g.random.IntN(4) == 0 {
		return old[g.random.IntN(len(old))]
	}
	defer func() { g.made[width] = append(g.made[width], t) }()
	if depth == 0 {
		if g.random.IntN(5) == 0 {
			return g.Const(width, g.random.Uint64()>>g.random.IntN(64))
		}
		t = g.byteAt(g.word(g.random.IntN(12)))
		for g.Width(t) < min(width, 16<<g.random.IntN(2)) {
			t = g.Concat(g.byteAt(g.word(g.random.IntN(12))), t)
		}
		return g.Resize(t, width)
	}
	x, y := g.number(width, depth-1), g.number(width, g.random.IntN(depth))
	sum, half := g.Add(x, y), width/2
	switch g.random.IntN(18) {
	case 14:
		factor := (1 - uint64(1)<<half) & term.Mask(32<<g.random.IntN(2))
		return g.Add(x, g.Binary(term.OpMul, g.Resize(g.Extract(x, half, half>>g.random.IntN(2)), width), g.Const(width, factor)))
	case 13:
		return g.Sub(g.Not(g.Plus(x, -1)), g.Resize(g.Not(g.Is(x, 0)), width))
	case 0:
		return g.Sub(x, y)
	case 1:
		return g.Not(x)
	case 2:
		return g.Swap(x)
	case 3:
		return g.Add(g.Resize(g.Extract(x, 0, half), width), g.Resize(g.Extract(x, half, half), width))
	case 4:
		return g.Add(sum, g.Resize(g.Ult(sum, y), width))
	case 5:
		return g.Add(sum, g.Resize(g.Ult(g.Not(x), y), width))
	case 6:
		wide := g.Add(g.Resize(x, 64), g.Resize(y, 64))
		return g.Add(sum, g.Resize(g.Not(g.Eq(wide, g.Resize(g.Extract(wide, 0, width), 64))), width))
	case 7:
		return g.Ite(g.test(depth-1), x, y)
	case 8:
		return g.Ite(g.Is(x, 0), g.Const(width, term.Modulus), x)
	case 9:
		return g.Resize(g.number(16<<g.random.IntN(3), depth-1), width)
	case 10:
		return g.SignExt(g.Extract(x, g.random.IntN(half), half), width)
	case 11:
		op := []term.Op{term.OpAnd, term.OpOr, term.OpXor, term.OpMul, term.OpShl, term.OpShr}[g.random.IntN(6)]
		return g.Binary(op, x, g.Const(width, g.random.Uint64()>>g.random.IntN(64)))
	case 12:
		return g.Resize(g.offset(), width)
	}
	return sum
}

func (g *generator) test(depth int) term.Term {
	op := []term.Op{term.OpEq, term.OpUlt, term.OpSlt}[g.random.IntN(3)]
	switch g.random.IntN(6) {
	case 0:
		return g.Binary(op, g.number(16, depth), g.number(16, 0))
	case 1:
		x := g.offset()
		return g.Binary(op, x, g.word(int(g.run.Eval(x))+g.random.IntN(3)-1))
	case 2:
		return g.Extract(g.offset(), 31*g.random.IntN(2), 1)
	case 3:
		return g.Binary([]term.Op{term.OpAnd, term.OpOr}[g.random.IntN(2)], is(g.Builder, g.test(0), g.random.IntN(2) == 0), g.Not(g.test(0)))
	}
	return g.Binary(op, g.offset(), g.offset())
}

func (g *generator) image(changes int) term.Term {
	if changes == 0 {
		return g.Image(g.row)
	}
	before, count := g.image(changes-1), g.Resize(g.Extract(g.offset(), 0, 4), 32)
	switch g.random.IntN(7) {
	case 0:
		return g.Ite(g.test(0), before, g.image(changes-1))
	case 1:
		return g.Patch(before, g.offset(), count, g.Filled(uint8(g.random.IntN(2))))
	case 2:
		return g.Patch(before, g.offset(), count, g.Move(before, g.word(g.random.IntN(9)-4)))
	}
	return g.Store(before, g.offset(), g.number(16<<g.random.IntN(2), 1))
}

func (g *generator) inBulk(image term.Term) term.Term {
	from := g.offset()
	switch g.random.IntN(5) {
	case 0:
		return g.Resize(g.Load(image, from), 16)
	case 1:
		return g.Resize(g.Blank(image, from, g.Plus(from, g.random.IntN(3))), 16)
	}
	return g.WordSum(image, from, g.offset())
}

// asOnRun is a test, or its opposite if that is what holds on the run.
func (g *generator) asOnRun(test term.Term) term.Term { return is(g.Builder, test, g.run.Holds(test)) }

// someCase is a rewriter for a case that the run is in.
func (g *generator) someCase(t *testing.T, s *search) *rewriter {
	p := problem{inLoop: g.random.IntN(2) == 0}
	for range g.random.IntN(8) {
		p = p.with(g.Builder, conjunct{Term: g.asOnRun(g.test(1))})
	}
	p, r, possible := s.simplify(p)
	if !possible || !g.run.Holds(g.All(append(s.abstract(p), r.lengthLemmas(p))...)) {
		t.Fatal("simplifying a case lost one of its runs")
	}
	return r
}

func (g *generator) valueOf(f *form) residue {
	sum := f.k
	for a, factor := range f.factors {
		value := g.run.Eval(a.term)
		if a.image != 0 {
			value = g.run.Eval(g.WordSum(a.image, g.word(-1000), a.term))
		}
		if g.run.Holds(a.guard) {
			sum = sum.plus(factor.times(residueOf(value)))
		}
	}
	return sum
}

func TestFormsAgreeWithEvaluation(t *testing.T) {
	for seed := range uint64(1000) {
		g := newGenerator(t, seed)
		s := g.newSearch()
		r, width := g.someCase(t, s), 16<<g.random.IntN(3)
		x, y := g.number(width, 4), g.number(width, 1)
		if seed%3 == 0 {
			x = r.rewrite(g.WordSum(g.image(2), g.offset(), g.offset()))
		}
		want := residueOf(g.run.Eval(x)).plus(residueOf(g.run.Eval(y)).negated())
		f := newLinearizer(r, g.run).difference(x, y)
		if got := g.valueOf(f); got != want || !g.run.Holds(f.given) {
			t.Fatalf("seed %d: the form is %d, and its terms %d", seed, got, want)
		}
		if seed%3 == 0 {
			continue
		}
		if seed%10 == 1 {
			f = s.withoutCarries(r.knowledge, f)
		}
		for _, less := range []residue{want, want.plus(1 << g.random.IntN(16))} {
			shifted := f.plus(&form{k: less.negated()}, 1)
			if got := g.run.Holds(vanishes(g.Builder, shifted)); got != (less == want) {
				t.Fatalf("seed %d: a form of %d, less %d, vanishes: %v", seed, want, less, got)
			}
		}
	}
}

func TestRewritingKeepsValues(t *testing.T) {
	for seed := range uint64(1000) {
		g := newGenerator(t, seed)
		r := g.someCase(t, g.newSearch())
		for _, x := range []term.Term{g.inBulk(g.image(4)), g.test(2), g.byteAt(g.offset()), g.number(32, 3)} {
			if got, want := g.run.Eval(r.rewrite(x)), g.run.Eval(x); got != want {
				t.Fatalf("seed %d: a term of value %d is rewritten to one of value %d", seed, want, got)
			}
		}
	}
}

// A goal that one run satisfies must never be called impossible.
func TestSearchRulesOutNoRun(t *testing.T) {
	const seeds = 100
	found := 0
	for seed := range uint64(seeds) {
		g := newGenerator(t, seed)
		goal, images := g.Ult(g.length, g.Const(24, 200)), []term.Term{g.image(0), g.image(2)}
		from, to := g.offset(), g.offset()
		for _, image := range images {
			sum := g.WordSum(image, from, to)
			missing := term.Modulus - g.run.Eval(sum) + uint64(g.random.IntN(2))
			goal = g.All(goal, g.asOnRun(g.test(1)), g.asOnRun(g.Is(g.Residue(g.Plus(g.Resize(sum, 32), int(missing))), 0)))
		}
		budget := 1500
		switch run, result := Search(g.solver, g.Builder, []term.Term{goal}, &budget); {
		case result == solve.Impossible:
			t.Fatalf("seed %d: a goal that holds on a run is called impossible", seed)
		case result == solve.Found && !g.NewEvaluator(run).Holds(goal):
			t.Fatalf("seed %d: the run does not satisfy the goal", seed)
		case result == solve.Found:
			found++
		}
	}
	if found < seeds*8/10 {
		t.Errorf("found a run for only %d goals of %d", found, seeds)
	}
}
