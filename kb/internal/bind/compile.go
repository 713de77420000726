package bind

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// compiler turns the syntax tree of one clause into goals.
type compiler struct {
	*binder
	*ir.Clause
	shorthands
	names    map[string]bool // every name in the clause
	subjects map[string]bool // those that stand where a predicate takes an NF
	keys     map[string]*ir.KeyVariable
	named    []*ir.NF // the NFs among them
}

func (b *binder) newCompiler(u *ir.Unit, stmt lang.Stmt) *compiler {
	c := &compiler{binder: b, Clause: &ir.Clause{Unit: u, Span: stmt.Range()}, names: map[string]bool{}, subjects: map[string]bool{}}
	lang.Walk(stmt, func(n lang.Node) bool {
		if a, ok := n.(*lang.Atom); ok && !c.names[a.Text] {
			c.names[a.Text] = true
			if b.Runnable(a.Text) != nil {
				c.named = append(c.named, b.Runnable(a.Text))
			}
		}
		if call, ok := n.(*lang.Call); ok {
			c.noteSubjects(call)
		}
		return true
	})
	if rule, ok := stmt.(*lang.Rule); ok { // a parameter stays one, whatever chains there are
		for _, arg := range rule.Head.Args {
			if a, ok := arg.(*lang.Atom); ok {
				delete(c.subjects, a.Text)
			}
		}
	}
	c.findKeyVariables(stmt)
	c.taken = func(name string) bool { return c.names[name] || c.isDeclared(name) }
	c.isAction = func(call *lang.Call) bool {
		p := b.builtinCalled(u, call)
		return p != nil && p.Action
	}
	b.clauses = append(b.clauses, c.Clause)
	return c
}

func (c *compiler) fail(n lang.Node, p *diag.Problem) {
	c.reportProblem(c.Unit.At(n), p)
	c.Broken = true
}

func (b *binder) compileStatement(q *lang.Query) {
	c := b.newCompiler(b.Root, q)
	c.Query = q
	body := c.expandStatement(q.Body)
	if c.Body = c.formula(body); c.guarded && c.Body.Op == ir.OpAnd {
		c.Body.Parts[1].Required = true
	}
	if !q.Assert {
		for slot := range freeVars(c.Body).All() {
			if !c.Vars[slot].Hidden {
				c.Columns = append(c.Columns, slot)
			}
		}
	}
	c.scopeKeys()
	if c.used {
		c.Plain = b.Source.Text[q.Start:q.Body.Range().Start]
		if !q.Assert && len(c.Columns) == 0 && freeVars(c.Body) != 0 {
			c.Plain = "assert "
		}
		c.Plain += lang.Print(body) + "."
	}
	if not := leadingNot(body); not != nil && len(c.Columns) > 0 && !c.Broken {
		whole := "!(" + b.Source.Text[not.X.Range().Start:body.Range().End] + ")"
		b.report(diag.Diagnostic{
			Location: b.Root.At(q.Body), Code: "negated-retrieval",
			Message: fmt.Sprintf("`!` covers only the first predicate, so %s makes this a retrieval, which never fails; "+
				"write `%s.`, or for rows put the `!` last", c.Vars[c.Columns[0]].Name, strings.Join(strings.Fields(whole), " ")),
			Fixes: []lang.Fix{{Span: body.Range(), Title: "Negate the whole statement", NewText: whole}},
		})
		c.Broken = true
	}
}

func leadingNot(e lang.Expr) *lang.Not {
	switch e := e.(type) {
	case *lang.And:
		return leadingNot(e.Operands[0])
	case *lang.Or:
		return leadingNot(e.Operands[0])
	case *lang.Sequence:
		return leadingNot(e.Steps[0])
	case *lang.Not:
		return e
	}
	return nil
}

// freeVars returns the variables that occur outside every `!` and `=>`.
func freeVars(g *ir.Goal) ir.Slots {
	vars := ir.VarsOf(g.Args) | g.Conds.Vars()
	for _, part := range g.Parts {
		if g.Op != ir.OpNot {
			vars |= freeVars(part)
		}
	}
	return vars
}

