package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// compare decides a comparison of lengths, or gives it a normal form. Others stay as they are.
func (r *rewriter) compare(op term.Op, x, y term.Term) term.Term {
	t := r.valued(r.Binary(op, x, y))
	atom, truth := literal(r.Builder, t)
	n := r.Node(atom)
	if k, constant := r.Value(n.B); n.Op == term.OpEq && constant && (k < r.span(n.A).lo || k > r.span(n.A).hi) {
		return term.Bool(!truth)
	} else if !isComparison(n) || r.testsCarry(n) {
		return t
	}
	if normal, ok := r.indexTest(n); ok {
		return is(r.Builder, normal, truth)
	}
	d, ok := r.difference(n.Op, n.A, n.B)
	if !ok {
		return t
	}
	var normal term.Term
	if n.Op != term.OpEq && r.inLoop {
		normal, ok = r.forEach(d.shifted(-1))
	} else if n.Op != term.OpEq {
		normal, ok = r.atLeastZero(d.shifted(-1))
	} else if normal, ok = r.isZero(d); r.Width(n.A) < offsetWidth && normal > term.True {
		return t
	}
	if !ok {
		return t
	}
	return r.valued(is(r.Builder, normal, truth))
}

// indexTest takes apart x < y, unsigned, where x is a small number that may be negative: it says 0 ≤ x and x < y.
func (r *rewriter) indexTest(n *term.Node) (t term.Term, ok bool) {
	if n.Op != term.OpUlt || r.Width(n.A) < offsetWidth || !r.Has(n.A, term.Length) {
		return term.False, false
	}
	x := r.affine(n.A)
	if lo, _, _ := r.bounds(x); lo >= 0 || !r.plainlyWithin(x, -smallSum, smallSum) || r.proves(x, maxChain) {
		return term.False, false
	}
	y := r.unsigned(n.B)
	natural, ok := r.atLeastZero(x)
	below, too := r.atLeastZero(y.plus(x, -1).shifted(-1))
	return r.And(r.valued(natural), r.valued(below)), ok && too && r.plainlyWithin(y, -smallSum, smallSum)
}

// mayWrap reports whether t is a sum that is cut to fewer bits than it may need.
func (r *rewriter) mayWrap(t term.Term) bool {
	t = r.Narrow(t)
	return r.Node(t).Op != term.OpIte && r.Node(t).Depth > 0 && r.unsigned(t).factorOf(t) != 0
}

// forEach is atLeastZero with a test for each value of the small choices in a, which needs no adder.
func (r *rewriter) forEach(a affine) (t term.Term, ok bool) {
	for i, p := range a.parts {
		if _, few := r.Choices(p.term); few && r.Node(p.term).Op == term.OpIte {
			n, rest := r.Node(p.term), affine{a.k, slices.Delete(slices.Clone(a.parts), i, i+1)}
			x, ok := r.forEach(rest.plus(r.unsigned(n.B), p.factor))
			y, too := r.forEach(rest.plus(r.unsigned(n.C), p.factor))
			return r.Ite(n.A, x, y), ok && too
		}
	}
	t, ok = r.atLeastZero(a)
	return r.valued(t), ok
}

// testsCarry reports whether a comparison looks like part of a checksum, whose sums must keep their shape.
func (r *rewriter) testsCarry(n *term.Node) bool {
	const maxLengthParts = 6
	x, y := r.Node(n.A), r.Node(n.B)
	switch {
	case (x.Flags|y.Flags)&term.Length != 0:
		return false
	case n.Op != term.OpSlt && (r.mayWrap(n.A) || r.mayWrap(n.B)):
		return true
	case n.Op == term.OpEq:
		return y.Op == term.OpConst && (x.Depth == 0 || y.K == 0 || y.K == term.Modulus) ||
			len(r.affine(n.A).parts)+len(r.affine(n.B).parts) > maxLengthParts
	}
	return y.Op == term.OpConst && y.K >= term.Modulus && y.K <= term.Modulus+1 && len(r.affine(n.A).parts) > maxLengthParts/2
}
