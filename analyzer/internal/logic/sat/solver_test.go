package sat

import (
	"context"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

func solve(t testing.TB, s *Solver, roots ...Lit) Result {
	t.Helper()
	budget := 1_000_000
	result := s.Solve(context.Background(), roots, &budget)
	if result == Sat {
		checkModel(t, s, roots)
	}
	return result
}

// checkModel checks, in three-valued logic, that the assigned inputs force the roots and every assigned gate.
func checkModel(t testing.TB, s *Solver, roots []Lit) {
	t.Helper()
	values, known := make([]truth, 2*len(s.gates)), make([]bool, len(s.gates))
	var evaluate func(signal Lit) truth
	evaluate = func(signal Lit) truth {
		n := signal.node()
		if known[n] {
			return values[signal]
		}
		g, l, claimed := s.gates[n], positive(n), unset
		if value, assigned := s.Value(l); assigned {
			claimed = map[bool]truth{false: no, true: yes}[value]
		}
		switch {
		case g.isDeferred():
		case g.isInput():
			values[l] = claimed
		case g.c == andGate:
			values[l] = min(evaluate(g.a), evaluate(g.b))
		case g.c == xorGate:
			values[l] = -evaluate(g.a) * evaluate(g.b)
		case evaluate(g.c) == yes || evaluate(g.a) == evaluate(g.b):
			values[l] = evaluate(g.a)
		case evaluate(g.c) == no:
			values[l] = evaluate(g.b)
		}
		values[l.Not()], known[n] = -values[l], true
		if claimed != unset && claimed != values[l] {
			t.Fatalf("the model gives node %d the value %d, but its inputs give %d", n, claimed, values[l])
		}
		return values[signal]
	}
	for n := range s.gates {
		evaluate(positive(uint32(n)))
	}
	for _, root := range roots {
		if values[root] != yes {
			t.Fatalf("the model does not force root %d", root)
		}
	}
}

// tabulated builds a circuit together with each signal's truth table, which owes nothing to the solver's folding.
type tabulated struct {
	*Solver
	r        *rand.Rand
	all      *big.Int
	lits     []Lit
	tables   []*big.Int
	meanings map[Lit]func() Lit // of the deferred signals
}

func newTabulated(r *rand.Rand, inputs int) *tabulated {
	c := &tabulated{Solver: New(), r: r, lits: []Lit{False}, tables: []*big.Int{new(big.Int)}, meanings: map[Lit]func() Lit{}}
	c.Build = func(l Lit) Lit { return c.meanings[l]() }
	c.all = new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 1<<inputs), big.NewInt(1))
	for i := range inputs {
		table := new(big.Int)
		for row := range 1 << inputs {
			table.SetBit(table, row, uint(row>>i&1))
		}
		c.lits, c.tables = append(c.lits, c.Input(r.IntN(2) == 0)), append(c.tables, table)
	}
	return c
}

func (c *tabulated) any() (Lit, *big.Int) {
	i := c.r.IntN(len(c.lits))
	if c.r.IntN(2) == 0 {
		i = max(len(c.lits)-1-c.r.IntN(6), 0)
	}
	if c.r.IntN(2) == 0 {
		return c.lits[i].Not(), new(big.Int).Xor(c.tables[i], c.all)
	}
	return c.lits[i], c.tables[i]
}

func (c *tabulated) grow() {
	a, x := c.any()
	b, y := c.any()
	var l Lit
	table := new(big.Int)
	switch c.r.IntN(5) {
	case 3:
		l, table = c.Defer(c.r.IntN(2) == 0), table.Xor(x, y)
		c.meanings[l] = func() Lit { return c.Xor(a, b) }
	case 0:
		l, table = c.And(a, b), table.And(x, y)
	case 1:
		l, table = c.Or(a, b), table.Or(x, y)
	case 2:
		l, table = c.Xor(a, b), table.Xor(x, y)
	default:
		cond, z := c.any()
		l, table = c.Mux(cond, a, b), table.Or(new(big.Int).And(x, z), new(big.Int).AndNot(y, z))
	}
	c.lits, c.tables = append(c.lits, l), append(c.tables, table)
}

