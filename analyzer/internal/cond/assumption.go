package cond

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
)

// Assumption is a Test that a run of a program must pass to count.
type Assumption struct {
	Test    Test
	Through []string // as for Satisfies
}

// Assumptions are those of one program.
type Assumptions []Assumption

// Of implements execution.Assumer.
func (all Assumptions) Of(step *execution.Step) claim.Claim {
	claims := make([]claim.Claim, len(all))
	for i, a := range all {
		claims[i] = (&Scope{Step: step}).Satisfies(a.Test, "", a.Through)
	}
	return step.And(claims...)
}
