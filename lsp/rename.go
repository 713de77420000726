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
	"yaksha/kb"
	"yaksha/lang"
)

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
		if err := checkUsesParse(spec, target); err != nil {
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

// checkUsesParse refuses a rename if a statement with a syntax error has the name, since that use would be left behind.
func checkUsesParse(spec *kb.Spec, target kb.Symbol) error {
	for _, stmt := range spec.Source.Stmts {
		bad, ok := stmt.(*lang.Bad)
		if ok && slices.ContainsFunc(lang.Tokens(spec.Source.Text[bad.Start:bad.End]), func(t lang.Token) bool { return t.Text == target.Name }) {
			line, _ := spec.Source.Position(bad.Start)
			return fmt.Errorf("%s:%d uses %s but has a syntax error: fix that first", filepath.Base(spec.Path), line, target.Name)
		}
	}
	return nil
}
