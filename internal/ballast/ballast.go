// Package ballast keeps the garbage collector from running every few milliseconds while the heap is small.
//
// Go collects whenever the heap has doubled, and from 4 MB on. One question makes about 10 MB of terms and circuits, and
// would spend a third of its time on that. Go has no setting for the floor, and a higher GOGC would also multiply the
// memory of a large analysis. Bytes that are never touched raise the floor alone, and the system gives them no pages.
// That pays in a process that asks many questions. A short one would lose as much again to faults on fresh pages.
package ballast

import "runtime"

// Hold takes on the ballast until release is called: `defer ballast.Hold()()`.
func Hold() (release func()) {
	held := make([]byte, 32<<20)
	return func() { runtime.KeepAlive(held) }
}
