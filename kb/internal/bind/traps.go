package bind

import (
	"fmt"
	"slices"

	"yaksha/kb/internal/ir"
)

// warnOfTraps warns of what is well formed, but is likely to claim less than its writer thinks.
func (b *binder) warnOfTraps(c *ir.Clause) {
	for slot := range c.RetrievedTests.All() {
		if v := c.Vars[slot]; slices.ContainsFunc(v.Roles, func(r ir.Role) bool { return r.Kind == ir.KindValue && r.Tested }) {
			b.warnf(c.Unit.At(v.First), "retrieved-test", "%s stands for the values that the program compares with, not for those that packets "+
				"may have; for a claim about packets write the test in the list, as in !passes(nf, [(tcp.dport, != 80)])", v.Name)
		}
	}
	b.warnOfGoal(c, c.Body, false, false)
}

func (b *binder) warnOfGoal(c *ir.Clause, g *ir.Goal, negated, onRun bool) {
	switch {
	case g.Left != nil && onRun && g.Parts[0].SpeaksOfRuns():
		b.warnf(c.Unit.At(g.Span), "nested-implication", "this `=>` speaks of every run, not of the one around it; for that one write `!(A); B`")
	case g.Op == ir.OpBuiltin && neverTrue(g) != "":
		b.warnf(c.Unit.At(g.Span), "never-true", "this is never true, whatever the programs do: %s", neverTrue(g))
	case g.Op == ir.OpRule && !negated && c.Rule == nil && len(c.Columns) == 0:
		for i, t := range g.Args {
			if t.Ref == ir.Wildcard && len(b.NFs) > 1 && g.Rule.Denies.Has(i) {
				b.warnf(c.Unit.At(t.Span), "some-nf", "this holds if one NF satisfies %s; for every NF write `all(Nf) => %s(Nf).`", g.Rule.Name, g.Rule.Name)
			}
		}
	}
	for _, part := range g.Parts {
		b.warnOfGoal(c, part, negated != (g.Op == ir.OpNot), onRun || g.Op == ir.OpSomePath && g.SpeaksOfRuns())
	}
}

// neverTrue says why the declarations alone make a built-in predicate false, if they do.
func neverTrue(g *ir.Goal) string {
	p := g.Pred
	if g.Args[0].Value == nil || g.Args[0].Value.NF == nil {
		return ""
	}
	switch n := g.Args[0].Value.NF; {
	case n.Hook == ir.HookTC && (p.Name == "tx" || p.Name == "aborts" || p.Name == "broadcasts"):
		return fmt.Sprintf("%s runs on tc, and only an XDP program %s", n.Name, p.Phrase)
	case p.Hazard && g.Args[1].Value != nil && len(n.Places) > 0 && len(g.Args[1].Value.NF.Places) > 0:
		later := g.Args[1].Value
		if !slices.ContainsFunc(n.Places, func(at ir.Place) bool { return at.Others(later, ir.IsLater) != nil }) {
			return fmt.Sprintf("%s does not run after %s in any chain; name the earlier NF first", later.Text, n.Name)
		}
	}
	return ""
}
