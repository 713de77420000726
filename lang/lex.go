package lang

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// TokenKind is the class of a Token.
type TokenKind uint8

// The kinds of Token.
const (
	NameToken TokenKind = iota
	QuotedToken
	NumberToken
	PunctToken
	CommentToken
	InvalidToken // a stray character, or a quote or a comment that is never closed
	MemberToken  // the ".a.b" of m[k].a.b, with its first dot
)

// Token is one word, sign or comment.
type Token struct {
	Span
	Kind TokenKind
	Text string // without quotes, and with typographic signs in their ASCII form
}

// Is reports whether t is the given punctuation or bare name.
func (t Token) Is(text string) bool {
	return t.Text == text && (t.Kind == PunctToken || t.Kind == NameToken)
}

// IsAtom reports whether t can be an Atom.
func (t Token) IsAtom() bool { return t.Kind <= NumberToken || t.Is("*") }

// endsOperand reports whether t can be the last token of a term.
func (t Token) endsOperand() bool { return t.IsAtom() || t.Kind == MemberToken || t.isAny(")", "]") }

func isKeyword(t Token) bool    { return t.isAny("nf", "chain", "const", "import", "assert") }
func isComparison(t Token) bool { return t.isAny("=", "!=", "<", "<=", ">", ">=") }
func isLink(t Token) bool       { return t.isAny("then", "later") }

func (t Token) isAny(texts ...string) bool {
	for _, text := range texts {
		if t.Is(text) {
			return true
		}
	}
	return false
}

// Tokens splits any text, however broken, into tokens. Only white space lies between them.
func Tokens(text string) []Token {
	tokens := make([]Token, 0, len(text)/4)
	s := scanner{text: text}
	for t, ok := s.next(); ok; t, ok = s.next() {
		tokens = append(tokens, t)
	}
	return tokens
}

type scanner struct {
	text         string
	pos          int
	afterOperand bool   // the last token ends an operand, so "-" subtracts and "[" opens an index
	indexes      []bool // for each open "[", whether it is an index and not a list
	memberAt     int    // where the last index ended: a dot there starts a member, and ends no statement
}

func (s *scanner) next() (Token, bool) {
	s.skip(isSpace)
	if s.pos == len(s.text) {
		return Token{}, false
	}
	start := s.pos
	kind, text := s.scan()
	t := Token{Span{start, s.pos}, kind, text}
	if kind != CommentToken {
		s.track(t)
	}
	return t, true
}

// track updates the state on which the meaning of the next token depends.
func (s *scanner) track(t Token) {
	switch last := len(s.indexes) - 1; {
	case t.Is("["):
		s.indexes = append(s.indexes, s.afterOperand)
	case t.Is("]") && last >= 0:
		if s.indexes[last] {
			s.memberAt = t.End
		}
		s.indexes = s.indexes[:last]
	case t.Is("."):
		s.indexes = s.indexes[:0]
	}
	multiplies := t.Is("*") && s.afterOperand
	introduces := t.Is("assert") || len(s.indexes) == 0 && t.isAny("in", "assume", "then", "later")
	s.afterOperand = t.endsOperand() && !multiplies && !introduces
}

// at returns the character at an offset, in its ASCII form if it has one, and the offset after it.
func (s *scanner) at(pos int) (rune, int) {
	if pos >= len(s.text) {
		return -1, pos
	}
	if c := s.text[pos]; c < utf8.RuneSelf {
		return rune(c), pos + 1
	}
	r, size := utf8.DecodeRuneInString(s.text[pos:])
	switch r {
	case '‐', '‑', '‒', '–', '—', '−':
		r = '-'
	case '∗':
		r = '*'
	}
	return r, pos + size
}

func (s *scanner) skip(match func(rune) bool) {
	for r, next := s.at(s.pos); r >= 0 && match(r); r, next = s.at(s.pos) {
		s.pos = next
	}
}

func (s *scanner) scan() (TokenKind, string) {
	start := s.pos
	r, next := s.at(start)
	r2, next2 := s.at(next)
	switch {
	case r == '_' || unicode.IsLetter(r):
		return NameToken, s.name(false)
	case r == '.' && start == s.memberAt && start > 0 && (r2 == '_' || unicode.IsLetter(r2)):
		return MemberToken, s.name(true)
	case isDigit(r):
		return NumberToken, s.number()
	case r == '-' && isDigit(r2) && !s.afterOperand:
		s.pos = next
		return NumberToken, "-" + s.number()
	case r == '%' || r == '/' && r2 == '/':
		s.pos = lineEnd(s.text, start)
		return CommentToken, s.text[start:s.pos]
	case r == '/' && r2 == '*':
		length := strings.Index(s.text[next2:], "*/")
		if length < 0 {
			s.pos = len(s.text)
			return InvalidToken, "/*"
		}
		s.pos = next2 + length + len("*/")
		return CommentToken, s.text[start:s.pos]
	case closersOf(r) != "":
		return s.quoted(r, next)
	case strings.HasPrefix(s.text[start:], "..."):
		s.pos += len("...")
		return InvalidToken, "..."
	case r == '.' && r2 == '.' && s.lineGoesOn(next2):
		s.pos = next2
		return PunctToken, ".."
	case r == ':' && len(s.indexes) > 0 && r2 == '-' && next2 < len(s.text) && isDigit(rune(s.text[next2])):
		s.pos = next
		return PunctToken, ":"
	}
	if sign := twoCharSign(r, r2); sign != "" {
		s.pos = next2
		return PunctToken, sign
	}
	s.pos = next
	const signs = "()[],;.:!=<>+-*&|"
	if i := strings.IndexRune(signs, r); i >= 0 {
		return PunctToken, signs[i : i+1]
	}
	if sign := typographicSign(r); sign != "" {
		return PunctToken, sign
	}
	return InvalidToken, s.text[start:next]
}

