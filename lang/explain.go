package lang

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"yaksha/internal/suggest"
)

// A failure is the point at which a statement stops fitting the grammar.
type failure struct {
	statement
	index           int
	token, previous Token
	open            brackets
}

// explain says what is wrong at a token and how to fix it. It tries the common mistakes in order, and the first that
// fits wins.
func (s statement) explain(index int) *Diagnostic {
	f := failure{statement: s, index: index, token: s.at(index), previous: s.at(index - 1)}
	for i := range index {
		f.open = f.open.after(s.at(i-1), s.at(i))
	}
	for _, diagnose := range []func() *Diagnostic{
		f.foreignFilter, f.foreignSet, f.openRange, f.unquotedName, f.bareCondition, f.foreignOperator, f.invalidToken, f.placeholder, f.unfinished, f.strayCloser,
		f.inDeclaration, f.inCondition, f.inArguments, f.inFormula,
	} {
		if d := diagnose(); d != nil {
			return d
		}
	}
	return errorAt(f.token.Span, "syntax", "unexpected %s: expected %s", quoteToken(f.token), f.expected())
}

// checkStart diagnoses the wrong first words that the grammar would accept as the name of a predicate, such as a
// misspelt keyword.
func (s statement) checkStart() *Diagnostic {
	first, second := s.at(0), s.at(1)
	lead := Span{first.Start, second.Start}
	switch {
	case first.isAny("AND", "and"):
		return errorAt(first.Span, "foreign-operator", `%s is not an operator: delete it to have two statements, or write "," in place of ". %s"`,
			quoteToken(first), first.Text).fix("Delete "+first.Text, lead, "")
	case first.isAny("OR", "or"):
		return errorAt(first.Span, "foreign-operator", `%s is not an operator: write ";" in place of ". %s"`, quoteToken(first), first.Text)
	case first.Is(".") && len(s.tokens) == 1:
		return errorAt(first.Span, "syntax", "this period ends no statement: delete it").fix("Delete the period", first.Span, "")
	case first.Kind == InvalidToken && first.Text == "?" && second.Is("-"):
		prompt := Span{first.Start, s.at(2).Start}
		return errorAt(prompt, "syntax", `a statement needs no "?-": delete it`).fix("Delete ?-", prompt, "")
	case first.Is("assert"):
		return s.unquotedLabel()
	case isKeyword(first) || !first.IsAtom():
		return nil
	case second.Is(":") || second.IsAtom() && s.at(2).Is(":"):
		label := Span{first.Start, first.End}
		name := first.Text
		if !second.Is(":") {
			label.End, name = second.End, name+" "+second.Text
		}
		if keyword := suggest.Keyword(first.Text, "assert"); keyword != "" && !second.Is(":") {
			return misspelt(first, keyword)
		}
		return errorAt(label, "syntax", `a name for an assertion is written assert %s:`, printable(Quote(name), 60)).
			fix("Name the assertion", label, "assert "+Quote(name))
	case second.IsAtom() && !second.Is("in") && !isLink(second) || second.Is("!"):
		if keyword := suggest.Keyword(first.Text, "nf", "chain", "const", "import", "assert"); keyword != "" && !first.Is("not") {
			return misspelt(first, keyword)
		}
	}
	return nil
}

// unquotedLabel recognises `assert telnet is blocked:`.
func (s statement) unquotedLabel() *Diagnostic {
	end := 1
	for s.at(end).Kind == NameToken || s.at(end).Kind == NumberToken {
		end++
	}
	if end < 3 || !s.at(end).Is(":") {
		return nil
	}
	span := Span{s.at(1).Start, s.at(end - 1).End}
	return needsQuotes(span, strings.Join(strings.Fields(s.text[span.Start:span.End]), " "))
}

func needsQuotes(span Span, name string) *Diagnostic {
	quoted := Quote(name)
	return errorAt(span, "missing-quotes", "this needs quotes: write %s", printable(quoted, 80)).fix("Add quotes", span, quoted)
}