func (c *compiler) formula(e lang.Expr) *ir.Goal {
	wrap := func(op ir.Operator, span lang.Span, parts ...*ir.Goal) *ir.Goal {
		return &ir.Goal{Op: op, Span: span, Parts: parts}
	}
	switch e := e.(type) {
	case *lang.Group:
		return c.formula(e.X)
	case *lang.Not:
		return wrap(ir.OpNot, e.Span, c.formula(e.X))
	case *lang.And:
		return wrap(ir.OpAnd, e.Span, c.formulas(e.Operands)...)
	case *lang.Or:
		return wrap(ir.OpOr, e.Span, c.formulas(e.Operands)...)
	case *lang.Sequence:
		return c.sequence(e)
	case *lang.Implies:
		left, right := c.formula(e.Left), wrap(ir.OpNot, e.Right.Range(), c.formula(e.Right))
		right.Consequent = true
		var steps []ir.Step
		if isSequence(left) { // the right side joins its last step
			steps, left = left.Steps, left.Parts[0]
			markStep(right, len(steps))
		}
		g := wrap(ir.OpNot, e.Span, wrap(ir.OpSomePath, e.Span, wrap(ir.OpAnd, e.Span, left, right)))
		g.Left = wrap(ir.OpSomePath, e.Left.Range(), cloneGoal(left))
		g.Parts[0].Steps, g.Left.Steps = steps, slices.Clone(steps)
		return g
	case *lang.Compare:
		g := &ir.Goal{Op: ir.OpIn, Span: e.Span}
		if c.isCompound(e.Left) {
			c.fail(e.Left, diag.Problemf("bad-argument", "%s stands for several values; write it on the right of `in`", e.Left.Text))
			return wrap(ir.OpAnd, e.Span)
		}
		g.Args = append(c.members(e.Left), c.members(e.Right)...)
		if e.Op == "!=" {
			return wrap(ir.OpNot, e.Span, g)
		}
		return g
	case *lang.Call:
		return c.call(e)
	}
	c.fail(e, diag.Problemf("bad-argument", "expected a predicate here"))
	return wrap(ir.OpAnd, e.Range())
}

func (c *compiler) formulas(es []lang.Expr) []*ir.Goal {
	goals := make([]*ir.Goal, len(es))
	for i, e := range es {
		goals[i] = c.formula(e)
	}
	return goals
}

// cloneGoal copies a goal, but shares its terms.
func cloneGoal(g *ir.Goal) *ir.Goal {
	copied := *g
	copied.Steps = slices.Clone(g.Steps)
	copied.Left, copied.Parts = nil, make([]*ir.Goal, len(g.Parts))
	for i, part := range g.Parts {
		copied.Parts[i] = cloneGoal(part)
	}
	return &copied
}

func (c *compiler) call(e *lang.Call) *ir.Goal {
	name, symbol := e.Name.Text, ir.Symbol{Location: c.Unit.At(e.Name), Kind: ir.KindPredicate, Name: e.Name.Text}
	if name == ir.SomePath && len(e.Args) == 1 {
		c.note(symbol)
		body := c.formula(e.Args[0])
		if isSequence(body) {
			return body
		}
		return &ir.Goal{Op: ir.OpSomePath, Span: e.Span, Parts: []*ir.Goal{body}}
	}
	if p := c.builtinCalled(c.Unit, e); p != nil {
		c.note(symbol)
		return c.builtinCall(p, e)
	}
	if lost := c.ruleOf[ruleKey{name, anyArity, c.Unit.IsStd()}]; lost != nil && len(e.Args) <= ir.MaxVariables {
		c.ruleNamed(c.Unit, e.Name, len(e.Args)).Broken = lost.Broken
	}
	r := cmp.Or(c.ruleOf[ruleKey{name, len(e.Args), c.Unit.IsStd()}], c.ruleOf[ruleKey{name, len(e.Args), true}])
	if r == nil {
		if !c.refuseVerdictWord(e) {
			c.fail(e.Name, c.unknownPredicate(name, len(e.Args)))
		}
		return &ir.Goal{Op: ir.OpAnd, Span: e.Span}
	}
	symbol.Declared = &r.Declared
	c.note(symbol)
	g := &ir.Goal{Op: ir.OpRule, Span: e.Span, Rule: r}
	for _, arg := range e.Args {
		g.Args = append(g.Args, c.term(arg))
	}
	return g
}

func (c *compiler) unknownPredicate(name string, arity int) *diag.Problem {
	if i := slices.IndexFunc(c.Rules, func(r *ir.Rule) bool { return r.Name == name }); i >= 0 {
		return diag.Problemf("wrong-arguments", "%s takes %s, not %d; see its rule at %s", name, diag.Count(c.Rules[i].Arity, "argument"), arity, c.Rules[i].Declared.Place())
	}
	p := diag.Problemf("unknown-predicate", "unknown predicate %s", name)
	if strings.Contains(stdText, "\n"+name+"(") {
		p.Message += "; it is in the standard library: add `import \"std\".`"
		return p
	}
	names := slices.Concat(diag.NamesOf(c.BuiltinPredicates(), func(p ir.Predicate) string { return p.Name }), diag.NamesOf(c.Rules, func(r *ir.Rule) string { return r.Name }))
	return p.Suggest(name, names, "define it with a rule, such as `"+name+"(X) :- X in [a, b].`")
}

