package later

import (
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
)

// unrolled fills each Interval with some rounds of runs. It returns all the steps in order, and the term that is true
// where each step after an Interval finds what those runs have left.
func (s *Sequence) unrolled(rounds int) (steps []*execution.Step, link term.Term) {
	filled := make([][]*execution.Step, len(s.Steps))
	for i, step := range s.Steps {
		if in := s.Intervals[i]; in != nil {
			filled[i] = in.fill(rounds)
			steps = append(steps, filled[i]...)
		}
		steps = append(steps, step)
	}
	// Looking at a later Interval's start makes new cells of the one before, so the last comes first.
	link = term.True
	for i, in := range slices.Backward(s.Intervals) {
		if in == nil {
			continue
		}
		last := in.before
		if len(filled[i]) > 0 {
			last = filled[i][len(filled[i])-1]
		}
		link = in.B.And(link, in.endsAs(snapshotAfter(last)))
	}
	return steps, link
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

// endsAs is true where the Interval leaves the maps of a snapshot, and no earlier time.
func (in *Interval) endsAs(end snapshot) term.Term {
	b := in.B
	var all []claim.Claim
	for _, cell := range in.Passes.Cells(in.World) {
		all = append(all, claim.Certain(b.Eq(cell.Term, cell.In(in.view(end.world, cell)))))
	}
	for _, clock := range end.clocks.Names() {
		all = append(all, claim.Certain(b.Ule(end.clocks[clock], in.Clocks[clock])))
	}
	return claim.Must(in.And(all...))
}
