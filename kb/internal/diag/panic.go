package diag

import (
	"fmt"
	"path"
	"runtime"
	"strings"
)

const maxFrames = 16

// OnPanic, when deferred, turns a panic into an error. The error holds the stack, which a report of it needs.
func OnPanic(fail func(error)) {
	if defect := recover(); defect != nil {
		fail(fmt.Errorf("internal error: %v; this is a defect of Yaksha, so please report it with the object, the spec and this stack: %s",
			defect, panicStack()))
	}
}

// panicStack lists in one line the calls that led to the panic under way, innermost first.
func panicStack() string {
	counters := make([]uintptr, 256)
	frames := runtime.CallersFrames(counters[:runtime.Callers(0, counters)])
	var calls []string
	for more := true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); frame.Function == "runtime.gopanic" {
			calls = nil // all so far were handlers, some of which panicked again
		} else if !strings.HasPrefix(frame.Function, "runtime.") {
			calls = append(calls, fmt.Sprintf("%s (%s:%d)", path.Base(frame.Function), path.Base(frame.File), frame.Line))
		}
	}
	return strings.Join(calls[:min(len(calls), maxFrames)], " < ")
}
