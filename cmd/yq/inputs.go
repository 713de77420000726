package main

import (
	"context"
	"hash/maphash"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"yaksha/analyzer"
)

const (
	// Polling, unlike the system's file events, also sees through links, replaced folders and network mounts.
	pollInterval = 150 * time.Millisecond
	// A poll rests this many times as long as it took, so that a large tree does not keep a core busy.
	restPerPoll = 20
	longestRest = 3 * time.Second
)

// inputs are what the outcome of a check depends on. Each file is noted before it is read, so that no change made
// during the check is missed. A nil *inputs notes nothing.
type inputs struct {
	specs []string

	mu    sync.Mutex
	files map[string]fileState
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

// note keeps the first state of a file: specs that read it later may have seen a newer one.
func (in *inputs) note(path string) {
	if in == nil {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.files == nil {
		in.files = map[string]fileState{}
	}
	if _, noted := in.files[path]; !noted {
		in.files[path] = stateOf(path)
	}
}

// awaitChange returns once the files, or the specs that paths hold, have changed and come to rest, or ctx is done.
func (in *inputs) awaitChange(ctx context.Context, paths []string) {
	files, specs := pacedPoll{changed: in.refreshFiles}, pacedPoll{changed: func() bool { return in.refreshSpecs(paths) }}
	for pause(ctx) {
		if files.poll() || specs.poll() {
			break
		}
	}
	for pause(ctx) {
		if !in.refreshFiles() {
			break
		}
	}
}

func (in *inputs) refreshFiles() (changed bool) {
	for path, before := range in.files {
		if now := stateOf(path); now != before {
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
	case <-time.After(pollInterval):
	}
	return ctx.Err() == nil
}

type pacedPoll struct {
	changed func() bool
	due     time.Time
}

func (p *pacedPoll) poll() bool {
	start := time.Now()
	if start.Before(p.due) {
		return false
	}
	changed := p.changed()
	p.due = time.Now().Add(min(restPerPoll*time.Since(start), longestRest))
	return changed
}

// fileState is zero for a file that does not exist. It has the content, since file times are coarse, and copies and
// reproducible builds keep old ones.
type fileState struct {
	mode           os.FileMode
	size, modified int64
	content        uint64
}

var contentSeed = maphash.MakeSeed()

func stateOf(path string) fileState {
	info, err := os.Stat(path)
	if err != nil {
		return fileState{}
	}
	if !info.Mode().IsRegular() { // reading a pipe would use it up
		return fileState{mode: info.Mode()}
	}
	state := fileState{mode: info.Mode(), size: info.Size(), modified: info.ModTime().UnixNano()}
	if file, err := os.Open(path); err == nil {
		defer file.Close()
		var hash maphash.Hash
		hash.SetSeed(contentSeed)
		_, _ = io.Copy(&hash, io.LimitReader(file, analyzer.MaxObjectSize)) // the check reports what cannot be read
		state.content = hash.Sum64()
	}
	return state
}
