package lsp

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/bpfman"
	"yaksha/internal/text"
	"yaksha/kb"
	"yaksha/lang"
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

func (v *view) renamable(p specParams) (kb.Symbol, error) {
	s, ok := v.symbolAt(v.Offset(p.Position))
	switch {
	case !ok:
		return s, errors.New("there is no name to rename here")
	case s.Kind == kb.KindNF && s.Declared == nil:
		return s, fmt.Errorf("%s is found by its name: declare it with nf first", s.Name)
	case s.Declared == nil || !filepath.IsAbs(s.Declared.Path) || bpfman.IsManifest(s.Declared.Path):
		return s, fmt.Errorf("this %s is not declared in a spec, so it cannot be renamed", s.Kind)
	}
	return s, nil
}

func (v *view) prepareRename(_ context.Context, p specParams) (*protocol.RangeWithPlaceholder, error) {
	s, err := v.renamable(p)
	if err != nil {
		return nil, err
	}
	return &protocol.RangeWithPlaceholder{Range: v.Range(unquoted(s.Location).Span), Placeholder: s.Name}, nil
}

func (v *view) rename(ctx context.Context, p specParams) (*protocol.WorkspaceEdit, error) {
	target, err := v.renamable(p)
	if err != nil {
		return nil, err
	}
	specs, err := v.specsWith(ctx, target)
	if err != nil {
		return nil, err
	}
	if err := v.checkNewName(target, p.NewName, specs); err != nil {
		return nil, err
	}
	changes := map[string][]protocol.TextEdit{}
	for _, s := range occurrences(target, specs...) {
		if location, ok := v.locate(unquoted(s.Location)); ok {
			changes[location.URI] = append(changes[location.URI], protocol.TextEdit{Range: location.Range, NewText: p.NewName})
		}
	}
	return &protocol.WorkspaceEdit{Changes: changes}, nil
}

// checkNewName refuses a rename that would change what a spec means, or leave a use of the old name behind.
func (v *view) checkNewName(target kb.Symbol, name string, specs []*kb.Spec) error {
	tokens := lang.Tokens(name)
	if len(tokens) != 1 || tokens[0].Kind != lang.NameToken || tokens[0].Text != name || strings.Contains(name, ".") {
		return fmt.Errorf("%q is not a name: use letters, digits and _", name)
	}
	if slices.Contains([]string{"_", "var", "nf", "chain", "const", "import", "assert"}, name) {
		return fmt.Errorf("%s is a word of the language", name)
	}
	if target.Kind == kb.KindVariable {
		return v.checkNewVariable(target, name)
	}
	if p, taken := v.predicate(name); taken && !p.Yields && target.Kind == kb.KindPredicate && name != target.Name {
		return fmt.Errorf("there is already a predicate %s", name)
	}
	for _, spec := range specs {
		for _, s := range spec.Symbols() {
			sameSpace := (s.Kind == kb.KindPredicate) == (target.Kind == kb.KindPredicate)
			if s.Name == name && sameSpace && !sameSymbol(s, target) && s.Kind != kb.KindProgram && filepath.IsAbs(s.Path) {
				return fmt.Errorf("%s is already a name (%s) in %s", name, s.Kind, filepath.Base(s.Path))
			}
		}
		if err := checkNoneMissed(spec, target); err != nil {
			return err
		}
	}
	return nil
}

func (v *view) checkNewVariable(target kb.Symbol, name string) error {
	first, _ := utf8.DecodeRuneInString(name)
	if first != '_' && !unicode.IsUpper(first) || utf8.RuneCountInString(name) > 2 && !strings.ContainsFunc(name, unicode.IsLower) {
		return errors.New("a variable starts with a capital or _, and has a lower-case letter if it is longer than two characters")
	}
	stmt := v.statementAt(target.Start).Range()
	for _, s := range v.symbols() {
		inScope := s.Kind != kb.KindVariable || s.Path == target.Path && stmt.Contains(s.Start)
		if s.Name == name && inScope && !sameSymbol(s, target) {
			return fmt.Errorf("%s is already a name (%s) here", name, s.Kind)
		}
	}
	return nil
}

func checkNoneMissed(spec *kb.Spec, target kb.Symbol) error {
	for _, stmt := range spec.Source.Stmts {
		bad, ok := stmt.(*lang.Bad)
		if ok && slices.ContainsFunc(lang.Tokens(spec.Source.Text[bad.Start:bad.End]), func(t lang.Token) bool { return t.Text == target.Name }) {
			line, _ := spec.Source.Position(bad.Start)
			return fmt.Errorf("%s:%d uses %s but has a syntax error: fix that first", filepath.Base(spec.Path), line, target.Name)
		}
	}
	return nil
}
