package eval

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// meets is the claim that a run of n, whose Model is m, meets c.
func (e *engine) meets(n *ir.NF, m *analyzer.Model, c *ir.Condition, valueOf func(*ir.Term) *ir.Value) analyzer.Claim {
	l := &ir.Lowering{Values: e.Values, NF: n, ValueOf: valueOf}
	return m.Satisfies(lowerCondition(l, c), c.Action, l.Through(c))
}

func lowerCondition(l *ir.Lowering, c *ir.Condition) analyzer.Test {
	if c.Left == nil {
		all := analyzer.Junction{Any: c.Any}
		for _, part := range c.Parts {
			all.Parts = append(all.Parts, lowerCondition(l, part))
		}
		return all
	}
	if c.Mentions(func(t *ir.Term) bool { return t.Value == ir.Unseen || t.Slot >= 0 && l.ValueOf(t) == ir.Unseen }) {
		return analyzer.Undecided{Why: &unseenValue.Doubt}
	}
	test, p := l.Test(c)
	if p != nil && (p.Code == ir.CodeUnknownMap || p.Code == ir.CodeUnknownGlobal) { // of an NF that a variable ranges over
		return analyzer.Junction{Any: true}
	} else if p != nil { // only a variable can bring this about
		return analyzer.Undecided{Why: &analyzer.Doubt{What: p.Message, Fix: "restrict the variable with `in`"}}
	}
	return test
}
