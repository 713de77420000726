package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// cut divides a problem by what it says of the rewritten packet, or returns nil.
//
// What a program leaves alone has the same terms before and after, and drops out. Where much has not, the two are parsed
// by different routes, as behind a VLAN tag that is popped, and it takes a choice of route to make them the same.
func (s *search) cut(p problem, tests []term.Term) []problem {
	const fewAlternatives = 4
	alternatives := s.alternatives(p, tests)
	if tests != nil && len(alternatives) <= fewAlternatives {
		return alternatives
	}
	choice := s.outermostChoice(p)
	if choice == term.False || !p.isCut && len(alternatives) > 0 && len(alternatives) <= fewAlternatives {
		return alternatives
	}
	return []problem{p.with(s.b, conjunct{Term: s.b.Not(choice)}), p.with(s.b, conjunct{Term: choice})}
}

// outermostChoice is the test of a selector that most of the rewritten packet depends on, or False.
// That is the one with the most paths to it from the conjuncts.
func (s *search) outermostChoice(p problem) term.Term {
	b := s.b
	var order []term.Term // operands first
	plain := map[term.Term]bool{}
	var visit func(t term.Term) (isPlain bool)
	visit = func(t term.Term) bool {
		n := b.Node(t)
		if isPlain, ok := plain[t]; ok || n.Op == term.OpConst {
			return isPlain || !ok
		}
		// Neither the program's own arithmetic nor the history of the packet is part of a route.
		plain[t] = false
		if n.Op != term.OpResidue && (n.Op <= term.OpIte || n.Op >= term.OpLoad) {
			x, y, z := visit(n.A), visit(n.B), visit(n.C)
			plain[t], order = x && y && z && n.Op != term.OpVar && n.Op < term.OpIte, append(order, t)
		}
		return plain[t]
	}
	paths := map[term.Term]float64{}
	for _, c := range p.rest {
		if c.rewritten {
			visit(c.Term)
			paths[c.Term] = 1
		}
	}
	best, most := term.False, 0.0
	whole := map[term.Term]term.Term{} // the largest plain test through which all paths to a term go
	for _, t := range slices.Backward(order) {
		n := b.Node(t)
		if user, ok := whole[t]; !ok || paths[user] != paths[t] {
			whole[t] = t
		}
		if plain[t] && isSelectorTest(b, t) {
			if paths[t] > most {
				best, most = whole[t], paths[t]
			}
			continue
		}
		for _, operand := range [...]term.Term{n.A, n.B, n.C} {
			paths[operand] += paths[t]
			if plain[t] && (n.Op == term.OpOr || n.Op == term.OpNot) && !slices.ContainsFunc(p.rest, func(c conjunct) bool { return c.Term == whole[t] || c.Term == b.Not(whole[t]) }) {
				whole[operand] = whole[t]
			}
		}
	}
	return best
}

// alternatives cuts a problem at a disjunction about the rewritten packet, such as "one of its checksums is wrong".
// Each alternative says which headers the packet has. If tests are given, the disjunction must have one of them.
func (s *search) alternatives(p problem, tests []term.Term) (all []problem) {
	for i, c := range p.rest {
		if !c.rewritten || tests != nil && !s.mentions(c.Term, tests, map[term.Term]bool{}) {
			continue
		}
		if choices := operands(s.b, c.Term, term.OpOr); len(choices) > 1 {
			others := problem{facts: p.facts, rest: slices.Delete(slices.Clone(p.rest), i, i+1), isCut: true}
			for _, t := range choices {
				all = append(all, others.with(s.b, conjunct{t, true}))
			}
			return all
		}
	}
	return nil
}

func (s *search) mentions(t term.Term, tests []term.Term, seen map[term.Term]bool) bool {
	n := s.b.Node(t)
	if n.Flags&term.Bulk == 0 || seen[t] || !isConnective(n) {
		return slices.Contains(tests, t)
	}
	seen[t] = true
	return s.mentions(n.A, tests, seen) || s.mentions(n.B, tests, seen) || s.mentions(n.C, tests, seen)
}

// blockingChoice is the condition of the outermost choice that blocks a load, or False. The others mostly depend on it.
func (r *rewriter) blockingChoice() term.Term {
	if len(r.blocked) == 0 {
		return term.False
	}
	outermost := slices.MinFunc(r.blocked, func(x, y term.Term) int { return r.Compare(r.Node(x).A, r.Node(y).A) })
	_, first := r.Settled(r.Node(outermost).A)
	return first
}

// unblocking is a condition that holds in a model, after which fewer loads may be blocked. If it can be, it is the value
// of the outermost selector that they depend on: one value rules out all the other routes at once.
func (s *search) unblocking(r *rewriter, model *term.Evaluator) term.Term {
	best, bestOffset := term.False, uint64(0)
	s.seen.Reset()
	var visit func(t term.Term)
	visit = func(t term.Term) {
		n := s.b.Node(t)
		if _, seen := s.seen.Get(t); seen || !isConnective(n) && n.Op != term.OpEq {
			return
		}
		s.seen.Put(t, true)
		if n.Op != term.OpEq {
			visit(n.A)
			visit(n.B)
			visit(n.C)
		} else if cell := s.b.Node(n.A); cell.Op == term.OpSelect && isSelectorTest(s.b, t) && n.Flags&term.Bulk == 0 && model.Holds(t) && r.assumed(t) > term.True {
			if offset := model.Eval(cell.A); best == term.False || offset < bestOffset {
				best, bestOffset = t, offset
			}
		}
	}
	for _, t := range r.blocked {
		for n := s.b.Node(t); n.Op == term.OpIte; n = s.b.Node(s.b.Narrow(n.C)) {
			if _, route := s.b.Settled(n.A); route != n.A {
				visit(route)
			}
		}
	}
	if best != term.False {
		return best
	}
	choice := r.blockingChoice()
	return is(s.b, choice, model.Holds(choice))
}
