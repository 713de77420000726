package analyzer

import (
	"context"

	"yaksha/analyzer/internal/witness"
)

// Deciding is where the verdict of r, a Witness of this Model or one of its Runs, is settled: at a return statement or
// a last branch. The Exit of r is often a closing brace.
func (m *Model) Deciding(r *Run) Site {
	defer m.step.Lock()()
	return witness.Deciding(m.scenario.runs.Steps[r.Step].Members[r.Member], r)
}

// Mention is the Summary of r, with the values of those of some fields that it does not show.
func (m *Model) Mention(r *Run, fields []Field) string {
	return witness.Mention(r, fields)
}

// VerdictsAlong lists the verdicts of the runs that take one of the Edges. An undecided one ends in "?".
func (m *Model) VerdictsAlong(ctx context.Context, from, to string) (names []string, err error) {
	err = m.step.During(ctx, func() { names = m.facts.VerdictsAlong(from, to) })
	return names, err
}
