package witness

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// FindDerived is Find for steps with cells that c does not mention, because they were replaced by terms over the
// others. Each pair in derived is such a cell and its term, and comes after the pairs that its key depends on.
func FindDerived(steps []*execution.Step, c claim.Claim, budget int, derived [][2]term.Term) *Run {
	s := &search{Space: steps[0].Space, steps: steps}
	found := s.ordinaryRun(s.B.Sure(claim.Must(c)), claim.May(c), budget)
	if found == nil {
		return nil
	}
	values := found.Clone()
	known, placed := s.B.NewEvaluator(found), s.B.NewEvaluator(values)
	for _, pair := range derived {
		value := known.Eval(pair[1])
		values.Cells[values.CellOf(placed, pair[0])] = solve.Bits{Value: value}
		placed.Assume(pair[0], value)
	}
	return s.describe(values.Clone())
}
