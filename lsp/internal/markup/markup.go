package markup

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"
	protocol "github.com/tliron/glsp/protocol_3_16"
)

// Page is a text under construction.
type Page struct {
	Plain  bool
	blocks []string
}

// Code is an argument of Line or Item that is set as code.
type Code string

// Codes is a row of Code.
type Codes []string

// Strong is an argument of Line or Item that is set in bold.
type Strong string

// Line adds a paragraph. The format is trusted; each argument is text.
func (p *Page) Line(format string, args ...any) {
	if line := strings.TrimSpace(p.sprintf(format, args)); line != "" {
		p.blocks = append(p.blocks, line)
	}
}

// Item adds an item to the list that the page ends in, or starts one.
func (p *Page) Item(format string, args ...any) {
	item := "- " + p.sprintf(format, args)
	if last := len(p.blocks) - 1; last >= 0 && strings.HasPrefix(p.blocks[last], "- ") {
		p.blocks[last] += "\n" + item
	} else {
		p.blocks = append(p.blocks, item)
	}
}

// Trusted adds Markdown that is part of this program.
func (p *Page) Trusted(markdown string) { p.Line("%v", trusted(markdown)) }

type trusted string

// Block adds lines of code.
func (p *Page) Block(language string, lines ...string) {
	var b strings.Builder
	for _, line := range lines {
		b.WriteString(OneLine(line) + "\n")
	}
	if p.Plain {
		p.blocks = append(p.blocks, strings.TrimSuffix(b.String(), "\n"))
		return
	}
	fence := fenceFor(b.String(), "```")
	p.blocks = append(p.blocks, fence+language+"\n"+b.String()+fence)
}

// Table adds rows in aligned columns, which reads the same in every editor.
func (p *Page) Table(rows [][]string) {
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], runewidth.StringWidth(cell))
		}
	}
	lines := make([]string, len(rows))
	for n, row := range rows {
		for i, cell := range row {
			lines[n] += runewidth.FillRight(cell, widths[i]+2)
		}
		lines[n] = strings.TrimRight(lines[n], " ")
	}
	p.Block("text", lines...)
}

// Empty reports whether nothing was added.
func (p *Page) Empty() bool { return len(p.blocks) == 0 }

// Content returns the page.
func (p *Page) Content() protocol.MarkupContent {
	kind := protocol.MarkupKindMarkdown
	if p.Plain {
		kind = protocol.MarkupKindPlainText
	}
	return protocol.MarkupContent{Kind: kind, Value: strings.Join(p.blocks, "\n\n")}
}

func (p *Page) sprintf(format string, args []any) string {
	texts := make([]any, len(args))
	for i, arg := range args {
		texts[i] = p.inline(arg)
	}
	return fmt.Sprintf(format, texts...)
}

func (p *Page) inline(arg any) string {
	switch arg := arg.(type) {
	case trusted:
		return string(arg)
	case Codes:
		parts := make([]string, len(arg))
		for i, code := range arg {
			parts[i] = p.inline(Code(code))
		}
		return strings.Join(parts, ", ")
	}
	text := OneLine(fmt.Sprint(arg))
	if p.Plain || text == "" {
		return text
	}
	switch arg.(type) {
	case Code:
		fence := fenceFor(text, "`")
		if fence != "`" {
			text = " " + text + " "
		}
		return fence + text + fence
	case Strong:
		return "**" + escape(text) + "**"
	}
	return escape(text)
}

func fenceFor(text, fence string) string {
	for strings.Contains(text, fence) {
		fence += fence
	}
	return fence
}

// escape escapes no more than it must, because some editors show the backslashes.
func escape(text string) string {
	var b strings.Builder
	inWord := func(i int) bool {
		return i >= 0 && i < len(text) && (unicode.IsLetter(rune(text[i])) || unicode.IsDigit(rune(text[i]))) && text[i] < unicode.MaxASCII
	}
	for i, r := range text {
		link := r == ':' && strings.HasPrefix(text[i:], "://") || r == '.' && strings.HasSuffix(text[:i], "www")
		if link || strings.ContainsRune("\\`*[]<&~$@|", r) || r == '_' && (!inWord(i-1) || !inWord(i+1)) ||
			i == 0 && strings.ContainsRune("#>-+=", r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}

// OneLine spells out the characters that would break a line, or that a terminal would act on.
func OneLine(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strings.ToValidUTF8(text, "\uFFFD")
	}
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '\t':
			b.WriteByte(' ')
		case unicode.IsGraphic(r):
			b.WriteRune(r)
		default:
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}
