package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// maxChain is how many inequalities are added up to prove another.
const maxChain = 2

// knowledge is what the facts of one case say of offsets and lengths.
type knowledge struct {
	*term.Builder
	ranges       map[term.Term]interval
	inequalities []affine // each is at least 0
	equations    []equation
	*scratch
}

// scratch is the memory of one rewriter at a time.
type scratch struct {
	given, done term.Table[term.Term] // the values that the facts give, and all results
	spans       term.Table[interval]
	affines     term.Table[affine]
}

type interval struct{ lo, hi uint64 }

// equation is a sum that is zero, in which pivot has the factor 1.
type equation struct {
	affine
	pivot term.Term
}

func newKnowledge(b *term.Builder, memory *scratch, facts []term.Term) *knowledge {
	k := &knowledge{Builder: b, ranges: map[term.Term]interval{}, scratch: memory}
	k.spans.Reset()
	k.affines.Reset()
	// Comparisons with constants come first, for they show which of the other sums do not wrap.
	for _, withConstant := range []bool{true, false} {
		for _, fact := range facts {
			t, truth := literal(b, fact)
			if n := b.Node(t); isComparison(n) && (b.Node(n.B).Op == term.OpConst) == withConstant {
				k.learn(n, truth)
			}
		}
		k.spans.Reset()
		k.affines.Reset()
	}
	for _, a := range slices.Clone(k.inequalities) {
		if len(k.equations) > 0 {
			k.assume(k.reduced(a))
		}
	}
	return k
}

func literal(b *term.Builder, t term.Term) (atom term.Term, truth bool) {
	if n := b.Node(t); n.Op == term.OpNot {
		return n.A, false
	}
	return t, true
}

func isComparison(n *term.Node) bool {
	return n.Op == term.OpEq || n.Op == term.OpUlt || n.Op == term.OpSlt
}

// difference is y - x over the integers, as the comparison op reads them.
func (k *knowledge) difference(op term.Op, x, y term.Term) (d affine, ok bool) {
	if op != term.OpSlt {
		d, ok = k.unsigned(y).plus(k.unsigned(x), -1), true
	} else if from, exact := k.signed(x); exact {
		d, ok = k.signed(y)
		d = d.plus(from, -1)
	}
	_, _, bounded := k.bounds(d)
	return d, ok && bounded
}

func (k *knowledge) learn(n *term.Node, truth bool) {
	if limit, constant := k.Value(n.B); constant && n.Op == term.OpUlt && k.Width(k.Narrow(n.A)) == 16 && limit > 0 {
		// The sums have only the two bytes of such a field, whose own bounds say little of it.
		bounds := interval{limit, term.Mask(64)}
		if truth {
			bounds = interval{0, limit - 1}
		}
		k.narrow(k.Narrow(n.A), bounds)
	}
	d, ok := k.difference(n.Op, n.A, n.B)
	switch {
	case !ok:
	case n.Op != term.OpEq && truth:
		k.assume(d.shifted(-1))
	case n.Op != term.OpEq:
		k.assume(d.times(-1))
	case truth:
		k.assume(d)
		k.assume(d.times(-1))
		k.equate(k.reduced(d))
	case len(d.parts) == 1:
		if lo, hi, _ := k.bounds(d); lo == 0 {
			k.assume(d.shifted(-1))
		} else if hi == 0 {
			k.assume(d.times(-1).shifted(-1))
		}
	}
}

// narrow notes bounds of t, and those that they give its parts.
func (k *knowledge) narrow(t term.Term, bounds interval) {
	r := k.span(t).within(bounds)
	k.ranges[t] = r
	k.spans.Put(t, r)
	if n := k.Node(t); n.Op == term.OpConcat {
		low := k.Width(n.B)
		k.narrow(n.A, interval{r.lo >> low, r.hi >> low})
		if r.lo>>low == r.hi>>low {
			k.narrow(n.B, interval{r.lo & term.Mask(low), r.hi & term.Mask(low)})
		}
	}
}

