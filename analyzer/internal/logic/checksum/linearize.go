package checksum

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// A term is brought to a form from the top down. Each bit of a node has a weight: what it adds to the whole.
// Slices, concatenations and complements only move weights about. An addition hands them to both operands, and leaves
// an atom for each carry that it loses. In (x & 0xffff) + (x >> 16), bit 16 + i of x gets the weight 2^i, which is
// 2^(16+i) modulo 65535: so x has its natural weights again, and the fold is gone.
//
// A node is visited once, after all its users, so a value that is both stored and summed cancels before it is opened.

const (
	maxGuards  = 16   // under which one node is opened; beyond them it is an atom
	maxSpelled = 4096 // bytes of a range that become atoms of their own
)

// weights has the weight of each bit.
type weights [64]residue

// natural has the weights of a number of width bits, times factor.
func natural(width int, factor residue) (w weights) {
	for i := range width {
		w[i], factor = factor, factor.plus(factor)
	}
	return w
}

func (w *weights) negated() (n weights) {
	for i, x := range w {
		n[i] = x.negated()
	}
	return n
}

// top is the number of bits up to the last that has a weight.
func (w *weights) top() int {
	n := len(w)
	for n > 0 && w[n-1] == 0 {
		n--
	}
	return n
}

// step is how much more weight bit i has than the bit below it suggests. It is the factor of the term x >> i.
func (w *weights) step(i int) (step residue) {
	if i < len(w) {
		step = w[i]
	}
	if i > 0 {
		step = step.plus(w[i-1].plus(w[i-1]).negated())
	}
	return step
}

// of is the total for a constant.
func (w *weights) of(v uint64) (sum residue) {
	for ; v != 0; v &= v - 1 {
		sum = sum.plus(w[bits.TrailingZeros64(v)])
	}
	return sum
}

// linearizer makes the forms of one case. They share their atoms, so they can be compared.
type linearizer struct {
	*rewriter
	run *term.Evaluator // says which ranges to take for empty
	guards
	anchors map[[2]term.Term]int64 // by image and the variable part of an offset: where its prefix sum is an atom

	form    *form
	pending map[term.Term][]use
	queue   []term.Term // sorted
}

func newLinearizer(r *rewriter, run *term.Evaluator) *linearizer {
	return &linearizer{rewriter: r, run: run, guards: guards{r.Builder, map[term.Term]branch{}, map[uint64]term.Term{}, map[[2]term.Term]term.Term{}}, anchors: map[[2]term.Term]int64{}, pending: map[term.Term][]use{}}
}

// difference is congruent to x - y.
func (l *linearizer) difference(x, y term.Term) *form {
	l.form = newForm()
	l.push(x, term.True, natural(l.Width(x), 1))
	l.push(y, term.True, natural(l.Width(y), residue(1).negated()))
	for len(l.queue) > 0 {
		t := l.queue[len(l.queue)-1]
		uses := l.merged(l.pending[t])
		l.queue = l.queue[:len(l.queue)-1]
		delete(l.pending, t)
		for _, u := range uses {
			l.steps += 4
			if len(uses) > maxGuards || !l.open(t, u.guard, &u.weights) {
				l.opaque(t, u.guard, &u.weights)
			}
		}
	}
	return l.form
}

func (l *linearizer) constant(guard term.Term, k residue) {
	if guard == term.True {
		l.form.k = l.form.k.plus(k)
	} else {
		l.form.add(atom{guard: term.True, term: guard}, k)
	}
}

func (l *linearizer) atom(guard, t term.Term, factor residue) {
	if factor == 0 || guard == term.False {
		return
	} else if r := l.span(t); r.lo == r.hi {
		l.constant(guard, factor.times(residueOf(r.lo)))
	} else {
		l.form.add(atom{guard: guard, term: t}, factor)
	}
}

