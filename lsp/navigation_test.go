package lsp

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	sharedSpec = `nf fw = "edge.o" program edge.
const TELNET = 23.
filters(Nf) :- mapHit(Nf, *) => drops(Nf).
`
	mainSpec = `import "shared.yq".
% Two lines
% of comment.
chain ingress = fw -> edge_fixed.
assert "no telnet": filters(fw),
    !passes("fw", [(tcp.dport, TELNET)]).
mapLookup(fw, blocklist, Fld), readsField(fw, Fld).
readsField(fw, Fld), readsField(fw, ipv4.src).
`
	otherSpec = "import \"../shared.yq\".\npasses(fw).\n"
)

// openProject opens one of two specs that import a third. A fourth has an fw of its own.
func openProject(e *editor) *buffer {
	e.writeFile("shared.yq", e.style.dress(sharedSpec))
	e.writeFile("more/other.yq", e.style.dress(otherSpec))
	return e.open("main.yq", mainSpec)
}

func TestDefinition(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := openProject(e)
		definition := func(b *buffer, piece string) []string {
			var found []location
			e.call("textDocument/definition", b.at(piece), &found)
			return each(found, e.describe)
		}
		wantList(t, definition(b, "= |fw"), "shared.yq fw")
		wantList(t, definition(b, "TELNET"), "shared.yq TELNET")
		wantList(t, definition(b, "filters"), "shared.yq filters")
		wantList(t, definition(b, "shared.yq"), "shared.yq")
		wantList(t, definition(b, "blocklist"), "edge.c blocklist")
		wantList(t, definition(b, "edge_fixed"), "edge.c edge")
		wantList(t, definition(b, "ipv4.src"), "edge.c __u32 sender = ip->saddr;")
		wantList(t, definition(b, "mapLookup"))
		wantList(t, definition(b, "Two lines"))
		wantList(t, definition(e.open("shared.yq", sharedSpec), "program |edge"), "edge.c edge")

		e.removeFile("edge.c")
		wantList(t, definition(b, "edge_fixed"), "edge_fixed.yqasm")
		wantIn(t, strings.Join(definition(b, "blocklist"), ""), "fw.yqasm call")
	})
}

func TestReferences(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := openProject(e)
		references := func(piece string, declaration bool) []string {
			var found []location
			params := b.at(piece)
			params["context"] = object{"includeDeclaration": declaration}
			e.call("textDocument/references", params, &found)
			return slices.Sorted(slices.Values(each(found, e.describe)))
		}
		wantList(t, references("TELNET", true), "main.yq TELNET", "shared.yq TELNET")
		wantList(t, references("TELNET", false), "main.yq TELNET")
		wantList(t, slices.Compact(references("= |fw", true)), `main.yq "fw"`, "main.yq fw", "other.yq fw", "shared.yq fw")
		wantList(t, references("Two lines", true))
	})
}

func TestHighlight(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := openProject(e)
		var found []location
		e.call("textDocument/documentHighlight", b.at("blocklist, |Fld"), &found)
		line := " in mapLookup(fw, blocklist, Fld), readsField(fw, Fld)."
		wantList(t, each(found, func(l location) string { return b.slice(l.Range) + " in " + b.lineOf(l.Range.Start) }), "Fld"+line, "Fld"+line)
	})
}

func renameTo(b *buffer, piece, name string) object {
	params := b.at(piece)
	params["newName"] = name
	return params
}

func TestRename(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := openProject(e)
		var prepared struct{ Range span }
		e.call("textDocument/prepareRename", b.at(`"f|w"`), &prepared)
		want(t, b.slice(prepared.Range), "fw")

		for _, test := range []struct {
			piece, old, name string
			files            map[string]string
		}{
			{"= |fw", "fw", "guard", map[string]string{"main.yq": mainSpec, "shared.yq": sharedSpec, "more/other.yq": otherSpec}},
			{"TELNET", "TELNET", "PORT", map[string]string{"main.yq": mainSpec, "shared.yq": sharedSpec}},
			{"filters", "filters", "blocks", map[string]string{"main.yq": mainSpec, "shared.yq": sharedSpec}},
		} {
			var edit workspaceEdit
			e.call("textDocument/rename", renameTo(b, test.piece, test.name), &edit)
			want(t, len(edit.Changes), len(test.files))
			for name, before := range test.files {
				after := applyEdits(t, e.style.dress(before), edit.Changes[e.uri(name)]...)
				want(t, e.style.undress(after), strings.ReplaceAll(before, test.old, test.name))
			}
		}

		var edit workspaceEdit
		e.call("textDocument/rename", renameTo(b, "Fld", "Key"), &edit)
		want(t, e.style.undress(applyEdits(t, b.content, edit.Changes[b.uri]...)), strings.Replace(mainSpec, "Fld", "Key", 2))
	})
}

