package term

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

// Style is the parameter of an ANSI "select graphic rendition" sequence.
type Style string

// The styles.
const (
	Plain  Style = ""
	Bold   Style = "1"
	Dim    Style = "2"
	Red    Style = "1;31"
	Green  Style = "1;32"
	Yellow Style = "1;33"
	Blue   Style = "1;34"
	Cyan   Style = "36"
)

// Span is text in one style.
type Span struct {
	Style Style
	Text  string
}

// Of returns text in this style.
func (s Style) Of(text string) Span { return Span{s, text} }

// Printer writes lines. All text passes through Safe, so its own colours are the only escape sequences that it emits.
type Printer struct {
	w      *bufio.Writer
	screen Screen
}

// Screen is what a Printer writes to. The zero value is a file.
type Screen struct {
	Color   bool
	Columns int // 0 where lines do not wrap
}

// NewPrinter returns a Printer on w, which must be flushed.
func NewPrinter(w io.Writer, screen Screen) *Printer { return &Printer{bufio.NewWriter(w), screen} }

// Line writes one line. A part is a Span, or anything else as fmt prints it.
func (p *Printer) Line(parts ...any) {
	var line strings.Builder
	for _, part := range parts {
		span, ok := part.(Span)
		if !ok {
			span.Text = fmt.Sprint(part)
		}
		if text := Safe(span.Text); p.screen.Color && span.Style != Plain && text != "" {
			line.WriteString("\x1b[" + string(span.Style) + "m" + text + "\x1b[0m")
		} else {
			line.WriteString(text)
		}
	}
	_, _ = p.w.WriteString(strings.TrimRight(line.String(), " ") + "\n") // Flush reports the error
}

// Flush writes what is buffered, and returns the first error of any write.
func (p *Printer) Flush() error { return p.w.Flush() }

// Table writes rows with their columns aligned. Rows may differ in length.
// A Dim cell at the end of a row is an aside, and is cut short rather than left to wrap.
func (p *Printer) Table(indent string, rows [][]Span) {
	var widths []int
	for _, row := range rows {
		for i, cell := range row[:max(len(row)-1, 0)] {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], Width(cell.Text))
		}
	}
	for _, row := range rows {
		parts, room := []any{indent}, p.screen.Columns-len(indent)
		for i, cell := range row {
			if i > 0 && i == len(row)-1 && cell.Style == Dim && p.screen.Columns > 0 {
				cell.Text = clip(cell.Text, room)
			}
			parts = append(parts, cell)
			if i < len(row)-1 && widths[i] > 0 {
				room -= widths[i] + 2
				parts = append(parts, strings.Repeat(" ", widths[i]-Width(cell.Text)+2))
			}
		}
		p.Line(parts...)
	}
}

func clip(text string, columns int) string {
	if Width(text) <= columns {
		return text
	}
	for i, r := range text {
		if columns -= Width(string(r)); columns < 1 && i > 0 {
			return text[:i] + "…"
		}
	}
	return ""
}

// Safe spells out, as Go escapes, whatever could move the cursor, end the line or reorder the text around it.
func Safe(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, unprintable) {
		return text
	}
	var safe strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if unprintable(r) || r == utf8.RuneError && size == 1 {
			quoted := strconv.QuoteToASCII(text[:size])
			safe.WriteString(quoted[1 : len(quoted)-1])
		} else {
			safe.WriteString(text[:size])
		}
		text = text[size:]
	}
	return safe.String()
}

func unprintable(r rune) bool { return !unicode.IsGraphic(r) }

// Width is how many columns of a terminal the Safe form of text takes.
func Width(text string) int { return cells.StringWidth(Safe(text)) }

// cells measures alike in every locale, so that the output does not depend on it.
var cells = runewidth.Condition{StrictEmojiNeutral: true}

// Wrap joins items with commas into lines of about limit columns.
func Wrap(items []string, limit int) []string {
	items = slices.Clone(items)
	for i := range len(items) - 1 {
		items[i] += ","
	}
	return fill(items, limit)
}

// WrapWords breaks a sentence into lines of about limit columns.
func WrapWords(text string, limit int) []string { return fill(strings.Fields(text), limit) }

func fill(words []string, limit int) []string {
	var lines []string
	for _, word := range words {
		if last := len(lines) - 1; last >= 0 && Width(lines[last])+1+Width(word) <= limit {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// Count returns "1 spec" or "2 specs".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
