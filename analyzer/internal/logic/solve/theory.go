package solve

import (
	"slices"

	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

// Theory knows arrays whose cells cannot hold just anything, such as a map whose contents are given.
//
// The circuit takes such cells to be free, but a Run computes them. So every Run is one that can happen, and a model
// that needs other values fails when it is evaluated. The Theory then says why, in lemmas, and the search goes on.
type Theory interface {
	// Governs reports whether the Theory computes the cells of an array.
	Governs(array int32) bool
	// Cell is the value on r of a cell that it governs.
	Cell(r *Run, c Cell) uint64
	// Lemmas returns terms that are true on every Run, some of them false in m, and what finding them cost of a budget.
	Lemmas(m *Model) (lemmas []term.Term, cost int)
}

// Model is a model of the circuit whose Run does not satisfy the goal.
type Model struct {
	// Evaluator has the circuit's value for each bit that the model needs, and the Run's for the rest.
	*term.Evaluator
	Run *Run
	// Reads is the governed cells that it needs, the oldest first.
	Reads []term.Term
}

// Use makes the Solver's runs obey a Theory. It must come before any question.
func (s *Solver) Use(t Theory) {
	s.theory = t
	s.usual.Reset(s.Ordinary())
	s.runs = []*Run{s.Ordinary()}
}

// Fresh makes a Solver like s that no question has touched.
func (s *Solver) Fresh() *Solver {
	fresh := New(s.Context, s.b, s.ordinary)
	fresh.Use(s.theory)
	return fresh
}

// IfSmall is s if its memory is worth keeping for FreshIn, and else nil.
func (s *Solver) IfSmall() *Solver {
	const smallCircuit = 1 << 14
	if s.circuit.Size() > smallCircuit {
		return nil
	}
	return s
}

// FreshIn is Fresh in the memory of old, a Solver of the same terms that must not be used again, or nil. A spec may have
// thousands of small questions, and to get the memory for each would take as long as to answer it.
func (s *Solver) FreshIn(old *Solver) *Solver {
	fresh := s.Fresh()
	if old == nil {
		return fresh
	}
	old.first.Clear()
	old.inputs.Clear()
	old.places.Clear()
	old.usual.Renew(fresh.Ordinary())
	old.evaluator.Renew(nil)
	fresh.circuit, fresh.lits, fresh.first, fresh.inputs = old.circuit.Renewed(), old.lits[:0], old.first, old.inputs
	fresh.circuit.Build, fresh.usual, fresh.evaluator, fresh.modelScratch = fresh.unfold, old.usual, old.evaluator, old.modelScratch
	return fresh
}

// Satisfies reports whether all goals are true on r.
func (s *Solver) Satisfies(r *Run, goals ...term.Term) bool {
	e := s.On(r)
	return !slices.ContainsFunc(goals, func(goal term.Term) bool { return !e.Holds(goal) }) && !r.Undecided
}

// addTheoryLemmas adds to roots the lemmas that a model breaks. Those of earlier searches come first, since they cost nothing.
func (s *Solver) addTheoryLemmas(d *draft, roots []sat.Lit, budget *int) []sat.Lit {
	m := &Model{Run: d.Run}
	for _, a := range d.selects {
		if d.Governs(s.b.Row(int32(s.b.Node(a.term).K)).Array) {
			m.Reads = append(m.Reads, a.term)
		}
	}
	if len(m.Reads) == 0 && len(d.Notes) == 0 {
		return roots
	}
	if bounded := s.boundRemainders(d, roots); len(bounded) > len(roots) {
		return bounded
	}
	slices.SortFunc(m.Reads, s.b.Compare)
	m.Evaluator = s.asAssigned(d)
	before := len(roots)
	for _, lemma := range s.lemmas {
		if slices.ContainsFunc(lemma.reads, func(t term.Term) bool { _, ok := slices.BinarySearchFunc(m.Reads, t, s.b.Compare); return ok }) && !m.Holds(lemma.term) {
			roots = appendRoot(roots, s.bit(lemma.term, 0))
		}
	}
	if len(roots) > before {
		return roots
	}
	lemmas, cost := s.theory.Lemmas(m)
	for _, t := range lemmas {
		n := len(roots)
		if roots = appendRoot(roots, s.bit(t, 0)); len(roots) > n && len(s.lemmas) < maxLemmas {
			s.lemmas = append(s.lemmas, lemma{t, m.Reads})
		}
	}
	*budget -= cost
	return roots
}

// maxLemmas is how many are kept for later searches.
const maxLemmas = 512

// lemma is what a Theory said of a model with those reads.
type lemma struct {
	term  term.Term
	reads []term.Term
}

// asAssigned evaluates terms as the circuit does, in which each cell and each cut term is an input of its own.
func (s *Solver) asAssigned(d *draft) *term.Evaluator {
	if s.assigned == nil {
		s.assigned = s.b.NewEvaluator(nil)
	}
	inputs, e := slices.Concat(d.selects, d.cuts), s.assigned
	slices.SortFunc(inputs, func(x, y assigned) int { return s.b.Compare(x.term, y.term) })
	e.Reset(d.Run)
	for _, a := range inputs {
		e.Assume(a.term, e.Eval(a.term)&^a.Fixed|a.Value)
	}
	return e
}
