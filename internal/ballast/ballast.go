// Package ballast keeps the garbage collector and page faults from taking a third of a short analysis.
//
// Go collects whenever the heap has doubled, and from 4 MB on. One question makes about 10 MB of terms and circuits. Go
// has no setting for the floor, and a higher GOGC would also multiply the memory of a large analysis. Bytes that are
// never touched raise the floor alone, and the system gives them no pages.
package ballast

import (
	"runtime"
	"sync"
)

const floorBytes = 16 << 20

// Hold takes on the ballast for a server, whose heap is larger, until release is called:
// `defer ballast.Hold()()`.
func Hold() (release func()) {
	held := make([]byte, 2*floorBytes)
	return func() { runtime.KeepAlive(held) }
}

// ForProcess prepares the heap for the rest of the process. That takes about 3 ms, which a command regains if it takes
// tens of milliseconds.
func ForProcess() { heldForGood() }

// heldForGood keeps its result, and so the ballast.
var heldForGood = sync.OnceValue(func() []byte {
	held := make([]byte, floorBytes)
	useHugePages()
	return held
})
