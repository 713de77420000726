package kb

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/lang"
)

// compiler turns the syntax tree of one clause into goals.
type compiler struct {
	*binder
	*clause
	shorthands
	names map[string]bool // every name in the clause
	named []*NF           // the NFs among them
}

func (b *binder) newCompiler(u *unit, stmt lang.Stmt) *compiler {
	c := &compiler{binder: b, clause: &clause{unit: u, span: stmt.Range()}, names: map[string]bool{}}
	lang.Walk(stmt, func(n lang.Node) bool {
		if a, ok := n.(*lang.Atom); ok && !c.names[a.Text] {
			if c.names[a.Text] = true; b.nfs[a.Text] != nil {
				c.named = append(c.named, b.nfs[a.Text])
			}
		}
		return true
	})
	c.taken = func(name string) bool { return c.names[name] || c.isDeclared(name) }
	b.clauses = append(b.clauses, c.clause)
	return c
}

func (c *compiler) fail(n lang.Node, p *problem) {
	c.reportProblem(c.unit.at(n), p)
	c.broken = true
}

func (b *binder) ruleNamed(u *unit, name *lang.Atom, arity int) *rule {
	key := ruleKey{name.Text, arity}
	r := b.ruleOf[key]
	if r == nil {
		r = &rule{name: name.Text, arity: arity, declared: u.at(name), roles: make([][]role, max(arity, 0))}
		b.ruleOf[key], b.rules = r, append(b.rules, r)
	}
	return r
}

func (b *binder) declareRule(u *unit, d *lang.Rule) {
	name := d.Head.Name
	if builtinNamed(name.Text) != nil || name.Text == somePath {
		b.errorf(u.at(name), "reserved-name", "%s is a built-in predicate; give the rule another name", name.Text)
		return
	}
	r := b.ruleNamed(u, name, len(d.Head.Args))
	if r.declared.Source != u.file {
		b.reportDuplicate(u.at(name), name.Text, r.declared)
		r.broken = brokenBy("rule "+r.name, u.at(name))
	}
	b.note(Symbol{Location: u.at(name), Kind: KindPredicate, Name: r.name, Declared: &r.declared, Declares: true})
}

func (b *binder) compileRule(u *unit, d *lang.Rule) {
	r := b.ruleOf[ruleKey{d.Head.Name.Text, len(d.Head.Args)}]
	if r == nil {
		return
	}
	if r.arity > maxVariables {
		b.errorf(u.at(d.Head), "too-many-variables", "a rule may have at most %d arguments; split it", maxVariables)
		r.broken = brokenBy("rule "+r.name, u.at(d))
		return
	}
	c := b.newCompiler(u, d)
	c.rule, r.clauses = r, append(r.clauses, c.clause)
	// A parameter that is not a new variable becomes one, which is compared with it.
	var compared []int
	for i, arg := range d.Head.Args {
		v := variable{first: arg.Range(), hidden: true}
		a := c.atom(arg)
		if c.isVariable(a) && !looksConstant(a.Text) && c.slotOf(a.Text) < 0 {
			v = variable{name: a.Text, first: a.Span, occurrences: []lang.Span{a.Span}}
		} else if !isWildcard(a) {
			compared = append(compared, i)
		}
		c.vars = append(c.vars, v)
	}
	var parts []*goal
	for _, i := range compared {
		arg := c.term(d.Head.Args[i])
		parts = append(parts, &goal{op: opIn, span: arg.span, args: []*term{{ref: ref{slot: i}, span: arg.span}, arg}})
	}
	if c.body = c.formula(c.expandStars(d.Body)); len(parts) > 0 {
		c.body = &goal{op: opAnd, span: d.Span, parts: append(parts, c.body)}
	}
}

