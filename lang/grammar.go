package lang

import (
	"sync"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"
)

// The grammar needs one token of look-ahead, so it never backtracks and an error is at the first token that
// cannot be right. Connectives are parsed as a flat row; the builder gives them their precedence.

type statementRule struct {
	Query  *queryRule   `parser:"( (?! Keyword) @@"`
	Assert *assertRule  `parser:"| 'assert' @@"`
	NF     *nfRule      `parser:"| 'nf' @@"`
	Chain  *chainRule   `parser:"| 'chain' @@"`
	Const  *bindingRule `parser:"| 'const' @@"`
	Import *word        `parser:"| 'import' @@ ) '.'"`
}

type queryRule struct {
	Formula formulaRule  `parser:"@@"`
	Body    *formulaRule `parser:"(':-' @@)?"`
}

type assertRule struct {
	Name    *word       `parser:"((?= Atom ':') @@ ':')?"`
	Formula formulaRule `parser:"@@"`
}

type nfRule struct {
	Name    word         `parser:"@@ '='"`
	Path    word         `parser:"@@"`
	Clauses []clauseRule `parser:"@@*"`
}

type clauseRule struct {
	Program *word        `parser:"  'program' @@"`
	Hook    *word        `parser:"| 'hook' @@"`
	Set     *bindingRule `parser:"| 'set' @@"`
	Tail    *tailRule    `parser:"| 'tail' @@"`
	Field   *word        `parser:"| ('reads' | 'updates') @@"`
	Mask    *word        `parser:"  ('mask' @@)?"`
}

type bindingRule struct {
	Name  word `parser:"@@ '='"`
	Value word `parser:"@@"`
}

type tailRule struct {
	Map     word  `parser:"@@"`
	Slot    *word `parser:"('[' @@ ']')?"`
	Program word  `parser:"'=' @@"`
}

type chainRule struct {
	Name    word   `parser:"@@ '='"`
	Members []word `parser:"@@ ('->' @@)*"`
	Via     []word `parser:"( 'via' @@"`
	Proceed []word `parser:"| 'proceed' 'on' @@ (',' @@)* )*"`
}

type formulaRule struct {
	Literals []literalRule `parser:"@@ (Connective @@)*"`
}

type literalRule struct {
	Name  *word        `parser:"'!'* ( @@"`
	Args  []argRule    `parser:"  ( '(' (@@ (',' @@)*)? ')'"`
	Other *word        `parser:"  | ('=' | '!=') @@"`
	In    *listRule    `parser:"  | 'in' @@ )?"`
	Inner *formulaRule `parser:"| SomePath? '(' @@ ')' )"`
}

type argRule struct {
	Atom *word     `parser:"  @@"`
	List *listRule `parser:"| @@"`
}

type listRule struct {
	Items []itemRule `parser:"'[' (@@ ((',' | ';') @@)*)? ']'"`
}

type itemRule struct {
	Atom  *word      `parser:"  @@"`
	Field *word      `parser:"| '(' ( @@ ','"`
	Test  []word     `parser:"        (Comparison | '!')? @@ (Sign @@)*"`
	Items []itemRule `parser:"      | @@ ((',' | ';') @@)* ) ')'"`
}

// word is an atom, as its index among the statement's tokens.
type word struct{ index int }

// Parse implements participle.Parseable, at a fraction of the cost of a captured token.
func (w *word) Parse(tokens *lexer.PeekingLexer) error {
	if tokens.Peek().Type != atomType {
		return participle.NextMatch
	}
	w.index = tokens.Next().Pos.Offset
	return nil
}

const (
	otherType lexer.TokenType = iota + 1
	atomType
	keywordType
	somePathType
	connectiveType
	comparisonType
	signType
)

var grammar = sync.OnceValue(func() *participle.Parser[statementRule] {
	return participle.MustBuild[statementRule](participle.Lexer(&tokenFeed{}), participle.UseLookahead(0))
})
