package solve

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

// gates does arithmetic on words of signals, least significant first.
type gates struct{ *sat.Solver }

func constant(width int, v uint64) []sat.Lit {
	w := make([]sat.Lit, width)
	for i := range w {
		w[i] = sat.Lit(v >> i & 1)
	}
	return w
}

func (g gates) choose(cond sat.Lit, x, y []sat.Lit) []sat.Lit {
	w := make([]sat.Lit, len(x))
	for i := range w {
		w[i] = g.Mux(cond, x[i], y[i])
	}
	return w
}

// lessAbove extends x < y by a more significant bit of each. The comparison of the lower bits gave below.
func (g gates) lessAbove(x, y, below sat.Lit) sat.Lit {
	switch {
	case y == sat.True || x == sat.False:
		return g.Or(g.And(x.Not(), y), below)
	case y == sat.False || x == sat.True:
		return g.And(g.Or(x.Not(), y), below)
	}
	return g.Mux(g.Xor(x, y), y, below)
}

func (g gates) less(x, y []sat.Lit) sat.Lit {
	less := sat.False
	for i := range x {
		less = g.lessAbove(x[i], y[i], less)
	}
	return less
}

func (g gates) addBits(x, y, carry sat.Lit) (sum, out sat.Lit) {
	differ := g.Xor(x, y)
	// If x and y are equal, either is the carry out. The lesser literal is the constant, if one is.
	return g.Xor(differ, carry), g.Mux(differ, carry, min(x, y))
}

// add is x plus y or, if subtract is True, x minus y.
func (g gates) add(x, y []sat.Lit, subtract sat.Lit) []sat.Lit {
	w, carry := make([]sat.Lit, len(x)), subtract
	for i := range w {
		w[i], carry = g.addBits(x[i], y[i]^subtract, carry)
	}
	return w
}

func (g gates) apply(op term.Op, x, y []sat.Lit) []sat.Lit {
	switch op {
	case term.OpAdd:
		return g.add(x, y, sat.False)
	case term.OpSub:
		return g.add(x, y, sat.True)
	case term.OpMul:
		return g.multiply(x, y)
	case term.OpDiv:
		quotient, _ := g.divide(x, y)
		return quotient
	case term.OpRem:
		_, remainder := g.divide(x, y)
		return remainder
	default:
		return g.shift(op, x, y)
	}
}

func (g gates) multiply(x, y []sat.Lit) []sat.Lit {
	product := constant(len(x), 0)
	for i, l := range y {
		if l != sat.False {
			copy(product[i:], g.add(product[i:], g.choose(l, x[:len(x)-i], constant(len(x)-i, 0)), sat.False))
		}
	}
	return product
}

// divide gives 0 and x for a divisor of zero, as eBPF does.
func (g gates) divide(x, y []sat.Lit) (quotient, remainder []sat.Lit) {
	used, nonzero := 0, sat.False
	for i, l := range y {
		if l != sat.False {
			used, nonzero = i+1, g.Or(nonzero, l)
		}
	}
	// Long division. The remainder stays below the divisor, so it needs only one bit more.
	divisor, rest := append(slices.Clone(y[:used]), sat.False), constant(used+1, 0)
	quotient = make([]sat.Lit, len(x))
	for i := len(x) - 1; i >= 0; i-- {
		rest = append([]sat.Lit{x[i]}, rest[:used]...)
		fits := g.less(rest, divisor).Not()
		quotient[i], rest = g.And(fits, nonzero), g.choose(fits, g.add(rest, divisor, sat.True), rest)
	}
	remainder = constant(len(x), 0)
	copy(remainder, rest[:used])
	return quotient, g.choose(nonzero, remainder, x)
}

func (g gates) shift(op term.Op, x, by []sat.Lit) []sat.Lit {
	fill := sat.False
	if op == term.OpSar {
		fill = x[len(x)-1]
	}
	for stage := range bits.Len(uint(len(x) - 1)) {
		moved := make([]sat.Lit, len(x))
		for i := range moved {
			from := i + 1<<stage
			if op == term.OpShl {
				from = i - 1<<stage
			}
			moved[i] = fill
			if from >= 0 && from < len(x) {
				moved[i] = x[from]
			}
		}
		x = g.choose(by[stage], moved, x)
	}
	return x
}
