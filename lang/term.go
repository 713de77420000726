package lang

import "strings"

// term takes a value, an expression or a set.
//
//	term      = expr [ ".." expr ]
//	expr      = operand { ( "*" | "+" | "-" | "<<" | ">>" | "&" | "|" ) operand }
//	operand   = list | "(" term ")" | name "(" term { "," term } ")" | atom { "[" key { "," key } "]" | member }
//	key       = term [ ":" term ]
//	list      = "[" [ item { ( "," | ";" ) item } ] "]"
//	item      = key | condition
//	condition = "(" term "," [ comparison | "!" ] term ")" | "(" condition { ( "," | ";" ) condition } ")"
//
// In a list, "((" can open a group of conditions or a condition on an expression, as in ((a + 1) * 2, 4). So a
// condition is parsed as an operand is, and what comes first inside a bracket decides what the bracket is.
func (p *parser) term() Expr { return p.value(p.termOrCondition()) }

func (p *parser) termOrCondition() Expr {
	low := p.expr(bitOrLevel)
	if isCondition(low) || !p.accept("..") {
		return low
	}
	high := p.value(p.expr(bitOrLevel))
	return &Range{spanOf(low, high), low, high}
}

// value checks that e is no condition.
func (p *parser) value(e Expr) Expr {
	if isCondition(e) {
		p.fail(errorAt(e.Range(), "syntax", "a value is expected here, not a condition; several values go in a list, as in [22, 80]"))
	}
	return e
}

func isCondition(e Expr) bool {
	switch e := e.(type) {
	case *Group:
		return isCondition(e.X)
	case *Pair, *And, *Or:
		return true
	}
	return false
}

// expr takes operands with operators between them that bind at least as tightly as a level.
func (p *parser) expr(level int) Expr {
	left := p.operand()
	for !isCondition(left) && p.peek().Kind == PunctToken && operatorLevel(p.peek().Text) >= level {
		op := p.take().Text
		right := p.value(p.expr(operatorLevel(op) + 1))
		left = &Arith{spanOf(left, right), op, left, p.asAtom(right)}
	}
	return left
}

// asAtom fits a term into a field whose type is *Atom.
func (p *parser) asAtom(e Expr) *Atom {
	if a, ok := e.(*Atom); ok {
		return a
	}
	if p.stuck {
		return &Atom{}
	}
	span := e.Range()
	return &Atom{Span: span, Kind: Compound, Text: p.text[span.Start:span.End], term: e}
}

func (p *parser) operand() Expr {
	first := p.peek()
	switch {
	case first.Is("["):
		return p.list()
	case first.Is("("):
		return p.parenthesized()
	}
	atom := p.word()
	switch {
	case atom.Kind == Number || atom.Kind == Star || first.Is("in"):
		return atom
	case atom.Kind == Name && p.accept("("):
		call := &Call{Name: atom}
		for more := true; more; more = p.accept(",") {
			call.Args = append(call.Args, p.term())
		}
		p.expect(")")
		call.Span = p.since(first.Start)
		return call
	}
	return p.selectors(atom)
}

// selectors takes the indexes and members that follow x.
func (p *parser) selectors(x Expr) Expr {
	start := x.Range().Start
	for {
		switch t := p.peek(); {
		case p.accept("["):
			keys := p.keys()
			x = &Index{p.since(start), x, keys}
		case t.Kind == MemberToken:
			p.take()
			x = &Member{p.since(start), x, &Atom{Span: Span{t.Start + 1, t.End}, Text: t.Text[1:]}}
		default:
			return x
		}
	}
}

// keys takes the keys of an index and the bracket that closes them.
func (p *parser) keys() []Expr {
	var keys []Expr
	for more := true; more; more = p.accept(",") {
		keys = append(keys, p.value(p.item()))
	}
	p.expect("]")
	return keys
}

func (p *parser) item() Expr {
	e := p.termOrCondition()
	if isCondition(e) || !p.accept(":") {
		return e
	}
	value := p.term()
	return &Labeled{spanOf(e, value), e, value}
}

func (p *parser) list() *List {
	start := p.take().Start
	var items []Expr
	if !p.peek().Is("]") {
		row := p.operands(p.item(), p.item)
		items = row.conjuncts
		if len(row.alternatives) > 0 {
			items = []Expr{p.conditions(row)}
		}
	}
	p.expect("]")
	for _, item := range items {
		p.refuseRange(item)
	}
	return &List{p.since(start), items}
}

// parenthesized takes a group of conditions, a term in parentheses, or one condition.
func (p *parser) parenthesized() Expr {
	start := p.take().Start
	first := p.termOrCondition()
	if isCondition(first) {
		first = p.conditions(p.operands(first, p.termOrCondition))
	} else if p.accept(",") {
		return p.pair(start, first)
	}
	p.expect(")")
	return &Group{p.since(start), first}
}

func (p *parser) pair(start int, left Expr) *Pair {
	pair := &Pair{Left: p.asAtom(left)}
	if t := p.peek(); isComparison(t) || t.Is("!") {
		pair.Op = p.take().Text
	}
	pair.Right = p.term()
	p.expect(")")
	pair.Span = p.since(start)
	if !strings.ContainsAny(pair.Op, "<>") {
		p.refuseRange(pair.Right)
	}
	return pair
}

// conditions joins items of a list that are grouped or have ";" between them, which only conditions can be.
func (p *parser) conditions(row operandList) Expr {
	e := p.join(row)
	Walk(e, func(n Node) bool {
		switch n := n.(type) {
		case *And, *Or:
			return true
		case Expr:
			if !isCondition(n) {
				p.fail(errorAt(n.Range(), "syntax", `a condition is (Field, Test), as in (tcp.dport, 23); plain names have "," between them`))
			}
		}
		return false
	})
	return e
}

// refuseRange rejects 1-1024 and 1:1024 where a range is meant. Read as a subtraction, the first would test some other
// port, and the claim might hold.
func (p *parser) refuseRange(e Expr) {
	if p.stuck {
		return
	}
	var low, high Expr
	advice := ""
	switch e := e.(type) {
	case *Arith:
		if e.Op != "-" || strings.ContainsFunc(p.text[e.Left.Range().End:e.Right.Start], isSpace) {
			return
		}
		low, high, advice = e.Left, e.Right, `; to subtract, put spaces around "-"`
	case *Labeled:
		low, high = e.Label, e.Value
	}
	if isNumber(low) && isNumber(high) {
		p.fail(notARange(e.Range(), Print(low), Print(high), advice))
	}
}

func isNumber(e Expr) bool {
	a, ok := e.(*Atom)
	return ok && a.Kind == Number
}

func notARange(span Span, low, high, advice string) *Diagnostic {
	both := low + ".." + high
	return errorAt(span, "syntax", "a range is written %s%s", printable(both, 120), advice).fix("Write the range with ..", span, both)
}
