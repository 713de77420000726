package lsp

import (
	"context"
	"slices"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/kb"
	"yaksha/lang"
)

var tokenTypes = []string{
	"comment", "string", "number", "keyword", "namespace", "function", "variable", "property", "struct", "method", "enumMember",
}

// The bits of the modifiers in tokenLegend.
const (
	declarationBit = 1 << iota
	readonlyBit
	defaultLibraryBit
)

func tokenLegend() protocol.SemanticTokensLegend {
	return protocol.SemanticTokensLegend{TokenTypes: tokenTypes, TokenModifiers: []string{"declaration", "readonly", "defaultLibrary"}}
}

// semanticTokens tell what a grammar cannot: that NF2 is an NF, EXTERNAL a constant and "tcp.dport" a field.
func (v *view) semanticTokens(_ context.Context, p specParams) (*protocol.SemanticTokens, error) {
	symbols := map[int]kb.Symbol{}
	for _, s := range v.symbols() {
		if s.Path == v.doc.path {
			symbols[s.Start] = s
		}
	}
	atoms := map[int]bool{}
	for _, stmt := range v.spec().Source.Stmts {
		lang.Walk(stmt, func(n lang.Node) bool {
			if atom, ok := n.(*lang.Atom); ok {
				atoms[atom.Start] = true
			}
			return true
		})
	}
	span := v.spanOf(p)
	data := []uint32{}
	var previous protocol.Position
	for _, t := range lang.Tokens(v.Content) {
		if !overlap(t.Span, span) {
			continue
		}
		tokenType, modifiers := symbolType(symbols[t.Start])
		if tokenType == "" {
			tokenType = v.lexicalType(t, atoms[t.Start])
		}
		for line := v.LineAt(t.Start); tokenType != "" && line <= v.LineAt(t.End); line++ {
			whole := v.Line(line)
			r := v.Range(lang.Span{Start: max(t.Start, whole.Start), End: min(t.End, whole.End)})
			if r.Start == r.End {
				continue
			}
			if r.Start.Line != previous.Line {
				previous.Character = 0
			}
			data = append(data, r.Start.Line-previous.Line, r.Start.Character-previous.Character, r.End.Character-r.Start.Character,
				uint32(slices.Index(tokenTypes, tokenType)), modifiers)
			previous = r.Start
		}
	}
	return &protocol.SemanticTokens{Data: data}, nil
}

func (v *view) lexicalType(t lang.Token, isAtom bool) string {
	switch t.Kind {
	case lang.CommentToken:
		return "comment"
	case lang.QuotedToken:
		return "string"
	case lang.NumberToken:
		return "number"
	case lang.NameToken:
		// In a statement that parses, a word that is no atom is a keyword.
		if _, bad := v.statementAt(t.Start).(*lang.Bad); !bad && !isAtom {
			return "keyword"
		}
	}
	return ""
}

func symbolType(s kb.Symbol) (tokenType string, modifiers uint32) {
	if s.Declares {
		modifiers = declarationBit
	}
	switch s.Kind {
	case kb.KindNF, kb.KindChain:
		return "namespace", modifiers
	case kb.KindPredicate:
		if s.Declared == nil {
			modifiers |= defaultLibraryBit
		}
		return "function", modifiers
	case kb.KindVariable, kb.KindGlobal:
		return "variable", modifiers
	case kb.KindConst:
		return "variable", modifiers | readonlyBit
	case kb.KindField:
		return "property", 0
	case kb.KindMap:
		return "struct", 0
	case kb.KindHelper, kb.KindProgram:
		return "method", 0
	case kb.KindProtocol, kb.KindHook, kb.KindVerdict, kb.KindMapType:
		return "enumMember", 0
	}
	return "", 0
}
