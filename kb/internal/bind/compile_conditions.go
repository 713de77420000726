package bind

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// withConditions gives g its conditions. Those that can bind a variable become goals about the same run.
func (c *compiler) withConditions(g *ir.Goal, list *lang.List) *ir.Goal {
	parts := []*ir.Goal{g}
	all := &ir.Condition{Span: list.Span}
	for _, item := range itemsOf(list) {
		pair, _ := item.(*lang.Pair)
		if pair != nil && pair.Op == "" && g.Pred.Action {
			if right, ok := pair.Right.(*lang.Atom); ok && (c.isVariable(pair.Left) || c.isVariable(right)) {
				args := []*ir.Term{g.Args[0], c.term(pair.Left), c.term(right)}
				parts = append(parts, &ir.Goal{Op: ir.OpBuiltin, Span: pair.Span, Pred: ir.TestsPredicate(), Args: args})
				continue
			}
		}
		if test := c.condition(item); test.Left != nil || len(test.Parts) > 0 {
			all.Parts = append(all.Parts, test)
		}
	}
	if len(all.Parts) > 0 {
		g.Conds = all
	}
	if len(parts) == 1 {
		return g
	}
	return &ir.Goal{Op: ir.OpSameRun, Span: g.Span, Parts: []*ir.Goal{{Op: ir.OpAnd, Span: g.Span, Parts: parts}}}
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
	if cond.Left = c.term(pair.Left); anyValue {
		cond.Op = analyzer.Present
		return
	}
	for e := pair.Right; e != nil; {
		operand, subtract := e, false
		if sum, ok := e.(*lang.Arith); ok {
			operand, subtract, e = sum.Right, sum.Op == "-", sum.Left
		} else {
			e = nil
		}
		if ir.IsWildcard(c.atom(operand)) {
			c.fail(operand, diag.Problemf("bad-condition", "a wildcard cannot be compared; write a value or a field, or the wildcard alone"))
		}
		cond.Right, cond.Subtract = append(cond.Right, c.term(operand)), append(cond.Subtract, subtract)
	}
	slices.Reverse(cond.Right)
	slices.Reverse(cond.Subtract)
}
