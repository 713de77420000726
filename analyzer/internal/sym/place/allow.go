package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// pruner says which of a packet's possible shapes a path allows. It errs only towards allowing.
type pruner struct {
	b       *term.Builder
	guards  *guard.Tree
	outline *solve.Outline
	solver  *solve.Solver
	large   bool // the program has more than largeProgram instructions
	answers map[inquiry][]bool
	tested  map[term.Term]bool // the packet bytes that a branch depends on
	tests   map[term.Term]bool // whether a term is made from one of those
	huge    bool
	values  map[[2]term.Term]outcomes
	passes  passes
	effort  int // that is left
}

// inquiry is a question about the choices of a header, which the last of them identifies.
type inquiry struct{ known, given, none term.Term }

// In a program with more instructions than largeProgram, some guesses cost too much, and count as accesses that cannot be
// placed: a length taken from a header that has none, an unchecked header at a computed offset, and a tunnel behind two.
// In a huge one, such as a whole graph of tail calls, so does anything behind two selectors that are not pinned.
const (
	largeProgram = 1000
	hugeProgram  = 10_000
)

func newPruner(b *term.Builder, guards *guard.Tree, solver *solve.Solver, m *exec.Machine) *pruner {
	instructions := 0
	for _, unit := range m.Units {
		instructions += len(unit.Code.Insns)
	}
	p := &pruner{
		b: b, guards: guards, solver: solver, passes: passes{b: b}, effort: totalEffort, large: instructions > largeProgram,
		answers: map[inquiry][]bool{}, tested: testedBytes(b, m), tests: map[term.Term]bool{}, values: map[[2]term.Term]outcomes{},
	}
	if p.huge = instructions > hugeProgram; p.huge {
		p.effort = hugeEffort
	}
	p.outline = solver.NewOutline(&p.effort)
	return p
}

// testedBytes finds the cells that the program's paths depend on.
func testedBytes(b *term.Builder, m *exec.Machine) map[term.Term]bool {
	tested, met := map[term.Term]bool{}, make([]bool, b.Len())
	for _, v := range m.Visits {
		met[v.Path.All] = true
	}
	for t := term.Term(len(met) - 1); t > term.True; t-- {
		if n := b.Node(t); !met[t] {
			continue
		} else if n.Op == term.OpSelect {
			tested[t] = true
		} else {
			met[n.A], met[n.B], met[n.C] = true, true, true
		}
	}
	return tested
}

func (p *pruner) isTested(t term.Term) bool {
	n := p.b.Node(t)
	if n.Op == term.OpSelect || p.b.Support(t) == 0 {
		return p.tested[t]
	}
	tested, ok := p.tests[t]
	if !ok {
		tested = p.isTested(n.A) || p.isTested(n.B) || p.isTested(n.C)
		p.tests[t] = tested
	}
	return tested
}

// known is the conditions of a path that bear on some packet bytes; the rest would only slow the solver down.
func (p *pruner) known(path *guard.Path, support uint64) term.Term {
	if p.b.Support(path.All)&support == 0 {
		return term.True
	}
	above := p.known(path.Parent, support)
	if p.b.Support(path.Cond)&support == 0 {
		return above
	}
	return p.b.And(above, path.Cond)
}

// undecided marks the conditions that a path does not plainly rule out, and says which packet bytes they test.
func (p *pruner) undecided(path *guard.Path, conds []term.Term) (allowed []bool, count int, support uint64) {
	allowed = make([]bool, len(conds))
	for i, c := range conds {
		if allowed[i] = p.guards.Decide(path, c) != term.False; allowed[i] {
			count, support = count+1, support|p.b.Support(c)
		}
	}
	return allowed, count, support
}

// selected says which of a header's choices can be taken. If the last, that of no link, can, the program has pinned nothing.
func (p *pruner) selected(path *guard.Path, given, selector term.Term, choices []term.Term) []bool {
	b, none := p.b, len(choices)-1
	if i := slices.IndexFunc(choices, func(c term.Term) bool { return p.guards.Decide(path, c) == term.True }); i >= 0 {
		allowed := make([]bool, len(choices))
		allowed[i] = true
		return allowed
	}
	allowed, count, support := p.undecided(path, choices)
	if count < 2 || (b.Support(path.All)|b.Support(given))&support == 0 || !p.isTested(choices[none]) {
		return allowed
	}
	key := inquiry{p.known(path, support|b.Support(given)), given, choices[none]}
	if answer, ok := p.answers[key]; ok {
		return answer
	}
	if p.sift(selector, key.known, given, choices, allowed) {
		return allowed
	}
	if allowed[none] = allowed[none] && p.outline.Possible(key.known, given, choices[none]); !allowed[none] {
		p.outline.Prune([]term.Term{key.known, given}, choices, allowed)
	}
	p.answers[key] = allowed
	return allowed
}

// allowed says which of some conditions can be true. They may all test one selector, which may be zero.
func (p *pruner) allowed(path *guard.Path, given term.Term, conds []term.Term, selector term.Term) []bool {
	allowed, count, support := p.undecided(path, conds)
	if count < 2 {
		return allowed
	}
	if known := p.known(path, support|p.b.Support(given)); !p.sift(selector, known, given, conds, allowed) && p.effort >= 0 {
		p.outline.Prune([]term.Term{known, given}, conds, allowed)
	}
	return allowed
}

// least is the smallest value from floor up that a length can be taken to have.
func (p *pruner) least(path *guard.Path, given, length term.Term, floor int) int {
	b := p.b
	least, most := p.guards.Span(path, length)
	lo, hi := max(floor, int(least)), int(most)
	if hi <= lo || b.Support(path.All)&b.Support(length) == 0 {
		return lo
	}
	known := p.known(path, b.Support(length)|b.Support(given))
	fits := func(n int) bool {
		// A loop that counts a length down is more arithmetic than an outline follows.
		short := b.Ule(length, b.Const(32, uint64(n)))
		return p.outline.Possible(known, given, short) && (p.large || p.possible(known, given, short))
	}
	if fits(lo) || !fits(hi) {
		return lo
	}
	for lo+1 < hi {
		if middle := (lo + hi) / 2; fits(middle) {
			hi = middle
		} else {
			lo = middle
		}
	}
	return hi
}
