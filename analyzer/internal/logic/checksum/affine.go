package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

const (
	offsetWidth    = 32
	maxParts       = 48      // of an affine sum; a longer one is no offset or length
	maxLengthDepth = 12      // additions in a row that an offset or a length may have
	maxFactor      = 1 << 20 // with atoms of 32 bits, no bound then overflows
	smallSum       = 1 << 30 // sums below this are exact in offsetWidth bits
)

// affine is an integer: k plus each part's unsigned value times its factor. The parts are sorted by term.
type affine struct {
	k     int64
	parts []part
}

type part struct {
	term   term.Term
	factor int64
}

func single(t term.Term) affine { return affine{parts: []part{{t, 1}}} }

// plus is a + m × other.
func (a affine) plus(other affine, m int64) affine {
	sum := affine{a.k + m*other.k, a.parts}
	if len(other.parts) == 0 {
		return sum
	}
	sum.parts = make([]part, 0, len(a.parts)+len(other.parts))
	rest := a.parts
	for _, p := range other.parts {
		for len(rest) > 0 && rest[0].term < p.term {
			sum.parts, rest = append(sum.parts, rest[0]), rest[1:]
		}
		p.factor *= m
		if len(rest) > 0 && rest[0].term == p.term {
			p.factor, rest = p.factor+rest[0].factor, rest[1:]
		}
		if p.factor != 0 {
			sum.parts = append(sum.parts, p)
		}
	}
	sum.parts = append(sum.parts, rest...)
	return sum
}

func (a affine) shifted(k int64) affine { return affine{a.k + k, a.parts} }

func (a affine) times(m int64) affine { return affine{}.plus(a, m) }

func (a affine) factorOf(t term.Term) int64 {
	for _, p := range a.parts {
		if p.term == t {
			return p.factor
		}
	}
	return 0
}

// wrapped is congruent to a modulo 2^width, with the numbers nearest to zero.
func (a affine) wrapped(width int) affine {
	wrap := func(k int64) int64 { return term.Signed(uint64(k), width) }
	// The factor 2^(width-1) is its own negative, and is kept as it is.
	tooLarge := func(p part) bool { return wrap(p.factor) != p.factor && wrap(p.factor) != -p.factor }
	a.k = wrap(a.k)
	if !slices.ContainsFunc(a.parts, tooLarge) {
		return a
	}
	w := affine{k: a.k}
	for _, p := range a.parts {
		if f := wrap(p.factor); f != 0 {
			w.parts = append(w.parts, part{p.term, f})
		}
	}
	return w
}

// affine is congruent to t modulo 2 to the power of its width.
func (k *knowledge) affine(t term.Term) affine {
	n := k.Node(t)
	if n.Op == term.OpConst {
		return affine{k: term.Signed(n.K, int(n.Width))}
	} else if n.Op == term.OpSelect || n.Op == term.OpVar {
		return single(t)
	}
	a, ok := k.affines.Get(t)
	if !ok {
		if a = k.takeApart(t, n).wrapped(int(n.Width)); len(a.parts) > maxParts {
			a = single(t)
		}
		k.affines.Put(t, a)
	}
	return a
}

func (k *knowledge) takeApart(t term.Term, n *term.Node) affine {
	switch factor, constant := k.Value(n.B); {
	case n.Op == term.OpAdd:
		return k.affine(n.A).plus(k.affine(n.B), 1)
	case n.Op == term.OpSub:
		return k.affine(n.A).plus(k.affine(n.B), -1)
	case n.Op == term.OpMul && constant:
		return k.affine(n.A).times(int64(factor))
	case n.Op == term.OpNot && n.Width >= offsetWidth:
		return affine{k: -1}.plus(k.affine(n.A), -1)
	case n.Op == term.OpConcat:
		return k.unsigned(n.B).plus(k.affine(n.A), 1<<k.Width(n.B))
	case n.Op == term.OpExtract && n.K == 0 && k.Node(n.A).Depth > 0:
		return k.affine(n.A)
	case n.Op == term.OpSignExt:
		if a, ok := k.signed(n.A); ok {
			return a
		}
	case n.Op == term.OpIte && n.Width >= offsetWidth:
		return k.factored(t, n)
	}
	return single(t)
}