func (b *binder) compileStatement(q *lang.Query) {
	c := b.newCompiler(b.root, q)
	c.query = q
	body := c.expandStatement(q.Body)
	if c.body = c.formula(body); c.guarded && c.body.op == opAnd {
		c.body.parts[1].required = true
	}
	if !q.Assert {
		for slot := range c.body.free().all() {
			if !c.vars[slot].hidden {
				c.columns = append(c.columns, slot)
			}
		}
	}
	if c.used {
		if c.plain = b.Source.Text[q.Start:q.Body.Range().Start]; !q.Assert && len(c.columns) == 0 && c.body.free() != 0 {
			c.plain = "assert "
		}
		c.plain += lang.Print(body) + "."
	}
	if not := leadingNot(body); not != nil && len(c.columns) > 0 && !c.broken {
		whole := "!(" + b.Source.Text[not.X.Range().Start:body.Range().End] + ")"
		b.report(Diagnostic{
			Location: b.root.at(q.Body), Code: "negated-retrieval",
			Message: fmt.Sprintf("`!` covers only the first predicate, so %s makes this a retrieval, which never fails; "+
				"write `%s.`, or for rows put the `!` last", c.vars[c.columns[0]].name, strings.Join(strings.Fields(whole), " ")),
			Fixes: []lang.Fix{{Span: body.Range(), Title: "Negate the whole statement", NewText: whole}},
		})
		c.broken = true
	}
}

func leadingNot(e lang.Expr) *lang.Not {
	switch e := e.(type) {
	case *lang.And:
		return leadingNot(e.Operands[0])
	case *lang.Or:
		return leadingNot(e.Operands[0])
	case *lang.Not:
		return e
	}
	return nil
}

// free returns the variables that occur outside every `!` and `=>`.
func (g *goal) free() slots {
	vars := varsOf(g.args) | g.conds.vars()
	for _, part := range g.parts {
		if g.op != opNot {
			vars |= part.free()
		}
	}
	return vars
}

func (c *compiler) formula(e lang.Expr) *goal {
	wrap := func(op operator, span lang.Span, parts ...*goal) *goal {
		return &goal{op: op, span: span, parts: parts}
	}
	switch e := e.(type) {
	case *lang.Group:
		return c.formula(e.X)
	case *lang.Not:
		return wrap(opNot, e.Span, c.formula(e.X))
	case *lang.And:
		return wrap(opAnd, e.Span, c.formulas(e.Operands)...)
	case *lang.Or:
		return wrap(opOr, e.Span, c.formulas(e.Operands)...)
	case *lang.Implies:
		left, right := c.formula(e.Left), wrap(opNot, e.Right.Range(), c.formula(e.Right))
		right.consequent = true
		g := wrap(opNot, e.Span, wrap(opSomePath, e.Span, wrap(opAnd, e.Span, left, right)))
		g.left = wrap(opSomePath, e.Left.Range(), left.clone())
		return g
	case *lang.Compare:
		g := &goal{op: opIn, span: e.Span}
		operands := []lang.Expr{e.Left, e.Right}
		if list, ok := e.Right.(*lang.List); ok {
			operands = append(operands[:1], list.Items...)
		}
		for _, operand := range operands {
			if g.args = append(g.args, c.term(operand)); isWildcard(c.atom(operand)) && !c.broken {
				c.fail(operand, problemf("bad-argument", "a wildcard matches anything; compare with a name, a value or a variable"))
			}
		}
		if e.Op == "!=" {
			return wrap(opNot, e.Span, g)
		}
		return g
	case *lang.Call:
		return c.call(e)
	}
	c.fail(e, problemf("bad-argument", "expected a predicate here"))
	return wrap(opAnd, e.Range())
}

func (c *compiler) formulas(es []lang.Expr) []*goal {
	goals := make([]*goal, len(es))
	for i, e := range es {
		goals[i] = c.formula(e)
	}
	return goals
}

// clone copies a goal, but shares its terms.
func (g *goal) clone() *goal {
	copied := *g
	copied.left, copied.parts = nil, make([]*goal, len(g.parts))
	for i, part := range g.parts {
		copied.parts[i] = part.clone()
	}
	return &copied
}