func againstBruteForce(t *testing.T, seed uint64) {
	r := rand.New(rand.NewPCG(seed, 1))
	c := newTabulated(r, 2+r.IntN(11))
	for question := range 60 {
		for range r.IntN(20) {
			c.grow()
		}
		roots, rows := make([]Lit, r.IntN(12)), new(big.Int).Set(c.all)
		tables := make([]*big.Int, len(roots))
		for i := range roots {
			roots[i], tables[i] = c.any()
			rows.And(rows, tables[i])
		}
		if r.IntN(4) == 0 {
			c.limit = 0 // reduce at once
			budget := r.IntN(4)
			c.Solve(t.Context(), roots, &budget)
		}
		if got := solve(t, c.Solver, roots...); (got == Sat) != (rows.Sign() != 0) || got > Unsat {
			t.Fatalf("seed %d, question %d: %v, but %d is its truth table's sign", seed, question, got, rows.Sign())
		}
		if rows.Sign() == 0 {
			c.checkCore(t, roots, tables)
		} else {
			c.checkWishes(t, roots, rows)
		}
	}
}

func (c *tabulated) checkCore(t *testing.T, roots []Lit, tables []*big.Int) {
	rows := new(big.Int).Set(c.all)
	for i, used := range c.Core(roots) {
		if used {
			rows.And(rows, tables[i])
		}
	}
	if rows.Sign() != 0 {
		t.Fatalf("the core %v can be satisfied", c.Core(roots))
	}
}

// checkWishes checks that each wish is met just if some row of the roots' truth table meets it and those met before.
func (c *tabulated) checkWishes(t *testing.T, roots []Lit, rows *big.Int) {
	wishes, want := make([]Lit, c.r.IntN(8)), slices.Clone(roots)
	for i := range wishes {
		var table *big.Int
		wishes[i], table = c.any()
		if both := new(big.Int).And(rows, table); both.Sign() != 0 {
			rows, want = both, append(want, wishes[i])
		}
	}
	budget := 1_000_000
	if got := c.SolveWishing(t.Context(), roots, wishes, &budget); got != Sat {
		t.Fatalf("with wishes it is %v", got)
	}
	checkModel(t, c.Solver, want)
}

func FuzzAgainstBruteForce(f *testing.F) {
	for seed := range uint64(300) {
		f.Add(seed)
	}
	f.Fuzz(againstBruteForce)
}

func TestAgainstZ3(t *testing.T) {
	z3 := testenv.Tool(t, "z3")
	name := func(l Lit) string {
		if l.negated() {
			return fmt.Sprintf("(not n%d)", l.node())
		}
		return fmt.Sprintf("n%d", l.node())
	}
	for seed := range uint64(6) {
		r, s := rand.New(rand.NewPCG(seed, 2)), New()
		guards := s.program(r, 25, 12)
		a, b := s.word(7), s.word(7)
		guards = append(guards, s.product(a, b)...)
		guards = append(guards, s.product(b, a)...)
		var script strings.Builder
		script.WriteString("(set-logic QF_FD)\n")
		for n, g := range s.gates {
			fmt.Fprintf(&script, "(declare-const n%d Bool)\n", n)
			switch {
			case g.isMux():
				fmt.Fprintf(&script, "(assert (= n%d (ite %s %s %s)))\n", n, name(g.c), name(g.a), name(g.b))
			case !g.isInput():
				fmt.Fprintf(&script, "(assert (= n%d (%s %s %s)))\n", n, [...]string{"and", "xor"}[g.c], name(g.a), name(g.b))
			}
		}
		script.WriteString("(assert (not n0))\n")
		var got []string
		for range 60 {
			roots := make([]Lit, 1+r.IntN(8))
			script.WriteString("(check-sat-assuming (")
			for i := range roots {
				roots[i] = guards[r.IntN(len(guards))] ^ Lit(r.IntN(2))
				script.WriteString(name(roots[i]) + " ")
			}
			script.WriteString("))\n")
			got = append(got, solve(t, s, roots...).String())
		}
		cmd := exec.CommandContext(t.Context(), z3, "-in")
		cmd.Stdin = strings.NewReader(script.String())
		out, err := cmd.Output()
		if want := strings.Fields(string(out)); err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, z3 says %v (%v)", seed, got, want, err)
		}
	}
}

// commutes is the hard, unsatisfiable claim that a*b and b*a differ.
func commutes(s *Solver, width int) Lit {
	a, b := s.word(width), s.word(width)
	return s.equal(s.product(a, b), s.product(b, a)).Not()
}

