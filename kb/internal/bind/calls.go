package bind

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// checkCall checks what depends on several arguments of a built-in predicate.
func (b *binder) checkCall(c *ir.Clause, g *ir.Goal) {
	var named []*ir.NF
	for i, param := range g.Pred.Params {
		if v := g.Args[i].Value; (param.Kind == ir.KindNF || param.Kind == ir.KindChain) && v != nil {
			named = append(named, v.NF)
		}
	}
	checkField := func(t *ir.Term) {
		if t.Value == nil || t.Value.Numeric {
			return
		}
		if t.Value.Reads(func(v *ir.Value) bool { return v.Out && v.Back == 0 }) && !g.Pred.Action && g.Pred != ir.TestsPredicate() {
			entered := "the chain"
			if g.Pred.Compares {
				entered = "both sides"
			}
			b.errorf(c.Unit.At(t.Span), "bad-condition", "%s describes the packet as it enters %s; leave out `out.`", g.Pred.Name, entered)
		}
		for _, n := range named {
			var p *diag.Problem
			if t.Value.Reads(func(v *ir.Value) bool {
				if v.Back == 0 {
					p = b.checkContext(v.Field, n)
				}
				return p != nil
			}) {
				b.reportProblem(c.Unit.At(t.Span), p)
			}
		}
	}
	for _, t := range g.Args {
		checkField(t)
	}
	for t := range g.Conds.Terms {
		checkField(t)
	}
	var subject *ir.NF
	if v := g.Args[0].Value; v != nil {
		subject = v.NF
	}
	b.checkConditions(c.Unit, subject, g.Conds)
	if g.Pred.Compares && len(named) == 2 {
		if p := checkLinks(slices.Concat(named[0].Members(), named[1].Members())); p != nil {
			b.reportProblem(c.Unit.At(g.Span), p)
		}
	}
	if check := g.Pred.Check; check != nil {
		if p := check(g); p != nil {
			b.reportProblem(c.Unit.At(g.Span), p)
		}
	}
	if g.Pred.Facts != nil && g.Pred.Facts.Kind == analyzer.Accesses {
		b.checkSelector(c, g.Args[len(g.Args)-2], g.Args[len(g.Args)-1])
	}
}

func (b *binder) checkSelector(c *ir.Clause, field, protocol *ir.Term) {
	if field.Value == nil || field.Value.Field.Width() == 0 {
		return
	}
	at, selector := c.Unit.At(field.Span), field.Value.Field.Selector()
	anySelector := []lang.Fix{{Span: field.Span, Title: "Change to _", NewText: "_"}}
	if selector == (analyzer.Field{}) {
		if !slices.ContainsFunc(field.Value.Field.Parts(), func(part analyzer.Field) bool { return part.Selector() != selector }) {
			b.report(diag.Diagnostic{Location: at, Code: "bad-selector", Fixes: anySelector,
				Message: field.Value.Text + " selects no protocol; write a selector such as eth.type or ipv4.proto, or `_`"})
		}
		return
	}
	field.Value = b.Values.Field(selector)
	if protocol.Value != nil && len(b.Table.ProtocolValues(selector, protocol.Value.Text)) == 0 {
		b.report(diag.Diagnostic{Location: at, Warning: true, Code: "bad-selector", Fixes: anySelector,
			Message: selector.Name() + " never leads to " + protocol.Value.Text + ", so this is never true; write `_` for any selector"})
	}
}