// lineGoesOn reports whether more than a comment follows an offset on its line.
func (s *scanner) lineGoesOn(pos int) bool {
	rest := strings.TrimLeft(s.text[pos:], " \t")
	return rest != "" && !isLineBreak(rest[0]) && rest[0] != '%' && rest[0] != '/'
}

func twoCharSign(a, b rune) string {
	for _, sign := range [...]string{"=>", "->", ":-", "!=", "<=", ">=", "<<", ">>"} {
		if a == rune(sign[0]) && b == rune(sign[1]) {
			return sign
		}
	}
	return ""
}

func typographicSign(r rune) string {
	switch r {
	case '→':
		return "->"
	case '⇒':
		return "=>"
	case '≠':
		return "!="
	case '≤':
		return "<="
	case '≥':
		return ">="
	}
	return ""
}

// name scans a dotted name. A hyphen joins two words only before the first dot: from-netdev is one name, but
// ipv4.totlen-ipv4.ihl is a subtraction. A part may end in an offset, as u32@4 does.
func (s *scanner) name(dotted bool) string {
	start := s.pos
	for {
		s.skip(isNameChar)
		r, next := s.at(s.pos)
		r2, next2 := s.at(next)
		switch {
		case r == '.' && r2 == '*':
			s.pos = next2
			return plainName(s.text[start:s.pos])
		case r == '.' && isNameChar(r2), r == '@' && isDigit(r2):
			s.pos, dotted = next, true
		case r == '-' && !dotted && unicode.IsLetter(r2):
			s.pos = next
		default:
			return plainName(s.text[start:s.pos])
		}
	}
}

// plainName undoes the ligatures and dashes that a PDF puts in a name.
func plainName(name string) string {
	if utf8.RuneCountInString(name) == len(name) {
		return name
	}
	var b strings.Builder
	s := scanner{text: name}
	for r, next := s.at(0); r >= 0; r, next = s.at(next) {
		if 'ﬀ' <= r && r <= 'ﬄ' {
			b.WriteString([]string{"ff", "fi", "fl", "ffi", "ffl"}[r-'ﬀ'])
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func (s *scanner) number() string {
	start := s.pos
	for {
		s.skip(isNameChar)
		r, next := s.at(s.pos)
		if r2, _ := s.at(next); r != '.' && r != '/' || !isDigit(r2) {
			return s.text[start:s.pos]
		}
		s.pos = next
	}
}

// closersOf returns the quotes that can close the one given. Word processors mix straight and curly ones.
func closersOf(open rune) string {
	switch open {
	case '"', '“', '”', '„':
		return `"“”`
	case '\'', '‘', '’':
		return `'‘’`
	}
	return ""
}

// quoted scans to the closing quote on the same line. A backslash is an ordinary character, as Windows paths need;
// a straight quote is written by doubling it.
func (s *scanner) quoted(open rune, body int) (TokenKind, string) {
	if open < utf8.RuneSelf {
		quote := string(open)
		for end := body; ; end += 2 {
			i := strings.IndexAny(s.text[end:], quote+"\r\n")
			if i < 0 || s.text[end+i] != quote[0] {
				break
			}
			if end += i; !strings.HasPrefix(s.text[end+1:], quote) {
				s.pos = end + 1
				return QuotedToken, strings.ReplaceAll(s.text[body:end], quote+quote, quote)
			}
		}
	}
	i := strings.IndexAny(s.text[body:], closersOf(open)+"\r\n")
	if i < 0 || isLineBreak(s.text[body+i]) {
		start := s.pos
		s.pos = lineEnd(s.text, start)
		return InvalidToken, s.text[start:s.pos]
	}
	_, s.pos = s.at(body + i)
	return QuotedToken, s.text[body : body+i]
}

func lineEnd(text string, pos int) int {
	for pos < len(text) && !isLineBreak(text[pos]) {
		pos++
	}
	return pos
}

func isLineBreak(c byte) bool { return c == '\n' || c == '\r' }
func isDigit(r rune) bool     { return '0' <= r && r <= '9' }

func isNameChar(r rune) bool {
	return r == '_' || isDigit(r) || unicode.IsLetter(r) || r >= utf8.RuneSelf && unicode.IsMark(r)
}

// isSpace also takes the invisible characters that come with pasted text.
func isSpace(r rune) bool {
	return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' || r == '\u2060' || r == '\u00AD'
}
