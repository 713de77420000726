package lang

import (
	"fmt"
	"strings"
)

// builder turns what the grammar matched into a tree. The grammar keeps only the atoms: signs and brackets are
// found beside them, by their index among the statement's tokens.
type builder struct {
	statement
	next     int // the first token that no node covers yet
	warnings []Diagnostic
	err      *Diagnostic
}

func (b *builder) fail(d *Diagnostic) {
	if b.err == nil {
		b.err = d
	}
}

func (b *builder) word(w *word) *Atom {
	if w == nil {
		return nil
	}
	b.next = w.index + 1
	return b.atom(w.index)
}

func (b *builder) words(ws []word) []*Atom {
	var atoms []*Atom
	for i := range ws {
		atoms = append(atoms, b.word(&ws[i]))
	}
	return atoms
}

func (b *builder) take() Token {
	b.next++
	return b.at(b.next - 1)
}

// since returns the span from an offset to the end of the last token taken.
func (b *builder) since(start int) Span { return Span{start, b.at(b.next - 1).End} }

func (b *builder) stmt(r *statementRule) Stmt {
	switch {
	case r.NF != nil:
		return b.nf(r.NF)
	case r.Chain != nil:
		return b.chain(r.Chain)
	case r.Const != nil:
		return &Const{b.span(), b.declared(&r.Const.Name), b.word(&r.Const.Value)}
	case r.Import != nil:
		return &Import{b.span(), b.word(r.Import)}
	case r.Assert != nil:
		q := &Query{Span: b.span(), Assert: true, Name: b.word(r.Assert.Name)}
		b.take() // assert, or the colon
		q.Body = b.formula(&r.Assert.Formula)
		return q
	}
	first := b.formula(&r.Query.Formula)
	if r.Query.Body == nil {
		return &Query{Span: b.span(), Body: first}
	}
	head, ok := first.(*Call)
	if !ok || head.Name.Text == "somePath" {
		b.fail(errorAt(first.Range(), "syntax", `a rule has one predicate of your own before ":-", as in before(A, B) :- nf_edge(A, B).`))
	}
	b.take()
	return &Rule{b.span(), head, b.formula(r.Query.Body)}
}

// declared returns the name that a declaration gives.
func (b *builder) declared(w *word) *Atom {
	name := b.word(w)
	if name.Kind == Number || name.Kind == Star || name.Text == "" || name.Text == "_" || name.Text == "var" || name.Text == "*" {
		b.fail(errorAt(name.Span, "syntax", "%s cannot be declared: choose a name that starts with a letter and is not var", shown(b.at(w.index))))
	}
	return name
}

func (b *builder) nf(r *nfRule) *NF {
	nf := &NF{Span: b.span(), Name: b.declared(&r.Name), Path: b.word(&r.Path)}
	if nf.External = b.at(r.Path.index).Is("external"); nf.External {
		nf.Path = nil
	}
	for i := range r.Clauses {
		b.clause(nf, &r.Clauses[i])
	}
	return nf
}

func (b *builder) clause(nf *NF, r *clauseRule) {
	keyword := b.take()
	switch {
	case nf.External && r.Field == nil:
		b.fail(errorAt(keyword.Span, "syntax", `an external NF has no object, so it takes only "reads" and "updates": delete the %s clause`, shown(keyword)))
	case !nf.External && r.Field != nil:
		b.fail(errorAt(keyword.Span, "syntax", "%s describes an NF declared `= external`; what an object does comes from its bytecode: delete the clause", shown(keyword)))
	case r.Program != nil && nf.Program != nil, r.Hook != nil && nf.Hook != nil:
		b.fail(errorAt(keyword.Span, "syntax", "%s is given twice: delete one", shown(keyword)))
	case r.Program != nil:
		nf.Program = b.word(r.Program)
	case r.Hook != nil:
		nf.Hook = b.word(r.Hook)
	case r.Set != nil:
		name, value := b.word(&r.Set.Name), b.word(&r.Set.Value)
		nf.Sets = append(nf.Sets, &Set{b.since(keyword.Start), name, value})
	case r.Tail != nil:
		table, slot, program := b.word(&r.Tail.Map), b.word(r.Tail.Slot), b.word(&r.Tail.Program)
		if slot == nil && program.Text != "*" && program.Text != "none" {
			b.fail(errorAt(program.Span, "syntax", "say which slot the program fills, as in `tail MAP[0] = PROGRAM`; a whole table is `*` or `none`"))
		}
		nf.Tails = append(nf.Tails, &Tail{b.since(keyword.Start), table, slot, program})
	default:
		field, mask := b.word(r.Field), b.word(r.Mask)
		nf.Accesses = append(nf.Accesses, &Access{b.since(keyword.Start), keyword.Is("updates"), field, mask})
	}
}