func (l *linearizer) push(t, guard term.Term, w weights) {
	n := l.Node(t)
	if guard == term.False || w == (weights{}) {
		return
	}
	var moved weights
	switch k, masked := l.Value(n.B); {
	case n.Op == term.OpConst:
		l.constant(guard, w.of(n.K))
	case n.Op == term.OpNot:
		l.constant(guard, w.of(term.Mask(int(n.Width))))
		l.push(n.A, guard, w.negated())
	case n.Op == term.OpExtract:
		copy(moved[n.K:], w[:n.Width])
		l.push(n.A, guard, moved)
	case n.Op == term.OpConcat:
		low := l.Width(n.B)
		copy(moved[:], w[low:])
		clear(w[low:])
		l.push(n.A, guard, moved)
		l.push(n.B, guard, w)
	case n.Op == term.OpSignExt:
		sign := l.Width(n.A) - 1
		w[sign] = w.of(term.Mask(int(n.Width)) >> sign << sign)
		clear(w[sign+1:])
		l.push(n.A, guard, w)
	case masked && (n.Op == term.OpAnd || n.Op == term.OpOr || n.Op == term.OpXor):
		// Each bit is a constant, the operand's bit or its complement.
		ofZeroes, ofOnes := term.Apply(n.Op, int(n.Width), 0, k), term.Apply(n.Op, int(n.Width), ^uint64(0), k)
		for i := range int(n.Width) {
			moved[i] = w.of(ofOnes & (1 << i)).plus(w.of(ofZeroes & (1 << i)).negated())
		}
		l.constant(guard, w.of(ofZeroes))
		l.push(n.A, guard, moved)
	case isComparison(n):
		test, truth := literal(l.Builder, asCarry(l.Builder, t))
		if !truth {
			l.constant(guard, w[0])
			w[0] = w[0].negated()
		}
		l.atom(guard, test, w[0])
	default:
		if _, queued := l.pending[t]; !queued {
			at, _ := slices.BinarySearch(l.queue, t)
			l.queue = slices.Insert(l.queue, at, t)
		}
		l.pending[t] = withUse(l.pending[t], guard, &w)
	}
}

// opaque makes atoms of the bytes of t, and of the upper parts of those that are not used whole.
func (l *linearizer) opaque(t, guard term.Term, w *weights) {
	for width, lo := l.Width(t), 0; lo < width; lo += 8 {
		end := min(lo+8, width)
		if w[lo] != 0 {
			l.atom(guard, l.Extract(t, lo, end-lo), w[lo])
		}
		for i := lo + 1; i < end; i++ {
			if step := w.step(i); step != 0 {
				l.atom(guard, l.Extract(t, i, end-i), step)
			}
		}
	}
}

// open hands the weights of t on to its operands, if it is linear in them.
func (l *linearizer) open(t, guard term.Term, w *weights) bool {
	switch n := l.Node(t); n.Op {
	case term.OpAdd, term.OpSub:
		return l.openSum(t, guard, w)
	case term.OpIte:
		l.openChoice(n, guard, w)
	case term.OpOr, term.OpXor:
		if l.Node(n.A).Zeros|l.Node(n.B).Zeros != term.Mask(int(n.Width)) {
			return false
		}
		l.push(n.A, guard, *w)
		l.push(n.B, guard, *w)
	case term.OpMul:
		k, constant := l.Value(n.B)
		over, most := bits.Mul64(l.span(n.A).hi, k)
		if !constant || over != 0 || most > term.Mask(int(n.Width)) {
			return false
		}
		l.upperParts(t, guard, w, bits.Len64(most))
		l.push(n.A, guard, natural(int(n.Width), w[0].times(residueOf(k))))
	case term.OpResidue:
		if *w != natural(16, w[0]) {
			return false
		}
		l.push(n.A, guard, natural(l.Width(n.A), w[0]))
	case term.OpWordSum:
		return *w == natural(16, w[0]) && l.openRange(n, guard, w[0])
	default:
		return false
	}
	return true
}

// upperParts makes atoms of what the weights of t's low top bits differ by from those of a number.
func (l *linearizer) upperParts(t, guard term.Term, w *weights, top int) {
	for i := 1; i < top; i++ {
		if step := w.step(i); step != 0 {
			l.atom(guard, l.Extract(t, i, top-i), step)
		}
	}
}

