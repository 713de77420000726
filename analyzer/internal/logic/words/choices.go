package words

import "yaksha/analyzer/internal/logic/term"

// Choices takes the if-then-else terms out of comparisons: `(c ? x : y) < z` is `c ? x < z : y < z`.
type Choices struct {
	b        *term.Builder
	gathered map[term.Term]term.Term
	sources  term.Sparse[source]
	loads    map[string][]loaded // by place
}

// NewChoices makes a Choices for the terms of b.
func NewChoices(b *term.Builder) *Choices {
	return &Choices{b: b, gathered: map[term.Term]term.Term{}, loads: map[string][]loaded{}}
}

// sumDepth is how far into sums and differences a choice is looked for.
const sumDepth = 2

// Comparison is X == Y, or else X < Y, unsigned.
type Comparison struct {
	Equal bool
	X, Y  term.Term
}

// Of returns t as a Comparison, unless it is one that a circuit decides as well: one about a single packet.
func (c *Choices) Of(t term.Term) (Comparison, bool) {
	n := c.b.Node(t)
	width := c.b.Width(n.A)
	counts := width >= 8 && (n.Op == term.OpEq && c.b.Node(n.B).Op != term.OpConst || n.Op == term.OpUlt)
	if !counts || c.sourceOf(n.A).with(c.sourceOf(n.B)) != several {
		return Comparison{}, false
	}
	return Comparison{n.Op == term.OpEq, c.Gather(n.A), c.Gather(n.B)}, true
}

// source says where the bits of a word come from. A positive one is the number of an array without keys, from 1.
type source int32

const (
	nowhere source = -1 - iota
	several        // or a map, a clock or the like
	bounds         // an address, or a packet's length
)

func (s source) with(other source) source {
	switch {
	case s == nowhere || s == other:
		return other
	case other == nowhere:
		return s
	}
	return min(s, other, several)
}

// sourceOf leaves out the conditions of choices, and the offsets of cells.
func (c *Choices) sourceOf(t term.Term) source {
	s := c.sources.At(t)
	switch n := c.b.Node(t); {
	case *s != 0:
	case n.Op == term.OpConst || n.Width == 1:
		*s = nowhere
	case n.Op == term.OpVar && n.Flags&(term.Length|term.Address) != 0:
		*s = bounds
	case n.Op == term.OpSelect && len(c.b.Row(int32(n.K)).Key) == 0 && c.b.Row(int32(n.K)).Array >= 0:
		*s = source(c.b.Row(int32(n.K)).Array + 1)
	case n.Op == term.OpVar || n.Op == term.OpSelect:
		*s = several
	default:
		*s = c.sourceOf(n.A).with(c.sourceOf(n.B)).with(c.sourceOf(n.C))
	}
	return *s
}

// Split returns the latest choice in a Comparison, and what the Comparison is on its two sides. It is False if there is none.
func (c *Choices) Split(of Comparison) (choice, then, otherwise term.Term) {
	for _, t := range c.summands(c.summands(nil, of.X, sumDepth), of.Y, sumDepth) {
		if n := c.b.Node(t); n.Op == term.OpIte && !isMax(c.b, n) && c.b.Compare(n.A, choice) > 0 {
			choice = n.A
		}
	}
	if choice == term.False {
		return choice, 0, 0
	}
	side := func(taken bool) term.Term {
		return c.mapped(of, func(t term.Term) term.Term { return c.given(t, choice, taken) })
	}
	return choice, side(true), side(false)
}

// mapped is a Comparison with other summands.
func (c *Choices) mapped(of Comparison, replace func(term.Term) term.Term) term.Term {
	var sum func(t term.Term, depth int) term.Term
	sum = func(t term.Term, depth int) term.Term {
		if n := c.b.Node(t); depth > 0 && (n.Op == term.OpAdd || n.Op == term.OpSub) {
			return c.b.Binary(n.Op, sum(n.A, depth-1), sum(n.B, depth-1))
		}
		return replace(t)
	}
	if of.Equal {
		return c.b.SameWord(sum(of.X, sumDepth), sum(of.Y, sumDepth))
	}
	return c.b.Ult(sum(of.X, sumDepth), sum(of.Y, sumDepth))
}

// isMax reports whether n is the greater of two words, as a reading of a clock is. A Checker knows those.
func isMax(b *term.Builder, n *term.Node) bool {
	test := b.Node(n.A)
	return n.Op == term.OpIte && test.Op == term.OpUlt && test.A == n.C && test.B == n.B
}

func (c *Choices) given(t, choice term.Term, taken bool) term.Term {
	switch n := c.b.Node(t); {
	case n.Op == term.OpIte && n.A == choice && taken:
		return n.B
	case n.Op == term.OpIte && n.A == choice:
		return n.C
	}
	return t
}

// Gather makes one choice between words of a word whose bytes each make that choice, as those of a load do.
func (c *Choices) Gather(t term.Term) term.Term {
	n := c.b.Node(t)
	if n.Op != term.OpConcat && n.Op != term.OpAdd && n.Op != term.OpSub {
		return t
	}
	whole, done := c.gathered[t]
	if done {
		return whole
	}
	if n.Op != term.OpConcat {
		whole = c.b.Binary(n.Op, c.Gather(n.A), c.Gather(n.B))
	} else if choice := c.sharedChoice(t); choice == term.False {
		whole = c.rejoined(t)
	} else {
		whole = c.b.Ite(choice, c.Gather(c.pieces(t, true)), c.Gather(c.pieces(t, false)))
	}
	c.gathered[t] = whole
	return whole
}

// rejoined is the word that t has the bytes of, if there is one. A sum that was stored and loaded again may have come
// apart, since its low bytes are those of an operand where the other has zeroes.
func (c *Choices) rejoined(t term.Term) term.Term {
	b, width := c.b, c.b.Width(t)
	top := b.Node(b.Node(b.Narrow(t)).A)
	if b.Node(b.Narrow(t)).Op != term.OpConcat || top.Op != term.OpExtract || width%8 != 0 {
		return t
	}
	word := b.Resize(top.A, width)
	for lo := 0; lo < width; lo += 8 {
		if b.Extract(t, lo, 8) != b.Extract(word, lo, 8) {
			return t
		}
	}
	return word
}

// sharedChoice is the condition on which all the pieces of t choose, constants apart, or else False.
func (c *Choices) sharedChoice(t term.Term) (choice term.Term) {
	for more := true; more; {
		piece := c.b.Node(t)
		if more = piece.Op == term.OpConcat; more {
			piece, t = c.b.Node(piece.A), piece.B
		}
		switch {
		case piece.Op == term.OpConst:
		case piece.Op != term.OpIte || choice != term.False && piece.A != choice:
			return term.False
		default:
			choice = piece.A
		}
	}
	return choice
}

// pieces is t on one side of its sharedChoice.
func (c *Choices) pieces(t term.Term, taken bool) term.Term {
	n := c.b.Node(t)
	if n.Op == term.OpConcat {
		return c.b.Concat(c.pieces(n.A, taken), c.pieces(n.B, taken))
	}
	return c.given(t, n.A, taken)
}
