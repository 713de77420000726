package lang

import (
	"strings"
)

// The most that is tried to make one statement parse.
const (
	maxRepairs      = 16
	maxRepairedText = 1 << 14 // bytes; a longer statement gets one try
)

// completeFix extends the fix of d until the statement parses, and removes the fix if that fails.
//
// Someone who writes "and" once writes it three times, and a fix for the first would only lead to the next error. So
// the fix is applied, and then that of each error that remains, and all of them are offered as one.
func (s statement) completeFix(d *Diagnostic) {
	if d.Fix == nil {
		return
	}
	whole := Span{min(s.span().Start, d.Fix.Start), max(s.span().End, d.Fix.End)}
	original := s.text[whole.Start:whole.End]
	text := original[:d.Fix.Start-whole.Start] + d.Fix.NewText + original[d.Fix.End-whole.Start:]
	for repairs := 1; ; repairs++ {
		switch next := firstError(text); {
		case next == nil && repairs > 1:
			d.Fix = difference(original, text, whole.Start)
			d.Message += "; with what else is wrong, that gives " + printable(strings.Join(strings.Fields(text), " "), 200)
			return
		case next == nil:
			return
		case next.Fix == nil || repairs == maxRepairs || len(text) > maxRepairedText:
			d.Fix = nil
			return
		default:
			text = text[:next.Fix.Start] + next.Fix.NewText + text[next.Fix.End:]
		}
	}
}

func firstError(text string) *Diagnostic {
	for s := (splitter{scanner: scanner{text: text}}); !s.done(); {
		if _, _, err := (statement{text, s.statement(nil)}).parse(); err != nil {
			return err
		}
	}
	return nil
}

// difference is the smallest fix that turns a text, which starts at an offset, into another.
func difference(from, to string, offset int) *Fix {
	a, b := []rune(from), []rune(to)
	if string(a) != from { // not UTF-8, so its characters cannot be counted
		return &Fix{Span{offset, offset + len(from)}, "Correct the statement", to}
	}
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		offset, a, b = offset+len(string(a[0])), a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return &Fix{Span{offset, offset + len(string(a))}, "Correct the statement", string(b)}
}
