// Package sweep merges the terms that two versions of a program compute in different ways.
//
// This is SAT sweeping (Kuehlmann, 2004) on words. Two compilers' outputs agree at many inner points, and a proof that
// is split there is a series of small ones. Terms are rebuilt from the inputs up. One that has the same value as an
// earlier term on every sample run is probably equal to it; if the solver proves that, it is replaced, and hash-consing
// then merges all that is built on it. If the solver finds a run that tells them apart, that run joins the samples.
//
// Say one side has `(a == 6) | (a == 17)` and the other `~((a != 17) & (6 != a))`. Once those are merged, the two
// hashes that they choose the inputs of are one term, and no circuit for a hash is ever built.
//
// Invariant: a term is replaced only by one that is proved equal on every run. Effort decides only how much is merged.
package sweep

import (
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	randomSamples     = 24
	proofBudget       = 200 // for one merge
	alternativeBudget = 2000
	// maxTries is how many look-alikes one term is compared with.
	maxTries = 3
)

// Sweeper rewrites the terms of a second version into those of the first.
type Sweeper struct {
	b        *term.Builder
	solver   *solve.Solver
	second   term.Term // the first term that belongs to the second version
	likeness likeness
	budget   int
	seed     uint64

	order          []term.Term // the terms that the roots are made of
	signatures     []signature // by term
	merged, pruned map[term.Term]term.Term
	flipped        []bool // by term: its signature is that of its negation
	classes        map[signature]term.Term
	kept           []term.Term // the terms so far that were not replaced
	evaluator      *term.Evaluator
}

// signature is a hash of a term's values on the samples. A truth value has that of itself or of its negation,
// whichever is false on the first sample.
type signature struct {
	hash  uint64
	width uint8
}

// New merges the terms that roots are made of, from second on, with earlier ones. It stops proving once it has spent a budget.
func New(b *term.Builder, solver *solve.Solver, second term.Term, roots []term.Term, budget int) *Sweeper {
	cone := b.Cone(append(slices.Clip(roots), term.True)...)
	s := &Sweeper{
		b: b, solver: solver, second: second, budget: budget, evaluator: b.NewEvaluator(nil),
		signatures: make([]signature, len(cone)), merged: map[term.Term]term.Term{}, pruned: map[term.Term]term.Term{}, likeness: likeness{b: b}, flipped: make([]bool, len(cone)),
		classes: map[signature]term.Term{},
	}
	for t, inside := range cone {
		if inside || t == 0 {
			s.order, s.signatures[t].width = append(s.order, term.Term(t)), uint8(b.Width(term.Term(t)))
		}
	}
	for ; s.seed < randomSamples; s.seed++ {
		s.sample(scattered{solver.Ordinary(), b, s.seed}, s.seed == 0)
	}
	for _, t := range s.order {
		s.merged[t] = s.merge(t)
	}
	return s
}

// Rewrite is t, made of merged terms.
func (s *Sweeper) Rewrite(t term.Term) term.Term {
	merged, known := s.merged[t]
	if !known {
		merged = s.rebuilt(t)
		s.merged[t], s.merged[merged] = merged, merged
	}
	return merged
}

// Differ is true where two terms are not equal.
func (s *Sweeper) Differ(x, y term.Term) term.Term {
	return s.likeness.differ(s.Rewrite(x), s.Rewrite(y))
}

// sample splits the classes by one more run.
func (s *Sweeper) sample(run term.Leaves, first bool) {
	s.evaluator.Reset(run)
	for _, t := range s.order {
		v := s.evaluator.Eval(t)
		if first && s.signatures[t].width == 1 {
			s.flipped[t] = v != 0
		}
		s.signatures[t].hash = scramble(s.signatures[t].hash ^ v ^ uint64(term.Bool(s.flipped[t])))
	}
	clear(s.classes)
	for _, t := range slices.Backward(s.kept) {
		s.classes[s.signatures[t]] = t
	}
}

func (s *Sweeper) merge(t term.Term) term.Term {
	own := s.rebuilt(t)
	for range maxTries {
		like, seen := s.classes[s.signatures[t]]
		if !seen {
			break
		}
		candidate := s.merged[like]
		if s.flipped[like] != s.flipped[t] {
			candidate = s.b.Not(candidate)
		}
		if candidate == own || own < s.second || t < s.second || s.b.Node(own).Op == term.OpConst || s.budget <= 0 {
			return own
		}
		switch run, result := s.tellApart(own, candidate); result {
		case solve.Impossible:
			return candidate
		case solve.Found:
			s.sample(s.varied(run, own, candidate), false)
			continue
		case solve.Exhausted:
		}
		return own
	}
	if _, seen := s.classes[s.signatures[t]]; !seen {
		s.classes[s.signatures[t]] = t
	}
	s.kept = append(s.kept, t)
	return own
}

// rebuilt is t on merged operands.
func (s *Sweeper) rebuilt(t term.Term) term.Term {
	operands := s.b.Operands(t)
	if operands == nil {
		return t
	}
	for i, operand := range operands {
		operands[i] = s.Rewrite(operand)
	}
	return s.with(t, operands)
}

