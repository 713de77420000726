package lsp

import (
	"context"
	"encoding/json"
	"path/filepath"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/internal/text"
	"yaksha/lang"
	"yaksha/lsp/internal/markup"
)

// outline lists the statements of a file. One that has no name goes by its text, if wanted at all.
func outline(f *lang.File, t *text.Text, namedOnly bool) []protocol.DocumentSymbol {
	symbols := []protocol.DocumentSymbol{}
	for _, stmt := range f.Stmts {
		name, kind := declaredBy(stmt)
		symbol := protocol.DocumentSymbol{Kind: kind, Range: t.Range(stmt.Range())}
		brief := []rune(strings.Join(strings.Fields(t.Slice(stmt.Range())), " "))
		if len(brief) > 80 {
			brief = append(brief[:80], '…')
		}
		switch {
		case kind == 0:
			continue
		case name != nil && strings.TrimSpace(name.Text) != "":
			symbol.Name, symbol.SelectionRange = markup.OneLine(name.Text), t.Range(name.Span)
			symbol.Detail = new(markup.OneLine(string(brief)))
		case namedOnly:
			continue
		default:
			symbol.Name, symbol.SelectionRange = markup.OneLine(string(brief)), symbol.Range
		}
		symbols = append(symbols, symbol)
	}
	return symbols
}

func declaredBy(stmt lang.Stmt) (*lang.Atom, protocol.SymbolKind) {
	switch stmt := stmt.(type) {
	case *lang.NF:
		return stmt.Name, protocol.SymbolKindModule
	case *lang.Chain:
		return stmt.Name, protocol.SymbolKindArray
	case *lang.Const:
		return stmt.Name, protocol.SymbolKindConstant
	case *lang.Import:
		return nil, protocol.SymbolKindFile
	case *lang.Rule:
		return stmt.Head.Name, protocol.SymbolKindFunction
	case *lang.Query:
		return stmt.Name, protocol.SymbolKindBoolean
	}
	return nil, 0
}

func flatten(symbol protocol.DocumentSymbol, uri string) protocol.SymbolInformation {
	return protocol.SymbolInformation{Name: symbol.Name, Kind: symbol.Kind, Location: protocol.Location{URI: uri, Range: symbol.Range}}
}

func (v *view) documentSymbols(context.Context, specParams) (any, error) {
	symbols := outline(v.spec().Source, v.Text, false)
	if v.server.client.Capabilities.TextDocument.DocumentSymbol.HierarchicalDocumentSymbolSupport {
		return symbols, nil
	}
	flat := make([]protocol.SymbolInformation, len(symbols))
	for i, symbol := range symbols {
		flat[i] = flatten(symbol, v.doc.uri)
	}
	return flat, nil
}

func workspaceSymbols(ctx context.Context, w *workspace, params json.RawMessage) (any, error) {
	const maxSymbols = 1000
	var p struct{ Query string }
	if err := decode(params, &p); err != nil {
		return nil, err
	}
	found := []protocol.SymbolInformation{}
	err := w.eachSpec(ctx, func(path string, content *text.Text) {
		for _, symbol := range outline(lang.Parse(content.Content), content, true) {
			if len(found) < maxSymbols && hasSubsequence(strings.ToLower(symbol.Name), strings.ToLower(p.Query)) {
				flat := flatten(symbol, w.uriOf(path))
				flat.ContainerName = new(filepath.Base(path))
				found = append(found, flat)
			}
		}
	})
	return found, err
}

func hasSubsequence(name, letters string) bool {
	for _, r := range letters {
		var found bool
		if _, name, found = strings.Cut(name, string(r)); !found {
			return false
		}
	}
	return true
}

// foldingRanges fold a statement or a comment of several lines, and a run of lines that hold only comments.
func (v *view) foldingRanges(context.Context, specParams) ([]protocol.FoldingRange, error) {
	folds := []protocol.FoldingRange{}
	add := func(span lang.Span, kind *string) {
		if first, last := v.LineAt(span.Start), v.LineAt(span.End); last > first {
			folds = append(folds, protocol.FoldingRange{StartLine: uint32(first), EndLine: uint32(last), Kind: kind})
		}
	}
	source := v.spec().Source
	for _, stmt := range source.Stmts {
		add(stmt.Range(), nil)
	}
	var runs []lang.Span
	for _, c := range source.Comments {
		line := v.LineAt(c.Start)
		beside := v.Content[v.Line(line).Start:c.Start] + v.Content[c.End:max(c.End, v.Line(v.LineAt(c.End)).End)]
		switch alone := strings.TrimSpace(beside) == ""; {
		case alone && len(runs) > 0 && v.LineAt(runs[len(runs)-1].End) == line-1:
			runs[len(runs)-1].End = c.End
		case alone || v.LineAt(c.End) > line:
			runs = append(runs, c)
		}
	}
	for _, run := range runs {
		add(run, new("comment"))
	}
	return folds, nil
}