func (l *linearizer) openSum(t, guard term.Term, w *weights) bool {
	n := l.Node(t)
	width, top := int(n.Width), w.top()
	whole := natural(top, w[0])
	switch {
	case w[0] == 0 && guard != term.True:
		l.upperParts(t, guard, w, top)
		return true
	case w[0] == 0:
		// Only upper bits are used, as in (x + rotate(x, 16)) >> 16. They take in the carries from below.
		whole = *w
	case l.openEndAround(t, guard, w), l.openLength(t, guard, w):
		return true
	case l.carry(t, width) == term.False:
		whole = natural(width, w[0])
		l.upperParts(t, guard, w, max(min(bits.Len64(l.span(t).hi), width), 1))
	default:
		l.upperParts(t, guard, w, top)
	}
	second := whole
	if n.Op == term.OpSub {
		second = whole.negated()
	}
	for i := 1; i <= width; i++ {
		if step := second.step(i); step != 0 {
			l.atom(guard, l.carry(t, i), step)
		}
	}
	l.push(n.A, guard, whole)
	l.push(n.B, guard, second)
	return true
}

// openLength opens a short sum with something negative in it, such as a length, if the facts show that it does not wrap.
func (l *linearizer) openLength(t, guard term.Term, w *weights) bool {
	n, top := l.Node(t), w.top()
	if n.Depth > maxLengthDepth || top > offsetWidth || *w != natural(top, w[0]) || n.Op == term.OpAdd && l.carry(t, top) == term.False {
		return false
	}
	a := l.affine(t).wrapped(top)
	if a.factorOf(t) != 0 || !l.within(a, 0, int64(term.Mask(top))) {
		return false
	}
	l.pushAffine(a, guard, w[0])
	return true
}

// carry is true where the low bits of a sum carry into the next, or those of a difference borrow from it.
func (l *linearizer) carry(t term.Term, low int) term.Term {
	n, mask := l.Node(t), term.Mask(low)
	x, y := l.Extract(n.A, 0, low), l.Extract(n.B, 0, low)
	if n.Op == term.OpSub {
		return l.compare(term.OpUlt, x, y)
	}
	first, second := l.span(x), l.span(y)
	switch {
	case first.hi <= mask-second.hi:
		return term.False
	case first.lo > mask-second.lo:
		return term.True
	case low < 62 && n.Depth <= maxChain+1:
		sum := l.unsigned(x).plus(l.unsigned(y), 1)
		if l.within(sum, 0, int64(mask)) {
			return term.False
		} else if l.proves(sum.shifted(-int64(mask)-1), maxChain) {
			return term.True
		}
	}
	return carryOut(l.Builder, t, low)
}

// carryOut is the one term for the carry out of the low bits of a sum.
func carryOut(b *term.Builder, sum term.Term, low int) term.Term {
	n := b.Node(sum)
	_, x := b.Range(n.A)
	if _, y := b.Range(n.B); low < int(n.Width) && (x|y)>>low == 0 {
		return b.Extract(sum, low, 1)
	}
	return b.Ult(b.Extract(sum, 0, low), b.Extract(n.A, 0, low))
}

// asCarry is carryOut for a comparison by which programs test for a carry, and t for any other.
func asCarry(b *term.Builder, t term.Term) term.Term {
	n := b.Node(t)
	for _, pair := range [2][2]term.Term{{n.A, n.B}, {n.B, n.A}} {
		sum, other := b.Narrow(pair[0]), pair[1]
		low := b.Width(sum)
		if cut := b.Node(sum); cut.Op == term.OpExtract && cut.K == 0 {
			sum = cut.A
		}
		_, most := b.Range(other)
		isAddend := func(x term.Term) bool { return most <= term.Mask(low) && b.Extract(x, 0, low) == b.Resize(other, low) }
		switch add := b.Node(sum); {
		case add.Op != term.OpAdd:
		case n.Op == term.OpUlt && pair[0] == n.A && (isAddend(add.A) || isAddend(add.B)):
			return carryOut(b, sum, low)
		case n.Op == term.OpEq && other == sum && low < b.Width(sum) && most>>low <= 1:
			return b.Not(b.Extract(sum, low, 1))
		}
	}
	return t
}