// factored takes out of a choice what both sides have: c ? x + 4 : x + y + 8 is x + 4 + (c ? 0 : y + 4).
// What is left is never negative, so the offsets behind a choice of headers stay comparable with those before it.
func (k *knowledge) factored(t term.Term, n *term.Node) affine {
	x, y := k.affine(n.B), k.affine(n.C)
	common := affine{k: min(x.k, y.k)}
	for _, p := range x.parts {
		if y.factorOf(p.term) == p.factor {
			common.parts = append(common.parts, p)
		}
	}
	x, y = x.plus(common, -1), y.plus(common, -1)
	if !k.plainlyWithin(x, 0, smallSum) || !k.plainlyWithin(y, 0, smallSum) {
		return single(t)
	}
	rest := k.Ite(n.A, k.build(x), k.build(y))
	if v, ok := k.Value(rest); ok {
		return common.shifted(int64(v))
	}
	return common.plus(single(k.Narrow(rest)), 1)
}

// unsigned equals t's unsigned value.
func (k *knowledge) unsigned(t term.Term) affine {
	n := k.Node(t)
	a, most := k.affine(t), int64(term.Mask(min(int(n.Width), 62)))
	switch {
	case len(a.parts) == 1 && a.parts[0].term == t, k.within(a, 0, most):
		return a
	case a.k < 0 && n.Width < 62 && k.within(a.shifted(most+1), 0, most):
		return a.shifted(most + 1)
	case n.Op == term.OpConcat && n.Width <= offsetWidth:
		return k.unsigned(n.B).plus(k.unsigned(n.A), 1<<k.Width(n.B))
	}
	return single(t)
}

// signed equals t's signed value, if ok.
func (k *knowledge) signed(t term.Term) (a affine, ok bool) {
	half := int64(1) << (min(k.Width(t), 62) - 1)
	if a = k.affine(t); k.within(a, -half, half-1) {
		return a, true
	}
	return k.unsigned(t), k.span(t).hi < uint64(half)
}

// build is the one term of offsetWidth bits that stands for a.
func (k *knowledge) build(a affine) term.Term {
	sum := k.Const(offsetWidth, 0)
	for _, p := range k.fused(a.parts) {
		op := term.OpAdd
		if p.factor < 0 {
			op, p.factor = term.OpSub, -p.factor
		}
		sum = k.Binary(op, sum, k.Binary(term.OpMul, k.Resize(p.term, offsetWidth), k.Const(offsetWidth, uint64(p.factor))))
	}
	return k.Plus(sum, int(a.k))
}

// fused puts the two bytes of each 16-bit field together again, which spares the solver an adder.
func (k *knowledge) fused(parts []part) []part {
	if len(parts) < 2 {
		return parts
	}
	parts = slices.Clone(parts)
	for i := 0; i < len(parts); i++ {
		low := parts[i]
		j := slices.IndexFunc(parts, func(high part) bool { return high.factor == low.factor<<8 && k.Width(high.term) == 8 })
		if j >= 0 && k.Width(low.term) == 8 {
			parts[i].term = k.Concat(parts[j].term, low.term)
			parts = slices.Delete(parts, j, j+1)
		}
	}
	return parts
}

// sides are two sums with no negative part, whose difference is a.
func (a affine) sides() (plus, minus affine) {
	plus.k, minus.k = max(a.k, 0), max(-a.k, 0)
	for _, p := range a.parts {
		if p.factor > 0 {
			plus.parts = append(plus.parts, p)
		} else {
			minus.parts = append(minus.parts, part{p.term, -p.factor})
		}
	}
	return plus, minus
}

// parity is a's lowest bit, if that is the same on every run.
func (k *knowledge) parity(a affine) (odd int64, ok bool) {
	odd = a.k & 1
	for _, p := range a.parts {
		if n := k.Node(p.term); p.factor&1 != 0 {
			odd ^= int64(n.Ones & 1)
			if (n.Zeros|n.Ones)&1 == 0 {
				return 0, false
			}
		}
	}
	return odd, true
}
