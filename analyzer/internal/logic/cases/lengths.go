package cases

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

const (
	offsetWidth = 32
	// smallSum bounds the sums that are taken as integers, so that neither they nor their differences wrap.
	smallSum = 1 << 28
	// maxChecks bounds the comparisons that are related pair by pair.
	maxChecks = 256
)

// boundsCheck is a comparison with the packet's length, as a linear inequality: on the runs on which exact is true,
// holds is true if and only if slack >= 0. For length >= 34, slack is length - 34.
type boundsCheck struct {
	holds, exact term.Term
	slack        term.Linear
}

func comparesLength(b *term.Builder, n term.Node) bool {
	return (n.Op == term.OpUlt || n.Op == term.OpSlt) && (b.Has(n.A, term.Length) || b.Has(n.B, term.Length))
}

// lengthLemmas is a tautology that spells out which of goal's bounds checks imply which others: length >= 34 + 4*ihl
// implies length >= 14 + 4*ihl.
func lengthLemmas(b *term.Builder, goal term.Term) term.Term {
	var checks []boundsCheck
	seen := map[term.Term]bool{}
	var visit func(t term.Term)
	visit = func(t term.Term) {
		n := *b.Node(t)
		if n.Op == term.OpConst || seen[t] || len(checks) == maxChecks {
			return
		}
		seen[t] = true
		if c, ok := asBoundsCheck(b, t); ok {
			checks = append(checks, c)
			visit(c.exact)
		}
		visit(n.A)
		visit(n.B)
		visit(n.C)
	}
	visit(goal)
	lemmas := term.True
	for i, x := range checks {
		for j, y := range checks {
			if lo, _, small := bounds(b, difference(y.slack, x.slack)); i != j && small && lo >= 0 {
				lemmas = b.And(lemmas, b.Implies(b.All(x.exact, y.exact, x.holds), y.holds))
			}
		}
	}
	return lemmas
}

// asBoundsCheck reads t, or its negation, as the inequality that longer packets satisfy.
func asBoundsCheck(b *term.Builder, t term.Term) (boundsCheck, bool) {
	n := *b.Node(t)
	if !comparesLength(b, n) {
		return boundsCheck{}, false
	}
	x, exactX := integer(b, n.A, n.Op)
	y, exactY := integer(b, n.B, n.Op)
	c := boundsCheck{holds: b.Not(t), exact: b.And(exactX, exactY), slack: difference(x, y)}
	if !slices.ContainsFunc(c.slack.Atoms, func(a term.Atom) bool { return a.Factor > 0 && b.Has(a.Term, term.Length) }) {
		c.holds, c.slack = t, difference(y, x)
		c.slack.Const--
	}
	return c, c.exact != term.False
}

// integer is an operand of a comparison as a sum of integers, which it equals where exact is true.
func integer(b *term.Builder, t term.Term, op term.Op) (sum term.Linear, exact term.Term) {
	sum = b.Linear(t)
	lo, _, small := bounds(b, sum)
	least, most := b.SignedRange(t)
	switch width := b.Width(t); {
	case !small, width < offsetWidth && op == term.OpSlt, width > offsetWidth && (least < -smallSum || most > smallSum):
		return sum, term.False
	case lo >= 0 || op == term.OpSlt:
		return sum, term.True
	}
	positive := term.Linear{Const: max(sum.Const, 0), Atoms: slices.DeleteFunc(slices.Clone(sum.Atoms), func(a term.Atom) bool { return a.Factor < 0 })}
	return sum, b.Ule(b.Sum(difference(positive, sum)), b.Sum(positive))
}

func difference(x, y term.Linear) term.Linear {
	d := term.Linear{Const: x.Const - y.Const, Atoms: slices.Clone(x.Atoms)}
	for _, a := range y.Atoms {
		switch i := slices.IndexFunc(d.Atoms, func(own term.Atom) bool { return own.Term == a.Term }); {
		case i < 0:
			d.Atoms = append(d.Atoms, term.Atom{Term: a.Term, Factor: -a.Factor})
		case d.Atoms[i].Factor == a.Factor:
			d.Atoms = slices.Delete(d.Atoms, i, i+1)
		default:
			d.Atoms[i].Factor -= a.Factor
		}
	}
	return d
}

// bounds is the range of a sum over the integers, if it and all its terms are small.
func bounds(b *term.Builder, sum term.Linear) (lo, hi int64, small bool) {
	lo, hi = int64(sum.Const), int64(sum.Const)
	size := max(lo, -lo)
	for _, a := range sum.Atoms {
		least, most := b.Range(a.Term)
		x, y := int64(least)*int64(a.Factor), int64(most)*int64(a.Factor)
		lo, hi = lo+min(x, y), hi+max(x, y)
		if size += max(y, -y); most > smallSum || size > smallSum {
			return 0, 0, false
		}
	}
	return lo, hi, size <= smallSum
}
