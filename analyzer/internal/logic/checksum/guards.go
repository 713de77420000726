package checksum

import (
	"math/rand/v2"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// use is the weights of a node on the runs on which guard is true.
type use struct {
	guard term.Term
	weights
}

// guards remembers the conditions that each guard is the conjunction of.
type guards struct {
	terms    *term.Builder
	branches map[term.Term]branch
	flips    map[uint64]term.Term // each condition, by what its sign changes in a signature
	removed  map[[2]term.Term]term.Term
}

// branch says how a guard was made: it is parent and cond.
type branch struct {
	parent, cond term.Term
	// signature adds up a hash of each condition, which is negative for one that is negated.
	// If two guards differ only in the sign of one condition, their signatures tell which.
	signature uint64
}

func (g *guards) under(parent, cond term.Term) term.Term {
	guard := g.terms.And(parent, cond)
	if _, known := g.branches[guard]; !known && guard != parent && guard > term.True {
		test, truth := literal(g.terms, cond)
		signature := rand.NewPCG(uint64(test), 0).Uint64()
		if !truth {
			signature = -signature
		}
		g.flips[2*signature] = cond
		g.branches[guard] = branch{parent, cond, g.branches[parent].signature + signature}
	}
	return guard
}

// without is the conjunction of a guard's conditions but for one, or False if it does not have that one.
func (g *guards) without(guard, cond term.Term) term.Term {
	made, ok := g.branches[guard]
	if !ok || made.cond == cond {
		return made.parent
	}
	rest, ok := g.removed[[2]term.Term{guard, cond}]
	if !ok {
		g.removed[[2]term.Term{guard, cond}] = term.False // in case two guards were each made from the other
		rest = g.under(g.without(made.parent, cond), made.cond)
		g.removed[[2]term.Term{guard, cond}] = rest
	}
	return rest
}

// union is what two guards have in common, if they differ only in the sign of one condition, and False otherwise.
func (g *guards) union(x, y term.Term) term.Term {
	if x == g.terms.Not(y) {
		return term.True
	}
	if cond, ok := g.flips[g.branches[x].signature-g.branches[y].signature]; ok {
		if rest := g.without(x, cond); rest != term.False && rest == g.without(y, g.terms.Not(cond)) {
			return rest
		}
	}
	return term.False
}

func withUse(uses []use, guard term.Term, w *weights) []use {
	i := slices.IndexFunc(uses, func(u use) bool { return u.guard == guard })
	if i < 0 {
		return append(uses, use{guard, *w})
	}
	for bit, x := range w {
		uses[i].weights[bit] = uses[i].weights[bit].plus(x)
	}
	return uses
}

// merged drops from the guards of a node's uses each condition that makes no difference to it.
func (g *guards) merged(uses []use) []use {
	unused := func(u use) bool { return u.weights == weights{} }
	uses = slices.DeleteFunc(uses, unused)
	for i := 0; i < len(uses) && len(uses) <= 2*maxGuards; i++ {
		for j := range i {
			x, y := uses[i], uses[j]
			both := g.union(x.guard, y.guard)
			if both == term.False {
				continue
			} else if common := x.inCommon(&y.weights); common != (weights{}) {
				less := common.negated()
				uses = withUse(withUse(withUse(uses, x.guard, &less), y.guard, &less), both, &common)
				uses, i = slices.DeleteFunc(uses, unused), 0
				break
			}
		}
	}
	return uses
}

// inCommon has the terms x >> i that w and other give the same factor.
func (w *weights) inCommon(other *weights) (common weights) {
	var weight residue
	for bit := range max(w.top(), other.top()) {
		weight = weight.plus(weight)
		if w.step(bit) == other.step(bit) {
			weight = weight.plus(w.step(bit))
		}
		common[bit] = weight
	}
	return common
}
