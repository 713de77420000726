package lsp

import (
	"context"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/csource"
	"yaksha/internal/text"
	"yaksha/kb"
	"yaksha/lang"
)

// workspace is the open documents at one moment. It belongs to one goroutine.
type workspace struct {
	server *server
	roots  []string
	open   map[string]*snapshot // by URI
	texts  map[*lang.File]*text.Text
	c      csource.Finder
}

// workspace returns the documents as they are now. The caller holds the lock.
func (s *server) workspace() *workspace {
	w := &workspace{server: s, roots: s.roots, open: make(map[string]*snapshot, len(s.documents)), texts: map[*lang.File]*text.Text{}}
	for uri, d := range s.documents {
		w.open[uri] = d.current
	}
	return w
}

func (w *workspace) openAt(path string) *snapshot {
	for _, snap := range w.open {
		if snap.doc.path == path {
			return snap
		}
	}
	return nil
}

// load binds a spec, taking the files that it imports from the editor where they are open.
func (w *workspace) load(path, content string) *kb.Spec {
	return kb.Load(path, content, w.options())
}

func (w *workspace) options() kb.Options {
	return kb.Options{
		Cache:       w.server.cache,
		Budget:      max(w.server.client.options.Budget, 0),
		MemoryLimit: int64(min(max(w.server.client.options.Memory, 0), math.MaxInt32)) << 20,
		Overlay: func(path string) (string, bool) {
			if snap := w.openAt(path); snap != nil {
				return snap.Content, true
			}
			return "", false
		},
	}
}

// uriOf spells a path as the editor does, if it has the file open.
func (w *workspace) uriOf(path string) string {
	if snap := w.openAt(path); snap != nil {
		return snap.doc.uri
	}
	return text.URI(path)
}

// locate fails for the standard library, which is no file.
func (w *workspace) locate(l kb.Location) (protocol.Location, bool) {
	if l.Source == nil || !filepath.IsAbs(l.Path) {
		return protocol.Location{}, false
	}
	if w.texts[l.Source] == nil {
		w.texts[l.Source] = text.New(l.Source.Text)
	}
	return protocol.Location{URI: w.uriOf(l.Path), Range: w.texts[l.Source].Range(l.Span)}, true
}

// eachSpec visits the open specs, and those on disk in the workspace's folders, by path.
func (w *workspace) eachSpec(ctx context.Context, visit func(path string, content *text.Text)) error {
	paths := map[string]*text.Text{}
	for _, root := range w.roots {
		// The separator makes it enter a root that is a link.
		err := filepath.WalkDir(root+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
			path = filepath.Clean(path)
			switch {
			case err != nil: // a folder that cannot be read has no specs
			case entry.IsDir() && path != root && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "node_modules"):
				return fs.SkipDir
			case filepath.Ext(path) == ".yq":
				paths[path] = nil
			}
			return ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	for _, snap := range w.open {
		if snap.doc.isSpec {
			paths[snap.doc.path] = snap.Text
		}
	}
	for _, path := range slices.Sorted(maps.Keys(paths)) {
		content := paths[path]
		if content == nil {
			content, _ = text.Read(path)
		}
		if content != nil && ctx.Err() == nil {
			visit(path, content)
		}
	}
	return ctx.Err()
}

// view is one spec in a workspace: what a request is answered from.
type view struct {
	*workspace
	*snapshot
}

func (w *workspace) view(uri string) *view {
	if snap := w.open[uri]; snap != nil && snap.doc.isSpec {
		return &view{w, snap}
	}
	return nil
}

// spanOf returns the part of the text that a request is about; without a range, all of it.
func (v *view) spanOf(p specParams) lang.Span {
	if p.Range == nil {
		return lang.Span{End: len(v.Content)}
	}
	return v.Span(*p.Range)
}

func overlap(a, b lang.Span) bool { return a.Start <= b.End && b.Start <= a.End }

func (v *view) symbolAt(offset int) (kb.Symbol, bool) {
	for _, symbol := range v.symbols() {
		if symbol.Path == v.doc.path && symbol.Contains(offset) {
			return symbol, true
		}
	}
	return kb.Symbol{}, false
}

func (v *view) predicate(name string) (kb.Predicate, bool) {
	for _, p := range v.spec().Predicates() {
		if p.Name == name {
			return p, true
		}
	}
	return kb.Predicate{}, false
}

// results returns the answers so far, and none while the spec is being evaluated.
func (v *view) results() []kb.Result {
	if report := v.report.Load(); report != nil {
		return report.Results
	}
	return nil
}

func (v *view) resultAt(offset int) *kb.Result {
	results := v.results()
	for i := range results {
		if results[i].Contains(offset) {
			return &results[i]
		}
	}
	return nil
}

// awaitResults waits for the evaluation, but no longer than ctx lasts.
func (v *view) awaitResults(ctx context.Context) error {
	select {
	case <-v.evaluated:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-v.ctx.Done():
		return v.ctx.Err()
	}
}
