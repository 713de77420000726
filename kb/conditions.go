package kb

import (
	"slices"

	"yaksha/analyzer"
)

const portWidth = 32

// width is the number of bits of a field that a condition tests.
func (v *value) width() int {
	if v.text == outPort {
		return portWidth
	}
	return v.field.Width()
}

func (v *value) operand() analyzer.Operand {
	if v.text == outPort {
		return analyzer.Operand{Port: 1}
	}
	return analyzer.Operand{Field: v.field, Out: v.out}
}

// operands lists what v stands for when it is compared with a field. A protocol may stand for several numbers.
func (vs *values) operands(field, v *value) ([]analyzer.Operand, *problem) {
	for _, side := range []*value{field, v} {
		if (side == field || side.isField()) && side.width() == 0 {
			return nil, problemf("bad-condition", "%s has no one value to compare; name one of its fields, or test for it with `*`", side.text)
		}
	}
	if v.isField() || v.out {
		return []analyzer.Operand{v.operand()}, nil
	}
	if v.numeric {
		return []analyzer.Operand{{Value: v.number.Value}}, v.number.fit(v.text, field.text, field.width())
	}
	var operands []analyzer.Operand
	for _, n := range vs.table.ProtocolValues(field.field, v.text) {
		operands = append(operands, analyzer.Operand{Value: n})
	}
	if len(operands) > 0 {
		return operands, nil
	}
	var selectors []string
	for _, f := range vs.table.Fields() {
		if len(vs.table.ProtocolValues(f, v.text)) > 0 && len(selectors) < 2 {
			selectors = append(selectors, f.Name())
		}
	}
	p := problemf("bad-value", "%s is not a value of %s; write a number", v.text, field.text)
	if len(selectors) > 0 {
		p.message += ", or test " + listOf(selectors, "or")
	}
	return nil, p
}

// compileTest turns a test into the analyzer's conditions: it is true if any of them is or, for NotEqual, all.
func (vs *values) compileTest(test *condition, valueOf func(*term) *value) ([]analyzer.Condition, *problem) {
	field := valueOf(test.left)
	if !field.isField() && !field.out {
		return nil, problemf("bad-condition", "%s is not a field; test one such as tcp.dport", field.text)
	}
	base := analyzer.Condition{Left: field.operand(), Op: test.op}
	for i, t := range test.right {
		v := valueOf(t)
		operands, p := vs.operands(field, v)
		alone := len(test.right) == 1 && (test.op == analyzer.Equal || test.op == analyzer.NotEqual)
		switch {
		case p != nil:
			return nil, p
		case v.op != analyzer.Equal && (!alone || test.op != analyzer.Equal):
			return nil, problemf("bad-condition", "%s is a test already; write its variable alone", v.text)
		case !alone && (len(operands) > 1 || v.number.prefix):
			return nil, problemf("bad-condition", "%s stands for several values; write it alone or after `!`", v.text)
		case len(operands) > 1:
			all := make([]analyzer.Condition, len(operands))
			for k := range all {
				all[k] = analyzer.Condition{Left: base.Left, Op: base.Op, Right: operands[k : k+1]}
			}
			return all, nil
		case v.op != analyzer.Equal:
			base.Op = v.op
		}
		operands[0].Negate = test.subtract[i]
		base.Right, base.IgnoreLow = append(base.Right, operands[0]), v.number.ignoreLow
	}
	return []analyzer.Condition{base}, nil
}

// meets is the claim that a run meets c. If it sends the packet to several ports, all of c speaks of one of them.
func (e *engine) meets(m *analyzer.Model, c *condition, valueOf func(*term) *value) analyzer.Claim {
	claims := []analyzer.Claim{e.meetsAt(m, c, valueOf, 1)}
	if c.mentions(func(t *term) bool { return valueOf(t).text == outPort }) {
		for port := m.Ports(); port > 1; port-- {
			claims = append(claims, e.meetsAt(m, c, valueOf, port))
		}
	}
	return m.Or(claims...)
}

// mentions reports whether wanted is true of a term on either side of a test in c.
func (c *condition) mentions(wanted func(*term) bool) bool {
	for test := range c.tests {
		if wanted(test.left) || slices.ContainsFunc(test.right, wanted) {
			return true
		}
	}
	return false
}

func (e *engine) meetsAt(m *analyzer.Model, c *condition, valueOf func(*term) *value, port int) analyzer.Claim {
	var claims []analyzer.Claim
	for _, part := range c.parts {
		claims = append(claims, e.meetsAt(m, part, valueOf, port))
	}
	if c.left != nil {
		if c.mentions(func(t *term) bool { return valueOf(t) == unseen }) {
			return m.Constant(analyzer.Unknown, &unseenValue.Doubt)
		}
		tests, p := e.values.compileTest(c, valueOf)
		if p != nil { // only a variable can bring this about
			return m.Constant(analyzer.Unknown, &analyzer.Doubt{What: p.message, Fix: "restrict the variable with `in`"})
		}
		for _, test := range tests {
			test.Left.Port *= port
			for i := range test.Right {
				test.Right[i].Port *= port
			}
			claims = append(claims, m.Meets(test))
		}
	}
	if c.any || c.left != nil && c.op != analyzer.NotEqual {
		return m.Or(claims...)
	}
	return m.And(claims...)
}
