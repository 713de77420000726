package dump

import (
	"bytes"
	"fmt"
	"strconv"
)

// Error is a fault at a place in a dump.
type Error struct {
	Line, Column int // from 1
	Entry        int // from 1; 0 outside an entry
	Message      string
}

func (e *Error) Error() string {
	if e.Entry > 0 {
		return fmt.Sprintf("line %d, column %d (entry %d): %s", e.Line, e.Column, e.Entry, e.Message)
	}
	return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Message)
}

// scanner reads what bpftool prints. That is not always JSON: it has bare words such as 0x1f and (nil), members of
// one name, and entries in plain text between JSON's brackets. It panics with an *Error, which read recovers.
type scanner struct {
	data   []byte
	at     int
	entry  int
	inList bool // a closing bracket is still to come
}

func (s *scanner) fail(format string, args ...any) {
	before := s.data[:min(s.at, len(s.data))]
	if s.inList && bytes.IndexByte(s.data[len(before):], ']') < 0 {
		format, args = cutShort, nil
	}
	panic(&Error{
		Line: bytes.Count(before, []byte("\n")) + 1, Column: len(before) - bytes.LastIndexByte(before, '\n'),
		Entry: s.entry, Message: fmt.Sprintf(format, args...),
	})
}

// unexpected fails at what stands where want should.
func (s *scanner) unexpected(want string) {
	s.peek()
	if s.at >= len(s.data) {
		s.fail(cutShort)
	}
	s.fail("expected %s, as `bpftool map dump` prints, but found %q", want, s.excerpt())
}

const cutShort = "the dump is cut short; make it again"

func (s *scanner) excerpt() []byte {
	line, _, _ := bytes.Cut(s.data[s.at:min(s.at+60, len(s.data))], []byte("\n"))
	return bytes.TrimSpace(line)
}

// peek skips white space, and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.data); s.at++ {
		if c := s.data[s.at]; c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) sees(text string) bool {
	return s.peek() == text[0] && len(s.data)-s.at >= len(text) && string(s.data[s.at:s.at+len(text)]) == text
}

func (s *scanner) accept(text string) bool {
	ok := s.sees(text)
	if ok {
		s.at += len(text)
	}
	return ok
}

func (s *scanner) expect(text string) {
	if !s.accept(text) {
		s.unexpected(text)
	}
}

// quoted reads a string, and leaves its escapes as they are.
func (s *scanner) quoted() []byte {
	s.expect(`"`)
	for start := s.at; s.at < len(s.data); s.at++ {
		switch s.data[s.at] {
		case '\\':
			s.at++
		case '"':
			s.at++
			return s.data[start : s.at-1]
		}
	}
	s.fail(cutShort)
	return nil
}

// word reads a number or another bare word.
func (s *scanner) word() []byte {
	s.peek()
	start := s.at
	for s.at < len(s.data) && !endsWord(s.data[s.at]) {
		s.at++
	}
	if s.at == start || s.at == len(s.data) {
		s.unexpected("a value")
	}
	return s.data[start:s.at]
}

func endsWord(c byte) bool {
	return c <= ' ' || c == ',' || c == ']' || c == '}' || c == '[' || c == '{' || c == '"' || c == ':'
}

// count reads a decimal number that is not negative.
func (s *scanner) count() int {
	n, err := strconv.ParseUint(string(s.word()), 10, 32)
	if err != nil {
		s.fail("expected a number")
	}
	return int(n)
}

// more reports whether a list or an object that ends in closer has another item, of which there were n so far.
func (s *scanner) more(n int, closer string) bool {
	if s.accept(closer) {
		return false
	}
	if n > 0 && !s.accept(",") {
		s.unexpected(", or " + closer)
	}
	return true
}

// name reads the name of an object's member, and the colon.
func (s *scanner) name() []byte {
	name := s.quoted()
	s.expect(":")
	return name
}

// skip passes over any value.
func (s *scanner) skip() {
	for depth := 0; ; {
		switch c := s.peek(); {
		case c == '"':
			s.quoted()
		case c == '[' || c == '{':
			depth, s.at = depth+1, s.at+1
		case depth > 0 && (c == ']' || c == '}'):
			depth, s.at = depth-1, s.at+1
		case depth > 0 && (c == ',' || c == ':'):
			s.at++
		default:
			s.word()
		}
		if depth == 0 {
			return
		}
	}
}

// hexByte reads the two hexadecimal digits at an offset.
func (s *scanner) hexByte(at int) (b byte, ok bool) {
	if at+2 > len(s.data) {
		return 0, false
	}
	for _, c := range s.data[at : at+2] {
		switch {
		case c >= '0' && c <= '9':
			b = b<<4 | (c - '0')
		case c|0x20 >= 'a' && c|0x20 <= 'f':
			b = b<<4 | (c | 0x20 - 'a' + 10)
		default:
			return 0, false
		}
	}
	return b, true
}
