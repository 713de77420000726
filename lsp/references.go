package lsp

import (
	"context"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/text"
	"yaksha/kb"
)

// sameSymbol also holds between two loads of one file.
func sameSymbol(a, b kb.Symbol) bool {
	if a.Declared != nil || b.Declared != nil {
		return a.Declared != nil && b.Declared != nil && a.Declared.Path == b.Declared.Path && a.Declared.Span == b.Declared.Span
	}
	ofObject := a.Kind == kb.KindMap || a.Kind == kb.KindProgram || a.Kind == kb.KindGlobal
	return a.Kind == b.Kind && a.Name == b.Name && (!ofObject || a.NF == nil || b.NF == nil || a.NF.Path == b.NF.Path)
}

// unquoted narrows a location to the text between its quotes.
func unquoted(l kb.Location) kb.Location {
	written := l.Text()
	if first, opener := utf8.DecodeRuneInString(written); unicode.Is(unicode.Quotation_Mark, first) {
		_, closer := utf8.DecodeLastRuneInString(written)
		l.Start, l.End = l.Start+opener, l.End-closer
	}
	return l
}

// specsWith returns this spec, and for a declared name every other of the workspace that imports its declaration.
func (v *view) specsWith(ctx context.Context, target kb.Symbol) ([]*kb.Spec, error) {
	specs := []*kb.Spec{v.spec()}
	if target.Declared == nil || target.Kind == kb.KindVariable {
		return specs, nil
	}
	err := v.eachSpec(ctx, func(path string, content *text.Text) {
		if path != v.doc.path && strings.Contains(content.Content, "import") && strings.Contains(content.Content, target.Name) {
			if spec := v.load(path, content.Content); slices.Contains(spec.Files, target.Declared.Path) {
				specs = append(specs, spec)
			}
		}
	})
	return specs, err
}

func occurrences(target kb.Symbol, specs ...*kb.Spec) []kb.Symbol {
	type place struct {
		path  string
		start int
	}
	var found []kb.Symbol
	seen := map[place]bool{}
	for _, spec := range specs {
		for _, s := range spec.Symbols() {
			if at := (place{s.Path, s.Start}); sameSymbol(s, target) && !seen[at] {
				seen[at] = true
				found = append(found, s)
			}
		}
	}
	return found
}

func (v *view) highlights(_ context.Context, p specParams) ([]protocol.DocumentHighlight, error) {
	highlights := []protocol.DocumentHighlight{}
	target, ok := v.symbolAt(v.Offset(p.Position))
	if !ok {
		return highlights, nil
	}
	for _, s := range occurrences(target, v.spec()) {
		kind := protocol.DocumentHighlightKindRead
		if s.Declares {
			kind = protocol.DocumentHighlightKindWrite
		}
		if s.Path == v.doc.path {
			highlights = append(highlights, protocol.DocumentHighlight{Range: v.Range(s.Span), Kind: &kind})
		}
	}
	return highlights, nil
}

func (v *view) references(ctx context.Context, p specParams) ([]protocol.Location, error) {
	locations := []protocol.Location{}
	target, ok := v.symbolAt(v.Offset(p.Position))
	if !ok {
		return locations, nil
	}
	specs, err := v.specsWith(ctx, target)
	for _, s := range occurrences(target, specs...) {
		if location, ok := v.locate(s.Location); ok && (p.Context.IncludeDeclaration || !s.Declares) {
			locations = append(locations, location)
		}
	}
	return locations, err
}