// assume notes that a is at least 0.
func (k *knowledge) assume(a affine) {
	if len(a.parts) == 1 {
		p := a.parts[0]
		r := k.span(p.term)
		if p.factor < 0 && a.k >= 0 {
			r.hi = min(r.hi, uint64(a.k/-p.factor))
		} else if p.factor > 0 && a.k < 0 {
			r.lo = max(r.lo, uint64((p.factor-1-a.k)/p.factor))
		}
		if r.lo <= r.hi {
			k.ranges[p.term] = r
			k.spans.Put(p.term, r)
		}
	} else if i := slices.IndexFunc(k.inequalities, func(old affine) bool { return slices.Equal(old.parts, a.parts) }); i >= 0 {
		k.inequalities[i].k = min(k.inequalities[i].k, a.k)
	} else if len(a.parts) > 1 {
		k.inequalities = append(k.inequalities, a)
	}
}

// equate notes that a is 0. Its widest part with the factor 1 will be written in terms of the others.
func (k *knowledge) equate(a affine) {
	var pivot part
	for _, p := range a.parts {
		if p.factor*p.factor == 1 && k.Width(p.term) >= k.Width(pivot.term) && !k.liesInAnother(p.term, a) {
			pivot = p
		}
	}
	if len(a.parts) > 1 && pivot.factor != 0 {
		k.equations = append(k.equations, equation{a.times(pivot.factor), pivot.term})
	}
}

// liesInAnother reports whether another part of a is made from t. To put those in t's place would never come to an end.
func (k *knowledge) liesInAnother(t term.Term, a affine) bool {
	seen := map[term.Term]bool{}
	var has func(whole term.Term) bool
	has = func(whole term.Term) bool {
		if whole <= t || seen[whole] {
			return whole == t
		}
		n := k.Node(whole)
		seen[whole] = true
		return has(n.A) || has(n.B) || has(n.C)
	}
	return slices.ContainsFunc(a.parts, func(p part) bool { return p.term != t && has(p.term) })
}

// reduced equals a, and is the same for two sums that the equations make equal.
func (k *knowledge) reduced(a affine) affine {
	for _, e := range k.equations {
		if f := a.factorOf(e.pivot); f != 0 && max(f, -f) < maxFactor {
			a = a.plus(e.affine, -f)
		}
	}
	return a
}

// span bounds t's unsigned value.
func (k *knowledge) span(t term.Term) interval {
	n := k.Node(t)
	var r interval
	if r.lo, r.hi = k.Range(t); r.lo == r.hi {
		return r
	} else if known, ok := k.spans.Get(t); ok {
		return known
	}
	own, mask := r, term.Mask(int(n.Width))
	switch n.Op {
	case term.OpAdd:
		if x, y := k.span(n.A), k.span(n.B); x.hi <= mask-y.hi {
			own = interval{x.lo + y.lo, x.hi + y.hi}
		} else if x.lo > mask-y.lo { // it always wraps, as where a constant is taken away
			own = interval{(x.lo + y.lo) & mask, (x.hi + y.hi) & mask}
		}
	case term.OpConcat:
		x, y, low := k.span(n.A), k.span(n.B), k.Width(n.B)
		own = interval{x.lo<<low | y.lo, x.hi<<low | y.hi}
	case term.OpExtract:
		if x := k.span(n.A); x.hi>>n.K <= mask {
			own = interval{x.lo >> n.K, x.hi >> n.K}
		}
	case term.OpNot:
		x := k.span(n.A)
		own = interval{mask - x.hi, mask - x.lo}
	case term.OpIte:
		if r.hi > maxLength {
			x, y := k.span(n.B), k.span(n.C)
			own = interval{min(x.lo, y.lo), max(x.hi, y.hi)}
		}
	default:
	}
	r = r.within(own)
	if noted, ok := k.ranges[t]; ok {
		r = r.within(noted)
	}
	// The proof that it is a length may come back to t, and then finds these bounds.
	k.spans.Put(t, r)
	if r.hi > maxLength && k.isLength(t) {
		r = r.within(interval{0, maxLength})
		k.spans.Put(t, r)
	}
	return r
}

// maxLength is more than any length that a header gives.
const maxLength = 1<<17 - 1

