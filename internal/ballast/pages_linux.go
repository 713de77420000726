package ballast

import (
	"runtime"

	"golang.org/x/sys/unix"
)

const hugeBytes = 64 << 20

// useHugePages has the next part of the heap come in pages of 2 MB, with one fault in place of 512.
//
// Many kernels give those only where a process asks, and Go never does. The advice stays with the addresses, so this
// takes a stretch of the heap, advises it, and hands it back untouched.
func useHugePages() {
	if unix.Madvise(make([]byte, hugeBytes), unix.MADV_HUGEPAGE) == nil {
		runtime.GC()
	}
}
