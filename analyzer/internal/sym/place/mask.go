package place

import "yaksha/analyzer/internal/logic/term"

// A mask of fewer bits than this wraps an index on purpose.
const leastMaskBits = 6

// masked is a sum that a program has cut down, as in `offset &= 0xff`, to show the verifier a bound.
type masked struct {
	sum      term.Term
	low, top int // the bits from low up to top are an atom, and those below are constant
}

func maskedSum(b *term.Builder, a term.Atom) (m masked, ok bool) {
	n := b.Node(b.Narrow(a.Term))
	if n.Op != term.OpExtract {
		return m, false
	}
	m = masked{n.A, int(n.K), int(n.K) + int(n.Width)}
	sum, below := b.Node(n.A), term.Mask(m.low)
	return m, sum.Op == term.OpAdd && m.top >= leastMaskBits && m.top < min(int(sum.Width), 32) && sum.Hi-sum.Lo < endless &&
		(sum.Zeros|sum.Ones)&below == below && uint64(a.Factor)&below == 0
}

// fits is true where the mask changes nothing.
func (m masked) fits(b *term.Builder) term.Term {
	return b.Ult(m.sum, b.Const(b.Width(m.sum), 1<<m.top))
}

// replacing is l with the whole sum in place of its atom.
func (m masked) replacing(b *term.Builder, l term.Linear, a term.Atom) term.Linear {
	factor := a.Factor >> m.low
	l = b.AddTo(b.AddTo(l, a.Term, -a.Factor), m.sum, factor)
	l.Const -= factor * int32(b.Node(m.sum).Ones&term.Mask(m.low))
	return l
}

// unmasked is an offset on the runs on which its masks change nothing.
func unmasked(b *term.Builder, offset term.Term) term.Term {
	l := b.Linear(offset)
	for _, a := range l.Atoms {
		if m, ok := maskedSum(b, a); ok {
			return unmasked(b, b.Sum(m.replacing(b, l, a)))
		}
	}
	return offset
}

// unmask follows a masked sum where it fits. Where it wraps, it has nothing to do with headers any more,
// unless it always wraps alike, as a subtraction in 16 bits does.
func (w *walker) unmask(spots []spot, l term.Linear, a term.Atom, m masked, in runs, then locator) []spot {
	b := w.b
	fits, wraps := w.fork(in, m.fits(b))
	if !fits.none() {
		spots = then(spots, m.replacing(b, l, a), fits)
	}
	if wraps.none() {
		return spots
	} else if lo, hi, ok := w.extremes(b.Offset(m.sum), in.shape); ok && fits.none() && lo>>m.top == hi>>m.top {
		l = m.replacing(b, l, a)
		l.Const -= a.Factor >> m.low * int32(lo>>m.top<<m.top)
		return then(spots, l, wraps)
	} else if a.Factor < 0 {
		return w.add(spots, nowhere(wraps))
	}
	return w.byIndex(spots, l, a, wraps, then)
}
