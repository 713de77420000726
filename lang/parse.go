package lang

import (
	"fmt"
	"slices"
	"sort"
	"unicode/utf8"
)

// The limits on a spec.
const (
	MaxSize    = 4 << 20 // bytes
	MaxNesting = 100     // brackets, negations and arithmetic signs around one term

	maxTokens     = 100_000   // in one statement, apart from its values and the signs behind them
	maxListTokens = 1_000_000 // with those
	maxErrors     = 1000
)

// Parse never fails: a statement with a syntax error becomes a *Bad and a diagnostic, and the next is parsed as usual.
// A declaration that lacks only its period is reported and kept.
func Parse(text string) *File {
	f := &File{Text: text}
	if len(text) > MaxSize {
		f.Diagnostics = []Diagnostic{*errorAt(Span{}, "too-large", "%v", errTooLarge())}
		return f
	}
	f.lineStarts = lineStarts(text)
	s := splitter{scanner: scanner{text: text}}
	var tokens []Token
	for failures := 0; !s.done(); {
		if failures == maxErrors {
			f.Diagnostics = append(f.Diagnostics, *errorAt(s.peek(0).Span, "too-many-errors",
				"stopped after %d syntax errors: is this file a Yaksha spec?", maxErrors))
			break
		}
		tokens = s.statement(tokens[:0])
		if !f.add(statement{text, tokens}) {
			failures++
		}
	}
	f.Comments = s.comments
	slices.SortStableFunc(f.Diagnostics, func(a, b Diagnostic) int { return a.Start - b.Start })
	return f
}

func errTooLarge() error {
	return fmt.Errorf("the spec is larger than the limit of %d MiB: split it into several files", MaxSize>>20)
}

// statement is the tokens of one statement, without comments.
type statement struct {
	text   string
	tokens []Token
}

// add parses a statement into f, and reports whether it is free of errors.
func (f *File) add(s statement) bool {
	stmt, warnings, err := s.parse()
	if err == nil {
		f.Stmts = append(f.Stmts, stmt)
		f.Diagnostics = append(f.Diagnostics, warnings...)
		return true
	}
	s.completeFix(err)
	stmt = s.bad()
	if err.Code == "missing-period" && s.at(0).isAny("nf", "chain", "const", "import") {
		end := s.span().End
		s.tokens = append(s.tokens, Token{Span{end, end}, PunctToken, "."})
		if declaration, _, err := s.parse(); err == nil {
			stmt = declaration
		}
	}
	f.Stmts = append(f.Stmts, stmt)
	f.Diagnostics = append(f.Diagnostics, *err)
	return false
}

func (s statement) parse() (Stmt, []Diagnostic, *Diagnostic) {
	if err := s.checkLimits(); err != nil {
		return nil, nil, err
	}
	if err := s.checkStart(); err != nil {
		return nil, nil, err
	}
	p := parser{statement: s}
	stmt := p.stmt()
	if p.stuck {
		return nil, nil, s.explain(p.next)
	}
	return stmt, p.warnings, p.err
}

// fitsGrammar reports whether the tokens are in an order that a statement can have.
func (s statement) fitsGrammar() bool {
	p := parser{statement: s}
	p.stmt()
	return !p.stuck
}

// at returns a token; outside the statement it is an invalid one with an empty span at its end.
func (s statement) at(i int) Token {
	if i < 0 || i >= len(s.tokens) {
		end := s.span().End
		return Token{Span: Span{end, end}, Kind: InvalidToken}
	}
	return s.tokens[i]
}

func (s statement) span() Span { return Span{s.tokens[0].Start, s.tokens[len(s.tokens)-1].End} }

func (s statement) atom(i int) *Atom {
	t := s.tokens[i]
	kind := Star
	switch t.Kind {
	case NameToken:
		kind = Name
	case QuotedToken:
		kind = Quoted
	case NumberToken:
		kind = Number
	}
	return &Atom{Span: t.Span, Kind: kind, Text: t.Text}
}

func (s statement) bad() *Bad {
	bad := &Bad{Span: s.span()}
	switch first := s.at(0); {
	case first.isAny("nf", "chain", "const", "import"):
		bad.Keyword = first.Text
		if s.at(1).IsAtom() {
			bad.Name = s.atom(1)
		}
	case first.IsAtom() && slices.ContainsFunc(s.tokens, func(t Token) bool { return t.Is(":-") }):
		bad.Keyword, bad.Name = "rule", s.atom(0)
	}
	return bad
}

// checkLimits keeps the parser, and whatever walks its trees, from running out of stack or memory.
func (s statement) checkLimits() *Diagnostic {
	if len(s.tokens) > maxListTokens {
		return errorAt(s.at(0).Span, "too-large", "the statement is longer than the limit of %d values and signs: split it", maxListTokens)
	}
	words := 0
	for i, t := range s.tokens {
		if t.isAny(",", "..") {
			t = s.at(i - 1)
		}
		if t.Kind != NumberToken && t.Kind != QuotedToken {
			words++
		}
	}
	if words > maxTokens {
		return errorAt(s.at(0).Span, "too-large", "the statement is longer than the limit of %d words and signs: split it", maxTokens)
	}
	// base is the depth just inside the innermost bracket, to which each separator returns.
	type level struct{ base, depth int }
	var outer []level
	base, depth := 0, 0
	for _, t := range s.tokens {
		switch {
		case t.Kind != PunctToken:
			if t.isAny("set", "map", "tail", "assume") && len(outer) == 0 && s.at(0).Is("nf") {
				depth = 0
			}
		case t.isAny("(", "["):
			outer = append(outer, level{base, depth})
			depth++
			base = depth
		case t.Is("!") || operatorLevel(t.Text) > 0:
			depth++
		case t.isAny(")", "]") && len(outer) > 0:
			around := outer[len(outer)-1]
			base, depth, outer = around.base, around.depth, outer[:len(outer)-1]
			if t.Is("]") {
				depth++ // m[a][b] nests as a + b does
			}
		case t.isAny(",", ";", "=>"):
			depth = base
		}
		if depth > MaxNesting {
			return errorAt(t.Span, "too-deep", "the statement is nested deeper than the limit of %d: move a part of it into a rule", MaxNesting)
		}
	}
	return nil
}

// Position returns the line and the column, in characters, of an offset. Both count from 1.
func (f *File) Position(offset int) (line, column int) {
	offset = min(max(offset, 0), len(f.Text))
	starts := f.lineStarts
	if starts == nil {
		starts = lineStarts(f.Text[:offset])
	}
	line = sort.SearchInts(starts, offset+1)
	return line, 1 + utf8.RuneCountInString(f.Text[starts[line-1]:offset])
}

func lineStarts(text string) []int {
	starts := []int{0}
	for i := range len(text) {
		if text[i] == '\n' || text[i] == '\r' && (i+1 == len(text) || text[i+1] != '\n') {
			starts = append(starts, i+1)
		}
	}
	return starts
}

// Error returns the message.
func (d *Diagnostic) Error() string { return d.Message }

func errorAt(span Span, code, format string, args ...any) *Diagnostic {
	return &Diagnostic{Span: span, Code: code, Message: fmt.Sprintf(format, args...)}
}

func (d *Diagnostic) fix(title string, span Span, newText string) *Diagnostic {
	d.Fix = &Fix{span, title, newText}
	return d
}
