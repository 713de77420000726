package solve

import (
	"context"

	"yaksha/analyzer/internal/logic/term"
)

// bytesPerSignal is about what a bit of the circuit takes, with its gates and what the search keeps of them.
const bytesPerSignal = 200

// Limit makes the Solver panic with term.Full once its circuit takes about that many bytes. It is then unusable.
func (s *Solver) Limit(bytes int64) { s.maxSignals = int(bytes / bytesPerSignal) }

// Fork makes a fresh Solver on a scratch layer of the terms, which may take about that many bytes with its circuit.
// It may run beside other forks while nothing else uses the terms. It has no Theory, so its proofs hold, but its runs
// must go through Adopt.
func (s *Solver) Fork(ctx context.Context, bytes int64) (*Solver, *term.Builder) {
	b := s.b.Fork()
	b.Limit(int(max(bytes/2/term.BytesPerTerm, 1)))
	fork := New(ctx, b, s.ordinary)
	fork.Limit(bytes / 2)
	if s.words != nil {
		fork.ByWords()
	}
	return fork, b
}

// Adopt turns a run that a fork found into a run of s.
func (s *Solver) Adopt(r *Run) *Run {
	own := s.Ordinary()
	own.Vars, own.Cells = r.Vars, r.Cells
	return own
}

// NeededArithmetic reports whether a search has had to build the circuit of a hash or another long computation.
func (s *Solver) NeededArithmetic() bool { return s.definedCuts >= manyCuts }

// manyCuts is more cut terms than the arithmetic of a length or a counter has.
const manyCuts = 8
