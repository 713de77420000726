package table

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxName = 64

// Error is a fault in a table file.
type Error struct {
	File         string
	Line, Column int // from 1; Column counts bytes
	Message      string
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message) }

// position is where a token is in a table file. Its order counts lines across all files, so that an error can blame the
// later of two declarations.
type position struct {
	file                string
	line, column, order int
}

// fail abandons the reading; read recovers the Error.
func (p position) fail(format string, args ...any) {
	panic(&Error{File: p.file, Line: p.line, Column: p.column, Message: fmt.Sprintf(format, args...)})
}

// scanner splits one line into words, quoted text and punctuation.
type scanner struct {
	text  string
	end   int      // of token
	token string   // the next one; empty at the end of the line
	here  position // of token
	last  position // of the token before
}

func (s *scanner) start(text string, at position) {
	s.text, s.end, s.here = text, 0, at
	s.take()
}

func isPunctuation(c byte) bool {
	return c == '(' || c == ')' || c == '[' || c == ']' || c == ',' || c == '=' || c == '+' || c == '*' || c == '|'
}

// space is the length of the white space that text starts with. Text pasted from a page often has non-breaking spaces.
func space(text string) int {
	plain := 0
	for plain < len(text) && text[plain] == ' ' {
		plain++
	}
	if plain == len(text) || isVisibleASCII(text[plain]) {
		return plain
	}
	return len(text) - len(strings.TrimLeftFunc(text, unicode.IsSpace))
}

func isVisibleASCII(c byte) bool { return c > ' ' && c <= '~' }

func isComment(c byte) bool { return c == '#' || c == '%' }

// take returns the next token and moves past it.
func (s *scanner) take() string {
	taken, text, i := s.token, s.text, s.end
	i += space(text[i:])
	s.last, s.here.column = s.here, i+1
	j := i
	switch {
	case i == len(text) || isComment(text[i]):
	case text[i] == '"':
		n := strings.IndexByte(text[i+1:], '"')
		if n < 0 {
			s.here.fail(`this text has no closing "`)
		}
		j += n + 2
	case isPunctuation(text[i]):
		j++
	default:
		for j < len(text) && (isVisibleASCII(text[j]) || space(text[j:]) == 0) && !isPunctuation(text[j]) && !isComment(text[j]) && text[j] != '"' {
			j++
		}
	}
	s.token, s.end = text[i:j], j
	return taken
}

func (s *scanner) accept(token string) bool {
	if s.token != token {
		return false
	}
	s.take()
	return true
}

func (s *scanner) expect(token string) {
	if !s.accept(token) {
		s.expected(strconv.Quote(token))
	}
}

func (s *scanner) expected(what string) {
	if s.token == "" {
		s.here.fail("expected %s before the end of the line", what)
	}
	s.here.fail("expected %s, found %.70q", what, s.token)
}

func (s *scanner) atDoc() bool { return strings.HasPrefix(s.token, `"`) }

// doc takes the description that may end a line.
func (s *scanner) doc() string {
	if !s.atDoc() {
		return ""
	}
	text := s.token[1 : len(s.token)-1]
	for _, c := range text {
		if (c < ' ' || c > '~') && (c == utf8.RuneError || !unicode.IsGraphic(c)) {
			s.here.fail("a description must be printable UTF-8, and this one has %q", c)
		}
	}
	s.take()
	return text
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isLower(c byte) bool { return 'a' <= c && c <= 'z' }

// identifier takes a C name.
func (s *scanner) identifier(what string) string {
	ok := s.token != "" && !isDigit(s.token[0])
	for i := 0; ok && i < len(s.token); i++ {
		c := s.token[i]
		ok = isLower(c) || isDigit(c) || c == '_' || 'A' <= c && c <= 'Z'
	}
	if !ok {
		s.expected(what + " (letters, digits and _)")
	}
	if len(s.token) > maxName {
		s.here.fail("a name has at most %d characters", maxName)
	}
	return s.take()
}

// name takes a name that a spec would not mistake for a variable.
func (s *scanner) name(what string) string {
	name := s.identifier(what)
	if !isLower(name[0]) {
		s.last.fail("%s must start with a lower-case letter, or a spec would take it for a variable", name)
	}
	return name
}

// parseNumber reads decimal or 0x hex.
func parseNumber(text string) (uint64, bool) {
	base := 10
	if digits, ok := strings.CutPrefix(text, "0x"); ok {
		text, base = digits, 16
	}
	n, err := strconv.ParseUint(text, base, 64)
	return n, err == nil
}

// number takes a number from least to most.
func (s *scanner) number(what string, least, most int) int {
	n, ok := parseNumber(s.token)
	if !ok || n < uint64(least) || n > uint64(most) {
		s.expected(fmt.Sprintf("%s from %d to %d", what, least, most))
	}
	s.take()
	return int(n)
}

// value takes a number of at most width bits.
func (s *scanner) value(width int) uint64 {
	n, ok := parseNumber(s.token)
	if !ok {
		s.expected("a number")
	}
	if width < 64 && n>>width != 0 {
		s.here.fail("%s does not fit in %d bits", s.token, width)
	}
	s.take()
	return n
}