func TestLongSearches(t *testing.T) {
	s := New()
	if got := solve(t, s, commutes(s, 7)); got != Unsat {
		t.Errorf("a*b != b*a is %v", got)
	}
	a, b := append(s.word(12), constant(0, 12)...), append(s.word(12), constant(0, 12)...)
	for n, want := range map[uint64]Result{3571 * 2803: Sat, 4001 * 3001: Sat, 9999991: Unsat} {
		if got := solve(t, s, s.equal(s.product(a, b), constant(n, 24))); got != want {
			t.Errorf("factoring %d is %v, want %v", n, got, want)
		}
	}
}

func TestBudgetIsDeterministic(t *testing.T) {
	var left [2]int
	for i := range left {
		s := New()
		roots, budget := []Lit{commutes(s, 6)}, 100
		if got := s.Solve(t.Context(), roots, &budget); got != Exhausted || budget != 0 {
			t.Fatalf("got %v with %d left", got, budget)
		}
		left[i] = 100_000
		if got := s.Solve(t.Context(), roots, &left[i]); got != Unsat {
			t.Fatalf("got %v", got)
		}
	}
	if left[0] != left[1] {
		t.Errorf("the same search left %v", left)
	}
}

func TestBudgetBoundsPropagation(t *testing.T) {
	s := New()
	budget := 3
	if got := s.Solve(t.Context(), []Lit{s.equal(s.word(20_000), s.word(20_000))}, &budget); got != Exhausted {
		t.Errorf("a long search with no conflict is %v", got)
	}
}

// cancelLater is cancelled once it has been asked often enough.
type cancelLater struct {
	context.Context
	asks int
}

func (c *cancelLater) Err() error {
	if c.asks--; c.asks < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancelLeavesSolverUsable(t *testing.T) {
	s := New()
	hard, budget := commutes(s, 32), 1<<30
	if got := s.Solve(&cancelLater{t.Context(), 200}, []Lit{hard}, &budget); got != Cancelled {
		t.Fatalf("got %v", got)
	}
	if got := solve(t, s, hard.Not()); got != Sat {
		t.Errorf("then got %v", got)
	}
}

func TestModelIsPartialAndOutlivesNewGates(t *testing.T) {
	s := New()
	unlikely, likely, unrelated := s.Input(false), s.Input(true), s.Input(true)
	solve(t, s, s.Or(unlikely, likely))
	later := s.And(likely, s.Input(true))
	if value, assigned := s.Value(likely); !value || !assigned {
		t.Error("the model does not use the preferred value")
	}
	for _, l := range []Lit{unlikely, unrelated, later} {
		if _, assigned := s.Value(l); assigned {
			t.Errorf("%d is assigned, but not needed", l)
		}
	}
}

func TestQuestionTouchesOnlyWhatItNeeds(t *testing.T) {
	s := New()
	guards := s.program(rand.New(rand.NewPCG(1, 3)), 500, 32)
	if solve(t, s, s.Or(s.And(guards[len(guards)-1], s.Input(false)), guards[3])) != Sat || len(s.active) > s.Size()/100 {
		t.Errorf("%d of %d gates became active", len(s.active), s.Size())
	}
}

func BenchmarkBuild(b *testing.B) {
	for b.Loop() {
		s := New()
		s.program(rand.New(rand.NewPCG(1, 4)), 1000, 32)
		b.ReportMetric(float64(s.Size()), "gates")
	}
}

func BenchmarkEveryGuard(b *testing.B) {
	for b.Loop() {
		s := New()
		spent := 0
		for _, guard := range s.program(rand.New(rand.NewPCG(1, 4)), 300, 32) {
			budget := 100_000
			s.Solve(b.Context(), []Lit{guard}, &budget)
			spent += 100_000 - budget
		}
		b.ReportMetric(float64(spent), "budget")
	}
}

func BenchmarkProofs(b *testing.B) {
	for name, claim := range map[string]func(*Solver) Lit{
		"associative32": func(s *Solver) Lit {
			x, y, z := s.word(32), s.word(32), s.word(32)
			return s.equal(s.sum(s.sum(x, y), z), s.sum(x, s.sum(y, z))).Not()
		},
		"transitive64": func(s *Solver) Lit {
			x, y, z := s.word(64), s.word(64), s.word(64)
			return s.And(s.And(s.less(x, y), s.less(y, z)), s.less(z, x))
		},
		"commutative7": func(s *Solver) Lit { return commutes(s, 7) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s, budget := New(), 1_000_000
				if got := s.Solve(b.Context(), []Lit{claim(s)}, &budget); got != Unsat {
					b.Fatal(got)
				}
				b.ReportMetric(float64(1_000_000-budget), "budget")
			}
		})
	}
}
