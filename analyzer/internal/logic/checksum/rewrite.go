package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// problem is a conjunction. Its facts are single tests with nothing in bulk, by which the rest is simplified.
type problem struct {
	facts  []term.Term
	rest   []conjunct
	inLoop bool // it is about the guards of a loop's bytes
	isCut  bool // it is one alternative of a disjunction
}

type conjunct struct {
	term.Term
	// rewritten is set for what came from a test of a packet that the program has changed.
	rewritten bool
}

// with is the problem and some more conjuncts.
func (p problem) with(b *term.Builder, more ...conjunct) problem {
	p.rest = slices.Clip(p.rest)
	for _, c := range more {
		for _, t := range operands(b, c.Term, term.OpAnd) {
			p.rest = append(p.rest, conjunct{t, c.rewritten})
		}
	}
	return p
}

// operands lists the terms whose conjunction, or disjunction, is t.
func operands(b *term.Builder, t term.Term, op term.Op) []term.Term {
	var all []term.Term
	var seen map[term.Term]bool
	var visit func(t term.Term)
	visit = func(t term.Term) {
		atom, truth := literal(b, t)
		n := b.Node(atom)
		switch {
		case t == term.Bool(op == term.OpAnd) || seen[t]:
		case n.Op != term.OpAnd && n.Op != term.OpOr, (n.Op == op) != truth:
			all = append(all, t)
		default:
			if seen == nil {
				seen = map[term.Term]bool{}
			}
			seen[t] = true
			visit(is(b, n.A, truth))
			visit(is(b, n.B, truth))
		}
	}
	visit(t)
	return all
}

// is says that t has a truth value.
func is(b *term.Builder, t term.Term, truth bool) term.Term {
	if truth {
		return t
	}
	return b.Not(t)
}

// rewriter rebuilds terms as they are in one case, with offsets and comparisons of lengths in a normal form.
type rewriter struct {
	*knowledge
	slices map[term.Term]term.Term // a part of each of some terms that has a given value
	values valueSets
	inLoop bool // its choices are the exits of a loop, and not routes
	// normal is set if the terms are in normal form under the same facts already, so that only conjuncts can change them.
	normal bool
	// blocked has the choices, between images or between offsets, that kept loads from being resolved.
	blocked []term.Term
	steps   int
}

// simplify makes an equivalent problem, or returns false for possible. The rewriter is good until the next call.
func (s *search) simplify(p problem) (_ problem, r *rewriter, possible bool) {
	const maxRounds, hastyRounds, maxRepeats = 24, 12, 8
	for round, normal, repeats := 0, false, 0; ; round++ {
		r = s.newRewriter(p)
		r.normal = normal
		next, changed := r.round(p, round < hastyRounds)
		s.spend(r.steps)
		if len(next.facts) != len(p.facts) && round < hastyRounds {
			if halves := s.halfBytes(next.facts); len(halves) > 0 {
				next.rest, changed = append(halves, next.rest...), true
			}
		}
		if slices.ContainsFunc(next.rest, func(c conjunct) bool { return c.Term == term.False }) {
			return p, nil, false
		}
		// Rounds that find no new fact soon come to rest, unless equations keep rewriting each other.
		if len(next.facts) <= len(p.facts) {
			repeats++
		}
		if !changed || round == maxRounds || repeats == maxRepeats {
			r.normal = false
			return p, r, true
		}
		p, normal = next, slices.Equal(p.facts, next.facts)
	}
}

func (s *search) newRewriter(p problem) *rewriter {
	r := &rewriter{knowledge: newKnowledge(s.b, s.scratch, p.facts), inLoop: p.inLoop}
	const maxSelectorTerms = 48
	r.slices, r.values = map[term.Term]term.Term{}, valueSets{}
	r.given.Reset()
	r.done.Reset()
	for _, c := range p.rest {
		t, truth := literal(s.b, c.Term)
		r.done.Put(t, term.Bool(truth))
		values, known := s.values[c.Term]
		if fuel := maxSelectorTerms; !known {
			values = valuesWhere(s.b, t, truth, &fuel)
			s.values[c.Term] = values
		}
		r.values.intersect(values)
	}
	for _, fact := range p.facts {
		t, truth := literal(s.b, fact)
		r.given.Put(t, term.Bool(truth))
		if n := s.b.Node(t); truth && n.Op == term.OpEq && s.b.Node(n.B).Op == term.OpConst {
			r.given.Put(n.A, n.B)
			if s.b.Node(n.A).Op == term.OpExtract {
				r.slices[s.b.Node(n.A).A] = n.A
			}
		}
	}
	return r
}

