package checksum

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// A loop that sums a datagram leaves, for each byte, the guard under which it was added; the receiver's sum has a prefix
// sum up to the datagram's end. They cancel if each byte's guard says no more and no less than that it lies before the end.
// That is a claim about lengths alone. It is proved by halving the range of the end, which halves the guards that are open.

const (
	manyGuards = 8 // bytes under guards that make a form look like that of a loop
	fewBytes   = 1 // a range of the end that is left to the solver
	maxFailed  = 3 // loops that turned out not to cancel, after which no more are tried
)

// loop is the bytes of an image that a form has under guards: from base + lo up to base + hi.
type loop struct {
	image  term.Term
	base   affine
	lo, hi int64
}

// withoutLoop is f without a loop's bytes and the range that they cancel with, or else f.
func (a *algebra) withoutLoop(f *form) *form {
	var prefixes []atom
	guarded := 0
	for _, x := range f.atoms() {
		if x.image != 0 {
			prefixes = append(prefixes, x)
		} else if x.guard != term.True {
			guarded++
		}
	}
	if guarded < manyGuards || len(prefixes) != 2 || a.failedLoops >= maxFailed || prefixes[0].guard != term.True || prefixes[1].guard != term.True {
		return f
	}
	for i, start := range prefixes {
		end, from := prefixes[1-i], a.affine(start.term)
		opened, l := a.openBytes(f, start.image, from)
		odd, known := a.parity(from)
		if l.hi-l.lo < manyGuards || !known || end.image != start.image || f.factors[end] != f.factors[start].negated() {
			continue
		}
		// Between the two prefix sums lie the bytes before the end.
		size, factor := a.reduced(a.affine(end.term)).plus(from, -1), f.factors[end].times(1<<(8*odd))
		delete(opened.factors, start)
		delete(opened.factors, end)
		a.form = opened
		for k := range l.hi {
			factor = factor.times(1 << 8)
			a.addByte(l, k, a.atLeast(size, k+1), factor)
		}
		rest, cancels := a.withoutGuards(opened)
		if a.forEverySize(a.b.All(cancels, a.atLeast(size, 0), a.b.Not(a.atLeast(size, l.hi+1))), size, l) {
			return rest
		}
		a.failedLoops++
	}
	return f
}

func (a *algebra) atLeast(x affine, k int64) term.Term {
	t, ok := a.atLeastZero(x.shifted(-k))
	if !ok {
		t = a.b.Sle(a.b.Const(offsetWidth, uint64(k)), a.build(x))
	}
	return t
}

func (a *algebra) addByte(l loop, k int64, guard term.Term, factor residue) {
	a.atom(guard, a.valued(a.b.Load(l.image, a.build(l.base.shifted(k)))), factor)
}

// openBytes finds the guarded bytes of f from base on. One that lies at a choice of offsets, as the odd byte behind
// a loop does, becomes one atom for each.
func (a *algebra) openBytes(f *form, image term.Term, base affine) (*form, loop) {
	b, l := a.b, loop{image: image, base: base}
	a.form = newForm().plus(f, 1)
	a.form.given, a.form.ends = f.given, f.ends
	var each func(at affine, guard term.Term, factor residue)
	each = func(at affine, guard term.Term, factor residue) {
		if len(at.parts) == 0 {
			l.hi = max(l.hi, min(at.k+1, maxSpelled))
			a.addByte(l, at.k, guard, factor)
			return
		}
		n, rest := b.Node(at.parts[0].term), affine{at.k, at.parts[1:]}
		each(rest.plus(a.unsigned(n.B), at.parts[0].factor), b.And(guard, n.A), factor)
		each(rest.plus(a.unsigned(n.C), at.parts[0].factor), b.And(guard, b.Not(n.A)), factor)
	}
	row := b.Node(b.Node(image).A).K
	for _, x := range f.atoms() {
		if n := b.Node(x.term); x.image == 0 && n.Op == term.OpSelect && n.K == row {
			fuel := 2 * maxSpelled
			if at := a.affine(n.A).plus(base, -1); (x.guard != term.True || len(at.parts) > 0) && a.isChoice(at, &fuel) {
				a.form.add(x, f.factors[x].negated())
				each(at, x.guard, f.factors[x])
			}
		}
	}
	return a.form, l
}

// isChoice reports whether a sum is a choice between constants.
func (a *algebra) isChoice(x affine, fuel *int) bool {
	*fuel--
	if len(x.parts) == 0 {
		return *fuel > 0
	}
	n, rest := a.b.Node(x.parts[0].term), affine{x.k, x.parts[1:]}
	return *fuel > 0 && n.Op == term.OpIte &&
		a.isChoice(rest.plus(a.unsigned(n.B), x.parts[0].factor), fuel) && a.isChoice(rest.plus(a.unsigned(n.C), x.parts[0].factor), fuel)
}

