package words

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

const (
	maxRounds  = 8
	maxImplied = 256 // literals that are kept for one operand of a disjunction
)

// Reduce returns a term that is true on every run of goal, and is most often true on no other.
//
// Each round finds the tests that all runs of the goal pass, states them once, and rewrites the rest with their
// values. A test that a leaf equals something replaces the leaf. So `p == q & m[p] != m[q]` becomes False.
func Reduce(b *term.Builder, goal term.Term) term.Term {
	for range maxRounds {
		r := &reducer{Builder: b, implied: map[literal][]literal{}, stated: map[literal]bool{}, known: map[term.Term]term.Term{}}
		r.state(literalOf(goal, true))
		next := r.rewrite(goal)
		for _, t := range slices.Backward(r.settled) {
			next = b.And(next, r.same(r.inside(t), r.rewrite(t)))
		}
		if next == goal || next <= term.True {
			return next
		}
		goal = next
	}
	return goal
}

// literal is a term of one bit, and in its lowest bit a value for it.
type literal uint64

func literalOf(t term.Term, value bool) literal { return literal(t)<<1 | literal(term.Bool(value)) }

func (l literal) parts() (t term.Term, value bool) { return term.Term(l >> 1), l&1 != 0 }

// reducer is one round of Reduce.
type reducer struct {
	*term.Builder
	implied   map[literal][]literal // sorted
	stated    map[literal]bool
	known     map[term.Term]term.Term // what each of settled equals
	settled   []term.Term
	rewritten term.Sparse[term.Term] // from 1
}

// state notes what follows from a literal that the goal implies.
func (r *reducer) state(l literal) {
	t, value := l.parts()
	n := r.Node(t)
	if r.stated[l] || n.Op == term.OpConst {
		return
	}
	r.stated[l] = true
	switch {
	case n.Op == term.OpNot:
		r.state(literalOf(n.A, !value))
	case n.Op == term.OpAnd && value, n.Op == term.OpOr && !value:
		r.state(literalOf(n.A, value))
		r.state(literalOf(n.B, value))
	case n.Op == term.OpEq && value && r.equate(n.A, n.B):
	default:
		r.settle(t, term.Bool(value))
		for _, common := range slices.SortedFunc(slices.Values(r.follow(l)), r.byTerm) {
			r.state(common)
		}
	}
}

func (r *reducer) byTerm(x, y literal) int { return r.Compare(term.Term(x>>1), term.Term(y>>1)) }

// follow lists literals that l implies. Those of a disjunction are the ones that all its sides have.
func (r *reducer) follow(l literal) []literal {
	t, value := l.parts()
	n := r.Node(t)
	if n.Op == term.OpNot {
		return r.follow(literalOf(n.A, !value))
	}
	all, done := r.implied[l]
	if done {
		return all
	}
	of := func(t term.Term, value bool) []literal { return r.follow(literalOf(t, value)) }
	switch {
	case n.Op == term.OpAnd && value, n.Op == term.OpOr && !value:
		all = union(of(n.A, value), of(n.B, value))
	case n.Op == term.OpAnd, n.Op == term.OpOr:
		all = union(either(of(n.A, value), of(n.B, value)), []literal{l})
	case n.Op == term.OpIte:
		all = union(either(union(of(n.A, true), of(n.B, value)), union(of(n.A, false), of(n.C, value))), []literal{l})
	default:
		all = []literal{l}
	}
	r.implied[l] = all
	return all
}

func union(x, y []literal) []literal {
	all := make([]literal, 0, len(x)+len(y))
	for len(x) > 0 && len(y) > 0 {
		if y[0] < x[0] {
			x, y = y, x
		} else if y[0] == x[0] {
			y = y[1:]
		}
		all, x = append(all, x[0]), x[1:]
	}
	all = append(append(all, x...), y...)
	return all[:min(len(all), maxImplied)]
}

// either is what follows if all of x are true or all of y.
func either(x, y []literal) (common []literal) {
	if contradicts(x) {
		return y
	} else if contradicts(y) {
		return x
	}
	for len(x) > 0 && len(y) > 0 {
		if y[0] < x[0] {
			x, y = y, x
		} else if y[0] == x[0] {
			common = append(common, x[0])
		}
		x = x[1:]
	}
	return common
}

