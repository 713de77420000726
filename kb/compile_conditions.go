package kb

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/lang"
)

// withConditions gives g its conditions. Those that can bind a variable become goals about the same run.
func (c *compiler) withConditions(g *goal, list *lang.List) *goal {
	parts := []*goal{g}
	all := &condition{span: list.Span}
	for _, item := range itemsOf(list) {
		pair, _ := item.(*lang.Pair)
		if pair != nil && pair.Op == "" && g.pred.action {
			if right, ok := pair.Right.(*lang.Atom); ok && (c.isVariable(pair.Left) || c.isVariable(right)) {
				args := []*term{g.args[0], c.term(pair.Left), c.term(right)}
				parts = append(parts, &goal{op: opBuiltin, span: pair.Span, pred: testsPredicate(), args: args})
				continue
			}
		}
		if test := c.condition(item); test.left != nil || len(test.parts) > 0 {
			all.parts = append(all.parts, test)
		}
	}
	if len(all.parts) > 0 {
		g.conds = all
	}
	if len(parts) == 1 {
		return g
	}
	return &goal{op: opSameRun, span: g.span, parts: []*goal{{op: opAnd, span: g.span, parts: parts}}}
}

func (c *compiler) condition(e lang.Expr) *condition {
	cond := &condition{span: e.Range()}
	var parts []lang.Expr
	switch e := e.(type) {
	case *lang.Group:
		return c.condition(e.X)
	case *lang.And:
		parts = e.Operands
	case *lang.Or:
		parts, cond.any = e.Operands, true
	case *lang.Pair:
		c.test(cond, e)
	default:
		if a, ok := e.(*lang.Atom); !ok || !isWildcard(a) {
			c.fail(e, problemf("bad-condition", "a condition is a field and a test in parentheses, such as (tcp.dport, 23)"))
		}
	}
	for _, part := range parts {
		cond.parts = append(cond.parts, c.condition(part))
	}
	return cond
}

func comparison(op string) analyzer.Comparison {
	switch op {
	case "!", "!=":
		return analyzer.NotEqual
	case "<":
		return analyzer.Less
	case "<=":
		return analyzer.LessOrEqual
	case ">":
		return analyzer.Greater
	case ">=":
		return analyzer.GreaterOrEqual
	}
	return analyzer.Equal
}

func (c *compiler) test(cond *condition, pair *lang.Pair) {
	cond.op = comparison(pair.Op)
	right, _ := pair.Right.(*lang.Atom)
	anyValue := right != nil && isWildcard(right) && cond.op == analyzer.Equal
	if isWildcard(pair.Left) {
		if !anyValue {
			c.fail(pair.Left, problemf("bad-condition", "name the field that is tested, or write a variable to retrieve it"))
		}
		return
	}
	if cond.left = c.term(pair.Left); anyValue {
		cond.op = analyzer.Present
		return
	}
	for e := pair.Right; e != nil; {
		operand, subtract := e, false
		if sum, ok := e.(*lang.Arith); ok {
			operand, subtract, e = sum.Right, sum.Op == "-", sum.Left
		} else {
			e = nil
		}
		if isWildcard(c.atom(operand)) {
			c.fail(operand, problemf("bad-condition", "a wildcard cannot be compared; write a value or a field, or the wildcard alone"))
		}
		cond.right, cond.subtract = append(cond.right, c.term(operand)), append(cond.subtract, subtract)
	}
	slices.Reverse(cond.right)
	slices.Reverse(cond.subtract)
}
