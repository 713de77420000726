package checksum

import (
	"cmp"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// What is left of a right update is carries, which cancel for reasons that differ from one idiom to the next:
// in s + (s >> 16), the carry out of bit 15 is the bit that was added. Each reason lies within a few additions.
// So in place of a list of idioms, the solver is asked whether a few neighbouring atoms add up to a constant,
// with all the arithmetic further down replaced by variables.

const (
	deepSum     = 3   // additions that make a term look like a checksum, and that a local proof looks through
	maxCarries  = 96  // atoms of a form that are looked at
	maxCluster  = 4   // atoms in one local proof
	localBudget = 400 // conflicts for it
)

// depthOf is the longest run of arithmetic in t, which also counts what t compares.
func depthOf(b *term.Builder, t term.Term) int {
	fuel := 32
	var visit func(t term.Term) int
	visit = func(t term.Term) int {
		n := b.Node(t)
		if fuel--; fuel < 0 || n.Op <= term.OpSelect || n.Op > term.OpIte || isArithmetic(n) {
			return int(n.Depth)
		}
		return max(int(n.Depth), visit(n.A), visit(n.B), visit(n.C))
	}
	return visit(t)
}

func isArithmetic(n *term.Node) bool { return n.Op >= term.OpAdd && n.Op <= term.OpSar }

// withoutCarries is f without the groups of atoms that always add up to a constant.
func (s *search) withoutCarries(k *knowledge, f *form) *form {
	depths := map[atom]int{}
	var carries []atom
	for _, a := range f.atoms() {
		if depths[a] = depthOf(s.b, valueOf(s.b, a)); (depths[a] > 0 || isComparison(s.b.Node(a.term))) && !inBulk(s.b, a) {
			carries = append(carries, a)
		}
	}
	if len(carries) > maxCarries {
		return f
	}
	slices.SortStableFunc(carries, func(x, y atom) int { return cmp.Compare(depths[x], depths[y]) })
	cancel := func(cluster ...atom) bool {
		some := newForm()
		for _, a := range cluster {
			some.add(a, f.factors[a])
		}
		sum, ok := s.constantOf(k, some, depths[cluster[0]]-deepSum)
		if ok {
			f = f.plus(some, residue(1).negated())
			f.k = f.k.plus(sum)
			carries = slices.DeleteFunc(slices.Clone(carries), func(a atom) bool { return slices.Contains(cluster, a) })
		}
		return ok
	}
	for i := 0; i < len(carries); i++ {
		// Two atoms with opposite factors are the likeliest, and may have those of another sum between them.
		for _, other := range carries[i+1 : min(i+1+maxCluster, len(carries))] {
			if f.factors[other] == f.factors[carries[i]].negated() && cancel(carries[i], other) {
				i--
				break
			}
		}
	}
	for size := 1; size <= maxCluster; size++ {
		for i := 0; i+size <= len(carries); {
			if !cancel(carries[i : i+size]...) {
				i++
			}
		}
	}
	return f
}

// constantOf returns the one value that f has whatever the arithmetic up to some depth gives.
func (s *search) constantOf(k *knowledge, f *form, depth int) (value residue, ok bool) {
	local, done := newForm(), map[term.Term]term.Term{}
	e := s.solver.On(s.ordinary)
	for _, a := range f.atoms() {
		t := s.shallow(k, valueOf(s.b, a), depth, done)
		local.add(atom{guard: term.True, term: t}, f.factors[a])
		value = value.plus(f.factors[a].times(residueOf(e.Eval(t))))
	}
	local.k = value.negated()
	differs := s.b.Not(vanishes(s.b, local))
	if ok, known := s.constants[differs]; known {
		return value, ok
	}
	_, result := s.solve(localBudget, differs)
	s.constants[differs] = result == solve.Impossible
	return value, result == solve.Impossible
}

// shallow is t with a variable of the same range for each cell, and for each sum up to some depth.
func (s *search) shallow(k *knowledge, t term.Term, depth int, done map[term.Term]term.Term) term.Term {
	n := s.b.Node(t)
	if n.Op == term.OpConst || n.Op == term.OpVar {
		return t
	}
	result, ok := done[t]
	if ok {
		return result
	}
	if n.Op == term.OpSelect || (isArithmetic(n) || n.Op == term.OpIte && n.Width > 1) && n.Depth > 0 && int(n.Depth) <= depth {
		result = s.standIn(t, k.span(t))
	} else {
		result = s.b.Rebuild(n, s.shallow(k, n.A, depth, done), s.shallow(k, n.B, depth, done), s.shallow(k, n.C, depth, done))
	}
	done[t] = result
	return result
}

type bounded struct {
	term.Term
	interval
}

// standIn is a variable that takes the place of t, which lies in r.
func (s *search) standIn(t term.Term, r interval) term.Term {
	if r.lo == r.hi {
		return s.b.Const(s.b.Width(t), r.lo)
	}
	v, ok := s.standIns[bounded{t, r}]
	if !ok {
		v = s.b.NewVar(term.Var{Width: s.b.Width(t), Lo: r.lo, Hi: r.hi})
		s.standIns[bounded{t, r}] = v
	}
	return v
}
