package solve

import (
	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

// Two packets of one flow go through one hash, and a claim about both needs only that the results are equal. Proving
// that from two copies of the circuit takes too long. So where a model gives different values to two cut terms that
// evaluate alike, a congruence lemma is added. The two terms are walked side by side for as long as they have the same
// operators, and the lemma says that equal operands at the ends of the walk give equal results: a == b implies hash(a)
// == hash(b).

// maxCongruences is how many such lemmas one model gets.
const maxCongruences = 4

// addCongruences adds to roots that the same arithmetic gives the same result, where a model says otherwise.
func (s *Solver) addCongruences(d *draft, roots []sat.Lit) []sat.Lit {
	e, before := s.On(d.Run), len(roots)
	byValue := map[uint64][]assigned{}
	for _, cut := range d.cuts {
		value := e.Eval(cut.term)
		for _, other := range byValue[value] {
			if len(roots) >= before+maxCongruences || (cut.Value^other.Value)&cut.Fixed&other.Fixed == 0 || s.b.Width(cut.term) != s.b.Width(other.term) {
				continue
			}
			w := &congruence{b: s.b, e: e, seen: map[[2]term.Term]bool{}, premise: term.True}
			w.pair(cut.term, other.term)
			roots = appendRoot(roots, s.bit(s.b.Implies(w.premise, s.b.Eq(cut.term, other.term)), 0))
		}
		byValue[value] = append(byValue[value], cut)
	}
	return roots
}

// congruence collects what makes two terms equal, along the choices of one run.
type congruence struct {
	b       *term.Builder
	e       *term.Evaluator
	seen    map[[2]term.Term]bool
	premise term.Term
}

func (w *congruence) pair(x, y term.Term) {
	if x == y || w.seen[[2]term.Term{x, y}] {
		return
	}
	w.seen[[2]term.Term{x, y}] = true
	b, nx, ny := w.b, w.b.Node(x), w.b.Node(y)
	switch {
	case nx.Depth == 0 && ny.Depth == 0, nx.Width == 1:
	case nx.Op == term.OpIte:
		w.pair(w.taken(nx), y)
		return
	case ny.Op == term.OpIte:
		w.pair(x, w.taken(ny))
		return
	case nx.Op != ny.Op || nx.K != ny.K || nx.Op < term.OpExtract || nx.Op > term.OpSar:
	case w.agree(nx.A, ny.A) && w.agree(nx.B, ny.B):
		w.pair(nx.A, ny.A)
		w.pair(nx.B, ny.B)
		return
	case nx.Op >= term.OpAnd && nx.Op <= term.OpMul && nx.Op != term.OpSub && w.agree(nx.A, ny.B) && w.agree(nx.B, ny.A):
		w.pair(nx.A, ny.B)
		w.pair(nx.B, ny.A)
		return
	}
	w.premise = b.And(w.premise, b.Eq(x, y))
}

func (w *congruence) agree(x, y term.Term) bool {
	return w.b.Width(x) == w.b.Width(y) && w.e.Eval(x) == w.e.Eval(y)
}

// taken is the side of a choice that the run takes.
func (w *congruence) taken(choice *term.Node) term.Term {
	if w.e.Holds(choice.A) {
		w.premise = w.b.And(w.premise, choice.A)
		return choice.B
	}
	w.premise = w.b.And(w.premise, w.b.Not(choice.A))
	return choice.C
}
