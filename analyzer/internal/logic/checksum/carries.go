package checksum

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// What is left of a right update is carries, which cancel for reasons that differ from one idiom to the next:
// in s + (s >> 16), the carry out of bit 15 is the bit that was added. Each reason lies within a few additions.
// So in place of a list of idioms, the solver is asked whether a few neighbouring atoms add up to a constant,
// with all the arithmetic further down replaced by variables.

const (
	deepSum     = 3    // additions that make a term look like a checksum, and that a local proof looks through
	maxCarries  = 96   // atoms of a form that are looked at
	maxCluster  = 4    // atoms in one local proof
	localBudget = 5000 // conflicts for it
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
	// Where bytes are left too, the form is no right update, and it does not pay to make it a little smaller.
	if len(carries) > maxCarries || len(f.factors)-len(carries) > fewAtoms {
		return f
	}
	slices.SortStableFunc(carries, func(x, y atom) int { return cmp.Compare(depths[x], depths[y]) })
	cancel := func(cluster ...atom) bool {
		some := newForm()
		for _, a := range cluster {
			some.add(a, f.factors[a])
		}
		sum, ok := s.constantOf(k, some, depths[cluster[0]]-deepSum)
		if !ok && depths[cluster[0]] > deepSum {
			sum, ok = s.constantOf(k, some, depths[cluster[0]]-2*deepSum)
		}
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
	if len(carries) > maxCluster && len(carries) <= 2*maxCluster {
		cancel(carries...)
	}
	return f
}

// constantOf returns the one value that f has whatever the arithmetic up to some depth gives.
func (s *search) constantOf(k *knowledge, f *form, depth int) (value residue, ok bool) {
	local, top := newForm(), &shallow{search: s, knowledge: k, depth: depth, done: map[term.Term]term.Term{}}
	for _, a := range f.atoms() {
		local.add(atom{guard: term.True, term: top.of(valueOf(s.b, a), 0)}, f.factors[a])
	}
	// A few samples tell most clusters that have no one value, for less than the solver would take.
	const samples = 24
	for i := range uint64(samples) {
		var sum residue
		s.sampler.Reset(sample{s.b, i})
		for a, factor := range local.factors {
			sum = sum.plus(factor.times(residueOf(s.sampler.Eval(a.term))))
		}
		if i > 0 && sum != value {
			return 0, false
		}
		value = sum
	}
	local.k = value.negated()
	differs := s.b.Not(vanishes(s.b, local))
	if _, known := s.constants[differs]; !known {
		_, result := s.solve(localBudget, differs)
		s.constants[differs] = result == solve.Impossible
	}
	return value, s.constants[differs]
}

// sample gives each variable a value that depends on a seed. Half of them are extremes, at which carries are likely.
type sample struct {
	b    *term.Builder
	seed uint64
}

func (s sample) Leaf(_ *term.Evaluator, t term.Term) uint64 {
	r := rand.NewPCG(s.seed, uint64(t)).Uint64()
	lo, hi := s.b.Range(t)
	switch {
	case s.seed%8 == 0 || s.seed%2 == 0 && r%2 == 0:
		return hi - min(r>>8&1, hi-lo)
	case s.seed%8 == 1:
		return lo
	}
	return lo + r%max(hi-lo, 1)
}

// shallow puts a variable of the same range in the place of each input, and of each sum up to some depth.
type shallow struct {
	*search
	knowledge *knowledge
	depth     int
	done      map[term.Term]term.Term
	count     int32
}

// standIn names such a variable. They are numbered anew for each proof, so that one idiom is proved once.
type standIn struct {
	number int32
	width  int
	interval
}

// of rebuilds a term that lies below some sums.
func (s *shallow) of(t term.Term, sums int) term.Term {
	n := s.b.Node(t)
	result, ok := s.done[t]
	switch r := s.knowledge.span(t); {
	case ok:
		return result
	case r.lo == r.hi:
		return s.b.Const(int(n.Width), r.lo)
	case n.Op == term.OpSelect || n.Op == term.OpVar,
		(isArithmetic(n) || n.Op == term.OpIte && n.Width > 1) && n.Depth > 0 && (int(n.Depth) <= s.depth || sums > maxLengthDepth),
		n.Op == term.OpIte && n.Depth == math.MaxUint8 && sums >= 2: // the exits of a loop too long for depths to tell
		s.count++
		name := standIn{s.count, int(n.Width), r}
		if result, ok = s.standIns[name]; !ok {
			result = s.b.NewVar(term.Var{Width: name.width, Lo: r.lo, Hi: r.hi})
			s.standIns[name] = result
		}
	default:
		if isArithmetic(n) {
			sums++
		}
		result = s.b.Rebuild(n, s.of(n.A, sums), s.of(n.B, sums), s.of(n.C, sums))
	}
	s.done[t] = result
	return result
}
