package witness

import (
	"strings"

	"yaksha/analyzer/internal/concrete/kernel"
)

// Agreement is what the kernel made of a Run.
type Agreement string

// The agreements.
const (
	Agrees    Agreement = "agrees"    // the same verdict and the same packet out
	Disagrees Agreement = "disagrees" // another verdict, or another packet
	NotTried  Agreement = "not tried"
)

// Confirmation is the result of repeating a Run in the running kernel.
type Confirmation struct {
	Agreement Agreement
	// Detail says how the kernel differs, why the run could not be tried, or what had to be simulated to try it.
	Detail string
}

// Confirm repeats r with BPF_PROG_TEST_RUN. It attaches and pins nothing.
func Confirm(r *Run) Confirmation {
	if r == nil || r.input == nil {
		return Confirmation{NotTried, "it is not a run of one program that the interpreter could execute"}
	}
	report, err := kernel.Replay(r.input)
	if err != nil {
		return Confirmation{NotTried, err.Error()}
	}
	if report.Difference != "" {
		return Confirmation{Disagrees, report.Difference}
	}
	if len(report.Simulated) > 0 {
		return Confirmation{Agrees, "with a stand-in for " + strings.Join(report.Simulated, ", ")}
	}
	return Confirmation{Agreement: Agrees}
}
