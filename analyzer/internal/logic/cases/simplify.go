package cases

import "yaksha/analyzer/internal/logic/term"

// problem is the conjunction of some facts, which stay as they are, and a rest that they simplify.
type problem struct{ facts, rest term.Term }

// simplified is an equivalent problem. Each atomic test that rest requires moves to facts, and its value is substituted
// in rest.
func (r *rewriter) simplified(p problem) (_ problem, rewritten int) {
	const rounds = 6
	for range rounds {
		r.facts, r.steps = p.facts, 0
		r.known.Reset()
		r.split.Reset()
		r.learn(p.facts, true, true)
		r.learn(p.rest, true, false)
		next := problem{r.facts, r.rewrite(p.rest)}
		rewritten += r.steps
		if next.rest == p.rest {
			return next, rewritten
		}
		p = next
	}
	return p, rewritten
}

// rewriter rebuilds terms with the values that facts give their parts.
type rewriter struct {
	*term.Builder
	facts  term.Term
	known  term.Table[term.Term]
	split  term.Table[bool]
	atomic term.Table[bool]
	steps  int
}

func newRewriter(b *term.Builder) *rewriter {
	r := &rewriter{Builder: b}
	r.atomic.Reset()
	return r
}

// learn notes that t has a truth value, and so may its operands. Of the rest (isFact is false) it takes only atomic
// tests: the others must stay there to be simplified.
func (r *rewriter) learn(t term.Term, truth, isFact bool) {
	n := r.Node(t)
	_, seen := r.known.Get(t)
	switch {
	case seen || n.Op == term.OpConst:
		return
	case n.Op == term.OpNot:
		r.learn(n.A, !truth, isFact)
		return
	case n.Op == term.OpAnd && truth, n.Op == term.OpOr && !truth:
		if _, done := r.split.Get(t); !done {
			r.split.Put(t, true)
			r.learn(n.A, truth, isFact)
			r.learn(n.B, truth, isFact)
		}
		if isFact {
			r.known.Put(t, term.Bool(truth))
		}
		return
	case !isFact && !r.isAtomic(t):
		return
	case !isFact:
		r.facts = r.And(r.facts, r.Xor(t, term.Bool(!truth)))
	}
	r.known.Put(t, term.Bool(truth))
	if n.Op == term.OpEq && truth && r.Node(n.B).Op == term.OpConst {
		r.known.Put(n.A, n.B)
	}
}

// isAtomic reports whether t has no choice and no logical "and" or "or" in it.
func (r *rewriter) isAtomic(t term.Term) bool {
	atomic, ok := r.atomic.Get(t)
	if n := r.Node(t); !ok {
		atomic = n.Op == term.OpConst || n.Op != term.OpIte && (n.Width > 1 || n.Op != term.OpAnd && n.Op != term.OpOr) && r.isAtomic(n.A) && r.isAtomic(n.B)
		r.atomic.Put(t, atomic)
	}
	return atomic
}

func (r *rewriter) rewrite(t term.Term) term.Term {
	n := r.Node(t)
	if n.Op == term.OpConst {
		return t
	} else if value, ok := r.known.Get(t); ok {
		return value
	}
	r.steps++
	x, result := r.rewrite(n.A), t
	switch {
	case n.Op == term.OpIte && x == term.True:
		result = r.rewrite(n.B)
	case n.Op == term.OpIte && x == term.False:
		result = r.rewrite(n.C)
	case n.Width == 1 && (n.Op == term.OpAnd && x == term.False || n.Op == term.OpOr && x == term.True):
		result = x
	default:
		if y, z := r.rewrite(n.B), r.rewrite(n.C); x != n.A || y != n.B || z != n.C {
			result = r.rebuild(n, x, y, z)
		}
	}
	if value, ok := r.known.Get(result); ok {
		result = value
	}
	r.known.Put(t, result)
	return result
}

// rebuild is the operation n on other operands.
func (r *rewriter) rebuild(n *term.Node, x, y, z term.Term) term.Term {
	switch {
	case n.Op == term.OpSelect && r.Width(x) == offsetWidth:
		return r.Select(int32(n.K), r.Offset(x), int(n.Width))
	case n.Op == term.OpEq && r.Width(x) == offsetWidth && r.Node(y).Op != term.OpConst:
		return r.sameOffset(x, y)
	}
	return r.Rebuild(n, x, y, z)
}

// sameOffset is x == y, decided by cancelling what the two sums have in common if possible. Such tests say whether a
// load sees a store.
func (r *rewriter) sameOffset(x, y term.Term) term.Term {
	if lo, hi, small := bounds(r.Builder, r.AddTo(r.Linear(x), y, -1)); small && (lo > 0 || hi < 0 || lo == hi) {
		return term.Bool(lo == 0)
	}
	return r.Eq(x, y)
}
