package later

import (
	"cmp"
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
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

// unrolled fills the Intervals with the programs that goal can depend on.
func (s *Sequence) unrolled(goal term.Term, rounds int) *unrolling {
	u := &unrolling{Space: s.Steps[0].Space, concrete: map[term.Term]term.Term{}}
	var needed map[exec.Instance]bool
	if rounds > 0 {
		needed = s.mapsBehind(goal)
	}
	for i, step := range s.Steps {
		if in := s.Intervals[i]; in != nil {
			u.steps = append(u.steps, in.fill(needed, rounds)...)
			u.intervals, u.ends = append(u.intervals, in), append(u.ends, snapshotAfter(u.steps[len(u.steps)-1]))
		}
		u.steps = append(u.steps, step)
	}
	return u
}

// mapsBehind is the maps that goal looks at after an Interval, and those of the programs that may change one of these.
// Later steps count too, since what they find in one map may decide what they leave in another.
func (s *Sequence) mapsBehind(goal term.Term) map[exec.Instance]bool {
	needed := map[exec.Instance]bool{}
	var writers []*execution.Step
	for _, in := range s.intervals() {
		for _, cell := range in.cells(goal) {
			needed[cell.Of] = true
		}
		writers = append(writers, in.writers()...)
	}
	for count := -1; count != len(needed); {
		count = len(needed)
		for _, step := range slices.Concat(writers, s.Steps) {
			for _, x := range step.Members {
				if x.Stage == nil || !changesAny(x, needed) {
					continue
				}
				used, _ := x.Machine.Touches()
				for _, spec := range used {
					needed[x.Stage.InstanceOf(spec)] = true
				}
			}
		}
	}
	return needed
}

func changesAny(x *execution.Execution, of map[exec.Instance]bool) bool {
	_, changed := x.Machine.Touches()
	return slices.ContainsFunc(changed, func(spec *object.Map) bool { return of[x.Stage.InstanceOf(spec)] })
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
	return substitute(u.B, t, u.concrete, func(t term.Term) (term.Term, bool) {
		if cell, at := u.cellOf(t); at >= 0 {
			return u.substituted(cell.In(u.intervals[at].view(u.ends[at].world, cell))), true
		}
		return t, false
	})
}

// substitute rebuilds t with the parts that replace has something for.
func substitute(b *term.Builder, t term.Term, done map[term.Term]term.Term, replace func(term.Term) (term.Term, bool)) term.Term {
	result, known := done[t]
	if known {
		return result
	}
	result, known = replace(t)
	if operands := b.Operands(t); !known && operands != nil {
		own := slices.Clone(operands)
		for i, operand := range operands {
			operands[i] = substitute(b, operand, done, replace)
		}
		if !slices.Equal(own, operands) {
			result = b.With(t, operands)
		}
	}
	done[t] = result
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

// fill lists the runs of some rounds. In each, every program that may change a needed map may run once.
func (in *Interval) fill(needed map[exec.Instance]bool, count int) []*execution.Step {
	if count == 0 {
		return nil
	}
	var programs []int
	for _, writer := range in.writersOf(needed) {
		programs = append(programs, writer.Program)
	}
	who := fmt.Sprint(programs)
	for len(in.rounds[who]) < count {
		last := in.before
		if earlier := slices.Concat(in.rounds[who]...); len(earlier) > 0 {
			last = earlier[len(earlier)-1]
		}
		var round []*execution.Step
		for _, i := range programs {
			last = in.run(in.programs[i], snapshotAfter(last), in.B.NewVar(term.Var{Width: 1}))
			last.Between, last.Program, round = true, i, append(round, last)
		}
		in.rounds[who] = append(in.rounds[who], round)
	}
	return slices.Concat(in.rounds[who][:count]...)
}

func (in *Interval) writersOf(needed map[exec.Instance]bool) []*execution.Step {
	return slices.DeleteFunc(slices.Clone(in.writers()), func(step *execution.Step) bool { return !changesAny(step.Members[0], needed) })
}

// blocksOfRound is the size of one round in all the Intervals.
func (s *Sequence) blocksOfRound(goal term.Term) (blocks int) {
	needed := s.mapsBehind(goal)
	for _, in := range s.intervals() {
		for _, writer := range in.writersOf(needed) {
			blocks += len(writer.Members[0].Machine.Visits)
		}
	}
	return blocks
}

// writers is one run from the hypothesis for each program that may change a map or a global.
func (in *Interval) writers() []*execution.Step {
	if in.hypothesis.world == nil {
		in.hypothesis = snapshot{in.Passes.Arbitrary(), in.Passes.AnyLater(in.before.Clocks)}
		for i, p := range in.programs {
			step := in.run(p, in.hypothesis, term.True)
			for _, spec := range step.Members[0].Machine.Timed {
				in.timed[p.Stage.InstanceOf(spec)] = true
			}
			if step.After != step.Before {
				step.Program = i
				in.successors = append(in.successors, step)
			}
		}
	}
	return in.successors
}
