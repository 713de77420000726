package solve

import (
	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

// Two packets of one flow go through one hash, and a claim about both needs only that the results are equal. Building
// the two circuits would not show that in any time. So where a model gives different values to two cut terms that its
// own inputs make equal, the two are walked down side by side. The lemma says that they are equal wherever the places
// at which the walk ends are.

// maxCongruences is how many such lemmas one model gets.
const maxCongruences = 4

// congruences adds to roots that the same arithmetic gives the same result, where a model says otherwise.
func (s *Solver) congruences(d *draft, roots []sat.Lit) []sat.Lit {
	e, before := s.On(d.Run), len(roots)
	byValue := map[uint64][]assigned{}
	for _, cut := range d.cuts {
		value := e.Eval(cut.term)
		for _, other := range byValue[value] {
			if len(roots) >= before+maxCongruences || (cut.Value^other.Value)&cut.Fixed&other.Fixed == 0 || s.b.Width(cut.term) != s.b.Width(other.term) {
				continue
			}
			w := &walk{b: s.b, e: e, seen: map[[2]term.Term]bool{}, given: term.True}
			w.pair(cut.term, other.term)
			roots = appendRoot(roots, s.bit(s.b.Implies(w.given, s.b.Eq(cut.term, other.term)), 0))
		}
		byValue[value] = append(byValue[value], cut)
	}
	return roots
}

// walk collects what makes two terms equal, along the choices of one run.
type walk struct {
	b     *term.Builder
	e     *term.Evaluator
	seen  map[[2]term.Term]bool
	given term.Term
}

func (w *walk) pair(x, y term.Term) {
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
	w.given = b.And(w.given, b.Eq(x, y))
}

func (w *walk) agree(x, y term.Term) bool {
	return w.b.Width(x) == w.b.Width(y) && w.e.Eval(x) == w.e.Eval(y)
}

// taken is the side of a choice that the run takes.
func (w *walk) taken(choice *term.Node) term.Term {
	if w.e.Holds(choice.A) {
		w.given = w.b.And(w.given, choice.A)
		return choice.B
	}
	w.given = w.b.And(w.given, w.b.Not(choice.A))
	return choice.C
}