func (c *compiler) call(e *lang.Call) *goal {
	name, symbol := e.Name.Text, Symbol{Location: c.unit.at(e.Name), Kind: KindPredicate, Name: e.Name.Text}
	if name == somePath && len(e.Args) == 1 {
		c.note(symbol)
		return &goal{op: opSomePath, span: e.Span, parts: []*goal{c.formula(e.Args[0])}}
	}
	if p := builtinNamed(name); p != nil {
		c.note(symbol)
		return c.builtinCall(p, e)
	}
	if lost := c.ruleOf[ruleKey{name, anyArity}]; lost != nil && len(e.Args) <= maxVariables {
		c.ruleNamed(c.unit, e.Name, len(e.Args)).broken = lost.broken
	}
	r := c.ruleOf[ruleKey{name, len(e.Args)}]
	if r == nil {
		c.fail(e.Name, c.unknownPredicate(name, len(e.Args)))
		return &goal{op: opAnd, span: e.Span}
	}
	symbol.Declared = &r.declared
	c.note(symbol)
	g := &goal{op: opRule, span: e.Span, rule: r}
	for _, arg := range e.Args {
		g.args = append(g.args, c.term(arg))
	}
	return g
}

func (c *compiler) unknownPredicate(name string, arity int) *problem {
	if i := slices.IndexFunc(c.rules, func(r *rule) bool { return r.name == name }); i >= 0 {
		return problemf("wrong-arguments", "%s takes %s, not %d; see its rule at %s", name, count(c.rules[i].arity, "argument"), arity, c.rules[i].declared.place())
	}
	p := problemf("unknown-predicate", "unknown predicate %s", name)
	if strings.Contains(stdText, "\n"+name+"(") {
		p.message += "; it is in the standard library: add `import \"std\".`"
		return p
	}
	names := slices.Concat(namesOf(builtinPredicates(), func(p Predicate) string { return p.Name }), namesOf(c.rules, func(r *rule) string { return r.name }))
	return p.suggest(name, names, "define it with a rule, such as `"+name+"(X) :- X in [a, b].`")
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func (c *compiler) builtinCall(p *builtin, e *lang.Call) *goal {
	if p.takesPairs && len(e.Args) == 2 {
		if pairs := pairsOf(e.Args[1]); len(pairs) > 0 {
			all := &goal{op: opAnd, span: e.Span}
			for _, pair := range pairs {
				all.parts = append(all.parts, c.builtinCall(p, &lang.Call{Span: e.Span, Args: []lang.Expr{e.Args[0], pair.Left, pair.Right}}))
			}
			return all
		}
	}
	forms := p.forms()
	chosen := slices.IndexFunc(forms, func(form []int) bool { return p.accepts(form, e.Args) })
	if chosen < 0 {
		c.fail(e, problemf("wrong-arguments", "wrong arguments for %s; write %s", p.name, p.describe().Signature()))
		return &goal{op: opAnd, span: e.Span}
	}
	g := &goal{op: opBuiltin, span: e.Span, pred: p}
	for range p.params {
		g.args = append(g.args, &term{ref: wildcard, span: e.Span})
	}
	for i, index := range forms[chosen] {
		if list, ok := e.Args[i].(*lang.List); ok {
			return c.withConditions(g, list)
		}
		g.args[index] = c.term(e.Args[i])
	}
	return g
}

func (p *builtin) accepts(form []int, args []lang.Expr) bool {
	if len(form) != len(args) {
		return false
	}
	for i, index := range form {
		a, isAtom := args[i].(*lang.Atom)
		if wantsList := p.params[index].Kind == KindConditions; isAtom == wantsList && (a == nil || !isWildcard(a)) {
			return false
		}
	}
	return true
}

// pairsOf reads `[(a, b), (c, d)]` or `[a, b]`, and returns nil for anything else.
func pairsOf(e lang.Expr) []*lang.Pair {
	list, ok := e.(*lang.List)
	if !ok {
		return nil
	}
	var pairs []*lang.Pair
	for _, item := range itemsOf(list) {
		pair, ok := item.(*lang.Pair)
		if !ok || pair.Op != "" {
			return nil
		}
		if _, ok := pair.Right.(*lang.Atom); !ok {
			return nil
		}
		pairs = append(pairs, pair)
	}
	return pairs
}

// itemsOf reads `[a, b]` as `[(a, b)]`.
func itemsOf(list *lang.List) []lang.Expr {
	if len(list.Items) == 2 {
		left, _ := list.Items[0].(*lang.Atom)
		if right, _ := list.Items[1].(*lang.Atom); left != nil && right != nil {
			return []lang.Expr{&lang.Pair{Span: list.Span, Left: left, Right: right}}
		}
	}
	return list.Items
}

// atom returns e, or reports that it is no atom and returns a wildcard.
func (c *compiler) atom(e lang.Expr) *lang.Atom {
	a, ok := e.(*lang.Atom)
	if !ok {
		c.fail(e, problemf("bad-argument", "only a built-in predicate takes a list; write a name, a value or a variable"))
		return &lang.Atom{Span: e.Range(), Kind: lang.Star, Text: "*"}
	}
	return a
}

func (c *compiler) isVariable(a *lang.Atom) bool {
	return a.Kind == lang.Name && !isWildcard(a) && looksVariable(a.Text) && !strings.Contains(a.Text, ".") && !c.isDeclared(a.Text)
}

// isDeclared lets the variables of an imported file stay variables, whatever its importers declare.
func (c *compiler) isDeclared(name string) bool {
	constant, nf := c.consts[name], c.nfs[name]
	switch {
	case looksConstant(name):
		return constant != nil || nf != nil || c.mapNames[name] || verdictHook(name) != ""
	case constant != nil:
		return c.unit.sees(constant.declared)
	case nf != nil:
		return c.unit.sees(nf.Declared)
	case !c.mapNames[name]:
		return false
	}
	owners := c.named
	if len(owners) == 0 {
		owners = c.NFs
	}
	return slices.ContainsFunc(owners, func(n *NF) bool { return n.mapNamed(name) != nil && c.unit.sees(n.Declared) })
}

func (c *compiler) slotOf(name string) int {
	return slices.IndexFunc(c.vars, func(v variable) bool { return v.name == name })
}

func (c *compiler) term(e lang.Expr) *term {
	a := c.atom(e)
	t := &term{ref: wildcard, span: a.Span}
	switch {
	case isWildcard(a):
	case !c.isVariable(a):
		t.text, t.constant = c.expand(c.unit, a)
		t.named, c.broken = c.consts[a.Text] != nil, c.broken || !t.constant
	case looksConstant(a.Text):
		known := slices.Concat(c.nfNames(), Words(KindHook, ""), entryNames(c.Table.Protocols()))
		for _, n := range c.NFs {
			known = append(known, n.mapNames()...)
		}
		c.fail(a, c.undeclared(a.Text, known))
	default:
		t.slot = c.variable(a)
	}
	return t
}

func (c *compiler) variable(a *lang.Atom) int {
	slot := c.slotOf(a.Text)
	if slot < 0 {
		if slot = len(c.vars); slot == maxVariables {
			if !c.broken {
				c.fail(a, problemf("too-many-variables", "a statement may have at most %d variables; move a part of it into a rule", maxVariables))
			}
			return noSlot
		}
		c.vars = append(c.vars, variable{name: a.Text, first: a.Span, hidden: slices.Contains(c.hidden, a.Text)})
	}
	// A shorthand repeats a part of the text, which is still one occurrence.
	if v := &c.vars[slot]; len(v.occurrences) != 1 || v.occurrences[0] != a.Span {
		v.occurrences = append(v.occurrences, a.Span)
	}
	return slot
}