func contradicts(sorted []literal) bool {
	for i := 1; i < len(sorted); i++ {
		if sorted[i-1] == sorted[i]^1 {
			return true
		}
	}
	return false
}

func (r *reducer) settle(t, value term.Term) bool {
	if _, taken := r.known[t]; taken {
		return r.known[t] == value
	}
	r.known[t], r.settled = value, append(r.settled, t)
	return true
}

// equate notes that two words are equal, and reports whether what it has noted says all of that.
func (r *reducer) equate(x, y term.Term) bool {
	x, y = r.find(x), r.find(y)
	if r.rank(y) > r.rank(x) || r.rank(y) == r.rank(x) && r.Compare(y, x) > 0 {
		x, y = y, x
	}
	for _, pair := range [2][2]term.Term{{x, y}, {y, x}} {
		if n, other := r.Node(pair[0]), pair[1]; n.Op == term.OpConcat && x != y {
			low := r.Width(n.B)
			high := r.equate(n.A, r.Extract(other, low, r.Width(n.A)))
			return r.equate(n.B, r.Extract(other, 0, low)) && high
		}
	}
	switch {
	case x == y:
		return true
	case r.Node(x).Op == term.OpConst:
		return false
	case r.Node(y).Op == term.OpConst:
		return r.settle(x, y)
	case r.rank(x) <= 0:
		return false
	}
	if r.Contains(y, x) {
		return false
	}
	return r.settle(x, y)
}

// find follows the equalities so far to their end.
func (r *reducer) find(t term.Term) term.Term {
	for next, known := r.known[t]; known; next, known = r.known[t] {
		t = next
	}
	return t
}

// rank says which of two equal words gives way: a leaf, and of two packets' bytes that of the later packet.
func (r *reducer) rank(t term.Term) int {
	switch n := r.Node(t); {
	case n.Op == term.OpConst:
		return -1
	case n.Op == term.OpVar:
		return 1
	case n.Op == term.OpSelect && len(r.Row(int32(n.K)).Key) == 0:
		return 2 + max(int(r.Row(int32(n.K)).Array), 0)
	}
	return 0
}

func (r *reducer) rewrite(t term.Term) term.Term {
	if r.Node(t).Op == term.OpConst {
		return t
	}
	result := r.rewritten.At(t)
	if *result == 0 {
		*result = t + 1 // which ends a cycle of equalities
		if value, known := r.known[t]; known {
			*result = r.rewrite(value) + 1
		} else {
			*result = r.inside(t) + 1
		}
	}
	return *result - 1
}

// inside rewrites the operands of t, and leaves out what is known of t itself.
func (r *reducer) inside(t term.Term) term.Term {
	n := r.Node(t)
	if n.Op == term.OpSelect {
		return r.cell(t)
	}
	x := r.rewrite(n.A)
	switch {
	case n.Op == term.OpIte && x == term.True:
		return r.rewrite(n.B)
	case n.Op == term.OpIte && x == term.False:
		return r.rewrite(n.C)
	case n.Width == 1 && (n.Op == term.OpAnd && x == term.False || n.Op == term.OpOr && x == term.True):
		return x
	}
	switch y, z := r.rewrite(n.B), r.rewrite(n.C); {
	case x == n.A && y == n.B && z == n.C:
		return t
	case n.Op == term.OpEq && r.Node(n.A).Op == term.OpConcat && r.Node(n.B).Op == term.OpConcat:
		return r.SameWord(x, y)
	default:
		return r.Rebuild(n, x, y, z)
	}
}

func (r *reducer) cell(t term.Term) term.Term {
	operands, changed := r.Operands(t), false
	for i, own := range operands {
		if operands[i] = r.rewrite(own); operands[i] != own {
			changed = true
			if i == 0 && r.Width(own) == 32 {
				operands[0] = r.Offset(operands[0])
			}
		}
	}
	if !changed {
		return t
	}
	return r.With(t, operands)
}

func (r *reducer) same(x, y term.Term) term.Term {
	if y <= term.True {
		return r.Xor(x, y^1)
	}
	return r.Eq(x, y)
}
