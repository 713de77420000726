package execution

import (
	"slices"

	"yaksha/analyzer/internal/claim"
)

// Assumer says which runs of a program count. It is the Assumes of an exec.Stage.
type Assumer interface {
	// Of is the Claim that a run counts, for a Step that has only that program.
	Of(*Step) claim.Claim
}

// Assumed is the Claim that every member that the packet gets to meets its assumptions.
func (st *Step) Assumed() claim.Claim {
	if st.assumed != nil {
		return *st.assumed
	}
	var all []claim.Claim
	world := st.Before
	for _, x := range st.Members {
		after := x.Machine.After(x.Reached)
		if x.Stage != nil && x.Stage.Assumes != nil {
			own := *st
			own.Input, own.Members, own.Before, own.After = x.Machine.Input, []*Execution{x}, world, after
			own.Unfinished = false
			all = append(all, st.Or(claim.Certain(st.B.Not(x.Reached)), x.Stage.Assumes.(Assumer).Of(&own)))
		}
		world = after
	}
	st.assumed = new(st.And(all...))
	return *st.assumed
}

// Assuming is c, on the runs on which all of steps meet their assumptions.
func Assuming(c claim.Claim, steps []*Step) claim.Claim {
	for _, st := range steps {
		if slices.ContainsFunc(st.Members, func(x *Execution) bool { return x.Stage != nil && x.Stage.Assumes != nil }) {
			c = st.And(c, st.Assumed())
		}
	}
	return c
}