func (b *builder) chain(r *chainRule) *Chain {
	c := &Chain{Span: b.span(), Name: b.declared(&r.Name), Members: b.words(r.Members), Proceed: b.words(r.Proceed)}
	if len(r.Via) > 0 {
		c.Via = b.word(&r.Via[0])
	}
	if len(r.Via) > 1 {
		b.fail(errorAt(b.at(r.Via[1].index-1).Span, "syntax", `"via" is given twice: delete one`))
	}
	return c
}

func (b *builder) formula(r *formulaRule) Expr {
	if len(r.Literals) == 1 {
		return b.literal(&r.Literals[0])
	}
	var left Expr
	var row operandRow
	for i := range r.Literals {
		if i > 0 {
			switch sign := b.take(); {
			case sign.Is(";"):
				row.or()
			case sign.Is("=>") && left != nil:
				b.fail(errorAt(sign.Span, "chained-implication", `"=>" does not chain: write "A, B => C", or two statements, or add parentheses`))
			case sign.Is("=>"):
				left, row = b.join(row), operandRow{}
			}
		}
		row.conjuncts = append(row.conjuncts, b.literal(&r.Literals[i]))
	}
	right := b.join(row)
	if left == nil {
		return right
	}
	return &Implies{spanOf(left, right), left, right}
}

// operandRow gathers operands that are joined by "," and ";".
type operandRow struct {
	alternatives []Expr
	conjuncts    []Expr // of the alternative that is not finished yet
}

func (r *operandRow) or() {
	alternative := r.conjuncts[0]
	if len(r.conjuncts) > 1 {
		alternative = &And{spanOf(r.conjuncts...), r.conjuncts}
	}
	r.alternatives, r.conjuncts = append(r.alternatives, alternative), nil
}

func (b *builder) join(row operandRow) Expr {
	row.or()
	if len(row.alternatives) == 1 {
		return row.alternatives[0]
	}
	or := &Or{spanOf(row.alternatives...), row.alternatives}
	b.warnIfMixed(or)
	return or
}

func (b *builder) warnIfMixed(or *Or) {
	var grouped strings.Builder
	explicit := &Or{}
	copied := or.Start
	for _, operand := range or.Operands {
		if and, ok := operand.(*And); ok {
			fmt.Fprintf(&grouped, "%s(%s)", b.text[copied:and.Start], b.text[and.Start:and.End])
			copied, operand = and.End, &Group{X: and}
		}
		explicit.Operands = append(explicit.Operands, operand)
	}
	if grouped.Len() == 0 || b.err != nil {
		return
	}
	d := errorAt(or.Span, "mixed-operators", `"," binds tighter than ";", so this means %s: add parentheses to say what you mean`,
		printable(Print(explicit), 400))
	d.Warning = true
	b.warnings = append(b.warnings, *d.fix("Add the parentheses", or.Span, grouped.String()+b.text[copied:or.End]))
}

func spanOf(parts ...Expr) Span { return Span{parts[0].Range().Start, parts[len(parts)-1].Range().End} }

func (b *builder) literal(r *literalRule) Expr {
	first := b.next
	for b.at(b.next).Is("!") {
		b.next++
	}
	last := b.next - 1
	e := b.primary(r)
	for i := last; i >= first; i-- {
		e = &Not{b.since(b.at(i).Start), e}
	}
	return e
}

