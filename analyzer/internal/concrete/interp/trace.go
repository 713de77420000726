package interp

import (
	"fmt"

	"yaksha/analyzer/internal/bpf/object"
)

// fault ends a run from wherever it is noticed. Run turns it into an error.
type fault struct{ error }

// trace is the current instruction, and the steps that the run has taken so far.
type trace struct {
	program *object.Program
	code    *object.Code
	pc      int
	steps   []Step
}

func (t *trace) fail(format string, args ...any) {
	where := t.program.Name
	if t.code != nil {
		where += fmt.Sprintf(", instruction %d", t.code.Insns[t.pc].Number)
	}
	panic(fault{fmt.Errorf("%s: %w", where, fmt.Errorf(format, args...))})
}

func (t *trace) record(s Step) {
	if len(t.steps) == maxSteps {
		t.fail("%w: it makes more than %d accesses, calls and jumps", ErrTooLong, maxSteps)
	}
	s.Program, s.Insn = t.program, t.pc
	t.steps = append(t.steps, s)
}
