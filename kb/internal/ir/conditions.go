package ir

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

// NamedOperand is something that a condition can test and that is no field, such as out.port.
type NamedOperand struct {
	Name    string
	Width   int // in bits
	Operand analyzer.Operand
}

// namedOperands does not change once the packages are initialized.
var namedOperands = map[string]*NamedOperand{OutPort: {Name: OutPort, Width: 32, Operand: analyzer.Operand{Port: 1}}}

// RegisterOperand adds an operand to the language. Call it from an init function. A const of the same name wins over it.
func RegisterOperand(o NamedOperand) { namedOperands[o.Name] = &o }

// OperandNamed returns the operand of that name, or nil.
func OperandNamed(name string) *NamedOperand { return namedOperands[name] }

// isOperand reports whether v is something that a run gives a value.
func (v *Value) isOperand() bool { return v.IsField() || v.special != nil }

// Width is the number of bits of an operand.
func (v *Value) Width() int {
	if v.special != nil {
		return v.special.Width
	}
	return v.Field.Width()
}

func (v *Value) operand() analyzer.Operand {
	if v.special != nil {
		return v.special.Operand
	}
	return analyzer.Operand{Field: v.Field, Out: v.Out}
}

// Operands lists what v stands for when it is compared with a field. A protocol may stand for several numbers.
func (vs *Values) Operands(field, v *Value) ([]analyzer.Operand, *diag.Problem) {
	for _, side := range []*Value{field, v} {
		if (side == field || side.IsField()) && side.Width() == 0 {
			return nil, diag.Problemf("bad-condition", "%s has no one value to compare; name one of its fields, or test for it with `*`", side.Text)
		}
	}
	if v.isOperand() {
		return []analyzer.Operand{v.operand()}, nil
	}
	if v.Numeric {
		return []analyzer.Operand{{Value: v.Number.Value}}, v.Number.Fit(v.Text, field.Text, field.Width())
	}
	var operands []analyzer.Operand
	for _, n := range vs.table.ProtocolValues(field.Field, v.Text) {
		operands = append(operands, analyzer.Operand{Value: n})
	}
	if len(operands) > 0 {
		return operands, nil
	}
	var selectors []string
	for _, f := range vs.table.Fields() {
		if len(vs.table.ProtocolValues(f, v.Text)) > 0 && len(selectors) < 2 {
			selectors = append(selectors, f.Name())
		}
	}
	p := diag.Problemf("bad-value", "%s is not a value of %s; write a number", v.Text, field.Text)
	if len(selectors) > 0 {
		p.Message += ", or test " + diag.ListOf(selectors, "or")
	}
	return nil, p
}

// CompileTest turns a test into the analyzer's conditions: it is true if any of them is or, for NotEqual, all.
func (vs *Values) CompileTest(test *Condition, valueOf func(*Term) *Value) ([]analyzer.Condition, *diag.Problem) {
	field := valueOf(test.Left)
	if !field.isOperand() {
		return nil, diag.Problemf("bad-condition", "%s is not a field; test one such as tcp.dport", field.Text)
	}
	base := analyzer.Condition{Left: field.operand(), Op: test.Op}
	for i, t := range test.Right {
		v := valueOf(t)
		operands, p := vs.Operands(field, v)
		alone := len(test.Right) == 1 && (test.Op == analyzer.Equal || test.Op == analyzer.NotEqual)
		switch {
		case p != nil:
			return nil, p
		case v.Op != analyzer.Equal && (!alone || test.Op != analyzer.Equal):
			return nil, diag.Problemf("bad-condition", "%s is a test already; write its variable alone", v.Text)
		case !alone && (len(operands) > 1 || v.Number.Prefix):
			return nil, diag.Problemf("bad-condition", "%s stands for several values; write it alone or after `!`", v.Text)
		case len(operands) > 1:
			all := make([]analyzer.Condition, len(operands))
			for k := range all {
				all[k] = analyzer.Condition{Left: base.Left, Op: base.Op, Right: operands[k : k+1]}
			}
			return all, nil
		case v.Op != analyzer.Equal:
			base.Op = v.Op
		}
		operands[0].Negate = test.Subtract[i]
		base.Right, base.IgnoreLow = append(base.Right, operands[0]), v.Number.ignoreLow
	}
	return []analyzer.Condition{base}, nil
}

// Mentions reports whether wanted is true of a term on either side of a test in c.
func (c *Condition) Mentions(wanted func(*Term) bool) bool {
	for test := range c.Tests {
		if wanted(test.Left) || slices.ContainsFunc(test.Right, wanted) {
			return true
		}
	}
	return false
}

func ComparisonOf(op string) analyzer.Comparison {
	switch op {
	case "!", "!=":
		return analyzer.NotEqual
	case "<":
		return analyzer.Less
	case "<=":
		return analyzer.LessOrEqual
	case ">":
		return analyzer.Greater
	case ">=":
		return analyzer.GreaterOrEqual
	}
	return analyzer.Equal
}
