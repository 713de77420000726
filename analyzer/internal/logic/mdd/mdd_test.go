package mdd

import (
	"math/rand/v2"
	"testing"

	"yaksha/analyzer/internal/logic/term"
)

// holds follows a diagram for one assignment.
func (t *Table) holds(n Node, value func(Level) uint8) bool {
	for n > True {
		v := value(t.nodes[n].level)
		for _, e := range t.edgesOf(n) {
			if t.sets.all[e.values].Has(v) {
				n = e.child
			}
		}
	}
	return n == True
}

// formulas makes random conditions on four bytes.
type formulas struct {
	*rand.Rand
	b     *term.Builder
	cells [4]term.Term
	bytes [4]uint64
}

func newFormulas(seed uint64) *formulas {
	f := &formulas{Rand: rand.New(rand.NewPCG(seed, 0)), b: term.NewBuilder(0)}
	for i := range f.cells {
		f.cells[i] = f.b.Select(f.b.NewRow(0, nil, 0), f.b.Const(32, uint64(i)), 8)
	}
	return f
}

func (f *formulas) Leaf(e *term.Evaluator, t term.Term) uint64 { return f.bytes[e.Eval(f.b.Node(t).A)] }

func (f *formulas) byte() uint64 { return []uint64{0, 1, 6, 0x45, 63, 64, 128, 135, 255}[f.IntN(9)] }

// number has 16 bits.
func (f *formulas) number(depth int) term.Term {
	b, cell := f.b, f.cells[f.IntN(4)]
	switch f.IntN(8) {
	case 0:
		return b.Concat(cell, f.cells[f.IntN(4)])
	case 1:
		return b.Concat(b.Resize(b.Extract(cell, 0, 4), 14), b.Const(2, 0))
	case 2:
		return b.SignExt(cell, 16)
	case 3:
		return b.And(b.Binary(term.OpShl, b.Const(16, 1), b.Resize(cell, 16)), b.Const(16, 0x43))
	case 4:
		return b.Plus(f.number(depth), f.IntN(512)-256)
	case 5:
		if depth > 0 {
			return b.Ite(f.condition(depth-1), f.number(depth-1), f.number(depth-1))
		}
	}
	return b.Resize(cell, 16)
}

func (f *formulas) condition(depth int) term.Term {
	b := f.b
	if depth == 0 || f.IntN(3) == 0 {
		return b.Binary(term.OpEq+term.Op(f.IntN(3)), f.number(depth), b.Const(16, f.byte()<<8*uint64(f.IntN(2))|f.byte()))
	}
	x, y := f.condition(depth-1), f.condition(f.IntN(depth))
	return []term.Term{b.And(x, y), b.Or(x, y), b.Xor(x, y), b.Not(x), b.Ite(f.condition(0), x, y)}[f.IntN(5)]
}

func TestNoRunIsLeftOutOfAProjection(t *testing.T) {
	exact := 0
	const seeds = 1000
	for seed := range uint64(seeds) {
		f := newFormulas(seed)
		flag, cond := f.condition(1), f.condition(3)
		cond = f.b.Ite(flag, cond, f.condition(1))
		p, variables := NewProjection(f.b), append(f.cells[:3+seed%2:3+seed%2], flag)
		for _, v := range variables {
			p.Declare(v)
		}
		may, decided := p.Of(cond), p.Decides(cond)
		if decided && len(variables) == 5 {
			exact++
		}
		for range 100 {
			f.bytes = [4]uint64{f.byte(), f.byte(), f.byte(), f.byte()}
			e := f.b.NewEvaluator(f)
			in := p.holds(may, func(l Level) uint8 { return uint8(e.Eval(variables[l])) })
			if holds := e.Holds(cond); holds && !in || decided && in && !holds {
				t.Fatalf("seed %d: on %v the condition is %v, and its diagram is %v", seed, f.bytes, holds, in)
			} else if holds && !p.ValuesOf(f.cells[1], may).Has(uint8(f.bytes[1])) {
				t.Fatalf("seed %d: the value %d is ruled out", seed, f.bytes[1])
			}
		}
	}
	if exact < seeds/2*9/10 {
		t.Errorf("only %d of %d conditions on variables alone are decided by them", exact, seeds/2)
	}
}

func TestEqualSetsAreOneNode(t *testing.T) {
	table := NewTable()
	low, high, other := table.Test(0, Interval(0, 9)), table.Test(0, Interval(10, 255)), table.Test(1, Interval(6, 6))
	if got := table.Or(table.And(low, other), table.And(other, high)); got != other {
		t.Errorf("both sides of a test, joined, are %d and not %d", got, other)
	}
	if table.And(low, high) != False || !table.Implies(table.And(low, other), low) || table.Implies(low, other) {
		t.Error("intersections and subsets are wrong")
	}
}

func TestASharedNodeCountsOnce(t *testing.T) {
	table := NewTable()
	odd, even := False, True // of the bytes below, so many are zero
	for level := Level(19); level >= 0; level-- {
		zero, other := table.Test(level, Interval(0, 0)), table.Test(level, Interval(1, 255))
		odd, even = table.Or(table.And(zero, even), table.And(other, odd)), table.Or(table.And(zero, odd), table.And(other, even))
	}
	if weight, size := table.Weight(odd, 10), table.Size(odd); weight != 3 || size != 39 {
		t.Errorf("got a weight of %d and a size of %d, want 3 and 39", weight, size)
	}
}

func TestALongListOfRulesKeepsItsProtocol(t *testing.T) {
	table, random := NewTable(), rand.New(rand.NewPCG(1, 0))
	tcp := table.Test(0, Interval(6, 6))
	rules, last := False, False
	for range 1000 {
		last = tcp
		for level := range Level(4) {
			v := uint8(random.Uint32())
			last = table.And(last, table.Test(1+level, Interval(v, v)))
		}
		rules = table.Limit(table.Or(rules, last))
	}
	if size := table.Size(rules); size > maxNodes || !table.Implies(rules, tcp) || !table.Implies(last, rules) {
		t.Errorf("the diagram has %d nodes, and protocols %x", size, table.Values(rules, 0))
	}
}
