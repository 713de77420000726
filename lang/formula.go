package lang

import (
	"fmt"
	"strings"
)

// formula takes a claim about predicates.
//
//	formula  = sequence [ "=>" sequence ]
//	sequence = step { ( "then" | "later" ) step }
//	step     = literal { ( "," | ";" ) literal }
//	literal  = "!" literal | [ "somePath" ] "(" formula ")"
//	         | atom [ "(" [ argument { "," argument } ] ")" | ( "=" | "!=" ) atom | "in" term ]
//	argument = atom | list
//
// "then" and "later" are links only behind a whole literal, where no name could stand. So they are not reserved.
func (p *parser) formula() Expr {
	left := p.sequence()
	if !p.accept("=>") {
		return left
	}
	right := p.sequence()
	for p.peek().Is("=>") {
		p.fail(errorAt(p.take().Span, "chained-implication", `"=>" does not chain: write "A, B => C", or two statements, or add parentheses`))
		p.sequence()
	}
	return &Implies{spanOf(left, right), left, right}
}

func (p *parser) sequence() Expr {
	first := p.join(p.operands(p.literal(), p.literal))
	if !isLink(p.peek()) {
		return first
	}
	s := &Sequence{Steps: []Expr{first}}
	for isLink(p.peek()) {
		s.Links = append(s.Links, p.word())
		s.Steps = append(s.Steps, p.join(p.operands(p.literal(), p.literal)))
	}
	s.Span = spanOf(s.Steps...)
	return s
}

// operandList gathers operands that are joined by "," and ";".
type operandList struct {
	alternatives []Expr
	conjuncts    []Expr // of the alternative that is not finished yet
}

// operands takes the operands that follow a first one.
func (p *parser) operands(first Expr, operand func() Expr) operandList {
	row := operandList{conjuncts: []Expr{first}}
	for p.peek().isAny(",", ";") {
		if p.take().Is(";") {
			row.or()
		}
		row.conjuncts = append(row.conjuncts, operand())
	}
	return row
}

func (r *operandList) or() {
	alternative := r.conjuncts[0]
	if len(r.conjuncts) > 1 {
		alternative = &And{spanOf(r.conjuncts...), r.conjuncts}
	}
	r.alternatives, r.conjuncts = append(r.alternatives, alternative), nil
}

func (p *parser) join(row operandList) Expr {
	row.or()
	if len(row.alternatives) == 1 {
		return row.alternatives[0]
	}
	or := &Or{spanOf(row.alternatives...), row.alternatives}
	if !p.stuck && p.err == nil {
		p.warnIfMixed(or)
	}
	return or
}

func (p *parser) warnIfMixed(or *Or) {
	var grouped strings.Builder
	explicit := &Or{}
	copied := or.Start
	for _, operand := range or.Operands {
		if and, ok := operand.(*And); ok {
			fmt.Fprintf(&grouped, "%s(%s)", p.text[copied:and.Start], p.text[and.Start:and.End])
			copied, operand = and.End, &Group{X: and}
		}
		explicit.Operands = append(explicit.Operands, operand)
	}
	if grouped.Len() == 0 {
		return
	}
	d := errorAt(or.Span, "mixed-operators", `"," binds tighter than ";", so this means %s: add parentheses to say what you mean`,
		printable(Print(explicit), 400))
	d.Warning = true
	p.warnings = append(p.warnings, *d.fix("Add the parentheses", or.Span, grouped.String()+p.text[copied:or.End]))
}

func (p *parser) literal() Expr {
	first := p.peek()
	switch {
	case p.accept("!"):
		x := p.literal()
		return &Not{p.since(first.Start), x}
	case p.accept("("):
		x := p.formula()
		p.expect(")")
		return &Group{p.since(first.Start), x}
	}
	name := p.word()
	switch {
	case p.peek().isAny("=", "!="):
		op, other := p.take().Text, p.word()
		return &Compare{p.since(first.Start), op, name, other}
	case p.accept("in"):
		set := p.term()
		p.checkMembers(set)
		return &Compare{p.since(first.Start), "in", name, set}
	case p.accept("("):
		args := p.arguments(name)
		return &Call{p.since(first.Start), name, args}
	case !canStandAlone(first):
		p.fail(notAClaim(first))
	}
	return &Call{Span: name.Span, Name: name}
}

// arguments takes a predicate's arguments and the bracket that closes them.
func (p *parser) arguments(predicate *Atom) []Expr {
	args := []Expr{}
	switch {
	case predicate.Text == "somePath":
		args = append(args, p.formula())
	case !p.peek().Is(")"):
		for more := true; more; more = p.accept(",") {
			args = append(args, p.argument())
		}
	}
	p.expect(")")
	return args
}

func (p *parser) argument() Expr {
	if p.peek().Is("[") {
		return p.list()
	}
	return p.word()
}

// checkMembers checks the right side of "in".
func (p *parser) checkMembers(set Expr) {
	switch set := set.(type) {
	case *Atom, *Range:
	case *List:
		for _, item := range set.Items {
			p.checkMembers(item)
		}
	default:
		p.fail(errorAt(set.Range(), "syntax", `"in" takes names or values with "," between them, as in F in [ipv4.ttl, ipv4.csum]`))
	}
}

// canStandAlone reports whether t could name a rule that has no arguments.
func canStandAlone(t Token) bool {
	return t.Kind == NameToken && !strings.Contains(t.Text, ".") && t.Text != "somePath"
}
