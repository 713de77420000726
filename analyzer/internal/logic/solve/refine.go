package solve

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

func appendRoot(roots []sat.Lit, l sat.Lit) []sat.Lit {
	if l == sat.True || slices.Contains(roots, l) {
		return roots
	}
	return append(roots, l)
}

// addAgreements adds to roots, for each two selects that read one cell in the model and differ, that equal addresses
// give equal values.
func (s *Solver) addAgreements(d *draft, roots []sat.Lit) []sat.Lit {
	for _, pair := range d.conflicts {
		roots = appendRoot(roots, s.agree(pair[0], pair[1]))
	}
	return roots
}

// agree is true unless two selects read one cell and differ.
func (s *Solver) agree(x, y term.Term) sat.Lit {
	b, nx, ny := s.b, *s.b.Node(x), *s.b.Node(y)
	same := b.And(b.Eq(nx.A, ny.A), b.SameKey(int32(nx.K), int32(ny.K)))
	if s.words != nil {
		// As a comparison of words, the lemma would be true without binding the bits.
		return s.circuit.Or(s.bit(same, 0).Not(), s.equal(x, y, 0))
	}
	return s.bit(b.Implies(same, b.Eq(x, y)), 0)
}

// guessCuts guesses that the cut terms have the values that a model's inputs give them.
// Most runs need no particular hash or checksum, and then the arithmetic is never built.
func (s *Solver) guessCuts(d *draft) (guess []sat.Lit) {
	for _, cut := range d.cuts {
		value := s.On(d.Run).Eval(cut.term)
		for rest := cut.Fixed; rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros64(rest)
			guess = append(guess, s.bit(cut.term, i)^sat.Lit(^value>>i&1))
		}
	}
	return guess
}

// defineCuts adds to roots the arithmetic that a model got wrong.
func (s *Solver) defineCuts(d *draft, roots []sat.Lit) []sat.Lit {
	seen := map[term.Term]bool{}
	for _, cut := range d.cuts {
		if (s.On(d.Run).Eval(cut.term)^cut.Value)&cut.Fixed != 0 {
			s.eachCut(cut.term, seen, func(t term.Term) {
				if !s.glancing || !s.dividesByVariable(t) {
					roots = appendRoot(roots, s.define(t))
				}
			})
		}
	}
	return roots
}

func (s *Solver) dividesByVariable(t term.Term) bool {
	n := s.b.Node(t)
	return (n.Op == term.OpDiv || n.Op == term.OpRem) && s.b.Node(n.B).Op != term.OpConst
}

// eachCut visits the cut terms in the arithmetic that makes t, innermost first.
func (s *Solver) eachCut(t term.Term, seen map[term.Term]bool, visit func(term.Term)) {
	n := *s.b.Node(t)
	if n.Depth == 0 || seen[t] {
		return
	}
	seen[t] = true
	for _, operand := range [...]term.Term{n.A, n.B, n.C} {
		s.eachCut(operand, seen, visit)
	}
	if isCut(&n) {
		visit(t)
	}
}
