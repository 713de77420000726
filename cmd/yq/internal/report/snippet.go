package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
	"yaksha/kb"
	"yaksha/lang"
)

const (
	maxSnippetLines = 8
	leadingContext  = 60 // bytes before the mark, of a line that is cut
)

// printSnippet shows the lines of at, and underlines mark.
func printSnippet(p *term.Printer, at kb.Location, mark lang.Span, style term.Style) {
	if at.Source == nil {
		return
	}
	text := at.Source.Text
	if mark.Start > at.Start && strings.Count(text[at.Start:mark.Start], "\n") >= maxSnippetLines/2 {
		at.Start = mark.Start
	}
	number, _ := at.Position()
	gutter := max(len(strconv.Itoa(number+maxSnippetLines)), 3) + 1
	margin := term.Dim.Of(strings.Repeat(" ", gutter) + " | ")
	start := strings.LastIndexByte(text[:at.Start], '\n') + 1
	for shown := 0; ; shown++ {
		if shown == maxSnippetLines {
			p.Line(margin, describe.Ellipsis)
			return
		}
		line, _, _ := strings.Cut(text[start:], "\n")
		end := start + len(line)
		from, to := min(max(mark.Start, start), end), min(max(mark.End, start), end)
		if mark.Start < start {
			from = to - len(strings.TrimLeft(text[from:to], " \t"))
		}
		before, marked, after := window(text[start:from], text[from:to], text[to:end])
		p.Line(term.Dim.Of(fmt.Sprintf("%*d | ", gutter, number+shown)), before, marked, after)
		if from < to || start <= mark.Start && mark.Start <= end {
			p.Line(margin, strings.Repeat(" ", term.Width(before)), style.Of(strings.Repeat("^", max(term.Width(marked), 1))))
		}
		if start = end + 1; start >= at.End {
			return
		}
	}
}

// window cuts a long line down to what is near the mark, and expands its tabs.
func window(before, marked, after string) (string, string, string) {
	if len(before)+len(marked)+len(after) > describe.MaxLineBytes {
		if cut := len(before) - leadingContext; cut > 0 {
			for cut < len(before) && !utf8.RuneStart(before[cut]) {
				cut++
			}
			before = describe.Ellipsis + before[cut:]
		}
		room := describe.MaxLineBytes - len(before)
		if len(marked) > room {
			marked, after = describe.Shorten(marked, room), ""
		} else {
			after = describe.Shorten(after, room-len(marked))
		}
	}
	return expandTabs(before), expandTabs(marked), expandTabs(after)
}

func expandTabs(text string) string { return strings.ReplaceAll(text, "\t", "    ") }
