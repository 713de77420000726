package lsp

import (
	"context"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/text"
	"yaksha/internal/watch"
	"yaksha/kb"
)

// document is a file that is open in the editor. The server's lock guards the members that change.
type document struct {
	uri, path string
	isSpec    bool // a protocol table only lends its text to the specs that import it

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

// renew gives a document a new snapshot. The caller holds the lock.
func (s *server) renew(d *document, content *text.Text, version int32, fromDisk bool) {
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

// renewReaders renews the specs that read a document which was opened, edited or closed. The caller holds the lock.
func (s *server) renewReaders(changed *document) {
	for _, d := range s.documents {
		if _, reads := d.files[changed.path]; reads && d != changed {
			s.renew(d, d.current.Text, d.current.version, false)
		}
	}
}

// load binds a snapshot's names. A file must be noted before it is read, or a change in between would be missed;
// so a spec that turns out to read a new file is loaded again.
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
		w := s.noteFiles(snap, stamps)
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
			s.noteFiles(snap, stamps)
		}
		return spec
	}
}

// noteFiles records and watches what a current snapshot reads, and returns the open documents as of that moment.
func (s *server) noteFiles(snap *snapshot, stamps map[string]watch.Stamp) *workspace {
	s.mu.Lock()
	defer s.mu.Unlock()
	if d := snap.doc; d.current == snap {
		same := maps.Equal(d.files, stamps)
		if d.files = stamps; !same {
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

// rescan renews each spec one of whose files was written, or is no longer as it was.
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
					s.renew(d, d.current.Text, d.current.version, true)
				}
				s.mu.Unlock()
				break
			}
		}
	}
}

func (s *server) didChangeFiles(p protocol.DidChangeWatchedFilesParams) {
	written := map[string]bool{}
	for _, change := range p.Changes {
		if path, ok := text.Path(change.URI); ok {
			written[path] = true
		}
	}
	s.rescan(written)
}

func (s *server) didOpen(p protocol.DidOpenTextDocumentParams) {
	item := p.TextDocument
	if item.URI == "" {
		return
	}
	s.didClose(protocol.DidCloseTextDocumentParams{TextDocument: protocol.TextDocumentIdentifier{URI: item.URI}})
	s.mu.Lock()
	d := &document{uri: item.URI, path: s.pathOf(item.URI), wake: make(chan struct{}, 1), gone: make(chan struct{})}
	d.isSpec = filepath.Ext(d.path) != ".yqt" && filepath.Ext(d.path) != listingSuffix
	earlier := s.closed[d.uri]
	s.documents[d.uri] = d
	s.renew(d, text.New(item.Text), item.Version, false)
	s.renewReaders(d)
	s.mu.Unlock()
	if d.isSpec {
		s.spawn(func() { s.follow(d, earlier) })
	}
}

// pathOf places a document that is no file in the first workspace folder. The caller holds the lock.
func (s *server) pathOf(uri string) string {
	if path, ok := text.Path(uri); ok {
		return path
	}
	folder, _ := filepath.Abs(".")
	if len(s.roots) > 0 {
		folder = s.roots[0]
	}
	return filepath.Join(folder, url.QueryEscape(uri))
}

type changeParams struct {
	TextDocument   protocol.VersionedTextDocumentIdentifier
	ContentChanges []protocol.TextDocumentContentChangeEvent
}

func (s *server) didChange(p changeParams) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.documents[p.TextDocument.URI]
	if d == nil {
		return
	}
	before := d.current
	content := before.Text
	for _, change := range p.ContentChanges {
		content = content.Apply(change)
	}
	s.renew(d, content, p.TextDocument.Version, false)
	d.current.typed = keystrokeOn(before, p.ContentChanges)
	s.renewReaders(d)
}

// didSave checks again, which is the user's way to be sure. A check under way is left to finish.
func (s *server) didSave(p protocol.DidSaveTextDocumentParams) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.documents[p.TextDocument.URI]
	if d == nil {
		return
	}
	select {
	case <-d.current.evaluated:
		s.renew(d, d.current.Text, d.current.version, false)
	default:
	}
}

func (s *server) didClose(p protocol.DidCloseTextDocumentParams) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.documents[p.TextDocument.URI]
	if d == nil {
		return
	}
	delete(s.documents, d.uri)
	if d.isSpec {
		s.closed[d.uri] = d
	}
	d.current.cancel()
	close(d.wake)
	s.renewReaders(d)
	s.watchFiles()
}
