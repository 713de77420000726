package lang

import (
	"strings"
	"yaksha/internal/filter"
)

// foreignOperator recognises the operators of other languages.
func (f failure) foreignOperator() *Diagnostic {
	inFormula := !f.declaration() && f.open.content() == holdsFormula
	for _, op := range []struct{ theirs, ours string }{
		{"&&", ","}, {"&", ","}, {"AND", ","}, {"and", ","}, {"∧", ","}, {"||", ";"}, {"|", ";"}, {"OR", ";"}, {"or", ";"}, {"∨", ";"},
		{`\+`, "!"}, {"~", "!"}, {"¬", "!"}, {"not", "!"}, {"NOT", "!"}, {"==>", "=>"}, {"==", "="}, {`\=`, "!="}, {"<>", "!="}, {"=<", "<="},
		{"->", "=>"}, {"implies", "=>"},
	} {
		if op.ours == "=>" && !inFormula {
			continue
		}
		for _, i := range []int{f.index, f.index - 1, f.index - 2} {
			t := f.at(i)
			span := Span{t.Start, t.Start + len(op.theirs)}
			isWord := t.Kind == NameToken
			near := i >= f.index-1 || f.at(i+1).Is("(") && isWord
			if near && t.Kind != QuotedToken && strings.HasPrefix(f.text[t.Start:], op.theirs) && (!isWord || t.Is(op.theirs)) {
				return errorAt(span, "foreign-operator", "write %q in place of \"%s\"", op.ours, op.theirs).
					fix("Write "+op.ours, f.withSpaces(span, op.ours), op.ours)
			}
		}
	}
	return nil
}

// withSpaces widens the span of a foreign operator over the spaces that its replacement, sign, does not want: "a and b"
// becomes "a, b".
func (f failure) withSpaces(span Span, sign string) Span {
	switch sign {
	case ",", ";":
		if before := strings.TrimRight(f.text[:span.Start], " "); !strings.HasSuffix(before, "\n") {
			span.Start = max(len(before), f.span().Start)
		}
	case "!":
		span.End = len(f.text) - len(strings.TrimLeft(f.text[span.End:], " "))
	}
	return span
}

// foreignFilter recognises conditions in the language of tcpdump, nftables or Wireshark.
func (f failure) foreignFilter() *Diagnostic {
	first, last, ok := f.conditionsAround()
	if !ok || last == first+1 { // two words are more likely two arguments without their comma
		return nil
	}
	span := Span{f.at(first).Start, f.at(last).End}
	list, ok := filter.Conditions(f.text[span.Start:span.End])
	if !ok {
		return nil
	}
	return errorAt(span, "foreign-filter", "conditions are a list of (Field, Test): write %s", printable(list, 200)).
		fix("Write it as a list of conditions", span, list)
}

// conditionsAround finds the tokens of the argument or the assumption that the failure is in. Conditions are a
// predicate's last argument, so they reach to its closing bracket.
func (f failure) conditionsAround() (first, last int, ok bool) {
	depth := 0 // of the brackets that are open just before the conditions
	for i, b := range f.open {
		if b.holds == holdsArguments {
			depth = i + 1
			break
		}
	}
	if depth == 0 && !f.at(0).Is("nf") {
		return 0, 0, false
	}
	level := 0
	for i, t := range f.tokens {
		switch {
		case i < f.index && level == depth && (depth > 0 && t.Is(",") || depth == 0 && t.Is("assume")):
			first = i + 1
		case t.isAny("(", "["):
			if level++; i < f.index && level == depth {
				first = 0
			}
		case t.isAny(")", "]"):
			level--
		}
		ends := level < depth || depth == 0 && level == 0 && (t.Is(".") || t.isAny(nfClauses...))
		if i >= f.index && ends {
			return first, i - 1, first > 0 && first < i
		}
	}
	return 0, 0, false
}

// foreignSet recognises {21, 23} and 6000:6063 outside conditions.
func (f failure) foreignSet() *Diagnostic {
	first, last := f.index, f.index
	switch isBrace := func(t Token, brace string) bool { return t.Kind == InvalidToken && t.Text == brace }; {
	case isBrace(f.token, "{"):
		for last < len(f.tokens) && !isBrace(f.at(last), "}") {
			last++
		}
	case f.token.Is(":") && f.previous.Kind == NumberToken && f.at(f.index+1).Kind == NumberToken && !f.at(f.index+2).Is(":") && !f.at(f.index-2).Is(":"):
		first, last = first-1, last+1
	default:
		return nil
	}
	span := Span{f.at(first).Start, f.at(last).End}
	set, ok := filter.Value(f.text[span.Start:span.End])
	if !ok {
		return nil
	}
	return errorAt(span, "foreign-filter", `a list is in square brackets, and a range has "..": write %s`, printable(set, 200)).
		fix("Write "+printable(set, 40), span, set)
}

// openRange recognises `1024..`, which has no second end.
func (f failure) openRange() *Diagnostic {
	low := f.at(f.index - 2)
	if !f.previous.Is("..") || !f.token.Is(")") || !f.at(f.index-3).Is(",") {
		return nil
	}
	span, test := Span{low.Start, f.previous.End}, ">= "+f.text[low.Start:low.End]
	return errorAt(span, "syntax", "a range has two ends: write the other, or %s", printable(test, 60)).fix("Write a comparison", span, test)
}