// isLength reports whether t is a short sum, such as a datagram's length less its header's, that the facts keep from wrapping.
func (k *knowledge) isLength(t term.Term) bool {
	const shortSum = 3
	n := k.Node(t)
	if n.Op == term.OpExtract && n.K == 0 {
		n = k.Node(n.A)
	}
	if n.Op != term.OpAdd && n.Op != term.OpSub || n.Depth > shortSum {
		return false
	}
	a := k.affine(t)
	return a.factorOf(t) == 0 && k.within(a, 0, maxLength)
}

// within is the intersection. Where that is empty the case has no run, and any bounds are right.
func (r interval) within(other interval) interval {
	if both := (interval{max(r.lo, other.lo), min(r.hi, other.hi)}); both.lo <= both.hi {
		return both
	}
	return r
}

// bounds is the range of a by the ranges of its parts, if it is of no great size.
func (k *knowledge) bounds(a affine) (lo, hi int64, ok bool) {
	const maxConstant = 1 << 40
	lo, hi = a.k, a.k
	for _, p := range a.parts {
		r := k.span(p.term)
		if r.hi>>offsetWidth != 0 || p.factor > maxFactor || p.factor < -maxFactor {
			return 0, 0, false
		}
		x, y := int64(r.lo)*p.factor, int64(r.hi)*p.factor
		lo, hi = lo+min(x, y), hi+max(x, y)
	}
	return lo, hi, a.k > -maxConstant && a.k < maxConstant
}

func (k *knowledge) plainlyWithin(a affine, least, most int64) bool {
	lo, hi, ok := k.bounds(a)
	return ok && lo >= least && hi <= most
}

func (k *knowledge) within(a affine, least, most int64) bool {
	lo, hi, ok := k.bounds(a)
	return ok && lo <= most && hi >= least &&
		(lo >= least || k.proves(a.shifted(-least), maxChain)) && (hi <= most || k.proves(affine{k: most}.plus(a, -1), maxChain))
}

// proves reports whether a is at least 0, because it is a sum of up to chain inequalities and of something that is.
func (k *knowledge) proves(a affine, chain int) bool {
	lo, hi, ok := k.bounds(a)
	if !ok || lo >= 0 || hi < 0 || chain == 0 {
		return ok && lo >= 0
	}
	for _, known := range k.inequalities {
		for _, p := range known.parts {
			if m := a.factorOf(p.term) / p.factor; m > 0 {
				if k.proves(a.plus(known, -m), chain-1) {
					return true
				}
				break
			}
		}
	}
	return false
}

// atLeastZero is the one term for a ≥ 0, or false for ok if a is too large to have one.
func (k *knowledge) atLeastZero(a affine) (t term.Term, ok bool) {
	switch {
	case k.proves(a, maxChain):
		return term.True, true
	case k.proves(affine{k: -1}.plus(a, -1), maxChain):
		return term.False, true
	}
	// Of a test and its opposite, only the one whose first factor is positive is built.
	if a = k.reduced(a); len(a.parts) > 0 && a.parts[0].factor < 0 {
		t, ok = k.compared(term.OpUlt, affine{k: -1}.plus(a, -1))
		return t, ok
	}
	t, ok = k.compared(term.OpUlt, a)
	return k.Not(t), ok
}

// isZero is the one term for a = 0, or false for ok if a is too large to have one.
func (k *knowledge) isZero(a affine) (t term.Term, ok bool) {
	if k.proves(a.shifted(-1), 1) || k.proves(affine{k: -1}.plus(a, -1), 1) {
		return term.False, true
	} else if a = k.reduced(a); len(a.parts) > 0 && a.parts[0].factor < 0 {
		a = a.times(-1)
	}
	return k.compared(term.OpEq, a)
}

// compared compares a with 0.
func (k *knowledge) compared(op term.Op, a affine) (t term.Term, ok bool) {
	plus, minus := a.sides()
	if !k.plainlyWithin(plus, 0, smallSum) || !k.plainlyWithin(minus, 0, smallSum) {
		return term.False, false
	}
	return k.Binary(op, k.build(plus), k.build(minus)), true
}
