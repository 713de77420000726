package main

import (
	"runtime"

	"golang.org/x/sync/errgroup"
)

// workerPool runs analyses side by side, one on each core.
type workerPool struct{ errgroup.Group }

func newWorkerPool() *workerPool {
	var pool workerPool
	pool.SetLimit(runtime.GOMAXPROCS(0))
	return &pool
}

// Go starts work once a core is free.
func (p *workerPool) Go(work func() error) {
	p.Group.Go(func() error {
		growStack()
		return work()
	})
}

// usualStack is about how deep the analysis of a small program goes, in bytes.
const usualStack = 48 << 10

// growStack gives a goroutine that has just started the stack that it will need.
//
// Go starts with 8 KB and doubles on demand. Each time it copies the stack, and reads the tables of every function on it
// from the executable. That is a tenth of a short run, and costs next to nothing while the stack is empty.
func growStack() { _ = largeFrame(0) }

// largeFrame has a frame that the compiler cannot drop, and that an index of 0 does not touch.
//
//go:noinline
func largeFrame(index int) byte {
	if index == 0 {
		return 0
	}
	var frame [usualStack]byte
	frame[index] = 1
	return frame[index/2]
}
