package eval

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// checkAssumptions reports each NF whose `assume` clauses leave no run, of which anything at all could be proved.
func (e *engine) checkAssumptions() (found []diag.Diagnostic) {
	for _, n := range e.NFs {
		if len(n.Assumes) == 0 || n.Broken != nil || e.runOf(n).why != &noSuchRun {
			continue
		}
		at, clauses := n.Declared, n.Statement.Assumes
		at.Span = lang.Span{Start: clauses[0].Start, End: clauses[len(clauses)-1].End}
		found = append(found, diag.Diagnostic{Location: at, Code: "impossible-assumption",
			Message: "no run of " + n.Name + " meets what you assume; correct the conditions, or join those that exclude each other with `;`"})
	}
	return found
}

var noSuchRun = diag.Reason{Doubt: analyzer.Doubt{What: "no run meets what an `assume` clause says", Fix: "correct the clause"}}

// assumesTooMuch reports whether it is proved that m, the Model of n, has no run.
func (e *engine) assumesTooMuch(n *ir.NF, m *analyzer.Model) bool {
	if !slices.ContainsFunc(n.Members(), func(member *ir.NF) bool { return len(member.Assumes) > 0 }) {
		return false
	}
	answer, err := m.Ask(e.ctx, m.Constant(analyzer.True, nil), e.Recipe.Budget)
	if err != nil {
		e.stop(err)
	}
	return err == nil && answer.Truth == analyzer.False
}

// assumptions lists what a statement's answer takes for granted, for each NF that it may be about.
func (e *engine) assumptions(st ir.Statement) (all []Assumption) {
	if !slices.ContainsFunc(e.NFs, func(n *ir.NF) bool { return len(n.Assumes) > 0 }) {
		return nil
	}
	about, ranges, seen := map[*ir.NF]bool{}, false, map[*ir.Rule]bool{}
	var visit func(c *ir.Clause)
	visit = func(c *ir.Clause) {
		for slot, v := range c.Vars {
			ranges = ranges || ir.KindOf(v.Roles) == ir.KindNF && (c.Rule == nil || slot >= c.Rule.Arity)
		}
		c.Body.Walk(func(g *ir.Goal) {
			g.Uses(func(t *ir.Term, roles ...ir.Role) {
				switch {
				case ir.KindOf(roles) != ir.KindNF:
				case t.Value != nil && t.Value.NF != nil:
					noteInvolved(about, t.Value.NF, roles)
				case t.Ref == ir.Wildcard:
					ranges = true
				}
			})
			if g.Op == ir.OpRule && !seen[g.Rule] {
				seen[g.Rule] = true
				for _, callee := range g.Rule.Clauses {
					visit(callee)
				}
			}
		})
	}
	visit(st.Clause)
	for _, n := range e.NFs {
		for _, conditions := range n.Assumes {
			if ranges || about[n] {
				all = append(all, Assumption{NF: n.Name, Conditions: conditions})
			}
		}
	}
	return all
}

// noteInvolved adds the members of n and, if the predicate is about order, those of the chains that n is in.
func noteInvolved(about map[*ir.NF]bool, n *ir.NF, roles []ir.Role) {
	involved := n.Members()
	if slices.ContainsFunc(roles, func(r ir.Role) bool { return r.Member }) {
		for _, at := range n.Places {
			involved = slices.Concat(involved, at.Chain.Members)
		}
	}
	for _, member := range involved {
		about[member] = true
	}
}
