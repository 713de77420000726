package place

import (
	"yaksha/analyzer/internal/guard"
	"yaksha/analyzer/internal/solve"
	"yaksha/analyzer/internal/term"
)

// pruner says which of a packet's possible shapes a path allows. It errs only towards allowing.
type pruner struct {
	b       *term.Builder
	guards  *guard.Tree
	solver  *solve.Solver
	reduced map[reduction]term.Term
}

type reduction struct {
	t       term.Term
	value   bool
	support uint64
}

// about is what it says of some packet bytes that t has a value; the rest would only slow the solver down.
func (p *pruner) about(t term.Term, value bool, support uint64) term.Term {
	b := p.b
	if t <= term.True {
		return term.Bool((t == term.True) == value)
	}
	if support &= b.Support(t); support == 0 {
		return term.True
	}
	n := *b.Node(t)
	if n.Op == term.OpNot {
		return p.about(n.A, !value, support)
	}
	key := reduction{t, value, support}
	r, ok := p.reduced[key]
	if ok {
		return r
	}
	switch {
	case n.Op == term.OpIte:
		r = b.Or(b.And(p.about(n.A, true, support), p.about(n.B, value, support)),
			b.And(p.about(n.A, false, support), p.about(n.C, value, support)))
	case n.Op == term.OpAnd && value, n.Op == term.OpOr && !value:
		r = b.And(p.about(n.A, value, support), p.about(n.B, value, support))
	case n.Op == term.OpAnd, n.Op == term.OpOr:
		if r = p.about(n.A, value, support); r != term.True {
			r = b.Or(r, p.about(n.B, value, support))
		}
	case max(b.Node(n.A).Depth, b.Node(n.B).Depth) > maxDepth, b.Has(n.A, term.Length), b.Has(n.B, term.Length):
		r = term.True
	default:
		r = b.Xor(t, term.Bool(!value))
	}
	p.reduced[key] = r
	return r
}

// maxDepth is more arithmetic than any test of a selector or a length has.
const maxDepth = 6

// known is what the runs of path on which given is true say about the packet bytes of some terms.
func (p *pruner) known(path *guard.Path, given term.Term, terms ...term.Term) term.Term {
	var own uint64
	for _, t := range terms {
		own |= p.b.Support(t)
	}
	all := p.b.And(path.All, given)
	if p.about(all, true, own) == term.True {
		return term.True
	}
	return p.about(all, true, own|p.b.Support(given))
}

// selected says which of a header's choices can be taken. If the last, that of no link, can, the program has pinned nothing.
func (p *pruner) selected(path *guard.Path, given term.Term, choices []term.Term) []bool {
	for i, c := range choices {
		if p.guards.Decide(path, c) == term.True {
			allowed := make([]bool, len(choices))
			allowed[i] = true
			return allowed
		}
	}
	return p.allowed(path, given, choices, len(choices)-1)
}

// allowed says which of some conditions can be true. It gives up on ruling any out if the one numbered open can.
func (p *pruner) allowed(path *guard.Path, given term.Term, conds []term.Term, open int) []bool {
	allowed, seen, undecided := make([]bool, len(conds)), make([]bool, len(conds)), 0
	for i, c := range conds {
		if allowed[i] = p.guards.Decide(path, c) != term.False; allowed[i] {
			undecided++
		}
	}
	if undecided < 2 {
		return allowed
	}
	for known := p.known(path, given, conds...); known != term.True; {
		rest := term.False
		for i, c := range conds {
			if allowed[i] && !seen[i] {
				rest = p.b.Or(rest, c)
			}
		}
		run, result := p.solver.Try(known, rest)
		if result == solve.Impossible {
			return seen
		} else if result == solve.Exhausted {
			break
		}
		for i, c := range conds {
			seen[i] = seen[i] || allowed[i] && p.solver.On(run).Holds(c)
		}
		if open >= 0 && seen[open] {
			break
		}
	}
	return allowed
}

// least is the smallest value from floor up that a length can be taken to have.
func (p *pruner) least(path *guard.Path, given, length term.Term, floor int) int {
	b := p.b
	lo, hi := p.guards.Span(path, length)
	floor = max(floor, int(lo))
	if int(hi) <= floor {
		return floor
	}
	known := p.known(path, given, length)
	if known == term.True || p.solver.Possible(known, b.Ule(length, b.Const(32, uint64(floor)))) {
		return floor
	}
	for best := uint64(hi); ; {
		run, result := p.solver.Try(known, b.Ult(length, b.Const(32, best)))
		if result == solve.Impossible {
			return int(best)
		} else if result == solve.Exhausted {
			return floor
		}
		best = p.solver.On(run).Eval(length)
	}
}
