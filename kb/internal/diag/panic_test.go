package diag

import (
	"strings"
	"testing"
)

func faulty(list []int) int {
	defer func() { panic(recover()) }()
	return list[0]
}

func TestRecoveredPanicKeepsItsStack(t *testing.T) {
	defer OnPanic(func(err error) {
		if !strings.Contains(err.Error(), "stack: diag.faulty (panic_test.go:10) < diag.TestRecovered") {
			t.Errorf("got %v, want a stack that starts at the fault", err)
		}
	})
	t.Errorf("got %d, want a panic", faulty(nil))
}