// with is t on other operands. A cell whose key is a choice of constants becomes a choice of cells, since the two
// versions may choose differently on the runs that never look.
func (s *Sweeper) with(t term.Term, operands []term.Term) term.Term {
	for i := 1; i < len(operands) && s.b.Node(t).Op == term.OpSelect; i++ {
		choices, few := s.b.Choices(operands[i])
		if n := s.b.Node(choices); few && n.Op == term.OpIte {
			with := func(part term.Term) term.Term { return s.with(t, slices.Replace(slices.Clone(operands), i, i+1, part)) }
			return s.b.Ite(n.A, with(n.B), with(n.C))
		}
	}
	return s.b.With(t, operands)
}

// Prune is the truth value t without the alternatives that are false on every run.
func (s *Sweeper) Prune(t term.Term) term.Term {
	result, known := s.pruned[t]
	if known {
		return result
	} else if t == term.False || s.budget <= 0 {
		return t
	}
	switch n := s.b.Node(t); {
	case n.Op == term.OpOr:
		result = s.b.Or(s.Prune(n.A), s.Prune(n.B))
	case n.Op == term.OpAnd && max(s.alternatives(n.A, 0), s.alternatives(n.B, 0)) >= manyAlternatives:
		common, parts := n.A, s.b.Node(n.B)
		if s.alternatives(n.A, 0) > s.alternatives(n.B, 0) {
			common, parts = n.B, s.b.Node(n.A)
		}
		result = s.pruneEach(common, parts.A, parts.B)
	default:
		left := alternativeBudget
		_, found := s.solver.Find(t, &left)
		s.budget -= 1 + alternativeBudget - left
		if found != solve.Impossible {
			result = t
		}
	}
	s.pruned[t] = result
	return result
}

// pruneEach is common and one of the alternatives of x or y.
func (s *Sweeper) pruneEach(common, x, y term.Term) (result term.Term) {
	for _, t := range []term.Term{x, y} {
		if n := s.b.Node(t); n.Op == term.OpOr {
			result = s.b.Or(result, s.pruneEach(common, n.A, n.B))
		} else {
			result = s.b.Or(result, s.Prune(s.b.And(common, t)))
		}
	}
	return result
}

// manyAlternatives tells a list of differences from a condition that happens to be a disjunction.
const manyAlternatives = 8

// alternatives counts those of t, down to a depth.
func (s *Sweeper) alternatives(t term.Term, depth int) int {
	if n := s.b.Node(t); n.Op == term.OpOr && depth < manyAlternatives {
		return s.alternatives(n.A, depth+1) + s.alternatives(n.B, depth+1)
	}
	return 1
}

// varied is a run with random values in the bits that it does not need to tell two terms apart.
// The solver leaves those zero, and a run with so many zeroes tells little else apart.
func (s *Sweeper) varied(run *solve.Run, x, y term.Term) term.Leaves {
	s.seed++
	varied := scattered{run, s.b, s.seed}
	s.evaluator.Reset(varied)
	if s.evaluator.Eval(x) != s.evaluator.Eval(y) {
		return varied
	}
	return run
}

// tellApart looks for a run on which two terms differ.
func (s *Sweeper) tellApart(x, y term.Term) (*solve.Run, solve.Result) {
	s.solver.Poll()
	if s.likeness.sameSum(x, y) == term.True || s.equalLocally(x, y) {
		return nil, solve.Impossible
	}
	left := proofBudget
	run, result := s.solver.Search([]term.Term{s.likeness.differ(x, y)}, &left)
	s.budget -= 1 + proofBudget - left + len(s.order)/termsPerUnit
	return run, result
}

// termsPerUnit is how many terms can be evaluated for the price of a conflict.
const termsPerUnit = 5000

// scattered is a run in which the bits that it does not need are random; the higher the seed, the more of them.
type scattered struct {
	*solve.Run
	b    *term.Builder
	seed uint64
}

func (r scattered) Leaf(e *term.Evaluator, t term.Term) uint64 {
	n, random := r.b.Node(t), scramble(r.seed<<32|uint64(t))
	var needed solve.Bits
	if value, ok := r.Vars[t]; ok {
		return value
	}
	if n.Op == term.OpSelect {
		cell := r.CellOf(e, t)
		if r.Governs(cell.Array) {
			return r.At(cell)
		}
		needed = r.Cells[cell]
		random = scramble(scramble(r.seed<<32|uint64(uint32(cell.Array))) ^ uint64(cell.Offset)<<8 ^ uint64(cell.Width))
		for _, c := range []byte(cell.Key) {
			random = scramble(random ^ uint64(c))
		}
	}
	// A packet that is random all over is dropped at once, so samples range from nearly ordinary to wholly random.
	if random>>32%randomSamples >= r.seed {
		return r.Run.Leaf(e, t)
	} else if n.Op == term.OpSelect {
		return scramble(random)&^needed.Fixed | needed.Value&needed.Fixed
	}
	v := r.b.Var(t)
	if span := v.Hi - v.Lo + 1; span != 0 {
		return v.Lo + scramble(random)%span
	}
	return scramble(random)
}

// scramble is the finalizer of SplitMix64.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