// withoutGuards gives each value that f has under guards, but for carries, the one factor that it has in the model.
// That is right where cancels is true.
func (a *algebra) withoutGuards(f *form) (rest *form, cancels term.Term) {
	b, factors := a.b, map[term.Term]*form{} // by value, with True for the constant
	rest = &form{f.k, map[atom]residue{}, f.given, f.ends}
	for x, factor := range f.factors {
		if x.guard == term.True && b.Width(x.term) == 1 && depthOf(b, x.term) < deepSum && b.Node(x.term).Op != term.OpExtract {
			x = atom{guard: x.term, term: term.True}
		}
		if x.guard == term.True || x.term != term.True && depthOf(b, x.term) > 0 {
			rest.add(x, factor)
			continue
		} else if factors[x.term] == nil {
			factors[x.term] = newForm()
		}
		own := factors[x.term]
		own.add(atom{guard: term.True, term: x.guard}, factor)
		if !a.run.Holds(x.guard) {
			continue
		}
		own.k = own.k.plus(factor.negated())
		if x.term == term.True {
			rest.k = rest.k.plus(factor)
		} else {
			rest.add(atom{guard: term.True, term: x.term}, factor)
		}
	}
	var all []term.Term
	for _, t := range slices.Sorted(maps.Keys(factors)) {
		all = append(all, guardsVanish(b, factors[t]))
	}
	return rest, balanced(b, all)
}

// guardsVanish is vanishes for a form of truth values. For a few it needs no adder.
func guardsVanish(b *term.Builder, f *form) term.Term {
	const few = 6
	var given func(sum residue, guards []atom) term.Term
	given = func(sum residue, guards []atom) term.Term {
		if len(guards) == 0 {
			return term.Bool(sum == 0)
		}
		return b.Ite(guards[0].term, given(sum.plus(f.factors[guards[0]]), guards[1:]), given(sum, guards[1:]))
	}
	if len(f.factors) > few {
		return vanishes(b, f)
	}
	return given(f.k, f.atoms())
}

func balanced(b *term.Builder, all []term.Term) term.Term {
	if len(all) <= 2 {
		return b.All(all...)
	}
	return b.And(balanced(b, all[:len(all)/2]), balanced(b, all[len(all)/2:]))
}

// sameLengths is true where a size, and the lengths of the packets, are as in a model.
func (s *search) sameLengths(model *solve.Run, size term.Term) term.Term {
	same := s.b.Is(size, s.solver.On(model).Eval(size))
	for _, v := range slices.Sorted(maps.Keys(model.Vars)) {
		if s.b.Has(v, term.Length) {
			same = s.b.And(same, s.b.Is(v, model.Vars[v]))
		}
	}
	return same
}

// forEverySize reports whether the facts imply t. Its cases must not touch what the rewriter knows of the whole.
func (a *algebra) forEverySize(t term.Term, size affine, l loop) bool {
	defer func(own *scratch) { a.search.scratch = own }(a.search.scratch)
	a.search.scratch = &scratch{}
	whole := sizes{size: size, hi: l.hi}
	for _, known := range a.inequalities {
		for _, p := range known.parts {
			if a.b.Has(p.term, term.Length) {
				whole.room = single(p.term).plus(l.base, -1)
			}
		}
	}
	return a.bisect(problem{facts: a.problem.facts, inLoop: true}, a.b.Not(t), whole)
}

// sizes is a range of the size of what a loop sums.
type sizes struct {
	size   affine
	lo, hi int64
	room   affine // the bytes from the loop's start to the frame's end; zero once the cases say whether they are enough
}

// bisect reports whether p and t are impossible. The cases that are left have a size from lo to hi, or else outside all.
func (s *search) bisect(p problem, t term.Term, in sizes) bool {
	const narrow, manySteps = 64, 3000
	s.solver.Poll()
	p, r, possible := s.simplify(p.with(s.b, conjunct{Term: t}))
	if !possible {
		return true
	} else if in.hi-in.lo <= fewBytes || *s.budget <= 0 {
		model, result := s.solve(historyBudget, s.abstract(p)...)
		if result == solve.Found {
			model, _ = s.shortened(model, s.abstract(p))
			s.suspect = s.sameLengths(model, r.build(in.size))
		}
		return result == solve.Impossible
	}
	middle, below, above := (in.lo+in.hi)/2, in, in
	upper, ok := r.atLeastZero(in.size.shifted(-middle))
	below.hi, above.lo = middle, middle
	// Where the loop also stops at the frame's end, the rounds far behind the range go only once that end is bounded too.
	if in.hi-in.lo <= narrow && r.steps > manySteps && len(in.room.parts) > 0 {
		upper, ok = r.atLeastZero(in.room.shifted(-in.hi - narrow/8))
		in.room = affine{}
		below, above = in, in
	}
	return ok && s.bisect(p, s.b.Not(upper), below) && s.bisect(p, upper, above)
}
