package later

import (
	"cmp"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/witness"
)

// unrolling is a Sequence whose Intervals are filled with some rounds of runs.
type unrolling struct {
	*execution.Space
	steps     []*execution.Step
	intervals []*Interval
	ends      []snapshot // of each Interval
	concrete  map[term.Term]term.Term
}

func (s *Sequence) unrolled(rounds int) *unrolling {
	u := &unrolling{Space: s.Steps[0].Space, concrete: map[term.Term]term.Term{}}
	for i, step := range s.Steps {
		if in := s.Intervals[i]; in != nil {
			u.steps = append(u.steps, in.fill(rounds)...)
			u.intervals, u.ends = append(u.intervals, in), append(u.ends, snapshotAfter(u.steps[len(u.steps)-1]))
		}
		u.steps = append(u.steps, step)
	}
	return u
}

// bounded is c for the sequences of the unrolling.
func (u *unrolling) bounded(c claim.Claim) claim.Claim {
	c = execution.Assuming(c, u.steps)
	for i, in := range u.intervals {
		for _, clock := range u.ends[i].clocks.Names() {
			c = u.And(c, claim.Certain(u.B.Ule(u.ends[i].clocks[clock], in.Clocks[clock])))
		}
	}
	return u.Restated(c, u.substituted(claim.Must(c)), u.substituted(claim.May(c)))
}

// substituted is t with what the runs have left in place of each cell of an Interval's World.
func (u *unrolling) substituted(t term.Term) term.Term {
	result, known := u.concrete[t]
	if known {
		return result
	}
	result = t
	if cell, at := u.cellOf(t); at >= 0 {
		result = u.substituted(cell.In(u.intervals[at].view(u.ends[at].world, cell)))
	} else if operands := u.B.Operands(t); operands != nil {
		own := slices.Clone(operands)
		for i, operand := range operands {
			operands[i] = u.substituted(operand)
		}
		if !slices.Equal(own, operands) {
			result = u.B.With(t, operands)
		}
	}
	u.concrete[t] = result
	return result
}

// cellOf takes apart a cell of an Interval's World, and says which Interval that is, or -1.
func (u *unrolling) cellOf(t term.Term) (exec.Cell, int) {
	for i, in := range u.intervals {
		if cell, ok := u.Passes.CellOf(in.World, t); ok {
			return cell, i
		}
	}
	return exec.Cell{}, -1
}

// witness finds a sequence that satisfies a bounded Claim, or nil.
func (u *unrolling) witness(bounded claim.Claim, budget int) *witness.Run {
	// Looking at a later Interval's start makes new cells of the one before, so the last comes first.
	var derived [][2]term.Term
	for _, in := range slices.Backward(u.intervals) {
		for _, cell := range u.Passes.Cells(in.World) {
			derived = append(derived, [2]term.Term{cell.Term, u.substituted(cell.Term)})
		}
	}
	slices.SortFunc(derived, func(x, y [2]term.Term) int { return cmp.Compare(x[0], y[0]) })
	return witness.FindDerived(u.steps, bounded, budget, derived)
}

// fill lists the runs of some rounds. In each, every program that changes anything may run once.
func (in *Interval) fill(rounds int) []*execution.Step {
	for len(in.rounds) < rounds {
		last := in.before
		if earlier := slices.Concat(in.rounds...); len(earlier) > 0 {
			last = earlier[len(earlier)-1]
		}
		var round []*execution.Step
		for _, successor := range in.writers() {
			happens := in.B.NewVar(term.Var{Width: 1})
			last = in.run(Program{successor.Hook, successor.Members[0].Stage}, snapshotAfter(last), happens)
			last.Between, last.Program, round = true, successor.Program, append(round, last)
		}
		in.rounds = append(in.rounds, round)
	}
	return slices.Concat(in.rounds[:rounds]...)
}

// writers is one run from the hypothesis for each program that may change a map or a global.
func (in *Interval) writers() []*execution.Step {
	if in.hypothesis.world == nil {
		in.hypothesis = snapshot{in.Passes.Arbitrary(), in.Passes.AnyLater(in.before.Clocks)}
		for i, p := range in.programs {
			if step := in.run(p, in.hypothesis, term.True); step.After != step.Before {
				step.Program = i
				in.successors = append(in.successors, step)
			}
		}
	}
	return in.successors
}
