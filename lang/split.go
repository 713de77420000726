package lang

import "strings"

// splitter cuts a text into statements before they are parsed, so that an error in one cannot reach the next.
type splitter struct {
	scanner  scanner
	ahead    []Token // scanned and not yet taken, without comments
	comments []Span
}

// peek returns the nth token ahead; past the end it is an invalid token with an empty span.
func (s *splitter) peek(n int) Token {
	for len(s.ahead) <= n {
		t, ok := s.scanner.next()
		switch {
		case !ok:
			end := len(s.scanner.text)
			return Token{Span: Span{end, end}, Kind: InvalidToken}
		case t.Kind == CommentToken:
			s.comments = append(s.comments, t.Span)
		default:
			s.ahead = append(s.ahead, t)
		}
	}
	return s.ahead[n]
}

func (s *splitter) done() bool { return s.peek(0).Start == len(s.scanner.text) }

// statement appends the tokens of the next statement to buffer, or one more than maxListTokens of them.
// It ends at its period or, lacking one, before a line that can only start another statement.
func (s *splitter) statement(buffer []Token) []Token {
	var open brackets
	indent := indentAt(s.scanner.text, s.peek(0).Start)
	previous := Token{Kind: InvalidToken}
	for !s.done() {
		t := s.peek(0)
		if len(buffer) > 0 && s.onNewLine(previous) {
			column := indentAt(s.scanner.text, t.Start)
			if column <= indent && (s.atDeclaration() || !open.expectsFormula(previous) && s.atFormula(0)) {
				break
			}
		}
		s.ahead = s.ahead[:copy(s.ahead, s.ahead[1:])]
		if len(buffer) <= maxListTokens {
			buffer = append(buffer, t)
			open = open.after(previous, t)
		}
		previous = t
		// A period inside brackets with more on its line is a slip within the statement, as in f(tcp., 23).
		if t.Is(".") && (len(open) == 0 || s.onNewLine(t) || s.atDeclaration() || s.atFormula(0)) {
			break
		}
	}
	return buffer
}

func (s *splitter) onNewLine(previous Token) bool {
	return strings.ContainsAny(s.scanner.text[previous.End:s.peek(0).Start], "\r\n")
}

func (s *splitter) atDeclaration() bool {
	switch t := s.peek(0); {
	case t.isAny("nf", "chain", "const"):
		return s.peek(1).IsAtom() && s.peek(2).Is("=")
	case t.Is("import"):
		return s.peek(1).Kind == QuotedToken
	case t.Is("assert"):
		return s.peek(2).Is(":") || s.atFormula(1)
	}
	return false
}

// atFormula reports whether a predicate, perhaps after a few "!" and "(", starts at the nth token ahead.
func (s *splitter) atFormula(n int) bool {
	const maxPrefix = 8
	for n < maxPrefix && s.peek(n).isAny("!", "(") {
		n++
	}
	name := s.peek(n)
	return name.Kind <= QuotedToken && s.peek(n+1).Is("(") && !isLink(name) && !name.isAny("htons", "htonl", "ntohs", "ntohl")
}

// indentAt returns how far into its line an offset is, up to a bound that keeps one huge line cheap.
func indentAt(text string, offset int) int {
	const far = 200
	line := text[max(0, offset-far):offset]
	return len(line) - 1 - strings.LastIndexAny(line, "\r\n")
}

// A bracket is an opening "(" or "[", and what it holds.
type bracket struct {
	Token
	holds     content
	predicate Token // the name before it, when it holds arguments
}

type content uint8

const (
	holdsFormula content = iota
	holdsArguments
	holdsItems
	holdsCondition
)

// brackets are those still open, outermost first.
type brackets []bracket

func (open brackets) content() content {
	if len(open) == 0 {
		return holdsFormula
	}
	return open[len(open)-1].holds
}

// after returns the brackets that are open after t.
func (open brackets) after(previous, t Token) brackets {
	switch {
	case t.Kind != PunctToken:
		return open
	case t.Is("["):
		return append(open, bracket{Token: t, holds: holdsItems})
	case t.Is("(") && open.content() >= holdsItems:
		return append(open, bracket{Token: t, holds: holdsCondition})
	case t.Is("(") && previous.IsAtom() && previous.Text != "somePath" && !previous.Is("assert") && !isLink(previous):
		return append(open, bracket{t, holdsArguments, previous})
	case t.Is("("):
		return append(open, bracket{Token: t})
	case t.isAny(")", "]") && len(open) > 0:
		return open[:len(open)-1]
	}
	return open
}

// expectsFormula reports whether a valid statement could go on with a predicate after the token given.
func (open brackets) expectsFormula(previous Token) bool {
	return open.content() == holdsFormula &&
		(previous.isAny(",", ";", "=>", ":-", ":", "!", "(", "assert", "then", "later") || previous.Text == "somePath")
}

// closers returns the text that closes them all.
func (open brackets) closers() string {
	text := make([]byte, len(open))
	for i, b := range open {
		closer := byte(')')
		if b.Is("[") {
			closer = ']'
		}
		text[len(open)-1-i] = closer
	}
	return string(text)
}
