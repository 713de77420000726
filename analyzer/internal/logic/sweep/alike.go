package sweep

import "yaksha/analyzer/internal/logic/term"

// maxAlikePairs bounds the pairs of terms that one comparison goes through.
const maxAlikePairs = 20_000

// likeness finds where two terms are equal because they do the same to the same values.
//
// For `c ? a+1 : b` and `d ? b : a+1` that is `c != d`. Proving it takes one step, where proving the equality takes one
// for each bit, and the eight bytes of a counter share it. A hash of equal inputs is equal without a look inside.
type likeness struct {
	b     *term.Builder
	known map[[2]term.Term]term.Term
	fuel  int
}

// differ is true where two terms are not equal, in a form that is quickly refuted where they are alike.
func (l *likeness) differ(x, y term.Term) term.Term {
	b := l.b
	return b.And(l.unlike(x, y), b.Not(b.Eq(x, y)))
}

// unlike is true at least where two terms differ.
func (l *likeness) unlike(x, y term.Term) term.Term {
	l.fuel = maxAlikePairs
	if x != y && isComparison(l.b.Node(x)) && isComparison(l.b.Node(y)) {
		return l.b.Not(l.congruent(x, y))
	}
	return l.b.Not(l.alike(x, y))
}

func isComparison(n *term.Node) bool { return n.Op >= term.OpEq && n.Op <= term.OpSlt }

func (l *likeness) alike(x, y term.Term) term.Term {
	b := l.b
	if x, y = max(x, y), min(x, y); x == y || b.Width(x) != b.Width(y) {
		return term.Bool(x == y)
	} else if b.Width(x) == 1 {
		return b.Eq(x, y)
	}
	same, known := l.known[[2]term.Term{x, y}]
	if known {
		return same
	} else if l.fuel--; l.fuel < 0 {
		return term.False
	}
	if l.known == nil {
		l.known = map[[2]term.Term]term.Term{}
	}
	l.known[[2]term.Term{x, y}] = term.False // a sum that is not taken apart leads back here
	switch nx, ny := b.Node(x), b.Node(y); {
	case nx.Op == term.OpIte && ny.Op == term.OpIte && nx.A == ny.A:
		same = b.Ite(nx.A, l.alike(nx.B, ny.B), l.alike(nx.C, ny.C))
	case nx.Op == term.OpIte:
		same = b.Ite(nx.A, l.alike(nx.B, y), l.alike(nx.C, y))
	case ny.Op == term.OpIte:
		same = b.Ite(ny.A, l.alike(x, ny.B), l.alike(x, ny.C))
	case isSum(b, nx) && isSum(b, ny):
		same = b.Or(l.sameSum(x, y), l.congruent(x, y))
	case nx.Op == term.OpConcat:
		same = l.alikeInParts(nx, y)
	case ny.Op == term.OpConcat:
		same = l.alikeInParts(ny, x)
	default:
		same = l.congruent(x, y)
	}
	l.known[[2]term.Term{x, y}] = same
	return same
}

func (l *likeness) alikeInParts(concat *term.Node, t term.Term) term.Term {
	b, low := l.b, l.b.Width(concat.B)
	same := l.alike(concat.B, b.Extract(t, 0, low))
	if same == term.False {
		return same
	}
	return b.And(same, l.alike(concat.A, b.Extract(t, low, b.Width(concat.A))))
}

// congruent is true where two terms are one operation on operands that are alike.
func (l *likeness) congruent(x, y term.Term) term.Term {
	b, nx, ny := l.b, l.b.Node(x), l.b.Node(y)
	// A choice may lie under a slice, as when a byte is cut from a register.
	for i, n := range [...]*term.Node{nx, ny} {
		if choice := b.Node(n.A); n.Op == term.OpExtract && choice.Op == term.OpIte {
			other := [...]term.Term{y, x}[i]
			return b.Ite(choice.A, l.alike(b.Extract(choice.B, int(n.K), int(n.Width)), other), l.alike(b.Extract(choice.C, int(n.K), int(n.Width)), other))
		}
	}
	if nx.Op != ny.Op || nx.Op == term.OpConst || nx.Op == term.OpVar {
		return term.False
	} else if nx.Op == term.OpSelect && b.Row(int32(nx.K)).Array != b.Row(int32(ny.K)).Array || nx.Op != term.OpSelect && nx.K != ny.K {
		return term.False
	}
	first, second := b.Operands(x), b.Operands(y)
	same := l.allAlike(first, second)
	if nx.Op >= term.OpAnd && nx.Op <= term.OpMul && nx.Op != term.OpSub {
		second[0], second[1] = second[1], second[0]
		same = b.Or(same, l.allAlike(first, second))
	}
	return same
}

func (l *likeness) allAlike(first, second []term.Term) term.Term {
	same := term.Bool(len(first) == len(second))
	for i := 0; i < len(first) && same != term.False; i++ {
		same = l.b.And(same, l.alike(first[i], second[i]))
	}
	return same
}
