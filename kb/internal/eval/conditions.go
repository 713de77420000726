package eval

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// meets is the claim that a run meets c. If it sends the packet to several ports, all of c speaks of one of them.
func (e *engine) meets(m *analyzer.Model, c *ir.Condition, valueOf func(*ir.Term) *ir.Value) analyzer.Claim {
	claims := []analyzer.Claim{e.meetsAt(m, c, valueOf, 1)}
	if c.Mentions(func(t *ir.Term) bool { return valueOf(t).Text == ir.OutPort }) {
		for port := m.Ports(); port > 1; port-- {
			claims = append(claims, e.meetsAt(m, c, valueOf, port))
		}
	}
	return m.Or(claims...)
}

func (e *engine) meetsAt(m *analyzer.Model, c *ir.Condition, valueOf func(*ir.Term) *ir.Value, port int) analyzer.Claim {
	var claims []analyzer.Claim
	for _, part := range c.Parts {
		claims = append(claims, e.meetsAt(m, part, valueOf, port))
	}
	if c.Left != nil {
		if c.Mentions(func(t *ir.Term) bool { return valueOf(t) == ir.Unseen }) {
			return m.Constant(analyzer.Unknown, &unseenValue.Doubt)
		}
		tests, p := e.Values.CompileTest(c, valueOf)
		if p != nil { // only a variable can bring this about
			return m.Constant(analyzer.Unknown, &analyzer.Doubt{What: p.Message, Fix: "restrict the variable with `in`"})
		}
		for _, test := range tests {
			test.Left.Port *= port
			for i := range test.Right {
				test.Right[i].Port *= port
			}
			claims = append(claims, m.Meets(test))
		}
	}
	if c.Any || c.Left != nil && c.Op != analyzer.NotEqual {
		return m.Or(claims...)
	}
	return m.And(claims...)
}
