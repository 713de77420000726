package lang

import (
	"strings"
	"unicode"
)

// Print writes a formula or a term on one line. It ignores spans, and adds the parentheses that are needed.
func Print(e Expr) string {
	var p printer
	p.expr(e, impliesLevel)
	return p.String()
}

// Quote writes text as a quoted name. A control character, which no name can hold, becomes U+FFFD.
func Quote(text string) string {
	return quote(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text))
}

func quote(text string) string {
	if strings.Contains(text, `"`) && !strings.Contains(text, "'") {
		return "'" + text + "'"
	}
	return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
}

// How tightly an expression binds.
const (
	impliesLevel = iota
	sequenceLevel
	orLevel
	andLevel
	rangeLevel
	bitOrLevel
	bitAndLevel
	shiftLevel
	sumLevel
	productLevel
	primaryLevel
)

// operatorLevel returns the level of an arithmetic operator, and 0 for any other text.
func operatorLevel(op string) int {
	switch op {
	case "|":
		return bitOrLevel
	case "&":
		return bitAndLevel
	case "<<", ">>":
		return shiftLevel
	case "+", "-":
		return sumLevel
	case "*":
		return productLevel
	}
	return 0
}

func levelOf(e Expr) int {
	switch e := e.(type) {
	case *Sequence:
		return sequenceLevel
	case *Range:
		return rangeLevel
	case *Arith:
		return operatorLevel(e.Op)
	case *Implies:
		return impliesLevel
	case *Or:
		return orLevel
	case *And:
		return andLevel
	}
	return primaryLevel
}

type printer struct{ strings.Builder }

// expr writes e, in parentheses if it binds less tightly than its place needs.
func (p *printer) expr(e Expr, level int) {
	if a, ok := e.(*Atom); ok {
		e = a.Term()
	}
	if levelOf(e) < level {
		e = &Group{X: e}
	}
	switch e := e.(type) {
	case *Atom:
		if e.Kind == Quoted {
			p.WriteString(quote(e.Text))
		} else {
			p.WriteString(e.Text)
		}
	case *Call:
		p.expr(e.Name, primaryLevel)
		if len(e.Args) > 0 || !canStandAlone(Token{Text: e.Name.Text}) || e.Name.Kind != Name {
			p.row("(", ", ", ")", impliesLevel, e.Args...)
		}
	case *Compare:
		p.row("", " "+e.Op+" ", "", rangeLevel, e.Left, e.Right)
	case *Not:
		p.row("!", "", "", primaryLevel, e.X)
	case *And:
		p.row("", ", ", "", andLevel, e.Operands...)
	case *Or:
		p.row("", "; ", "", orLevel, e.Operands...)
	case *Implies:
		p.row("", " => ", "", sequenceLevel, e.Left, e.Right)
	case *Sequence:
		for i, step := range e.Steps {
			if i > 0 {
				p.WriteString(" " + e.Links[i-1].Text + " ")
			}
			p.expr(step, orLevel)
		}
	case *Group:
		p.row("(", "", ")", impliesLevel, e.X)
	case *List:
		if len(e.Items) == 1 {
			p.row("[", "", "]", orLevel, e.Items...)
		} else {
			p.row("[", ", ", "]", andLevel, e.Items...)
		}
	case *Pair:
		separator := ", " + e.Op
		if e.Op != "" && e.Op != "!" {
			separator += " "
		}
		p.row("(", separator, ")", rangeLevel, e.Left, e.Right)
	case *Arith:
		p.row("", "", " "+e.Op+" ", levelOf(e), e.Left)
		p.expr(e.Right, levelOf(e)+1)
	case *Range:
		p.row("", "..", "", bitOrLevel, e.Low, e.High)
	case *Index:
		p.expr(e.X, primaryLevel)
		p.row("[", ", ", "]", rangeLevel, e.Keys...)
	case *Member:
		p.row("", ".", "", primaryLevel, e.X, e.Name)
	case *Labeled:
		separator := ": "
		if e.isSlice() {
			separator = ":"
		}
		p.row("", separator, "", rangeLevel, e.Label, e.Value)
	}
}

// isSlice reports whether l reads as offset:size, which takes no space, and not as a member and its value.
func (l *Labeled) isSlice() bool {
	switch label := l.Label.(type) {
	case *Atom:
		return label.Kind == Number
	case *Index, *Member:
		return false
	}
	return true
}

func (p *printer) row(before, between, after string, level int, parts ...Expr) {
	p.WriteString(before)
	for i, part := range parts {
		if i > 0 {
			p.WriteString(between)
		}
		p.expr(part, level)
	}
	p.WriteString(after)
}