func (b *builder) primary(r *literalRule) Expr {
	start := b.at(b.next).Start
	if r.Inner != nil {
		var name *Atom
		if !b.take().Is("(") {
			name = b.atom(b.next - 1)
			b.take()
		}
		inner := b.formula(r.Inner)
		b.take()
		if name == nil {
			return &Group{b.since(start), inner}
		}
		return &Call{b.since(start), name, []Expr{inner}}
	}
	name := b.word(r.Name)
	switch {
	case r.Other != nil:
		op := b.take().Text
		other := b.word(r.Other)
		return &Compare{b.since(start), op, name, other}
	case r.In != nil:
		b.take()
		list := b.list(r.In)
		for _, item := range list.Items {
			if _, ok := item.(*Atom); !ok {
				b.fail(errorAt(item.Range(), "syntax", `"in" takes names or values with "," between them, as in F in [ipv4.ttl, ipv4.csum]`))
			}
		}
		return &Compare{b.since(start), "in", name, list}
	case !b.at(b.next).Is("("):
		if !canStandAlone(b.at(r.Name.index)) {
			b.fail(notAClaim(b.at(r.Name.index)))
		}
		return &Call{Span: name.Span, Name: name}
	}
	args := make([]Expr, len(r.Args))
	for i, arg := range r.Args {
		b.take() // the bracket, or a comma
		if arg.List != nil {
			args[i] = b.list(arg.List)
		} else {
			args[i] = b.word(arg.Atom)
		}
	}
	if len(args) == 0 {
		b.take()
	}
	b.take()
	return &Call{b.since(start), name, args}
}

// canStandAlone reports whether t could name a rule that has no arguments.
func canStandAlone(t Token) bool {
	return t.Kind == NameToken && !strings.Contains(t.Text, ".") && t.Text != "somePath"
}

func (b *builder) list(r *listRule) *List {
	start := b.take().Start
	var items []Expr
	if len(r.Items) > 0 {
		row := b.items(r.Items)
		if items = row.conjuncts; len(row.alternatives) > 0 {
			items = []Expr{b.conditions(row)}
		}
	}
	b.take()
	return &List{b.since(start), items}
}

func (b *builder) items(rules []itemRule) operandRow {
	var row operandRow
	for i := range rules {
		if i > 0 && b.take().Is(";") {
			row.or()
		}
		row.conjuncts = append(row.conjuncts, b.item(&rules[i]))
	}
	return row
}

// conditions joins items of a list that are grouped or have ";" between them, which only pairs can be.
func (b *builder) conditions(row operandRow) Expr {
	e := b.join(row)
	Walk(e, func(n Node) bool {
		if atom, ok := n.(*Atom); ok {
			b.fail(errorAt(atom.Span, "syntax", `a condition is (Field, Test), as in (tcp.dport, 23); plain names have "," between them`))
		}
		_, isPair := n.(*Pair)
		_, isGroup := n.(*Group)
		return !isPair && !isGroup
	})
	return e
}

func (b *builder) item(r *itemRule) Expr {
	if r.Atom != nil {
		return b.word(r.Atom)
	}
	start := b.take().Start
	if r.Field == nil {
		inner := b.conditions(b.items(r.Items))
		b.take()
		return &Group{b.since(start), inner}
	}
	pair := &Pair{Left: b.word(r.Field)}
	b.take()
	if b.next < r.Test[0].index {
		pair.Op = b.take().Text
	}
	pair.Right = b.word(&r.Test[0])
	for i := range r.Test[1:] {
		op := b.take().Text
		operand := b.word(&r.Test[i+1])
		pair.Right = &Arith{spanOf(pair.Right, operand), op, pair.Right, operand}
	}
	b.take()
	pair.Span = b.since(start)
	b.refuseRange(pair)
	return pair
}

// refuseRange catches (tcp.dport, 1-1024). As a subtraction it would test some other port, and might hold.
func (b *builder) refuseRange(pair *Pair) {
	sum, ok := pair.Right.(*Arith)
	if !ok || sum.Op != "-" || pair.Op != "" && pair.Op != "=" && pair.Op != "!" && pair.Op != "!=" {
		return
	}
	low, ok := sum.Left.(*Atom)
	high := sum.Right
	if !ok || low.Kind != Number || high.Kind != Number || strings.ContainsFunc(b.text[low.End:high.Start], isSpace) {
		return
	}
	form := "((%[1]s, >= %[2]s), (%[1]s, <= %[3]s))"
	if strings.HasPrefix(pair.Op, "!") {
		form = "((%[1]s, < %[2]s); (%[1]s, > %[3]s))"
	}
	both := fmt.Sprintf(form, Print(pair.Left), low.Text, high.Text)
	b.fail(errorAt(sum.Span, "syntax", `a range is two conditions: write %s; to subtract, put spaces around "-"`, printable(both, 120)).
		fix("Write the range as two conditions", pair.Span, both))
}
