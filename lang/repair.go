package lang

import (
	"strings"

	"yaksha/internal/filter"
)

// The most that is tried to make one statement parse.
const (
	maxRepairs      = 16
	maxRepairedText = 1 << 14 // bytes; a longer statement gets one try
)

// complete makes the fix of d leave a statement that parses, or takes it away.
//
// Someone who writes "and" once writes it three times, and a fix for the first would only lead to the next error.
// So the fix is applied, and then that of each error that remains, and all of them are offered as one.
func (s statement) complete(d *Diagnostic) {
	if d.Fix == nil {
		return
	}
	whole := Span{min(s.span().Start, d.Fix.Start), max(s.span().End, d.Fix.End)}
	original := s.text[whole.Start:whole.End]
	text := original[:d.Fix.Start-whole.Start] + d.Fix.NewText + original[d.Fix.End-whole.Start:]
	for repairs := 1; ; repairs++ {
		switch next := firstError(text); {
		case next == nil && repairs > 1:
			d.Fix = difference(original, text, whole.Start)
			d.Message += "; with what else is wrong, that gives " + printable(strings.Join(strings.Fields(text), " "), 200)
			return
		case next == nil:
			return
		case next.Fix == nil || repairs == maxRepairs || len(text) > maxRepairedText:
			d.Fix = nil
			return
		default:
			text = text[:next.Fix.Start] + next.Fix.NewText + text[next.Fix.End:]
		}
	}
}

func firstError(text string) *Diagnostic {
	for s := (splitter{scanner: scanner{text: text}}); !s.done(); {
		if _, _, err := (statement{text, s.statement(nil)}).parse(); err != nil {
			return err
		}
	}
	return nil
}

// difference is the smallest fix that turns a text, which starts at an offset, into another.
func difference(from, to string, offset int) *Fix {
	a, b := []rune(from), []rune(to)
	if string(a) != from { // not UTF-8, so its characters cannot be counted
		return &Fix{Span{offset, offset + len(from)}, "Correct the statement", to}
	}
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		offset, a, b = offset+len(string(a[0])), a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return &Fix{Span{offset, offset + len(string(a))}, "Correct the statement", string(b)}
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
