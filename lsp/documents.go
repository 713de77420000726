package lsp

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"yaksha/internal/text"
	"yaksha/internal/watch"
	"yaksha/kb"
)

// document is a file that is open in the editor. The server's lock guards the members that change.
type document struct {
	uri, path string
	isSpec    bool // false for a protocol table or a listing, which is not checked

	current *snapshot
	files   map[string]watch.Stamp // what the spec last read; replaced, never changed
	wake    chan struct{}          // current has changed
	gone    chan struct{}          // closed once the document has published for the last time
}

// snapshot is a document, and all that it reads, at one moment. Whatever is known of it is never stale, because any
// change cancels it and makes a new one.
type snapshot struct {
	*text.Text
	doc      *document
	version  int32
	fromDisk bool // a change on disk made it
	ctx      context.Context
	cancel   context.CancelFunc

	typed     *keystroke              // nil unless one keystroke made it from a snapshot that was bound
	bound     atomic.Pointer[kb.Spec] // nil until spec has returned
	spec      func() *kb.Spec
	symbols   func() []kb.Symbol
	report    atomic.Pointer[kb.Report] // nil until evaluated
	evaluated chan struct{}             // closed when there is a report, or will be none
}

// invalidate cancels a document's snapshot, gives it a new one, and wakes its checkLoop. The caller holds the lock.
func (s *server) invalidate(d *document, content *text.Text, version int32, fromDisk bool) {
	if d.current != nil {
		d.current.cancel()
	}
	snap := &snapshot{Text: content, doc: d, version: version, fromDisk: fromDisk, evaluated: make(chan struct{})}
	snap.ctx, snap.cancel = context.WithCancel(s.ctx)
	snap.spec = sync.OnceValue(func() *kb.Spec {
		snap.bound.Store(s.load(snap))
		return snap.bound.Load()
	})
	snap.symbols = sync.OnceValue(func() []kb.Symbol { return snap.spec().Symbols() })
	d.current = snap
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

// invalidateDependents invalidates the specs that read a document which was opened, edited or closed. The caller holds
// the lock.
func (s *server) invalidateDependents(changed *document) {
	for _, d := range s.documents {
		if _, reads := d.files[changed.path]; reads && d != changed {
			s.invalidate(d, d.current.Text, d.current.version, false)
		}
	}
}

// load binds a snapshot's names. A file's stamp must be recorded before the file is read, or a change in between would
// be missed. So a spec that turns out to read a new file is loaded again.
func (s *server) load(snap *snapshot) *kb.Spec {
	d := snap.doc
	s.mu.Lock()
	paths := slices.Collect(maps.Keys(d.files))
	s.mu.Unlock()
	for {
		stamps := make(map[string]watch.Stamp, len(paths))
		for _, path := range paths {
			stamps[path] = watch.StampOf(path)
		}
		w := s.recordFiles(snap, stamps)
		spec := w.load(d.path, snap.Content)
		unread := maps.Clone(stamps)
		known := len(paths)
		for _, path := range spec.Files {
			delete(unread, path)
			if _, noted := stamps[path]; !noted {
				paths = append(paths, path)
			}
		}
		if len(paths) > known {
			continue
		}
		if len(unread) > 0 {
			stamps = maps.Clone(stamps)
			maps.DeleteFunc(stamps, func(path string, _ watch.Stamp) bool { _, ok := unread[path]; return ok })
			s.recordFiles(snap, stamps)
		}
		return spec
	}
}

// recordFiles records and watches what a current snapshot reads, and returns the open documents as of that moment.
func (s *server) recordFiles(snap *snapshot, stamps map[string]watch.Stamp) *workspace {
	s.mu.Lock()
	defer s.mu.Unlock()
	if d := snap.doc; d.current == snap {
		same := maps.Equal(d.files, stamps)
		d.files = stamps
		if !same {
			s.watchFiles()
		}
	}
	return s.workspace()
}

// watchFiles brings the watcher up to date. The caller holds the lock.
func (s *server) watchFiles() {
	var paths []string
	for _, d := range s.documents {
		paths = slices.AppendSeq(paths, maps.Keys(d.files))
	}
	s.watcher.Set(paths)
}

// rescan invalidates each spec that reads a file in written, or one whose stamp has changed.
func (s *server) rescan(written map[string]bool) {
	s.mu.Lock()
	files := map[*document]map[string]watch.Stamp{}
	for _, d := range s.documents {
		files[d] = d.files
	}
	s.mu.Unlock()
	for d, stamps := range files {
		for path, stamp := range stamps {
			if written[path] || stamp != watch.StampOf(path) {
				s.mu.Lock()
				if s.documents[d.uri] == d {
					s.invalidate(d, d.current.Text, d.current.version, true)
				}
				s.mu.Unlock()
				break
			}
		}
	}
}
