package lsp

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

// style is a way to write a spec that must not change any answer.
type style struct {
	name                 string
	crlf, astral, broken bool
}

const (
	astralComment = "/* 𝔘😀é */ "
	brokenLine    = "oops(, '😀']."
)

// eachStyle runs a test with a modern editor in each style.
func eachStyle(t *testing.T, test func(*testing.T, *editor)) { eachStyleWith(t, modern, test) }

func eachStyleWith(t *testing.T, capabilities object, test func(*testing.T, *editor)) {
	for _, s := range []style{
		{name: "plain"}, {name: "CRLF", crlf: true}, {name: "astral", astral: true}, {name: "broken", broken: true}, {"all", true, true, true},
	} {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			e := start(t, capabilities)
			e.style = s
			test(t, e)
		})
	}
}

func (s style) dress(content string) string {
	if s.broken {
		content = brokenLine + "\n" + content
	}
	if s.astral {
		content = regexp.MustCompile(`(?m)^[^%\n]`).ReplaceAllString(content, astralComment+"$0")
	}
	if s.crlf {
		content = strings.ReplaceAll(content, "\n", "\r\n")
	}
	return content
}

func (s style) undress(content string) string {
	if s.crlf {
		content = strings.NewReplacer("\r\n", "\n", "\n", "<a bare LF>").Replace(content)
	}
	return strings.TrimPrefix(strings.ReplaceAll(content, astralComment, ""), brokenLine+"\n")
}

type position struct {
	Line      int `json:"line"`
	Character int `json:"character"`
}

type span struct {
	Start position `json:"start"`
	End   position `json:"end"`
}

type location struct {
	URI   string
	Range span
}

type textEdit struct {
	Range   span
	NewText string
}

type diagnostic struct {
	Range              span
	Severity           int
	Code, Message      string
	RelatedInformation []struct {
		Location location
		Message  string
	}
}

var lineEnd = regexp.MustCompile("\r\n|\r|\n")

func positionIn(content string, offset int) position {
	lines := lineEnd.Split(content[:offset], -1)
	return position{len(lines) - 1, len(utf16.Encode([]rune(lines[len(lines)-1])))}
}

// offsetIn fails the test for a position that is not in the text, or that splits a character.
func offsetIn(t testing.TB, content string, p position) int {
	t.Helper()
	ends := append(lineEnd.FindAllStringIndex(content, -1), []int{len(content)})
	if p.Line < len(ends) {
		start := 0
		if p.Line > 0 {
			start = ends[p.Line-1][1]
		}
		units := 0
		for i, r := range content[start:ends[p.Line][0]] + "\n" {
			if units == p.Character {
				return start + i
			}
			units += utf16.RuneLen(r)
		}
	}
	t.Fatalf("%+v is no position in %q", p, content)
	return 0
}

func sliceOf(t testing.TB, content string, r span) string {
	t.Helper()
	return content[offsetIn(t, content, r.Start):offsetIn(t, content, r.End)]
}

func applyEdits(t testing.TB, content string, edits ...textEdit) string {
	t.Helper()
	slices.SortFunc(edits, func(a, b textEdit) int {
		return cmp.Or(b.Range.Start.Line-a.Range.Start.Line, b.Range.Start.Character-a.Range.Start.Character)
	})
	for _, edit := range edits {
		content = content[:offsetIn(t, content, edit.Range.Start)] + edit.NewText + content[offsetIn(t, content, edit.Range.End):]
	}
	return content
}

func pathOf(t testing.TB, uri string) string {
	t.Helper()
	u, err := url.Parse(uri)
	if err != nil {
		t.Fatal(err)
	}
	return filepath.FromSlash(u.Path)
}

// buffer is an open document.
type buffer struct {
	*editor
	uri, content string
	version      int
}

// open saves a document in the editor's style, and opens it.
func (e *editor) open(name, content string) *buffer {
	e.t.Helper()
	e.writeFile(name, e.style.dress(content))
	return e.openURI(e.uri(name), e.style.dress(content))
}

// openEdge opens the example, in which "telnet is blocked" fails and two assertions hold.
func (e *editor) openEdge() *buffer { return e.open("edge.yq", e.readFile(e.path("edge.yq"))) }

func (e *editor) openURI(uri, content string) *buffer {
	e.notify("textDocument/didOpen", object{"textDocument": object{"uri": uri, "languageId": "yaksha", "version": 1, "text": content}})
	return &buffer{e, uri, content, 1}
}

func (b *buffer) whole() object { return object{"textDocument": object{"uri": b.uri}} }

func (b *buffer) save()  { b.notify("textDocument/didSave", b.whole()) }
func (b *buffer) close() { b.notify("textDocument/didClose", b.whole()) }

// find returns the offset of the | in a piece of the text, or of the piece itself.
func (b *buffer) find(piece string) int {
	b.t.Helper()
	start := strings.Index(b.content, strings.Replace(piece, "|", "", 1))
	if start < 0 {
		b.t.Fatalf("%q is not in %q", piece, b.content)
	}
	return start + max(strings.Index(piece, "|"), 0)
}

