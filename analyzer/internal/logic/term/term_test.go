package term

import (
	"math/rand/v2"
	"testing"
)

type assignment map[Term]uint64

func (a assignment) Leaf(_ *Evaluator, t Term) uint64 { return a[t] }

func edgy(r *rand.Rand) uint64 {
	switch r.IntN(6) {
	case 0:
		return r.Uint64N(4)
	case 1:
		return -r.Uint64N(40)
	case 2:
		return 1<<r.UintN(64) - r.Uint64N(2)
	case 3:
		return Mask(1+r.IntN(16)) << r.UintN(32)
	case 4:
		return r.Uint64N(70)
	}
	return r.Uint64()
}

// Every term is built beside its plain value: no rewrite, known bit or bound may contradict it.
func TestSimplificationKeepsValues(t *testing.T) {
	type pair struct {
		t Term
		v uint64
	}
	for seed := range uint64(3000) {
		r := rand.New(rand.NewPCG(seed, 1))
		b, vars := NewBuilder(0), assignment{}
		e := b.NewEvaluator(vars)
		var pool []pair
		for range 4 {
			width := []int{1, 4, 8, 16, 32, 64}[r.IntN(6)]
			v := b.NewVar(Var{Width: width})
			vars[v] = edgy(r) & Mask(width)
			pool = append(pool, pair{v, vars[v]})
		}
		pick := func(width int) pair {
			if r.IntN(3) == 0 {
				v := edgy(r) & Mask(width)
				return pair{b.Const(width, v), v}
			}
			p := pool[len(pool)-1-r.IntN(min(len(pool), 1+r.IntN(20)))]
			return pair{b.Resize(p.t, width), p.v & Mask(width)}
		}
		for range 150 {
			width := []int{1, 8, 16, 32, 32, 64, 64}[r.IntN(7)]
			x, y := pick(width), pick(width)
			var p pair
			switch op := OpExtract + Op(r.IntN(int(OpIte-OpExtract)+4)); {
			case op == OpExtract:
				lo := r.IntN(width)
				size := 1 + r.IntN(width-lo)
				p = pair{b.Extract(x.t, lo, size), x.v >> lo & Mask(size)}
			case op == OpConcat && width < 64:
				p = pair{b.Concat(x.t, y.t), x.v<<width | y.v}
			case op == OpSignExt || op == OpConcat:
				p = pair{b.SignExt(x.t, 64), uint64(Signed(x.v, width))}
			case op == OpNot:
				p = pair{b.Not(x.t), ^x.v & Mask(width)}
			case op >= OpIte:
				c := pick(1)
				p = (pair{b.Ite(c.t, x.t, y.t), x.v})
				if c.v == 0 {
					p.v = y.v
				}
			default:
				p = pair{b.Binary(op, x.t, y.t), Apply(op, width, x.v, y.v)}
			}
			if got := e.Eval(p.t); got != p.v || !b.Admits(p.t, p.v) {
				t.Fatalf("seed %d: %+v is %#x, want %#x; operands %+v, %+v", seed, *b.Node(p.t), got, p.v, *b.Node(x.t), *b.Node(y.t))
			}
			pool = append(pool, p)
		}
	}
}

func TestEqualBitsMakeEqualTerms(t *testing.T) {
	b := NewBuilder(0)
	first, second := b.NewVar(Var{Width: 8}), b.NewVar(Var{Width: 8})
	loaded := b.Resize(b.Concat(second, first), 64)
	built := b.Or(b.Binary(OpShl, b.Resize(first, 64), b.Const(64, 8)), b.Resize(second, 64))
	if b.Is(loaded, 0x0008) != b.Is(built, 0x0800) {
		t.Error("an EtherType tested as loaded differs from one built from two bytes")
	}
	shiftFirst := b.And(b.Binary(OpShl, b.Resize(first, 64), b.Const(64, 2)), b.Const(64, 60))
	maskFirst := b.Binary(OpMul, b.And(b.Resize(first, 64), b.Const(64, 15)), b.Const(64, 4))
	if shiftFirst != maskFirst {
		t.Error("two ways to compute ihl * 4 differ")
	}
}
