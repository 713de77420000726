package ir

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

// isSet reports whether e is written as several values.
func (l *Lowering) isSet(target Operand, e *Expr) bool {
	switch v := l.valueOf(e); {
	case v == nil:
		return e.Kind == ExprRange || e.Kind == ExprList
	case v.Expr != nil:
		return l.isSet(target, v.Expr)
	case v.Numeric:
		return v.Number.Prefix
	case v.IsOperand():
		return false
	default:
		numbers, _ := l.numbers(target, v)
		return len(numbers) > 1
	}
}

// members is a set while it is being lowered.
type members struct {
	// Stored bytes are compared with addresses as on the wire, and with numbers as they are. So the two are kept apart.
	numbers, addresses []analyzer.Interval
	bounds             [][2]analyzer.Expr
}

// among lowers the test that left is in a set.
func (l *Lowering) among(target, left Operand, set *Expr, negated bool) (analyzer.Test, *diag.Problem) {
	var m members
	if p := l.gather(&m, target, left, set); p != nil {
		return nil, p
	}
	width := max(left.Width, target.Width)
	if !left.Stored {
		m.numbers, m.addresses = append(m.numbers, m.addresses...), nil
	}
	test := analyzer.Among{X: left.Expr, Width: width, Set: analyzer.NewSet(m.numbers), Bounds: m.bounds, Not: negated}
	if len(m.addresses) == 0 {
		return test, nil
	}
	onWire := analyzer.Among{X: left.Swapped(width).Expr, Width: width, Set: analyzer.NewSet(m.addresses), Not: negated}
	return analyzer.Junction{Any: !negated, Parts: []analyzer.Test{test, onWire}}, nil
}

func (m *members) add(i analyzer.Interval, address bool) {
	if address {
		m.addresses = append(m.addresses, i)
	} else {
		m.numbers = append(m.numbers, i)
	}
}

func (l *Lowering) gather(m *members, target, left Operand, e *Expr) *diag.Problem {
	switch v := l.valueOf(e); {
	case e.Kind == ExprList:
		for _, item := range e.Args {
			if p := l.gather(m, target, left, item); p != nil {
				return p
			}
		}
	case e.Kind == ExprRange:
		return l.gatherRange(m, target, e)
	case v != nil && v.Expr != nil:
		return l.blameConst(e, l.gather(m, target, left, v.Expr))
	case v != nil && v.Numeric && v.Op == analyzer.Equal:
		m.add(v.Number.interval(), v.Number.Width > 0)
		return l.blame(e, v.Number.Fit(v.Text, target.Text, target.Width))
	case v != nil && !v.Numeric && !v.IsOperand():
		numbers, p := l.numbers(target, v)
		for _, n := range numbers {
			m.add(analyzer.Interval{Low: n, High: n}, false)
		}
		return l.blame(e, p)
	default:
		o, p := l.number(target, e)
		if n, fixed := o.Literal(); fixed {
			m.add(analyzer.Interval{Low: n, High: n}, false)
		} else if p == nil {
			if left.Wire && o.Stored { // swapping the entry is the same as swapping the field
				o = o.Swapped(left.Width)
			}
			_, o = inOneOrder(left, o)
			m.bounds = append(m.bounds, [2]analyzer.Expr{o.Expr, o.Expr})
		}
		return p
	}
	return nil
}

func (l *Lowering) gatherRange(m *members, target Operand, e *Expr) *diag.Problem {
	var ends [2]Operand
	for i, end := range e.Args {
		if l.isSet(target, end) {
			return l.Fail(end, "bad-value", "%s stands for several values, so it cannot end a range; write one value", l.textOf(end))
		}
		var p *diag.Problem
		if ends[i], p = l.number(target, end); p != nil {
			return p
		}
	}
	low, fixedLow := ends[0].Literal()
	high, fixedHigh := ends[1].Literal()
	switch {
	case !fixedLow || !fixedHigh:
		m.bounds = append(m.bounds, [2]analyzer.Expr{ends[0].Expr, ends[1].Expr})
	case low.Cmp(high) > 0:
		return l.blame(e, ReversedRange(e))
	default:
		m.add(analyzer.Interval{Low: low, High: high}, ends[0].Wire || ends[1].Wire)
	}
	return nil
}

// ReversedRange is the problem with a range whose first end is the larger.
func ReversedRange(e *Expr) *diag.Problem {
	right := e.Args[1].Text + ".." + e.Args[0].Text
	p := diag.Problemf("bad-value", "the range %s is empty, since its first end is the larger; write %s", e.Text, right)
	p.Rewrite = right
	return p
}

// Define returns the value that stands for a range, a list or an expression without variables, and is shown as text.
func (vs *Values) Define(text string, e *Expr) *Value {
	v, _ := vs.intern(valueKey{text: text, expr: e})
	v.Expr = e
	seen := map[*Value]bool{}
	for t := range e.Terms {
		for _, name := range append([]*Value{t.Value}, t.Value.names...) {
			if !name.Numeric && !seen[name] {
				v.names, seen[name] = append(v.names, name), true
			}
		}
	}
	return v
}

// holdsNumber reports whether a set that Define made holds the number n.
func (vs *Values) holdsNumber(set, n *Value) bool {
	target := Operand{Text: n.Text, Width: 128, Value: &Value{Field: n.of}}
	if n.of.Width() > 0 || n.Number.Width > 0 {
		target.Width = max(n.of.Width(), n.Number.Width)
	}
	var m members
	l := Lowering{Values: vs}
	if l.gather(&m, target, target, set.Expr) != nil {
		return false
	}
	return analyzer.NewSet(append(m.numbers, m.addresses...)).Covers(n.Number.interval())
}