func (f failure) atEnd() bool {
	return f.index >= len(f.tokens) || f.index == len(f.tokens)-1 && f.token.Is(".")
}

func (f failure) declaration() bool { return isKeyword(f.at(0)) && !f.at(0).Is("assert") }

// followsOperand reports whether the text before the failure lacks at most closing brackets and a period.
func (f failure) followsOperand() bool { return f.previous.endsOperand() }

// unquotedName recognises paths, section names, and IPv6 and MAC addresses.
func (f failure) unquotedName() *Diagnostic {
	joins := func(t Token) bool {
		return t.Kind == NameToken || t.Kind == NumberToken || t.isAny(":", "-", ".") ||
			t.Kind == InvalidToken && (t.Text == "/" || t.Text == `\` || t.Text == "~")
	}
	if f.atEnd() || !joins(f.token) || !f.declaration() && f.open.content() == holdsFormula {
		return nil
	}
	first, last := f.index, f.index
	for first > 0 && joins(f.at(first-1)) && f.at(first-1).End == f.at(first).Start {
		first--
	}
	for joins(f.at(last+1)) && f.at(last).End == f.at(last+1).Start {
		last++
	}
	for f.at(last).Is(".") {
		last--
	}
	if last <= first {
		return nil
	}
	span := Span{f.at(first).Start, f.at(last).End}
	return needsQuotes(span, f.text[span.Start:span.End])
}

// bareCondition recognises [tcp.dport == 80].
func (f failure) bareCondition() *Diagnostic {
	if f.declaration() || f.open.content() != holdsItems || !f.previous.IsAtom() || !isComparison(f.token) {
		return nil
	}
	return errorAt(f.token.Span, "syntax", "a condition is (Field, Test), as in [(tcp.dport, 23)] or [(ipv4.ttl, > 1)]")
}

func (f failure) invalidToken() *Diagnostic {
	t := f.token
	if t.Kind != InvalidToken || f.index >= len(f.tokens) {
		return nil
	}
	first, _ := utf8.DecodeRuneInString(t.Text)
	switch {
	case t.Text == "/*":
		return errorAt(Span{t.Start, t.Start + 2}, "unclosed-comment", `this comment is never closed: end it with "*/"`)
	case closersOf(first) != "":
		return errorAt(t.Span, "unclosed-quote", "this quote is not closed on its line: add the closing %c", closersOf(first)[0])
	case t.Text == "#":
		return errorAt(t.Span, "syntax", `a comment starts with "%%" or "//", not "#"`).fix("Write %", t.Span, "%")
	case t.Text == "..." || t.Text == "…":
		return errorAt(t.Span, "syntax", `"..." stands for something left out: write it out, or delete it`)
	}
	return errorAt(t.Span, "syntax", "unexpected character %s (%U): delete it, or put the name that holds it in quotes", quoteToken(t), first)
}

// placeholder recognises a name in angle brackets, such as <NF3>, copied from a template.
func (f failure) placeholder() *Diagnostic {
	name := f.at(f.index + 1)
	if !f.token.Is("<") || !name.IsAtom() || !f.at(f.index+2).Is(">") {
		return nil
	}
	span := Span{f.token.Start, f.at(f.index + 2).End}
	return errorAt(span, "syntax", `write %s without "<" and ">"`, quoteToken(name)).
		fix("Delete the angle brackets", span, f.text[name.Start:name.End])
}

// unfinished recognises a statement that ends too soon, or lacks only closing brackets and its period.
func (f failure) unfinished() *Diagnostic {
	if !f.atEnd() {
		return nil
	}
	end := Span{f.previous.End, f.previous.End}
	closers := f.open.closers()
	completed := append([]Token(nil), f.tokens[:f.index]...)
	for _, c := range closers + "." {
		completed = append(completed, Token{end, PunctToken, string(c)})
	}
	if !(statement{f.text, completed}).fitsGrammar() {
		return errorAt(f.previous.Span, "syntax", "the statement ends too soon: expected %s after %s", f.expected(), quoteToken(f.previous))
	}
	if closers == "" {
		return errorAt(f.previous.Span, "missing-period", `missing period: end the statement with "."`).fix("Add the period", end, ".")
	}
	d := errorAt(f.previous.Span, "missing-bracket", "missing %q: add it after %s", closers, quoteToken(f.previous))
	if !f.token.Is(".") {
		closers += "."
	}
	return d.fix("Add "+closers, end, closers)
}

func (f failure) strayCloser() *Diagnostic {
	t := f.token
	switch {
	case !t.isAny(")", "]"):
		return nil
	case len(f.open) == 0 && f.previous.IsAtom() && !canStandAlone(f.previous) && f.open.expectsFormula(f.at(f.index-2)):
		return notAClaim(f.previous)
	case len(f.open) == 0:
		return errorAt(t.Span, "syntax", "this %s closes nothing: delete it, or add the opening bracket", quoteToken(t)).fix("Delete "+t.Text, t.Span, "")
	case f.previous.isAny(",", ";"):
		return errorAt(f.previous.Span, "syntax", "nothing follows this %s: delete it, or add what is missing", quoteToken(f.previous)).
			fix("Delete "+f.previous.Text, f.previous.Span, "")
	case f.open.closers()[:1] != t.Text:
		closer := f.open.closers()[:1]
		return errorAt(t.Span, "missing-bracket", "missing %q before %s", closer, quoteToken(t)).fix("Add "+closer, Span{t.Start, t.Start}, closer)
	}
	return nil
}

func (f failure) inDeclaration() *Diagnostic {
	if !f.declaration() {
		return nil
	}
	t := f.token
	if f.at(0).Is("chain") && f.index > 3 && t.isAny(",", "=>", ">", "-") {
		return errorAt(t.Span, "syntax", `the members of a chain have "->" between them`).fix("Write ->", t.Span, "->")
	}
	if t.Kind == NameToken && f.index > 3 {
		if keyword := suggest.Keyword(t.Text, clausesOf(f.at(0).Text)...); keyword != "" && keyword != t.Text {
			return misspelt(t, keyword)
		}
	}
	return nil
}

func clausesOf(keyword string) []string {
	switch keyword {
	case "nf":
		return []string{"program", "hook", "set", "tail", "reads", "updates", "mask", "assume", "link", "map"}
	case "chain":
		return []string{"via", "proceed"}
	}
	return nil
}

func (f failure) inCondition() *Diagnostic {
	switch holds := f.open.content(); {
	case holds == holdsCondition && f.previous.IsAtom() && f.at(f.index-2).Is("(") && (isComparison(f.token) || f.token.IsAtom()):
		return f.missingComma(`a condition is (Field, Test): add "," after the field`)
	case holds == holdsCondition && f.previous.Is("in") && f.at(f.index-2).Is(","):
		word := Span{f.previous.Start, f.token.Start}
		return errorAt(f.previous.Span, "syntax", `a list is a test by itself, as in (tcp.dport, [22, 23]): delete "in"`).fix("Delete in", word, "")
	case holds >= holdsItems && f.previous.Is(")") && f.token.Is("("):
		return f.missingComma(`missing "," (and) or ";" (or) between two conditions`)
	}
	return nil
}

func (f failure) inArguments() *Diagnostic {
	if f.declaration() || f.open.content() != holdsArguments {
		return nil
	}
	predicate := f.open[len(f.open)-1].predicate
	nested := f.token.Is("!") || f.token.Is("(") && f.previous.IsAtom()
	switch {
	case nested && suggest.Keyword(predicate.Text, "somePath") != "":
		return misspelt(predicate, "somePath")
	case nested && predicate.isAny("not", "NOT"):
		return errorAt(predicate.Span, "foreign-operator", `write "!" in place of %s`, quoteToken(predicate)).fix("Write !", predicate.Span, "!")
	case nested:
		return errorAt(f.token.Span, "missing-bracket", `only somePath takes a predicate as an argument: close %s with ")" first`, quoteToken(predicate))
	case f.token.Is("("):
		return errorAt(f.token.Span, "syntax", "conditions go in a list: write [(Field, Test)]")
	case f.followsOperand() && (f.token.IsAtom() || f.token.Is("[")):
		return f.missingComma(`missing "," between two arguments`)
	case f.followsOperand() && f.token.isAny("=>", ";", ":-"):
		end := Span{f.previous.End, f.previous.End}
		return errorAt(f.token.Span, "missing-bracket", `missing ")" before %s`, quoteToken(f.token)).fix("Add )", end, ")")
	}
	return nil
}

func (f failure) inFormula() *Diagnostic {
	if f.declaration() || f.open.content() != holdsFormula {
		return nil
	}
	switch t := f.token; {
	case f.previous.isAny(")", "]") && (t.IsAtom() || t.isAny("!", "(")):
		return f.missingComma(`missing "," (and), ";" (or), "=>" or a period before ` + quoteToken(t))
	case f.previous.IsAtom() && isComparison(t):
		return errorAt(t.Span, "syntax", `outside a condition, names and values compare only with "=", "!=" and "in"; a test on a packet goes in a list, as in [(ipv4.ttl, > 1)]`)
	case f.at(0).Is("assert") && f.index == 2 && f.previous.Kind == QuotedToken:
		end := Span{f.previous.End, f.previous.End}
		return errorAt(f.previous.Span, "syntax", `missing ":" after the name of the assertion`).fix("Add :", end, ":")
	}
	return nil
}

func (f failure) missingComma(message string) *Diagnostic {
	return errorAt(f.token.Span, "missing-comma", "%s", message).fix("Add a comma", Span{f.previous.End, f.previous.End}, ",")
}

// expected describes what could have come instead.
func (f failure) expected() string {
	switch first := f.at(0); {
	case first.Is("nf") && f.at(3).Is("external"):
		return "the form `nf NAME = external [reads FIELD [mask M]] [updates FIELD [mask M]].`"
	case first.Is("nf"):
		return "the form `nf NAME = \"PATH\" [program P] [hook H] [set VAR = VALUE] [tail MAP[N] = P] [map MAP[KEY] = VALUE] [assume CONDS] [link none].`"
	case first.Is("chain"):
		return "the form `chain NAME = A -> B [via M] [proceed on V1, V2].`"
	case first.Is("const"):
		return "the form `const NAME = VALUE.`"
	case first.Is("import"):
		return "the form `import \"PATH\".`"
	}
	switch holds := f.open.content(); {
	case holds >= holdsItems:
		return "a condition such as (tcp.dport, 23) or (ipv4.ttl, > 1)"
	case holds == holdsArguments && f.followsOperand():
		return `"," or ")"`
	case holds == holdsArguments:
		return "a name, a value or a list"
	case f.previous.Is("in"):
		return "a list such as [ipv4.ttl, ipv4.csum]"
	case f.previous.isAny("=", "!="):
		return "a name or a value"
	case !f.followsOperand() || f.previous.Is("assert"):
		return "a predicate such as readsField(nf, ipv4.src)"
	case len(f.open) > 0:
		return `",", ";", "=>" or ")"`
	}
	return `",", ";", "=>" or a period`
}

func notAClaim(t Token) *Diagnostic {
	return errorAt(t.Span, "syntax", "%s alone claims nothing: put it in a predicate, as in updatesField(nf, ipv4.ttl)", quoteToken(t))
}

func misspelt(t Token, right string) *Diagnostic {
	return errorAt(t.Span, "syntax", "unknown word %s: did you mean %s?", quoteToken(t), right).fix("Change to "+right, t.Span, right)
}

// quoteToken writes a token for a message.
func quoteToken(t Token) string { return `"` + printable(t.Text, 40) + `"` }

// printable shortens text to a number of characters, and escapes those that a terminal would act on.
func printable(text string, limit int) string {
	var b strings.Builder
	for _, r := range text {
		if limit--; limit < 0 {
			return b.String() + "…"
		}
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			fmt.Fprint(&b, strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}
