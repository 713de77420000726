package kb

import (
	"fmt"
	"slices"
	"strings"

	"yaksha/analyzer"
)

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
	case g.op == opBuiltin && g.neverTrue() != "":
		b.warnf(c.unit.at(g.span), "never-true", "this is never true, whatever the programs do: %s", g.neverTrue())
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

// neverTrue says why the declarations alone make a built-in predicate false, if they do.
func (g *goal) neverTrue() string {
	p := g.pred
	if g.args[0].value == nil || g.args[0].value.nf == nil {
		return ""
	}
	switch n := g.args[0].value.nf; {
	case n.Hook == hookTC && (p.name == "tx" || p.name == "aborts" || p.name == "broadcasts"):
		return fmt.Sprintf("%s runs on tc, and only an XDP program %s", n.Name, p.phrase)
	case p.hazard && g.args[1].value != nil && len(n.places) > 0 && len(g.args[1].value.nf.places) > 0:
		later := g.args[1].value
		if !slices.ContainsFunc(n.places, func(at place) bool { return at.others(later, isLater) != nil }) {
			return fmt.Sprintf("%s does not run after %s in any chain; name the earlier NF first", later.text, n.Name)
		}
	}
	return ""
}

// warnings tells of claims that are true only because what they speak of cannot happen.
func (e *engine) warnings(st Statement, result Result) (found []Diagnostic) {
	for g, v := range e.vacuous {
		if v.happens || g.required {
			continue
		}
		d := Diagnostic{Location: v.clause.unit.at(g.left.span), Warning: true, Code: "vacuous",
			Message: "this `=>` is vacuous: its left side never happens, so it holds whatever its right side says"}
		if v.clause != st.clause {
			d.Location, d.Message = st.Location, "the `=>` at "+d.place()+" is vacuous here: its left side never happens"
		}
		found = append(found, d)
	}
	slices.SortFunc(found, func(a, b Diagnostic) int { return strings.Compare(a.Message, b.Message) })
	if result.Verdict != Holds || result.Certainty != Proved || len(found) > 0 {
		return found
	}
	st.clause.body.walk(func(g *goal) {
		if g.conds != nil && e.neverMet(g) {
			message := "no packet meets this condition, so the claim says nothing"
			if len(g.conds.parts) > 1 {
				message = "no packet meets all these conditions; for one or the other, join them with `;`"
			}
			found = append(found, Diagnostic{Location: st.clause.unit.at(g.conds.span), Warning: true, Code: "impossible-conditions", Message: message})
		}
	})
	return found
}

// neverMet reports whether no arriving packet meets the conditions of g.
func (e *engine) neverMet(g *goal) bool {
	if g.args[0].value == nil || g.conds.mentions(func(t *term) bool { return t.slot >= 0 || t.value.out }) {
		return false
	}
	run := e.runOf(g.args[0].value.nf)
	return run.model != nil && e.ask(run.nf, run.model, e.meets(run.model, g.conds, e.valueOf)).level == analyzer.False
}

// loaderWarnings tells of verdicts that cls_bpf does not know, and so takes for TC_ACT_UNSPEC.
func (e *engine) loaderWarnings() (found []Diagnostic) {
	known := []string{"TC_ACT_OK", "TC_ACT_SHOT", "TC_ACT_STOLEN", "TC_ACT_TRAP", "TC_ACT_REDIRECT"}
	for _, c := range e.Chains {
		for i := 0; c.Via == "tc" && c.byDefault && i < len(c.Members)-1; i++ {
			run := e.runOf(c.Members[i])
			if run.model == nil {
				continue
			}
			for _, f := range e.matches(run.model, analyzer.Pattern{Kind: analyzer.Returns}).Facts {
				if !slices.Contains(known, f.Name) && !slices.Contains(c.Proceed, f.Name) && e.ask(run.nf, run.model, f.When).level == analyzer.True {
					found = append(found, Diagnostic{Location: c.Declared, Warning: true, Code: "loader-verdict", Message: fmt.Sprintf(
						"%s can return %s, after which the kernel's cls_bpf runs the next filter; list the verdicts with `proceed on`", run.nf.Name, verdictText(f.Name))})
					break
				}
			}
		}
	}
	return found
}

func verdictText(name string) string {
	if verdictHook(name) == "" {
		return "a value that is no verdict"
	}
	return name
}
