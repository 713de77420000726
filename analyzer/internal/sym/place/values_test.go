package place

import (
	"math/rand/v2"
	"testing"

	"yaksha/analyzer/internal/logic/term"
)

type packetBytes struct {
	b     *term.Builder
	bytes [3]uint64
}

func (p packetBytes) Leaf(e *term.Evaluator, t term.Term) uint64 {
	return p.bytes[e.Eval(p.b.Node(t).A)]
}

func TestNoValueOfARunIsRuledOut(t *testing.T) {
	values, ruledOut := []uint64{0, 1, 6, 63, 64, 65, 135, 255}, 0
	for seed := range uint64(300) {
		r, b := rand.New(rand.NewPCG(seed, 0)), term.NewBuilder(0)
		pick := func() uint64 { return values[r.IntN(len(values))] }
		byteAt := func(i int) term.Term { return b.Select(b.NewRow(0, nil, 0), b.Const(32, uint64(i)), 8) }
		cells := []term.Term{byteAt(0), byteAt(1), b.Ite(b.Is(byteAt(2), 6), byteAt(0), byteAt(1))}
		var formula func(depth int) term.Term
		formula = func(depth int) term.Term {
			if depth == 0 {
				return b.Binary(term.OpEq+term.Op(r.IntN(3)), cells[r.IntN(3)], b.Const(8, pick()))
			}
			x, y := formula(depth-1), formula(r.IntN(depth))
			return []term.Term{b.And(x, y), b.Or(x, y), b.Not(x), b.Ite(formula(0), x, y)}[r.IntN(4)]
		}
		cond, cell := formula(r.IntN(4)), cells[r.IntN(3)]
		o := (&pruner{b: b, values: map[[2]term.Term]outcomes{}}).valuesOf(cell, cond)
		ruledOut += int(term.Bool(o.yes != everyByte))
		for range 200 {
			e := b.NewEvaluator(packetBytes{b, [3]uint64{pick(), pick(), pick()}})
			set, v := o.no, e.Eval(cell)
			if e.Holds(cond) {
				set = o.yes
			}
			if set[v/64]>>(v%64)&1 == 0 {
				t.Fatalf("seed %d: a run has the value %d, which is ruled out", seed, v)
			}
		}
	}
	if ruledOut < 50 {
		t.Errorf("only %d conditions rule out a value", ruledOut)
	}
}
