// Package watch tells when files may have changed, for `yq check --watch` and the language server.
//
// A caller takes a file's Stamp before it reads the file, and compares it whenever a Watcher asks for a rescan. The
// system's file events only make that prompt. Polling makes it sure, also through links, replaced folders and network
// mounts.
package watch

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	settle = 5 * time.Millisecond // lets the writes of one build arrive together
	// A poll rests many times as long as it took, so that large files do not keep a core busy.
	restPerPoll  = 20
	shortestRest = 250 * time.Millisecond
	longestRest  = 3 * time.Second
)

// Watcher watches the folders of some files, since a build replaces a file as often as it rewrites it.
type Watcher struct {
	notifier *fsnotify.Watcher // nil if the system has none to give

	mu    sync.Mutex
	files map[string]string // from the path that an event has to the one that was asked for
}

// New returns a Watcher, which Run must then be called on.
func New() *Watcher {
	notifier, _ := fsnotify.NewWatcher() // without one, polling does the job
	return &Watcher{notifier: notifier}
}

// Set replaces the watched files.
func (w *Watcher) Set(paths []string) {
	if w.notifier == nil {
		return
	}
	files, folders := map[string]string{}, map[string]bool{}
	for _, path := range paths {
		files[path], folders[filepath.Dir(path)] = path, true
		if target, err := filepath.EvalSymlinks(path); err == nil {
			files[target], folders[filepath.Dir(target)] = path, true
		}
	}
	w.mu.Lock()
	w.files = files
	w.mu.Unlock()
	for _, folder := range w.notifier.WatchList() {
		if !folders[folder] {
			_ = w.notifier.Remove(folder)
		}
		delete(folders, folder)
	}
	for folder := range folders {
		_ = w.notifier.Add(folder) // one that is missing is polled
	}
}

// Run calls rescan with the files that were written, and at intervals with none, until ctx ends.
func (w *Watcher) Run(ctx context.Context, rescan func(written map[string]bool)) {
	var events <-chan fsnotify.Event
	var failures <-chan error
	if w.notifier != nil {
		defer w.notifier.Close()
		events, failures = w.notifier.Events, w.notifier.Errors
	}
	next := time.NewTimer(shortestRest)
	defer next.Stop()
	written := map[string]bool{}
	for {
		select {
		case <-ctx.Done():
			return
		case err := <-failures:
			if errors.Is(err, fsnotify.ErrEventOverflow) {
				next.Reset(settle) // the stamps tell what the lost events would have
			}
		case event := <-events:
			w.mu.Lock()
			path, watched := w.files[event.Name]
			w.mu.Unlock()
			if watched && event.Op != fsnotify.Chmod {
				if len(written) == 0 {
					next.Reset(settle)
				}
				written[path] = true
			}
		case <-next.C:
			start := time.Now()
			rescan(written)
			written = map[string]bool{}
			next.Reset(min(max(restPerPoll*time.Since(start), shortestRest), longestRest))
		}
	}
}