func (l *linearizer) openChoice(n *term.Node, guard term.Term, w *weights) {
	for _, side := range [2][3]term.Term{{n.A, n.B, n.C}, {l.Not(n.A), n.C, n.B}} {
		// A sum that is replaced by a constant on a few runs, as 0 is by 0xffff, is opened for all of them.
		if cond, constant, sum := side[0], side[1], side[2]; l.Node(constant).Op == term.OpConst && l.testsValue(cond, sum) {
			few, less := l.under(guard, cond), w.negated()
			l.push(sum, guard, *w)
			l.push(constant, few, *w)
			l.opaque(sum, few, &less)
			return
		}
	}
	l.push(n.B, l.under(guard, n.A), *w)
	l.push(n.C, l.under(guard, l.Not(n.A)), *w)
}

// testsValue reports whether cond compares a sum about as long as that in value.
func (l *linearizer) testsValue(cond, value term.Term) bool {
	depth := depthOf(l.Builder, value)
	return depth > 0 && depthOf(l.Builder, cond) >= min(depth, deepSum) && !l.Has(cond, term.Length)
}

// openRange writes the sum of a range as its bytes, or else as the difference of two prefix sums.
func (l *linearizer) openRange(n *term.Node, guard term.Term, factor residue) bool {
	from, to := l.reduced(l.affine(n.B)), l.reduced(l.affine(n.C))
	if image := l.Node(n.A); image.Op != term.OpImage || l.Node(image.A).Op != term.OpSelect || !l.isSmall(n.B) || !l.isSmall(n.C) {
		return false
	}
	l.form.ends = append(l.form.ends, n.B, n.C)
	if size := to.plus(from, -1); len(size.parts) == 0 && size.k <= maxSpelled {
		l.bytes(n.A, guard, from, size.k, factor)
		return true
	}
	odd := l.isOdd(from)
	if l.Has(odd, term.Bulk) {
		return false
	}
	l.form.given = l.And(l.form.given, is(l.Builder, odd, l.run.Holds(odd)))
	if l.run.Holds(odd) {
		factor = factor.times(1 << 8)
	}
	empty := l.less(n.C, n.B)
	if l.run.Holds(empty) {
		l.form.given = l.And(l.form.given, empty)
		return true
	}
	l.form.given = l.And(l.form.given, l.Not(empty))
	l.prefixSum(n.A, guard, to, factor)
	l.prefixSum(n.A, guard, from, factor.negated())
	return true
}

// bytes adds the words of count bytes.
func (l *linearizer) bytes(image, guard term.Term, from affine, count int64, factor residue) {
	base := l.build(from)
	for i := range int(count) {
		factor = factor.times(1 << 8)
		l.push(l.valued(l.Load(image, l.Plus(base, i))), guard, natural(8, factor))
	}
}

// prefixSum adds all the words of an image before an offset, with the bytes at even offsets as the high ones.
// Offsets a constant apart share one atom, and differ by the bytes between them.
func (l *linearizer) prefixSum(image, guard term.Term, at affine, factor residue) {
	key := [2]term.Term{image, l.build(at.shifted(-at.k))}
	if _, ok := l.anchors[key]; !ok {
		l.anchors[key] = at.k
	}
	anchor := affine{l.anchors[key], at.parts}
	first, count, sign := anchor, at.k-anchor.k, factor
	if count < 0 {
		first, count, sign = at, -count, factor.negated()
	}
	if odd, known := l.parity(first); known && count <= maxSpelled {
		l.bytes(image, guard, first, count, sign.times(1<<(8*odd)))
		at = anchor
	}
	l.form.add(atom{guard, l.build(at), image}, factor)
}
