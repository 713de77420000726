package kb

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/lang"
)

// checkCall checks what depends on several arguments of a built-in predicate.
func (b *binder) checkCall(c *clause, g *goal) {
	var named []*NF
	for i, param := range g.pred.params {
		if v := g.args[i].value; param.Kind == KindNF && v != nil {
			named = append(named, v.nf)
		}
	}
	checkField := func(t *term) {
		if t.value == nil {
			return
		}
		if t.value.out && !g.pred.action && g.pred != testsPredicate() {
			b.errorf(c.unit.at(t.span), "bad-condition", "%s describes the packet as it enters the chain; leave out `out.`", g.pred.name)
		}
		for _, n := range named {
			if p := b.checkContext(t.value.field, n); p != nil {
				b.reportProblem(c.unit.at(t.span), p)
			}
		}
	}
	for _, t := range g.args {
		checkField(t)
	}
	for test := range g.conds.tests {
		terms := append([]*term{test.left}, test.right...)
		for _, t := range terms {
			checkField(t)
		}
		if varsOf(terms) == 0 {
			if _, p := b.values.compileTest(test, func(t *term) *value { return t.value }); p != nil {
				b.reportProblem(c.unit.at(test.span), p)
			}
		}
	}
	if g.pred.facts != nil && g.pred.facts.kind == analyzer.Accesses {
		b.checkSelector(c, g.args[len(g.args)-2], g.args[len(g.args)-1])
	}
}

func (b *binder) checkSelector(c *clause, field, protocol *term) {
	if field.value == nil || field.value.field.Width() == 0 {
		return
	}
	at, selector := c.unit.at(field.span), field.value.field.Selector()
	anySelector := []lang.Fix{{Span: field.span, Title: "Change to _", NewText: "_"}}
	if selector == (analyzer.Field{}) {
		if !slices.ContainsFunc(field.value.field.Parts(), func(part analyzer.Field) bool { return part.Selector() != selector }) {
			b.report(Diagnostic{Location: at, Code: "bad-selector", Fixes: anySelector,
				Message: field.value.text + " selects no protocol; write a selector such as eth.type or ipv4.proto, or `_`"})
		}
		return
	}
	if field.value = b.values.field(selector); protocol.value != nil && len(b.Table.ProtocolValues(selector, protocol.value.text)) == 0 {
		b.report(Diagnostic{Location: at, Warning: true, Code: "bad-selector", Fixes: anySelector,
			Message: selector.Name() + " never leads to " + protocol.value.text + ", so this is never true; write `_` for any selector"})
	}
}