// at returns the parameters of a request about a place, which may also be read as a range.
func (b *buffer) at(piece string) object {
	b.t.Helper()
	return b.atOffset(b.find(piece))
}

func (b *buffer) atOffset(offset int) object {
	p := positionIn(b.content, offset)
	return object{"textDocument": object{"uri": b.uri}, "position": p, "range": span{p, p}}
}

func (b *buffer) slice(r span) string {
	b.t.Helper()
	return sliceOf(b.t, b.content, r)
}

// lineOf returns the line of a position without its style.
func (b *buffer) lineOf(p position) string {
	return b.style.undress(lineEnd.Split(b.content, -1)[p.Line])
}

func (b *buffer) splice(start, end int, with string) {
	b.change(object{"range": span{positionIn(b.content, start), positionIn(b.content, end)}, "text": with})
	b.content = b.content[:start] + with + b.content[end:]
}

func (b *buffer) change(changes ...object) {
	b.version++
	b.notify("textDocument/didChange", object{"textDocument": object{"uri": b.uri, "version": b.version}, "contentChanges": changes})
}

func (b *buffer) replace(old, with string) {
	b.t.Helper()
	b.splice(b.find(old), b.find(old)+len(old), with)
}

// counts is the yaksha/status notification.
type counts struct {
	URI                           string
	Version                       int
	Checking                      bool
	Holds, Fails, Unknown, Errors int
}

// publication returns the next status of the buffer's present version, and the diagnostics that came with it.
func (b *buffer) publication() (counts, []diagnostic) {
	b.t.Helper()
	isCurrent := func(method string) func(message) bool {
		return func(m message) bool {
			var about counts
			return m.Method == method && json.Unmarshal(m.Params, &about) == nil && about.URI == b.uri && about.Version == b.version
		}
	}
	var status counts
	var published struct{ Diagnostics []diagnostic }
	b.decode(b.await("status of "+b.uri, isCurrent("yaksha/status")).Params, &status)
	params := b.await("diagnostics", isCurrent("textDocument/publishDiagnostics")).Params
	b.decode(params, &published)
	if bytes.Contains(params, []byte(`"diagnostics":null`)) {
		b.t.Error("diagnostics must be a list")
	}
	if b.style.broken {
		published.Diagnostics = slices.DeleteFunc(published.Diagnostics, func(d diagnostic) bool { return d.Range.Start.Line == 0 })
		status.Errors--
	}
	return status, published.Diagnostics
}

// checked waits for a check to end, and returns what it found outside the broken line of a style.
func (b *buffer) checked() []diagnostic {
	b.t.Helper()
	return b.checkedUntil(func(counts) bool { return true })
}

func (b *buffer) checkedUntil(wanted func(counts) bool) []diagnostic {
	b.t.Helper()
	for {
		if status, diagnostics := b.publication(); !status.Checking && wanted(status) {
			return diagnostics
		}
	}
}

// marks describes diagnostics by their code and the text that they mark.
func (b *buffer) marks(diagnostics []diagnostic) []string {
	return each(diagnostics, func(d diagnostic) string { return d.Code + " " + b.slice(d.Range) })
}

// describe names the file of a location, and quotes the text there as it is on disk.
func (e *editor) describe(l location) string {
	e.t.Helper()
	path := pathOf(e.t, l.URI)
	return strings.TrimSpace(filepath.Base(path) + " " + sliceOf(e.t, e.readFile(path), l.Range))
}

func (b *buffer) hover(piece string) string {
	b.t.Helper()
	var hover struct {
		Contents struct{ Value string }
		Range    *span
	}
	b.call("textDocument/hover", b.at(piece), &hover)
	if r, at := hover.Range, b.find(piece); r != nil && (at < offsetIn(b.t, b.content, r.Start) || at > offsetIn(b.t, b.content, r.End)) {
		b.t.Errorf("the hover at %q is about %q", piece, b.slice(*r))
	}
	return hover.Contents.Value
}

type completionItem struct {
	Label, Detail, SortText string
	TextEdit                textEdit
}

// complete returns the items in the order in which an editor shows them.
func (b *buffer) complete(params object) []completionItem {
	b.t.Helper()
	var list struct{ Items []completionItem }
	b.call("textDocument/completion", params, &list)
	slices.SortFunc(list.Items, func(a, b completionItem) int { return strings.Compare(a.SortText, b.SortText) })
	return list.Items
}

func labels(items []completionItem) []string {
	return each(items, func(item completionItem) string { return item.Label })
}

func (b *buffer) hints() []string {
	b.t.Helper()
	type hint struct {
		Position position
		Label    string
	}
	var hints []hint
	params := b.whole()
	params["range"] = span{End: positionIn(b.content, len(b.content))}
	b.call("textDocument/inlayHint", params, &hints)
	return each(hints, func(h hint) string {
		return b.style.undress(b.slice(span{position{Line: h.Position.Line}, h.Position})) + " " + h.Label
	})
}
