package lang

import (
	"errors"
	"io"
	"sync"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"
)

// A match is what the grammar made of one statement: a rule, or else the index of the token that is wrong, which is
// past the last when the statement ends too soon.
type match struct {
	rule  *statementRule
	wrong int
}

// A match refers to tokens by index, so statements that differ only in their names share one. A spec has few such
// outlines, and an editor parses the same ones at each keystroke; the grammar is ten times slower than all the rest.
var matches struct {
	sync.Mutex
	byOutline map[string]match
}

const (
	maxOutlines      = 512
	maxOutlineTokens = 200
)

func matchTokens(tokens []Token) match {
	feed := tokenFeed{tokens: tokens}
	if len(tokens) > maxOutlineTokens {
		return runGrammar(feed)
	}
	outline := make([]byte, 0, 256)
	for i, t := range tokens {
		outline = append(append(outline, byte(feed.typeOf(i))), valueOf(t)...)
	}
	matches.Lock()
	defer matches.Unlock()
	m, ok := matches.byOutline[string(outline)]
	if !ok {
		if matches.byOutline == nil || len(matches.byOutline) == maxOutlines {
			matches.byOutline = map[string]match{}
		}
		m = runGrammar(feed)
		matches.byOutline[string(outline)] = m
	}
	return m
}

func runGrammar(feed tokenFeed) match {
	tokens, err := lexer.Upgrade(&feed)
	if err != nil {
		return match{}
	}
	rule, err := grammar().ParseFromLexer(tokens)
	if err == nil {
		return match{rule: rule}
	}
	if failure, ok := errors.AsType[participle.Error](err); ok {
		return match{wrong: failure.Position().Offset}
	}
	return match{}
}

// tokenFeed hands participle the tokens of one statement, with their indexes as positions.
type tokenFeed struct {
	tokens []Token
	next   int
}

func (*tokenFeed) Symbols() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{
		"EOF": lexer.EOF, "Atom": atomType, "Keyword": keywordType, "SomePath": somePathType,
		"Connective": connectiveType, "Comparison": comparisonType, "Sign": signType,
	}
}

func (f *tokenFeed) Lex(string, io.Reader) (lexer.Lexer, error) { return f, nil }

func (f *tokenFeed) Next() (lexer.Token, error) {
	i := f.next
	if i == len(f.tokens) {
		return lexer.EOFToken(lexer.Position{Offset: i}), nil
	}
	f.next++
	return lexer.Token{Type: f.typeOf(i), Value: valueOf(f.tokens[i]), Pos: lexer.Position{Offset: i}}, nil
}

// valueOf returns the text of a token that the grammar spells out, and "" for any other.
func valueOf(t Token) string {
	switch t.Kind {
	case PunctToken:
		return t.Text
	case NameToken:
		switch t.Text {
		case "nf", "chain", "const", "import", "assert", "in",
			"program", "hook", "set", "tail", "reads", "updates", "mask", "via", "proceed", "on":
			return t.Text
		}
	}
	return ""
}

func (f *tokenFeed) typeOf(i int) lexer.TokenType {
	switch t := f.tokens[i]; {
	case i == 0 && isKeyword(t):
		return keywordType
	case t.IsAtom() && t.Text == "somePath" && i+1 < len(f.tokens) && f.tokens[i+1].Is("("):
		return somePathType
	case t.IsAtom():
		return atomType
	case t.isAny(",", ";", "=>"):
		return connectiveType
	case isComparison(t):
		return comparisonType
	case t.isAny("+", "-"):
		return signType
	}
	return otherType
}

func isKeyword(t Token) bool    { return t.isAny("nf", "chain", "const", "import", "assert") }
func isComparison(t Token) bool { return t.isAny("=", "!=", "<", "<=", ">", ">=") }
