package bind

import (
	"slices"
	"strings"

	"yaksha/internal/filter"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// This file has the errors for what other tools' users write, and the parser cannot tell from a valid statement.

// filterIn returns the list of conditions for an argument such as "tcp port 23", [udp] or ["icmp"], if it is one.
func (c *compiler) filterIn(arg lang.Expr) (list string, ok bool) {
	if items, isList := arg.(*lang.List); isList && len(items.Items) == 1 {
		arg = items.Items[0]
	}
	a, _ := arg.(*lang.Atom)
	if a == nil || c.isVariable(a) || c.isDeclared(a.Text) {
		return "", false
	}
	return filter.Conditions(a.Text)
}

// refuseFilter reports a filter that stands where a predicate takes conditions, and whether there was one.
func (c *compiler) refuseFilter(p *ir.Builtin, e *lang.Call) bool {
	if len(e.Args) < 2 || p.Params[len(p.Params)-1].Kind != ir.KindConditions {
		return false
	}
	last := e.Args[len(e.Args)-1]
	list, ok := c.filterIn(last)
	if ok {
		problem := diag.Problemf("bad-condition", "conditions are a list of (Field, Test): write %s", list)
		problem.Rewrite = list
		c.fail(last, problem)
	}
	return ok
}

// verdictWords are what other tools call a verdict, and whether the packet gets through.
var verdictWords = map[string]bool{
	"accept": true, "accepts": true, "allow": true, "permit": true, "permits": true, "admits": true,
	"block": false, "deny": false, "denies": false, "reject": false, "rejects": false, "discards": false,
}

// refuseVerdictWord reports a call such as accepts(fw, …), and whether it was one.
//
// Alone it is taken as a claim about every packet. Behind `!` that would only say that one packet is treated
// otherwise, so there it is taken as one about no packet.
func (c *compiler) refuseVerdictWord(e *lang.Call) bool {
	through, known := verdictWords[e.Name.Text]
	if !known || len(e.Args) == 0 || len(e.Args) > 2 || slices.ContainsFunc(c.Rules, func(r *ir.Rule) bool { return r.Name == e.Name.Text }) {
		return false
	}
	negated := strings.HasSuffix(strings.TrimRight(c.Unit.File.Text[:e.Start], " ("), "!")
	name, means := "blocks", "no such packet is forwarded"
	switch aboutSome := negated || len(e.Args) == 1; {
	case aboutSome && through:
		name, means = "forwards", "some packet is passed or sent on"
	case aboutSome:
		name, means = "drops", "some packet is dropped"
	case through:
		name, means = "allows", "every such packet is forwarded"
	}
	span, text := e.Name.Span, name
	if list, ok := c.filterIn(e.Args[len(e.Args)-1]); ok && len(e.Args) == 2 {
		span, text = e.Span, name+"("+c.Unit.At(e.Args[0]).Text()+", "+list+")"
	}
	problem := diag.Problemf("unknown-predicate", "unknown predicate %s; write %s, which says that %s", e.Name.Text, text, means)
	problem.Rewrite = text
	c.fail(span, problem)
	return true
}
