package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// Linux adds with an end-around carry: sum += x; sum += sum < x. In a chain of those, compilers regroup the additions,
// so that no node has the partial sums that the carries are of. Modulo 2^width the grouping does not matter: the chain is
// taken apart as one sum, from which its carries are peeled, the last first. Each carry names two addends.

// openEndAround opens a chain of end-around additions of 16 or 32 bits. It does nothing unless it can open all of it.
func (l *linearizer) openEndAround(t, guard term.Term, w *weights) bool {
	width := w.top()
	if width != 16 && width != 32 || *w != natural(width, w[0]) {
		return false
	}
	type addend struct {
		term.Term
		factor residue
	}
	var addends []addend
	rest, factor := l.lowBits(t, width), w[0]
	for {
		if exact, ok := l.fitted(rest, width); ok && len(addends) > 0 {
			l.pushAffine(exact, guard, factor)
			break
		}
		more, left, ok := l.peel(rest, width)
		if !ok {
			// A complement, which is the negative, may have been folded into the sum.
			factor = factor.negated()
			if more, left, ok = l.peel(affine{k: -1}.plus(rest, -1).wrapped(width), width); !ok {
				return false
			}
		}
		for _, x := range more {
			addends = append(addends, addend{x, factor})
		}
		rest = left
	}
	for _, x := range addends {
		l.push(x.Term, guard, natural(l.Width(x.Term), x.factor))
	}
	return true
}

// peel finds a carry in sum whose addition is all the rest of it. Then sum's low bits are congruent, modulo
// term.Modulus, to the addends plus the low bits of left.
func (l *linearizer) peel(sum affine, width int) (addends []term.Term, left affine, ok bool) {
	for _, p := range slices.Backward(sum.parts) {
		if p.factor != 1 || l.Width(p.term) != 1 {
			continue
		}
		isRest := func(a affine) bool {
			d := sum.plus(single(p.term), -1).plus(a, -1).wrapped(width)
			return d.k == 0 && len(d.parts) == 0
		}
		test, truth := literal(l.Builder, p.term)
		n, limit := l.Node(test), uint64(1)<<width
		if n.Op == term.OpUlt && truth && max(l.span(n.A).hi, l.span(n.B).hi) < limit {
			x, y := l.Resize(n.A, width), l.Resize(n.B, width)
			switch u, v := l.lowBits(x, width), l.lowBits(y, width); {
			case isRest(u): // the sum is below an addend
				return []term.Term{y}, u.plus(v, -1).wrapped(width), true
			case isRest(v.plus(u, -1).shifted(-1)): // an addend exceeds the other's complement
				return []term.Term{l.Not(x), y}, affine{}, true
			}
		}
		// Adding all ones carries unless the other addend is 0.
		if k, constant := l.Value(n.B); n.Op == term.OpEq && !truth && constant && l.Width(n.A) == width {
			if x := l.lowBits(n.A, width).shifted(-int64(k)); isRest(x.shifted(-1)) {
				return []term.Term{l.Const(width, limit-1)}, x.wrapped(width), true
			}
		}
		// Or the addition is made in more bits, and the carry says that it does not fit.
		wide := term.False
		switch carry, same := literal(l.Builder, asCarry(l.Builder, test)); {
		case n.Op == term.OpUlt && !truth && l.Node(n.B).Op == term.OpConst && l.Node(n.B).K == limit:
			wide = n.A
		case same == truth && l.Node(carry).Op == term.OpExtract && l.Node(carry).K == uint64(width):
			wide = l.Node(carry).A
		}
		if wide != term.False && l.span(wide).hi <= 2*limit-2 && isRest(l.lowBits(wide, width)) {
			return []term.Term{wide}, affine{}, true
		}
	}
	return nil, affine{}, false
}

// lowBits is congruent to t modulo 2^width. None of its parts is a sum of that width, or a complement of several bits.
func (l *linearizer) lowBits(t term.Term, width int) affine {
	if l.Width(t) < width {
		t = l.Resize(t, width)
	}
	return l.flattened(l.affine(t), width)
}

func (l *linearizer) flattened(a affine, width int) affine {
	flat := affine{k: a.k}
	for _, p := range a.parts {
		n, own := l.Node(p.term), single(p.term)
		if inner := l.affine(p.term); n.Op == term.OpNot && n.Width > 1 {
			own = affine{k: int64(term.Mask(int(n.Width)))}.plus(l.flattened(single(n.A), width), -1)
		} else if int(n.Width) >= width && inner.factorOf(p.term) == 0 {
			own = l.flattened(inner, width)
		}
		flat = flat.plus(own, p.factor)
	}
	return flat.wrapped(width)
}

// fitted equals the low bits of a, if those do not wrap.
func (l *linearizer) fitted(a affine, width int) (_ affine, ok bool) {
	lo, hi := a.k, a.k
	for _, p := range a.parts {
		r := l.span(p.term)
		if r.hi > term.Mask(width)/uint64(max(p.factor, -p.factor)) {
			return a, false
		}
		x, y := int64(r.lo)*p.factor, int64(r.hi)*p.factor
		lo, hi = lo+min(x, y), hi+max(x, y)
	}
	return a.shifted(-(lo >> width << width)), lo>>width == hi>>width
}

func (l *linearizer) pushAffine(a affine, guard term.Term, factor residue) {
	scaled := func(k int64) residue { return factor.times(residue((k%term.Modulus + term.Modulus) % term.Modulus)) }
	l.constant(guard, scaled(a.k))
	for _, p := range a.parts {
		l.push(p.term, guard, natural(l.Width(p.term), scaled(p.factor)))
	}
}

// unmultiplied takes back what clang makes of a fold. It writes (x & 0xffff) + (x >> 16) as x + (x >> 16) × -65535.
func unmultiplied(b *term.Builder, x, product term.Term) (sum term.Term, ok bool) {
	n := b.Node(product)
	k, constant := b.Value(n.B)
	if n.Op != term.OpMul || !constant {
		return term.False, false
	}
	width, high := int(n.Width), b.Narrow(n.A)
	for _, at := range [...]int{16, 32} {
		// The factor may be right only in the bits that are used.
		excess := (k - 1 + 1<<at) & term.Mask(width)
		if at+b.Width(high) <= width && excess&term.Mask(2*at) == 0 && b.Narrow(b.Extract(x, at, b.Width(high))) == high {
			sum = b.Add(b.Replace(x, at, b.Const(b.Width(high), 0)), n.A)
			return b.Add(sum, b.Binary(term.OpMul, n.A, b.Const(width, excess))), true
		}
	}
	return term.False, false
}
