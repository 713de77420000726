package kb

import "slices"

// warnOfTraps warns of what is well formed, but is likely to claim less than its writer thinks.
func (b *binder) warnOfTraps(c *clause) {
	for slot := range c.retrievedTests.all() {
		if v := c.vars[slot]; slices.ContainsFunc(v.roles, func(r role) bool { return r.kind == KindValue && r.tested }) {
			b.warnf(c.unit.at(v.first), "retrieved-test", "%s stands for the values that the program compares with, not for those that packets "+
				"may have; for a claim about packets write the test in the list, as in !passes(nf, [(tcp.dport, != 80)])", v.name)
		}
	}
	b.warnOfGoal(c, c.body, false, false)
}

func (b *binder) warnOfGoal(c *clause, g *goal, negated, onRun bool) {
	switch {
	case g.left != nil && onRun && g.parts[0].subject != nil:
		b.warnf(c.unit.at(g.span), "nested-implication", "this `=>` speaks of every run, not of the one around it; for that one write `!(A); B`")
	case g.op == opRule && !negated && c.rule == nil && len(c.columns) == 0:
		for i, t := range g.args {
			if t.ref == wildcard && len(b.NFs) > 1 && g.rule.denies.has(i) {
				b.warnf(c.unit.at(t.span), "some-nf", "this holds if one NF satisfies %s; for every NF write `all(Nf) => %s(Nf).`", g.rule.name, g.rule.name)
			}
		}
	}
	for _, part := range g.parts {
		b.warnOfGoal(c, part, negated != (g.op == opNot), onRun || g.op == opSomePath && g.subject != nil)
	}
}
