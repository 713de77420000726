package witness

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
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
	if r == nil || !r.Executed || r.input == nil && len(r.Runs) == 0 {
		return Confirmation{NotTried, "it is not a run that the interpreter could execute"}
	} else if r.input == nil {
		return confirmAll(r.Runs)
	}
	report, err := kernel.Replay(r.input)
	if err != nil {
		return Confirmation{NotTried, err.Error()}
	}
	if report.Difference != "" {
		return Confirmation{Disagrees, report.Difference}
	}
	return agreement(report)
}

// confirmAll repeats the runs of a sequence, a chain or a comparison.
func confirmAll(runs []*Run) Confirmation {
	turns := make([]kernel.Turn, len(runs))
	for i, run := range runs {
		stage := run.step.Members[0].Stage
		if !run.step.Between {
			stage = run.step.Members[run.Member].Stage
		}
		// Each side of a comparison has its own copy of the maps.
		instance := func(m *object.Map) any { return [2]any{stage.InstanceOf(m), run.step.Twin != nil} }
		turns[i] = kernel.Turn{Input: run.input, CPU: run.CPU, Instance: instance}
		for _, change := range run.Changes {
			if at := slices.IndexFunc(stage.Object.Maps, func(m *object.Map) bool { return m.Name == change.Map }); change.Evicted && at >= 0 {
				turns[i].Evicted = append(turns[i].Evicted, interp.Entry{Map: stage.Object.Maps[at], Key: change.Key})
			}
		}
	}
	report, at, err := kernel.ReplayAll(turns)
	switch which := fmt.Sprintf("run %d, of %s: ", at+1, turns[at].Input.Program.Name); {
	case errors.Is(err, kernel.ErrUnavailable):
		return Confirmation{NotTried, err.Error()}
	case err != nil:
		return Confirmation{NotTried, which + err.Error()}
	case report.Difference+report.StateDifference != "":
		return Confirmation{Disagrees, which + cmp.Or(report.Difference, report.StateDifference)}
	}
	return agreement(report)
}

func agreement(report *kernel.Report) Confirmation {
	if len(report.Simulated) > 0 {
		return Confirmation{Agrees, "with a stand-in for " + strings.Join(report.Simulated, ", ")}
	}
	return Confirmation{Agreement: Agrees}
}
