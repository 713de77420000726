package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// A program that walks TCP options before it builds a reply has tens of thousands of terms for the few values that the
// walk finds. Its checksum is right whatever those are. So a goal is first tried with a variable in the place of each.
// That only adds runs: if there is none even then, there is none.

const (
	longWalk  = 4    // bytes, each found by the one before
	manyTerms = 2000 // that must go for a second try to be worth it
)

// coarsener finds the results of walks. The hops of a term are the longest chain of loads in it that each give the next
// its offset. They grow in every round of a walk, and stay the same in all that is computed from its results.
type coarsener struct {
	*term.Builder
	hops map[term.Term]int
	done map[term.Term]term.Term
}

// coarsened is goal without the insides of long walks, or goal itself if they are not much of it.
func coarsened(b *term.Builder, goal term.Term) term.Term {
	if b.Sealed() < manyTerms {
		return goal
	}
	c := &coarsener{b, map[term.Term]int{}, map[term.Term]term.Term{}}
	coarse, gone := c.of(goal), 0
	for t := range c.hops {
		if _, kept := c.done[t]; !kept {
			gone++
		}
	}
	if gone < manyTerms {
		return goal
	}
	return coarse
}

func (c *coarsener) hopsOf(t term.Term) int {
	n := c.Node(t)
	hops, known := c.hops[t]
	if !known && n.Op > term.OpVar {
		hops = max(c.hopsOf(n.A), c.hopsOf(n.B), c.hopsOf(n.C))
		if n.Op == term.OpSelect {
			hops++
		}
		c.hops[t] = hops
	}
	return hops
}

// joinsRounds reports whether a term of the program's has an operand from an earlier round of a long walk.
func (c *coarsener) joinsRounds(t term.Term) bool {
	n := c.Node(t)
	return t < c.Sealed() && n.Flags&(term.Bulk|term.Pointer) == 0 && c.hopsOf(t) > longWalk &&
		slices.ContainsFunc([]term.Term{n.A, n.B, n.C}, func(x term.Term) bool { return c.hopsOf(x) >= longWalk && c.hopsOf(x) < c.hopsOf(t) })
}

// anyLike has a variable for each byte of t. A byte of a choice is a term of its own, which must get the same one.
func (c *coarsener) anyLike(t term.Term) (whole term.Term) {
	for at, width := 0, c.Width(t); at < width; at += 8 {
		own := c.Extract(t, at, min(8, width-at))
		piece, known := c.done[own]
		switch lo, hi := c.Range(own); {
		case known:
		case lo == hi:
			piece = own
		default:
			piece = c.NewVar(term.Var{Width: c.Width(own), Lo: lo, Hi: hi})
			c.done[own] = piece
		}
		if at > 0 {
			piece = c.Concat(piece, whole)
		}
		whole = piece
	}
	return whole
}

func (c *coarsener) of(t term.Term) term.Term {
	n := c.Node(t)
	result, ok := c.done[t]
	switch {
	case ok:
		return result
	case n.Op <= term.OpVar:
		return t
	case c.joinsRounds(t) && n.Op != term.OpConcat:
		result = c.anyLike(t)
	default:
		result = mapOperands(c.Builder, t, c.of)
	}
	c.done[t] = result
	return result
}
