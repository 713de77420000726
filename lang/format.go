package lang

import "strings"

// Format returns the text of a spec in the standard layout, or the first syntax error as a *Diagnostic.
//
// Each statement starts a line. The author's other line breaks and all comments stay, with at most one blank line in
// a row. Spacing and indentation are fixed, and typographic quotes and signs become plain ones. Lines end as the
// first one does, in CRLF or else LF.
func Format(text string) (string, error) {
	file := Parse(text)
	for _, d := range file.Diagnostics {
		if !d.Warning {
			return "", &d
		}
	}
	f := formatter{lineBreak: "\n", spaced: spacing(file)}
	if strings.HasPrefix(text[lineEnd(text, 0):], "\r\n") {
		f.lineBreak = "\r\n"
	}
	s := scanner{text: text}
	for t, ok := s.next(); ok; t, ok = s.next() {
		if f.Len() > 0 {
			f.separate(t, strings.Count(withLF(text[f.previous.End:t.Start]), "\n"))
		}
		f.write(t)
	}
	if f.Len() > 0 {
		f.WriteString(f.lineBreak)
	}
	if f.Len() > MaxSize {
		return "", errorAt(Span{}, "too-large", "once formatted, %v", errTooLarge())
	}
	return f.String(), nil
}

// spacing says, by offset, whether a space goes before a token, where the tokens alone cannot tell:
// `assume [` has one and `flows[` does not.
func spacing(file *File) map[int]bool {
	spaced := map[int]bool{}
	for _, stmt := range file.Stmts {
		Walk(stmt, func(n Node) bool {
			switch n := n.(type) {
			case *List, *Group:
				if _, decided := spaced[n.Range().Start]; !decided {
					spaced[n.Range().Start] = true
				}
			case *Labeled:
				spaced[n.Value.Range().Start] = !n.isSlice()
			}
			return true
		})
	}
	return spaced
}

type formatter struct {
	strings.Builder
	spaced      map[int]bool
	lineBreak   string
	previous    Token
	inStatement bool
	ended       bool  // a statement ends on the current line
	indent      int   // of the current line, in levels
	open        []int // the indent of the line of each open bracket
}

// separate writes what goes between the previous token and t, which had a number of line breaks between them.
func (f *formatter) separate(t Token, breaks int) {
	switch {
	case f.ended && t.Kind != CommentToken:
		breaks = max(breaks, 1)
	case t.Is(".") && f.previous.Kind != CommentToken:
		breaks = 0
	}
	if breaks == 0 {
		f.WriteString(f.spaceBetween(f.previous, t))
		return
	}
	switch {
	case !f.inStatement:
		f.indent = 0
	case len(f.open) == 0:
		f.indent = 1
	case t.isAny(")", "]"):
		f.indent = f.open[len(f.open)-1]
	default:
		f.indent = f.open[len(f.open)-1] + 1
	}
	f.ended = false
	f.WriteString(strings.Repeat(f.lineBreak, min(breaks, 2)))
	f.WriteString(strings.Repeat("    ", f.indent))
}

func (f *formatter) spaceBetween(a, b Token) string {
	spaced, decided := f.spaced[b.Start]
	switch {
	case b.Kind == CommentToken && (a.Is(".") || !strings.HasPrefix(b.Text, "/*")):
		return "  "
	case b.isAny(")", "]", ",", ";", ".", ":", ".."), a.isAny("(", "[", "!", ".."), b.Kind == MemberToken:
		return ""
	case decided && !spaced && a.Is(":"), !decided && b.isAny("(", "[") && a.endsOperand():
		return ""
	}
	return " "
}

func (f *formatter) write(t Token) {
	f.previous = t
	switch {
	case t.Kind == CommentToken:
		for i, line := range strings.Split(withLF(t.Text), "\n") {
			if i > 0 {
				f.WriteString(f.lineBreak)
			}
			f.WriteString(strings.TrimRightFunc(line, isSpace))
		}
		return
	case t.Kind == QuotedToken:
		t.Text = quote(t.Text)
	case t.isAny("(", "["):
		f.open = append(f.open, f.indent)
	case t.isAny(")", "]"):
		f.open = f.open[:len(f.open)-1]
	}
	f.WriteString(t.Text)
	f.ended = t.Is(".")
	f.inStatement = !f.ended
}
