package main

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"yaksha/internal/watch"
)

// quietPeriod is how long files must stay as they are before a build counts as finished.
const quietPeriod = 150 * time.Millisecond

// inputs are what the outcome of a check depends on. Each file is noted before it is read, so that no change made
// during the check is missed. A nil *inputs notes nothing.
type inputs struct {
	specs []string

	mu    sync.Mutex
	files map[string]watch.Stamp
}

func (in *inputs) noteSpecs(specs []string) {
	if in == nil {
		return
	}
	in.specs = specs
	for _, path := range specs {
		in.note(path)
	}
}

// note records a file's stamp, unless it has one. The first is kept so that a change during the check is noticed.
func (in *inputs) note(path string) {
	if in == nil {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.files == nil {
		in.files = map[string]watch.Stamp{}
	}
	if _, noted := in.files[path]; !noted {
		in.files[path] = watch.StampOf(path)
	}
}

// awaitChange returns once the files, or the specs that paths hold, have changed and come to rest, or ctx is done.
func (in *inputs) awaitChange(ctx context.Context, paths []string) {
	waiting, stop := context.WithCancel(ctx)
	defer stop()
	watcher := watch.New()
	watcher.Set(slices.Collect(maps.Keys(in.files)))
	watcher.Run(waiting, func(map[string]bool) {
		if in.refreshFiles() || in.refreshSpecs(paths) {
			stop()
		}
	})
	for pause(ctx) {
		if !in.refreshFiles() {
			break
		}
	}
}

func (in *inputs) refreshFiles() (changed bool) {
	for path, before := range in.files {
		if now := watch.StampOf(path); now != before {
			in.files[path], changed = now, true
		}
	}
	return changed
}

func (in *inputs) refreshSpecs(paths []string) (changed bool) {
	specs, _ := findSpecs(paths) // the next check reports the error
	changed = !slices.Equal(specs, in.specs)
	in.noteSpecs(specs)
	return changed
}

func pause(ctx context.Context) (completed bool) {
	select {
	case <-ctx.Done():
	case <-time.After(quietPeriod):
	}
	return ctx.Err() == nil
}
