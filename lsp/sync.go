package lsp

import (
	"net/url"
	"path/filepath"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/text"
)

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
	s.invalidate(d, text.New(item.Text), item.Version, false)
	s.invalidateDependents(d)
	s.mu.Unlock()
	if d.isSpec {
		s.spawn(func() { s.checkLoop(d, earlier) })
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
	s.invalidate(d, content, p.TextDocument.Version, false)
	d.current.typed = keystrokeOn(before, p.ContentChanges)
	s.invalidateDependents(d)
}

// didSave checks the spec again, so that a user can force a check. One that is under way is left to finish.
func (s *server) didSave(p protocol.DidSaveTextDocumentParams) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.documents[p.TextDocument.URI]
	if d == nil {
		return
	}
	select {
	case <-d.current.evaluated:
		s.invalidate(d, d.current.Text, d.current.version, false)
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
	s.invalidateDependents(d)
	s.watchFiles()
}
