package checksum

import (
	"cmp"
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// residue is a number modulo term.Modulus.
type residue uint16

func residueOf(v uint64) residue { return residue(v % term.Modulus) }

func (x residue) plus(y residue) residue { return residue((uint32(x) + uint32(y)) % term.Modulus) }

func (x residue) times(y residue) residue { return residue(uint32(x) * uint32(y) % term.Modulus) }

func (x residue) negated() residue { return (term.Modulus - x) % term.Modulus }

// inverse is the y that makes x × y = 1, if there is one. The modulus is 3 × 5 × 17 × 257, so x^256 = 1 for such an x.
func (x residue) inverse() (y residue, ok bool) {
	y = 1
	for range 8 {
		y = y.times(y).times(x)
	}
	return y, x.times(y) == 1
}

// atom is an unknown of a form: a term's value where guard is true, and zero elsewhere.
// If image is set, it is instead the prefix sum of that image up to the offset term.
type atom struct{ guard, term, image term.Term }

// form is a linear combination of atoms, and a constant, modulo term.Modulus.
type form struct {
	k       residue
	factors map[atom]residue

	given term.Term   // the form is that of its term only where this is true
	ends  []term.Term // of the ranges that the term sums
}

func newForm() *form { return &form{factors: map[atom]residue{}, given: term.True} }

func (f *form) add(a atom, factor residue) {
	if sum := f.factors[a].plus(factor); sum != 0 {
		f.factors[a] = sum
	} else {
		delete(f.factors, a)
	}
}

// plus is f + m × g, given what f is given.
func (f *form) plus(g *form, m residue) *form {
	sum := &form{f.k.plus(g.k.times(m)), maps.Clone(f.factors), f.given, f.ends}
	for a, factor := range g.factors {
		sum.add(a, factor.times(m))
	}
	return sum
}

// atoms are sorted, so that no result depends on the order of a map.
func (f *form) atoms() []atom {
	return slices.SortedFunc(maps.Keys(f.factors), func(x, y atom) int {
		return cmp.Or(cmp.Compare(x.term, y.term), cmp.Compare(x.guard, y.guard), cmp.Compare(x.image, y.image))
	})
}

// inBulk reports whether no circuit can be built for an atom.
func inBulk(b *term.Builder, a atom) bool {
	return a.image != 0 || b.Has(a.term, term.Bulk) || b.Has(a.guard, term.Bulk)
}

// cost says how far an atom is from something that the solver decides.
func (a atom) cost() int {
	const ofPrefixSum = 1 << 12
	if a.image != 0 {
		return ofPrefixSum
	}
	return 1
}

// premise is a form that is zero where a truth value holds.
type premise struct {
	holds term.Term
	*form
}

// reduce takes multiples of premises from f for as long as that makes it simpler, and lists what that rests on.
func reduce(f *form, premises []premise) (_ *form, used []term.Term) {
	for {
		var best premise
		var bestGain int
		var bestMultiple residue
		for _, p := range premises {
			if m, gain := cancelling(f, p.form); gain > bestGain {
				best, bestGain, bestMultiple = p, gain, m
			}
		}
		if bestGain == 0 {
			return f, used
		}
		f, used = f.plus(best.form, bestMultiple.negated()), append(used, best.holds, best.given)
	}
}

// cancelling finds the multiple of g that has the most in common with f, and how much simpler f is without it.
func cancelling(f, g *form) (m residue, gain int) {
	var votes map[residue]int
	for a, factor := range g.factors {
		if own, shared := f.factors[a]; !shared {
			gain -= a.cost()
		} else if inverse, ok := factor.inverse(); ok {
			if votes == nil {
				votes = map[residue]int{}
			}
			votes[own.times(inverse)] += a.cost()
		}
	}
	for candidate, n := range votes {
		if n > votes[m] || n == votes[m] && candidate < m {
			m = candidate
		}
	}
	return m, gain + votes[m]
}

// valueOf is the term for an atom that is not in bulk.
func valueOf(b *term.Builder, a atom) term.Term {
	return b.Ite(a.guard, a.term, b.Const(b.Width(a.term), 0))
}

// vanishes is true where f, which has nothing in bulk, is zero.
func vanishes(b *term.Builder, f *form) term.Term {
	// The same equation with its bytes swapped may have the smaller factors.
	if swapped := newForm().plus(f, 1<<8); magnitude(b, swapped) < magnitude(b, f) {
		f = swapped
	}
	const width = 64
	plus, minus := b.Const(width, 0), b.Const(width, 0)
	for _, a := range f.atoms() {
		side, factor := &plus, f.factors[a]
		if factor.negated() < factor {
			side, factor = &minus, factor.negated()
		}
		for value, lo := valueOf(b, a), 0; lo < b.Width(value); lo += 16 {
			word := b.Resize(b.Extract(value, lo, min(16, b.Width(value)-lo)), width)
			*side = b.Add(*side, b.Binary(term.OpMul, word, b.Const(width, uint64(factor))))
		}
	}
	if f.k.negated() < f.k {
		minus = b.Plus(minus, int(f.k.negated()))
	} else {
		plus = b.Plus(plus, int(f.k))
	}
	plus, minus = folded(b, plus), folded(b, minus)
	bothZeroes := func(x, y term.Term) term.Term { return b.And(b.Is(x, 0), b.Is(y, term.Modulus)) }
	return b.Or(b.Eq(plus, minus), b.Or(bothZeroes(plus, minus), bothZeroes(minus, plus)))
}

func magnitude(b *term.Builder, f *form) (sum uint64) {
	for a, factor := range f.factors {
		_, most := b.Range(a.term)
		sum += min(most, term.Modulus) * uint64(min(factor, factor.negated()))
	}
	return sum
}

// folded is the one's complement sum of the 16-bit words of t, which has 64 bits.
func folded(b *term.Builder, t term.Term) term.Term {
	for {
		_, most := b.Range(t)
		if most > term.Modulus {
			t = b.Add(b.Resize(b.Extract(t, 0, 16), 64), b.Resize(b.Extract(t, 16, 48), 64))
		}
		if most <= 2*term.Modulus {
			return b.Extract(t, 0, 16)
		}
	}
}
