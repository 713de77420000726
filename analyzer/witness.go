package analyzer

import (
	"context"

	"yaksha/analyzer/internal/witness"
)

// Run is a concrete run that satisfies a Claim.
type Run = witness.Run

// MapEntry is an entry that a map holds before a run.
type MapEntry = witness.MapEntry

// Change is an entry or a global that a run has added, changed or removed.
type Change = witness.Change

// Branch is a conditional jump that decides a run.
type Branch = witness.Branch

// Agreement is what the kernel made of a Run.
type Agreement = witness.Agreement

// Confirmation is the result of repeating a Run in the running kernel.
type Confirmation = witness.Confirmation

// The agreements. The kernel agrees if it gives the same verdict and the same packet out.
const (
	Agrees    = witness.Agrees
	Disagrees = witness.Disagrees
	NotTried  = witness.NotTried
)

// Witness finds an ordinary run that satisfies c, or nil. It does not depend on earlier questions, and is cached.
// In a Scenario it is a run of all the Models.
func (m *Model) Witness(ctx context.Context, c Claim, budget int) (run *Run, err error) {
	err = m.step.During(ctx, func() { run = m.scenario.runs.Witness(c, budget) })
	return run, err
}

// Shows reports whether r, a Witness of this Model, satisfies c.
func (m *Model) Shows(r *Run, c Claim) bool {
	defer m.step.Lock()()
	return witness.Shows(m.step.Space, r, c)
}

// Confirm repeats r, a Witness of this Model, with BPF_PROG_TEST_RUN. It attaches and pins nothing.
func (m *Model) Confirm(r *Run) Confirmation { return witness.Confirm(r) }
