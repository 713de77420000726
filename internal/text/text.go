// Package text converts between byte offsets and the positions of the Language Server Protocol, and between paths and
// URIs.
//
// The rest of Yaksha counts bytes, and the protocol counts lines and UTF-16 units. A position outside the text is moved
// to the nearest end, so a client that is out of step causes no error.
package text

import (
	"sort"
	"unicode/utf16"
	"unicode/utf8"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/lang"
)

// Text is an immutable document. Its lines end in LF, CRLF or CR, and its columns count UTF-16 units.
type Text struct {
	Content string
	starts  []int
	ascii   bool
}

// New indexes content.
func New(content string) *Text {
	t := &Text{Content: content, starts: []int{0}, ascii: true}
	for i := range len(content) {
		switch c := content[i]; {
		case c >= utf8.RuneSelf:
			t.ascii = false
		case c == '\n', c == '\r' && (i+1 == len(content) || content[i+1] != '\n'):
			t.starts = append(t.starts, i+1)
		}
	}
	return t
}

// Lines returns the number of lines.
func (t *Text) Lines() int { return len(t.starts) }

// Line returns the span of a line, counted from 0, without its ending.
func (t *Text) Line(n int) lang.Span {
	line := lang.Span{Start: t.starts[n], End: len(t.Content)}
	if n+1 < len(t.starts) {
		line.End = t.starts[n+1]
	}
	for line.End > line.Start && (t.Content[line.End-1] == '\n' || t.Content[line.End-1] == '\r') {
		line.End--
	}
	return line
}

// LineAt returns the number of the line that holds an offset.
func (t *Text) LineAt(offset int) int { return sort.SearchInts(t.starts, max(offset, 0)+1) - 1 }

// Slice returns the text of a span.
func (t *Text) Slice(s lang.Span) string { return t.Content[s.Start:s.End] }

// Offset returns the offset of p. A position past the end of its line, or of the text, is at that end.
func (t *Text) Offset(p protocol.Position) int {
	if uint64(p.Line) >= uint64(len(t.starts)) {
		return len(t.Content)
	}
	line := t.Line(int(p.Line))
	left := int64(p.Character)
	for i, r := range t.Slice(line) {
		if left -= int64(utf16.RuneLen(r)); left < 0 {
			return line.Start + i
		}
	}
	return line.End
}

// Span returns the offsets of r, in order.
func (t *Text) Span(r protocol.Range) lang.Span {
	start, end := t.Offset(r.Start), t.Offset(r.End)
	return lang.Span{Start: min(start, end), End: max(start, end)}
}

// Position returns the position of an offset.
func (t *Text) Position(offset int) protocol.Position {
	n := t.LineAt(offset)
	line := t.Line(n)
	line.End = min(line.End, max(offset, 0))
	column := line.End - line.Start
	if !t.ascii {
		column = 0
		for _, r := range t.Slice(line) {
			column += utf16.RuneLen(r)
		}
	}
	return protocol.Position{Line: uint32(n), Character: uint32(column)}
}

// Range returns the range of a span.
func (t *Text) Range(s lang.Span) protocol.Range {
	return protocol.Range{Start: t.Position(s.Start), End: t.Position(s.End)}
}

// Apply returns the text after a change, which replaces all of it if it has no range.
func (t *Text) Apply(change protocol.TextDocumentContentChangeEvent) *Text {
	if change.Range == nil {
		return New(change.Text)
	}
	s := t.Span(*change.Range)
	return New(t.Content[:s.Start] + change.Text + t.Content[s.End:])
}
