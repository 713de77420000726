package checksum

import "yaksha/analyzer/internal/logic/term"

// maxAlike bounds the comparisons that are related pair by pair.
const maxAlike = 48

// bound is a comparison of lengths. It holds where slack is at least 0.
type bound struct {
	holds     term.Term
	slack     affine
	rewritten bool // a conjunct about the rewritten packet has it
}

// lengthLemmas spells out which comparisons about the rewritten packet follow from which others, given the facts.
// Behind a stripped tunnel, "it ends within the frame" follows from "it ended within the outer datagram", wherever it starts.
func (r *rewriter) lengthLemmas(p problem) term.Term {
	// Two comparisons are alike if they differ only in what the facts bound.
	inFacts := map[term.Term]bool{}
	for _, a := range r.inequalities {
		for _, part := range a.parts {
			inFacts[part.term] = true
		}
	}
	var keys []int64
	alike, seen := map[int64][]bound{}, map[term.Term]bool{}
	var visit func(t term.Term, rewritten bool)
	visit = func(t term.Term, rewritten bool) {
		n := r.Node(t)
		if seen[t] {
			return
		}
		seen[t] = true
		if isConnective(n) {
			visit(n.A, rewritten)
			visit(n.B, rewritten)
			visit(n.C, rewritten)
		} else if n.Op == term.OpUlt && n.Flags&term.Bulk == 0 {
			d, ok := r.difference(n.Op, n.A, n.B)
			own, key := bound{t, d.shifted(-1), rewritten}, int64(0)
			for _, part := range d.parts {
				if !inFacts[part.term] {
					key += part.factor * (int64(part.term)*int64(part.term) + 1)
				}
			}
			if key < 0 {
				own, key = bound{r.Not(t), d.times(-1), rewritten}, -key
			}
			if len(alike[key]) == 0 {
				keys = append(keys, key)
			}
			if ok && len(alike[key]) < maxAlike {
				alike[key] = append(alike[key], own)
			}
		}
	}
	for _, rewritten := range []bool{true, false} {
		for _, c := range p.rest {
			if c.rewritten == rewritten {
				visit(c.Term, rewritten)
			}
		}
	}
	var lemmas []term.Term
	for _, key := range keys {
		for _, x := range alike[key] {
			for _, y := range alike[key] {
				if x.holds != y.holds && (x.rewritten || y.rewritten) && r.proves(y.slack.plus(x.slack, -1), maxChain) {
					lemmas = append(lemmas, r.Implies(x.holds, y.holds))
				}
			}
		}
	}
	return balanced(r.Builder, lemmas)
}