// round simplifies each conjunct by the others, and makes facts of the single tests that come out.
// A hasty round ends soon after it has found a fact, since that may spare most of the work on the rest.
func (r *rewriter) round(p problem, hasty bool) (next problem, changed bool) {
	const patience = 200 // steps
	seen := map[term.Term]bool{}
	next.isCut, next.inLoop = p.isCut, p.inLoop
	for _, fact := range p.facts {
		if fresh := r.refreshed(fact); fresh != fact {
			next, changed = next.with(r.Builder, conjunct{Term: fresh}), true
		} else {
			next.facts, seen[fact] = append(next.facts, fact), true
		}
		// Bounds that meet leave one value.
		for _, t := range r.pinned(fact) {
			next.facts, seen[t], changed = append(next.facts, t), true, true
			r.given.Put(t, term.True)
		}
	}
	known, lastLook := len(next.facts), 0
	for i, c := range p.rest {
		if len(next.facts) == known {
			lastLook = r.steps + patience
		} else if hasty && (r.steps > lastLook || c.rewritten && !p.rest[i-1].rewritten) {
			next.rest = append(next.rest, p.rest[i:]...)
			return next, true
		}
		atom, truth := literal(r.Builder, c.Term)
		result := is(r.Builder, r.afresh(atom), truth)
		changed = changed || result != c.Term
		if result == term.False {
			return problem{rest: []conjunct{{Term: term.False}}}, true
		}
		for _, t := range operands(r.Builder, result, term.OpAnd) {
			atom, _ := literal(r.Builder, t)
			switch n := r.Node(atom); {
			case seen[t]:
			case seen[r.Not(t)]:
				next.rest, changed = append(next.rest, conjunct{Term: term.False}), true
			case n.Flags&term.Bulk == 0 && (isComparison(n) || n.Op == term.OpVar || n.Op == term.OpSelect || n.Op == term.OpExtract):
				next.facts, changed = append(next.facts, t), true
			default:
				next.rest = append(next.rest, conjunct{t, c.rewritten})
			}
			seen[t] = true
		}
	}
	return next, changed
}

// refutes reports whether the conjuncts make t false by its logic alone.
func (r *rewriter) refutes(t term.Term) bool {
	done := map[term.Term]term.Term{}
	const open = term.True + 1
	var value func(t term.Term, isTop bool) term.Term
	value = func(t term.Term, isTop bool) term.Term {
		n := r.Node(t)
		if v, ok := r.done.Get(t); ok && !isTop {
			return v
		} else if v, ok := done[t]; ok {
			return v
		} else if !isConnective(n) {
			return min(t, open)
		}
		v := open
		switch x := value(n.A, isTop && n.Op == term.OpNot); {
		case n.Op == term.OpNot && x != open:
			v = x ^ 1
		case n.Op == term.OpIte && x == term.True:
			v = value(n.B, false)
		case n.Op == term.OpIte && x == term.False:
			v = value(n.C, false)
		case n.Op == term.OpAnd || n.Op == term.OpOr:
			if decisive := term.Bool(n.Op == term.OpOr); x == decisive {
				v = x
			} else if y := value(n.B, false); y == decisive || y == x {
				v = y
			}
		}
		done[t] = v
		return v
	}
	return value(t, true) == term.False
}

// refreshed is a fact with its operands rewritten, by anything but itself.
func (r *rewriter) refreshed(fact term.Term) term.Term {
	t, truth := literal(r.Builder, fact)
	n := r.Node(t)
	if n.Op == term.OpVar {
		return fact
	}
	x, y := r.rewrite(n.A), r.rewrite(n.B)
	if truth && n.Op == term.OpEq && x == n.B {
		x = r.computed(n.A)
	}
	if x == n.A && y == n.B {
		return fact
	}
	return is(r.Builder, r.Rebuild(n, x, y, 0), truth)
}

// pinned lists the new equations for the parts of a comparison that have only one value left.
func (r *rewriter) pinned(fact term.Term) (equations []term.Term) {
	t, _ := literal(r.Builder, fact)
	if n := r.Node(t); n.Op == term.OpUlt {
		for _, p := range r.affine(n.A).parts {
			if bounds, ok := r.ranges[p.term]; ok && bounds.lo == bounds.hi {
				equation := r.Is(p.term, bounds.lo)
				if _, known := r.given.Get(equation); !known && r.Node(equation).Op == term.OpEq {
					equations = append(equations, equation)
				}
			}
		}
	}
	return equations
}

func (r *rewriter) rewrite(t term.Term) term.Term {
	if r.Node(t).Op == term.OpConst {
		return t
	}
	result, ok := r.done.Get(t)
	if !ok {
		result = r.afresh(t)
		r.done.Put(t, result)
	}
	return result
}

// afresh rewrites t without regard to whether it is a conjunct.
func (r *rewriter) afresh(t term.Term) term.Term {
	if value, ok := r.given.Get(t); ok {
		return value
	}
	return r.valued(r.computed(t))
}

// valued is the value that the facts give to t, or else t.
func (r *rewriter) valued(t term.Term) term.Term {
	atom, truth := literal(r.Builder, t)
	if value, ok := r.given.Get(atom); ok {
		return is(r.Builder, value, truth)
	}
	return t
}

