package bind

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// withConditions gives g its conditions. Those that can bind a variable become goals about the same run.
func (c *compiler) withConditions(g *ir.Goal, list *lang.List) *ir.Goal {
	parts := []*ir.Goal{g}
	for _, item := range itemsOf(list) {
		if pair, _ := item.(*lang.Pair); pair != nil && g.Pred.Action && c.retrievesTests(pair) {
			args := []*ir.Term{g.Args[0], c.term(pair.Left), c.term(pair.Right)}
			parts = append(parts, &ir.Goal{Op: ir.OpBuiltin, Span: pair.Span, Pred: ir.TestsPredicate(), Args: args})
		} else {
			c.addCondition(g, list.Span, item)
		}
	}
	if len(parts) == 1 {
		return g
	}
	return &ir.Goal{Op: ir.OpSameRun, Span: g.Span, Parts: []*ir.Goal{{Op: ir.OpAnd, Span: g.Span, Parts: parts}}}
}

// testedWith gives g conditions whose variables all get their values elsewhere.
func (c *compiler) testedWith(g *ir.Goal, list *lang.List) *ir.Goal {
	for _, item := range itemsOf(list) {
		c.addCondition(g, list.Span, item)
	}
	return g
}

// addCondition adds an item of the list at a span to the conditions of g, unless it admits any packet.
func (c *compiler) addCondition(g *ir.Goal, list lang.Span, item lang.Expr) {
	test := c.condition(item)
	if test.Left == nil && len(test.Parts) == 0 {
		return
	}
	if g.Conds == nil {
		g.Conds = &ir.Condition{Span: list}
		if g.Pred.Facts != nil && g.Pred.Facts.Kind == analyzer.Acts {
			g.Conds.Action = g.Pred.Facts.Name
		}
	}
	g.Conds.Parts = append(g.Conds.Parts, test)
	test.Place(g.Conds)
}

// retrievesTests reports whether a pair has the form (Fld, Val), in which a variable may get its value from the
// tests that the program makes.
func (c *compiler) retrievesTests(pair *lang.Pair) bool {
	right, ok := pair.Right.(*lang.Atom)
	return ok && pair.Op == "" && pair.Left.Kind != lang.Compound && (c.isVariable(pair.Left) || c.isVariable(right)) &&
		c.sourceOf(pair.Left) == nil && c.sourceOf(right) == nil && !c.isCompound(pair.Left)
}

func (c *compiler) condition(e lang.Expr) *ir.Condition {
	cond := &ir.Condition{Span: e.Range()}
	var parts []lang.Expr
	switch e := e.(type) {
	case *lang.Group:
		return c.condition(e.X)
	case *lang.And:
		parts = e.Operands
	case *lang.Or:
		parts, cond.Any = e.Operands, true
	case *lang.Pair:
		c.test(cond, e)
	default:
		if a, ok := e.(*lang.Atom); !ok || !ir.IsWildcard(a) {
			c.fail(e, diag.Problemf("bad-condition", "a condition is a field and a test in parentheses, such as (tcp.dport, 23)"))
		}
	}
	for _, part := range parts {
		cond.Parts = append(cond.Parts, c.condition(part))
	}
	return cond
}

func (c *compiler) test(cond *ir.Condition, pair *lang.Pair) {
	cond.Op = ir.ComparisonOf(pair.Op)
	right, _ := pair.Right.(*lang.Atom)
	anyValue := right != nil && ir.IsWildcard(right) && cond.Op == analyzer.Equal
	if ir.IsWildcard(pair.Left) {
		if !anyValue {
			c.fail(pair.Left, diag.Problemf("bad-condition", "name the field that is tested, or write a variable to retrieve it"))
		}
		return
	}
	cond.Left = c.expr(pair.Left.Term())
	if anyValue {
		cond.Op = analyzer.Present
	} else {
		cond.Right = c.expr(pair.Right)
	}
}

// checkConditions reports what is wrong with tests, as far as that does not depend on their variables. n may be nil.
func (b *binder) checkConditions(u *ir.Unit, n *ir.NF, conds *ir.Condition) {
	for test := range conds.Tests {
		l := ir.Lowering{Values: b.Values, NF: n}
		if p := l.Check(test); p != nil {
			b.reportProblem(u.At(l.Failed.Span), p)
		} else {
			b.warnOfTest(u, test)
		}
	}
}
