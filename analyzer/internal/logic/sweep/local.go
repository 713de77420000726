package sweep

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	maxLocal    = 200 // terms of a local proof
	localBudget = 4000
)

// window is the terms between two and some that both are made of.
type window struct {
	inner  []term.Term // the youngest first
	leaves []term.Term
	bits   int // that the leaves can vary in
}

// equalLocally tries to prove two terms equal whatever the values of some terms that both are made of.
// So two ways to fold one checksum are compared as functions of the sum, without its twenty summands.
func (s *Sweeper) equalLocally(x, y term.Term) bool {
	if s.b.Node(x).Depth == 0 && s.b.Node(y).Depth == 0 {
		return false
	}
	w := s.narrowest(x, y)
	if w == nil {
		return false
	}
	local, copies := term.NewBuilder(len(w.inner)), map[term.Term]term.Term{}
	for _, t := range w.leaves {
		if lo, hi := s.b.Range(t); lo == hi {
			copies[t] = local.Const(s.b.Width(t), lo)
		} else {
			copies[t] = local.NewVar(term.Var{Width: s.b.Width(t), Lo: lo, Hi: hi})
		}
	}
	for _, t := range slices.Backward(w.inner) {
		n := s.b.Node(t)
		copies[t] = local.Rebuild(n, copies[n.A], copies[n.B], copies[n.C])
	}
	left := localBudget
	solver := solve.New(s.solver.Context, local, solve.Zeroes)
	_, result := solver.Search([]term.Term{local.Not(local.Eq(copies[x], copies[y]))}, &left)
	s.budget -= localBudget - left
	return result == solve.Impossible
}

// narrowest finds the window whose leaves are common to both terms and have the fewest bits, if a small one is.
func (s *Sweeper) narrowest(x, y term.Term) (best *window) {
	const fromX, fromY, fromBoth = 1, 2, 3
	sides, open := map[term.Term]uint8{x: fromX, y: fromY}, []term.Term{min(x, y), max(x, y)}
	var inner, atoms []term.Term
	for len(inner) < maxLocal {
		if !slices.ContainsFunc(open, func(t term.Term) bool { return sides[t] != fromBoth && !isAtom(s.b.Node(t)) }) {
			w := &window{inner: inner, leaves: slices.Concat(open, atoms)}
			for _, t := range w.leaves {
				lo, hi := s.b.Range(t)
				w.bits += bits.Len64(hi - lo)
			}
			// Of two with as many bits, the deeper has the fewer leaves that are tied to each other.
			if best == nil || w.bits <= best.bits {
				best = w
			}
		}
		if len(open) == 0 {
			break
		}
		// Operands are older than their users, so the youngest term has heard from all of those.
		t := open[len(open)-1]
		open = open[:len(open)-1]
		if isAtom(s.b.Node(t)) {
			atoms = append(atoms, t)
			continue
		}
		inner = append(inner, t)
		for _, operand := range s.b.Operands(t) {
			if at, queued := slices.BinarySearch(open, operand); !queued {
				open = slices.Insert(open, at, operand)
			}
			sides[operand] |= sides[t]
		}
	}
	return best
}

func isAtom(n *term.Node) bool { return n.Op <= term.OpMix || n.Op > term.OpIte }