func (r *rewriter) computed(t term.Term) term.Term {
	n := r.Node(t)
	r.steps++
	switch {
	case n.Op == term.OpConst, n.Op == term.OpVar, n.Op == term.OpImage:
		return t
	case n.Op == term.OpPatch && n.A == n.C:
		return r.rewrite(n.A)
	case n.Op == term.OpIte:
		if c, _ := r.Settled(r.rewrite(n.A)); c == term.True {
			return r.rewrite(n.B)
		} else if c == term.False {
			return r.rewrite(n.C)
		}
	case n.Width == 1 && (n.Op == term.OpAnd || n.Op == term.OpOr):
		// The older operand is the one that says whether a header is there at all.
		if decisive := term.Bool(n.Op == term.OpOr); r.rewrite(min(n.A, n.B)) == decisive {
			return decisive
		}
	}
	x, y, z := r.rewrite(n.A), r.rewrite(n.B), r.rewrite(n.C)
	if k, constant := r.Value(y); n.Op == term.OpEq && constant && len(r.values) > 0 {
		if set, ok := r.values[x]; ok && !set.has(k) {
			return term.False
		}
	}
	switch {
	case r.normal && n.Op != term.OpLoad && x == n.A && y == n.B && z == n.C:
		return t
	case isComparison(n):
		return r.compare(n.Op, x, y)
	case n.Width == 1 && (n.Op == term.OpAnd || n.Op == term.OpOr):
		return r.junction(n.Op, x, y)
	case n.Op == term.OpExtract && n.Width == 1 && (n.K == 31 || n.K == 63) && r.Node(x).Depth > 0:
		// This is how a comparison with 0 comes out.
		if a := r.affine(x).wrapped(int(n.K) + 1); r.plainlyWithin(a, -smallSum, smallSum) {
			if natural, ok := r.atLeastZero(a); ok {
				return r.valued(r.Not(natural))
			}
		}
	case n.Op == term.OpExtract && n.Width == 1 && n.K == 0 && r.Node(x).Depth > 0 && r.Node(x).Depth <= maxLengthDepth:
		return r.isOdd(r.affine(x))
	case n.Op == term.OpAdd:
		for _, pair := range [...][2]term.Term{{x, y}, {y, x}} {
			if sum, ok := unmultiplied(r.Builder, pair[0], pair[1]); ok {
				return sum
			}
		}
	case n.Op == term.OpPatch && r.Extract(y, 0, offsetWidth) == r.Const(offsetWidth, 0):
		return x
	case n.Op == term.OpExtract && r.slices[x] != term.False && r.slices[x] != t:
		x = r.Replace(x, int(r.Node(r.slices[x]).K), r.valued(r.slices[x]))
	case n.Op == term.OpSelect && r.Width(x) == offsetWidth:
		x = r.offset(x)
	case n.Op == term.OpResidue && (r.Node(r.Narrow(x)).Op == term.OpWordSum || r.Node(r.Narrow(x)).Op == term.OpResidue):
		return r.Narrow(x)
	case n.Op == term.OpLoad:
		return r.load(x, r.offset(y))
	case n.Op == term.OpWordSum:
		return r.wordSum(x, r.offset(y), r.offset(z))
	case n.Op == term.OpBlank:
		return r.blank(x, r.offset(y), r.offset(z))
	}
	if x == n.A && y == n.B && z == n.C {
		return t
	}
	return r.Rebuild(n, x, y, z)
}

// junction picks one of the two forms that De Morgan's laws give a conjunction or a disjunction.
func (r *rewriter) junction(op term.Op, x, y term.Term) term.Term {
	t := r.Binary(op, x, y)
	n := r.Node(t)
	first, second := r.Node(n.A).Op == term.OpNot, r.Node(n.B).Op == term.OpNot
	if settled, choice := r.Settled(t); settled != t || choice != t {
		return t
	} else if n.Op == term.OpAnd && first && second {
		return r.Not(r.Or(r.Not(n.A), r.Not(n.B)))
	} else if n.Op == term.OpOr && (first || second) {
		return r.Not(r.And(r.Not(n.A), r.Not(n.B)))
	}
	return t
}

// isOdd is the one term for the lowest bit of a sum.
func (r *rewriter) isOdd(a affine) term.Term {
	odd := term.False
	for _, p := range a.parts {
		if p.factor&1 != 0 {
			odd = r.Xor(odd, r.assumed(r.Extract(p.term, 0, 1)))
		}
	}
	return is(r.Builder, r.assumed(odd), a.k&1 == 0)
}

// offset is the normal form of an offset.
func (r *rewriter) offset(t term.Term) term.Term {
	if r.Node(t).Op == term.OpConst {
		return t
	}
	return r.build(r.reduced(r.affine(t)))
}
