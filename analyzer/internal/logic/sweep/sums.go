package sweep

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// sum is a constant plus multiples of terms, modulo a power of two.
// Compilers add up in any order, and a SAT solver cannot match two adder trees, but their sums are the same.
type sum struct {
	b        *term.Builder
	constant uint64
	factors  map[term.Term]uint64
	fuel     int
}

// isSum reports whether a term is an addition or a subtraction, or the low bits of one.
func isSum(b *term.Builder, n *term.Node) bool {
	if n.Op == term.OpExtract && n.K == 0 {
		n = b.Node(n.A)
	}
	return n.Op == term.OpAdd || n.Op == term.OpSub
}

// sameSum is true where two terms add up the same multiples of things that are alike.
func (l *likeness) sameSum(x, y term.Term) term.Term {
	const maxSummands = 2000
	s, mask := &sum{b: l.b, factors: map[term.Term]uint64{}, fuel: maxSummands}, term.Mask(l.b.Width(x))
	s.add(x, 1, l.b.Width(x))
	s.add(y, ^uint64(0), l.b.Width(x))
	maps.DeleteFunc(s.factors, func(_ term.Term, factor uint64) bool { return factor&mask == 0 })
	same, left := term.Bool(s.constant&mask == 0), slices.Sorted(maps.Keys(s.factors))
	for len(left) > 0 && same != term.False {
		t, partner, shared := left[0], 0, 0
		for i, other := range left {
			if (s.factors[t]+s.factors[other])&mask != 0 || i == 0 {
				continue
			}
			// Any pairing is sound. The one that proves something has the same values to choose from.
			common := 1 + len(slices.DeleteFunc(l.choices(t, nil), func(c term.Term) bool { return c == term.False || !slices.Contains(l.choices(other, nil), c) }))
			if common > shared && l.alike(t, other) != term.False {
				partner, shared = i, common
			}
		}
		if partner == 0 {
			return term.False
		}
		same, left = l.b.And(same, l.alike(t, left[partner])), slices.Delete(left, partner, partner+1)[1:]
	}
	return same
}

// choices appends a few of the values that t chooses from, and False for each choice.
func (l *likeness) choices(t term.Term, all []term.Term) []term.Term {
	const few = 32
	b := l.b
	switch n := b.Node(t); {
	case len(all) >= few || n.Op == term.OpConst:
		return all
	case n.Op == term.OpIte:
		return l.choices(n.C, l.choices(n.B, append(all, term.False)))
	case n.Op == term.OpExtract && b.Node(n.A).Op == term.OpIte:
		choice := b.Node(n.A)
		return l.choices(b.Extract(choice.C, int(n.K), int(n.Width)), l.choices(b.Extract(choice.B, int(n.K), int(n.Width)), append(all, term.False)))
	}
	return append(all, t)
}

// add adds a multiple of the low bits of t. The factor is so large that no higher bit of t could matter.
func (s *sum) add(t term.Term, factor uint64, bits int) {
	b, n := s.b, s.b.Node(t)
	// If t is narrower, its own arithmetic wraps too early to be taken apart.
	wide := int(n.Width) >= bits
	s.fuel--
	switch k, scaled := b.Value(n.B); {
	case bits <= 0:
	case n.Op == term.OpConst:
		s.constant += factor * n.K
	case s.fuel < 0:
		s.factors[t] += factor
	case n.Op == term.OpConcat:
		low := b.Width(n.B)
		s.add(n.B, factor, bits)
		s.add(n.A, factor<<low, bits-low)
	case n.Op == term.OpNot:
		s.constant += factor * term.Mask(int(n.Width))
		s.add(n.A, -factor, bits)
	case n.Op == term.OpAdd && (wide || s.cannotWrap(n)):
		s.add(n.A, factor, bits)
		s.add(n.B, factor, bits)
	case n.Op == term.OpSub && wide:
		s.add(n.A, factor, bits)
		s.add(n.B, -factor, bits)
	case n.Op == term.OpMul && wide && scaled:
		s.add(n.A, factor*k, bits)
	case n.Op == term.OpExtract && n.K == 0 && (wide || s.fits(n.A, int(n.Width))), n.Op == term.OpSignExt && b.Width(n.A) >= bits:
		s.add(n.A, factor, bits)
	case n.Op == term.OpIte && n.Depth == 0 && min(bits, int(n.Width)) > 8:
		// One version may choose a word where the other chooses each byte of it.
		for at := 0; at < min(bits, int(n.Width)); at += 8 {
			s.add(b.Extract(t, at, min(8, int(n.Width)-at)), factor<<at, bits-at)
		}
	default:
		s.factors[b.Extract(t, 0, min(bits, int(n.Width)))] += factor
	}
}

func (s *sum) cannotWrap(n *term.Node) bool {
	_, x := s.b.Range(n.A)
	_, y := s.b.Range(n.B)
	return x <= term.Mask(int(n.Width))-y
}

func (s *sum) fits(t term.Term, width int) bool {
	_, most := s.b.Range(t)
	return most <= term.Mask(width)
}