func TestRenameRefusesToChangeTheMeaning(t *testing.T) {
	e := start(t, modern)
	b := openProject(e)
	for _, test := range [][3]string{
		{"= |fw", "ingress", "already a name"},
		{"= |fw", "Fld", "already a name"},
		{"= |fw", "two words", "not a name"},
		{"= |fw", "var", "word of the language"},
		{"filters", "passes", "already a predicate"},
		{"Fld", "lower", "starts with a capital"},
		{"blocklist", "list", "cannot be renamed"},
		{"edge_fixed", "fixed", "declare it with nf first"},
	} {
		wantIn(t, e.refusal("textDocument/rename", renameTo(b, test[0], test[1])).Message, test[2])
	}
	wantIn(t, e.refusal("textDocument/prepareRename", b.at("mapLookup")).Message, "cannot be renamed")
	b.replace("ipv4.src)", "ipv4.src")
	wantIn(t, e.refusal("textDocument/rename", renameTo(b, "= |fw", "guard")).Message, "main.yq:8 uses fw but has a syntax error")
}

func TestDocumentSymbols(t *testing.T) {
	type symbol struct {
		Name           string
		SelectionRange span
		Location       location
	}
	const spec = sharedSpec + "assert \"no 😀\": drops(fw).\npasses(fw).\n"
	eachStyle(t, func(t *testing.T, e *editor) {
		var found []symbol
		b := e.open("a.yq", spec)
		e.call("textDocument/documentSymbol", b.whole(), &found)
		wantList(t, each(found, func(s symbol) string { return s.Name + "=" + b.slice(s.SelectionRange) }),
			"fw=fw", "TELNET=TELNET", "filters=filters", `no 😀="no 😀"`, "passes(fw).=passes(fw).")
	})

	var flat []symbol
	e := start(t, nil)
	e.call("textDocument/documentSymbol", e.open("a.yq", spec).whole(), &flat)
	want(t, e.describe(flat[1].Location), "a.yq const TELNET = 23.")
}

func TestWorkspaceSymbols(t *testing.T) {
	type symbol struct{ Location location }
	eachStyle(t, func(t *testing.T, e *editor) {
		openProject(e)
		e.writeFile(".git/old.yq", "const TELNET = 1.")
		search := func(query string) []string {
			var found []symbol
			e.call("workspace/symbol", object{"query": query}, &found)
			return each(found, func(s symbol) string { return strings.Fields(e.describe(s.Location))[0] })
		}
		wantList(t, search("tlnt"), "edge.yq", "main.yq", "shared.yq")
		e.notify("workspace/didChangeWorkspaceFolders", object{"event": object{"removed": []object{{"uri": e.uri("")}}}})
		wantList(t, search("tlnt"), "main.yq")
	})
}

func TestFolding(t *testing.T) {
	type fold struct {
		StartLine, EndLine int
		Kind               string
	}
	eachStyle(t, func(t *testing.T, e *editor) {
		b := e.open("a.yq", "% one\n% two\n\npasses(edge),\n    drops(edge).\n\npasses(edge).\n")
		var folds []fold
		e.call("textDocument/foldingRange", b.whole(), &folds)
		wantList(t, each(folds, func(f fold) string {
			return fmt.Sprint(f.Kind, "<", b.lineOf(position{Line: f.StartLine}), "><", b.lineOf(position{Line: f.EndLine}), ">")
		}), "<passes(edge),><    drops(edge).>", "comment<% one><% two>")
	})
}

func TestLinks(t *testing.T) {
	type link struct {
		Range  span
		Target string
	}
	eachStyle(t, func(t *testing.T, e *editor) {
		e.writeFile("a 😀.yq", "")
		b := e.open("b.yq", "import \"a 😀.yq\".\nimport \"std\".\nnf a = \"edge.o\".\nnf b = \"missing.o\".\n")
		var links []link
		e.call("textDocument/documentLink", b.whole(), &links)
		wantList(t, each(links, func(l link) string { return b.slice(l.Range) + "=" + filepath.Base(pathOf(t, l.Target)) }),
			"a 😀.yq=a 😀.yq", "edge.o=edge.o")
	})
}

func TestSemanticTokens(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		b := e.open("a.yq", "nf NF1 = \"edge.o\".\nconst PORT = 23.\npasses(NF1, [(\"tcp.dport\", PORT)]), mapHit(NF1, blocklist), returns(NF1, V). /* 😀\n% */\n")
		tokens := func(method string, params object) (described []string) {
			var result struct{ Data []int }
			e.call(method, params, &result)
			var at position
			for token := range slices.Chunk(result.Data, 5) {
				if token[0] > 0 {
					at.Character = 0
				}
				at = position{at.Line + token[0], at.Character + token[1]}
				text := b.slice(span{at, position{at.Line, at.Character + token[2]}})
				if text+" " != astralComment && (at.Line > 0 || !e.style.broken) {
					described = append(described, tokenTypes[token[3]]+" "+text)
				}
			}
			return described
		}
		wantList(t, tokens("textDocument/semanticTokens/full", b.whole()),
			"keyword nf", "namespace NF1", `string "edge.o"`, "keyword const", "variable PORT", "number 23",
			"function passes", "namespace NF1", `property "tcp.dport"`, "variable PORT", "function mapHit", "namespace NF1",
			"struct blocklist", "function returns", "namespace NF1", "variable V", "comment /* 😀", "comment % */")
		wantList(t, tokens("textDocument/semanticTokens/range", b.at("block|list")), "struct blocklist")
	})
}
