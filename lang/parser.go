package lang

// parser reads one statement by recursive descent. It never backtracks, so it gets stuck at the first token that
// cannot be right. From then on it sees no more tokens, and every rule returns at once with a placeholder.
//
//	statement = ( nf | chain | "const" atom "=" term | "import" atom
//	            | "assert" [ atom ":" ] formula | formula [ ":-" formula ] ) "."
type parser struct {
	statement
	next     int
	stuck    bool
	warnings []Diagnostic
	err      *Diagnostic // the first fault in a statement that does fit the grammar
}

func (p *parser) fail(d *Diagnostic) {
	if p.err == nil {
		p.err = d
	}
}

func (p *parser) peek() Token {
	if p.stuck {
		return p.at(-1)
	}
	return p.at(p.next)
}

func (p *parser) take() Token {
	t := p.peek()
	if !p.stuck {
		p.next++
	}
	return t
}

func (p *parser) accept(text string) bool {
	if !p.peek().Is(text) {
		return false
	}
	p.next++
	return true
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.stuck = true
	}
}

// word takes an atom.
func (p *parser) word() *Atom {
	if !p.peek().IsAtom() {
		p.stuck = true
		return &Atom{}
	}
	p.next++
	return p.atom(p.next - 1)
}

// words takes one or more atoms with a separator between them.
func (p *parser) words(separator string) []*Atom {
	atoms := []*Atom{p.word()}
	for p.accept(separator) {
		atoms = append(atoms, p.word())
	}
	return atoms
}

// since returns the span from an offset to the end of the last token taken.
func (p *parser) since(start int) Span { return Span{start, p.at(p.next - 1).End} }

func spanOf(parts ...Expr) Span { return Span{parts[0].Range().Start, parts[len(parts)-1].Range().End} }

func (p *parser) stmt() Stmt {
	var stmt Stmt
	switch {
	case p.accept("nf"):
		stmt = p.nf()
	case p.accept("chain"):
		stmt = p.chain()
	case p.accept("const"):
		name, value := p.declared(), p.term()
		p.refuseRange(value)
		stmt = &Const{p.span(), name, p.asAtom(value)}
	case p.accept("import"):
		stmt = &Import{p.span(), p.word()}
	case p.accept("assert"):
		stmt = p.assertion()
	default:
		stmt = p.queryOrRule()
	}
	p.expect(".")
	p.stuck = p.stuck || p.next < len(p.tokens)
	return stmt
}

func (p *parser) assertion() *Query {
	q := &Query{Span: p.span(), Assert: true}
	if p.peek().IsAtom() && p.at(p.next+1).Is(":") {
		q.Name = p.word()
		p.take()
	}
	q.Body = p.formula()
	return q
}

func (p *parser) queryOrRule() Stmt {
	first := p.formula()
	if !p.accept(":-") {
		return &Query{Span: p.span(), Body: first}
	}
	head, ok := first.(*Call)
	if !ok || head.Name.Text == "somePath" {
		p.fail(errorAt(first.Range(), "syntax", `a rule has one predicate of your own before ":-", as in before(A, B) :- nf_edge(A, B).`))
	}
	return &Rule{p.span(), head, p.formula()}
}

// declared takes the name that a declaration gives, and the "=" behind it.
func (p *parser) declared() *Atom {
	token := p.peek()
	name := p.word()
	if name.Kind == Number || name.Kind == Star || name.Text == "" || name.Text == "_" || name.Text == "var" || name.Text == "*" {
		p.fail(errorAt(name.Span, "syntax", "%s cannot be declared: choose a name that starts with a letter and is not var", quoteToken(token)))
	}
	p.expect("=")
	return name
}

var nfClauses = []string{"program", "hook", "set", "tail", "reads", "updates", "assume", "link", "map"}

func (p *parser) nf() *NF {
	nf := &NF{Span: p.span(), Name: p.declared()}
	if nf.External = p.accept("external"); !nf.External {
		nf.Path = p.word()
	}
	for p.peek().isAny(nfClauses...) {
		p.clause(nf)
	}
	return nf
}

func (p *parser) clause(nf *NF) {
	keyword := p.take()
	switch access := keyword.isAny("reads", "updates"); {
	case nf.External && !access:
		p.fail(errorAt(keyword.Span, "syntax", `an external NF has no object, so it takes only "reads" and "updates": delete the %s clause`, quoteToken(keyword)))
	case !nf.External && access:
		p.fail(errorAt(keyword.Span, "syntax", "%s describes an NF declared `= external`; what an object does comes from its bytecode: delete the clause", quoteToken(keyword)))
	}
	switch keyword.Text {
	case "program":
		p.once(keyword, &nf.Program)
	case "hook":
		p.once(keyword, &nf.Hook)
	case "link":
		p.once(keyword, &nf.Link)
	case "set":
		name := p.asAtom(p.selectors(p.word()))
		p.expect("=")
		value := p.asAtom(p.term())
		nf.Sets = append(nf.Sets, &Set{p.since(keyword.Start), name, value})
	case "tail":
		nf.Tails = append(nf.Tails, p.tail(keyword))
	case "assume":
		conditions := p.argument()
		nf.Assumes = append(nf.Assumes, &Assume{p.since(keyword.Start), conditions})
	case "map":
		nf.Maps = append(nf.Maps, p.mapClause(keyword))
	default:
		access := &Access{Updates: keyword.Is("updates"), Field: p.word()}
		if p.accept("mask") {
			access.Mask = p.word()
		}
		access.Span = p.since(keyword.Start)
		nf.Accesses = append(nf.Accesses, access)
	}
}

// once takes the value of a clause that a declaration can have only one of.
func (p *parser) once(keyword Token, value **Atom) {
	if *value != nil {
		p.fail(errorAt(keyword.Span, "syntax", "%s is given twice: delete one", quoteToken(keyword)))
	}
	*value = p.word()
}

func (p *parser) tail(keyword Token) *Tail {
	t := &Tail{Map: p.word()}
	if p.accept("[") {
		t.Slot = p.word()
		p.expect("]")
	}
	p.expect("=")
	t.Program = p.word()
	if t.Slot == nil && t.Program.Text != "*" && t.Program.Text != "none" {
		p.fail(errorAt(t.Program.Span, "syntax", "say which slot the program fills, as in `tail MAP[0] = PROGRAM`; a whole table is `*` or `none`"))
	}
	t.Span = p.since(keyword.Start)
	return t
}

func (p *parser) mapClause(keyword Token) *MapClause {
	m := &MapClause{Map: p.word()}
	if p.accept("[") {
		m.Keys = p.keys()
	}
	if p.accept("[") {
		m.InnerKeys = p.keys()
	}
	p.expect("=")
	m.Value = p.term()
	m.Span = p.since(keyword.Start)
	return m
}

func (p *parser) chain() *Chain {
	c := &Chain{Span: p.span(), Name: p.declared(), Members: p.words("->")}
	for p.peek().isAny("via", "proceed") {
		if keyword := p.take(); keyword.Is("via") {
			p.once(keyword, &c.Via)
		} else {
			p.expect("on")
			c.Proceed = append(c.Proceed, p.words(",")...)
		}
	}
	return c
}
