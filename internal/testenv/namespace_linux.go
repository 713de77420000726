package testenv

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

// NetworkNamespace moves the calling goroutine, and the processes that it starts, to a new network namespace.
// Other goroutines, subtests included, stay where they are.
func NetworkNamespace(t testing.TB) {
	t.Helper()
	runtime.LockOSThread() // never unlocked, so the thread ends with the test
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		Skip(t, "cannot make a network namespace: %v", err)
	}
}