func (c *compiler) builtinCall(p *ir.Builtin, e *lang.Call) *ir.Goal {
	if p.TakesPairs && len(e.Args) == 2 {
		if pairs := pairsOf(e.Args[1]); len(pairs) > 0 {
			all := &ir.Goal{Op: ir.OpAnd, Span: e.Span}
			for _, pair := range pairs {
				all.Parts = append(all.Parts, c.builtinCall(p, &lang.Call{Span: e.Span, Args: []lang.Expr{e.Args[0], pair.Left, pair.Right}}))
			}
			return all
		}
	}
	if c.refuseFilter(p, e) {
		return &ir.Goal{Op: ir.OpAnd, Span: e.Span}
	}
	forms := p.Forms()
	chosen := slices.IndexFunc(forms, func(form []int) bool { return accepts(p, form, e.Args) })
	if chosen < 0 {
		c.fail(e, diag.Problemf("wrong-arguments", "wrong arguments for %s; write %s", p.Name, p.Describe().Signature()))
		return &ir.Goal{Op: ir.OpAnd, Span: e.Span}
	}
	if p.Policy {
		return c.policy(p, e)
	}
	g := &ir.Goal{Op: ir.OpBuiltin, Span: e.Span, Pred: p}
	for range p.Params {
		g.Args = append(g.Args, &ir.Term{Ref: ir.Wildcard, Span: e.Span})
	}
	for i, index := range forms[chosen] {
		if list, ok := e.Args[i].(*lang.List); ok {
			return c.withConditions(g, list)
		}
		g.Args[index] = c.term(e.Args[i])
	}
	return g
}

func accepts(p *ir.Builtin, form []int, args []lang.Expr) bool {
	if len(form) != len(args) {
		return false
	}
	for i, index := range form {
		a, isAtom := args[i].(*lang.Atom)
		if wantsList := p.Params[index].Kind == ir.KindConditions; isAtom == wantsList && (a == nil || !ir.IsWildcard(a)) {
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
		switch right := list.Items[1].(type) {
		case *lang.Atom, *lang.Range, *lang.List:
			if left != nil {
				return []lang.Expr{&lang.Pair{Span: list.Span, Left: left, Right: right}}
			}
		}
	}
	return list.Items
}

// atom returns e, or reports that it is no atom and returns a wildcard.
func (c *compiler) atom(e lang.Expr) *lang.Atom {
	a, ok := e.(*lang.Atom)
	if !ok {
		c.fail(e, diag.Problemf("bad-argument", "only a built-in predicate takes a list; write a name, a value or a variable"))
		return &lang.Atom{Span: e.Range(), Kind: lang.Star, Text: "*"}
	}
	return a
}

func (c *compiler) isVariable(a *lang.Atom) bool {
	return a.Kind == lang.Name && !ir.IsWildcard(a) && ir.LooksVariable(a.Text) && !strings.Contains(a.Text, ".") && !c.isDeclared(a.Text)
}

// isDeclared lets the variables of an imported file stay variables, whatever its importers declare.
func (c *compiler) isDeclared(name string) bool {
	constant, nf := c.consts[name], c.NFByName[name]
	switch {
	case c.namesChain(name):
		return true
	case ir.LooksConstant(name):
		return constant != nil || nf != nil || c.mapNames[name] || ir.VerdictHook(name) != ""
	case constant != nil:
		return c.Unit.Sees(constant.declared)
	case nf != nil:
		return c.Unit.Sees(nf.Declared)
	case !c.mapNames[name]:
		return false
	}
	owners := c.named
	if len(owners) == 0 {
		owners = c.NFs
	}
	return slices.ContainsFunc(owners, func(n *ir.NF) bool { return n.MapNamed(name) != nil && c.Unit.Sees(n.Declared) })
}

func (c *compiler) slotOf(name string) int {
	return slices.IndexFunc(c.Vars, func(v ir.Variable) bool { return v.Name == name })
}

func (c *compiler) term(e lang.Expr) *ir.Term {
	a := c.atom(e)
	t := &ir.Term{Ref: ir.Wildcard, Span: a.Span}
	switch {
	case ir.IsWildcard(a):
	case !c.isVariable(a):
		t.Defined = c.definedBy(a)
		t.Text, t.Constant = c.expand(c.Unit, a)
		if t.Defined != nil {
			t.Text = a.Text
		}
		t.Named, c.Broken = c.constNamed(c.Unit, a.Text) != nil, c.Broken || !t.Constant
	case ir.LooksConstant(a.Text):
		known := slices.Concat(c.nfNames(), ir.Words(ir.KindHook, ""), c.Table.ValueNames(analyzer.Field{}))
		for _, n := range c.NFs {
			known = append(known, n.MapNames()...)
		}
		c.fail(a, c.undeclared(a.Text, known))
	default:
		t.Slot = c.variable(a)
	}
	return t
}

func (c *compiler) variable(a *lang.Atom) int {
	slot := c.slotOf(a.Text)
	if slot < 0 {
		if slot = len(c.Vars); slot == ir.MaxVariables {
			if !c.Broken {
				c.fail(a, diag.Problemf("too-many-variables", "a statement may have at most %d variables; move a part of it into a rule", ir.MaxVariables))
			}
			return ir.NoSlot
		}
		c.Vars = append(c.Vars, ir.Variable{Name: a.Text, First: a.Span, Hidden: slices.Contains(c.hidden, a.Text)})
	}
	// A shorthand repeats a part of the text, which is still one occurrence.
	if v := &c.Vars[slot]; len(v.Occurrences) != 1 || v.Occurrences[0] != a.Span {
		v.Occurrences = append(v.Occurrences, a.Span)
	}
	return slot
}
