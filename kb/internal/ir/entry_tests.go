package ir

import (
	"fmt"

	"yaksha/analyzer"
	"yaksha/internal/uint128"
	"yaksha/kb/internal/diag"
)

// storedTest does what is special about a test of a bare entry or global. It returns no test where that is all.
func (l *Lowering) storedTest(c *Condition, left Operand) (analyzer.Test, *diag.Problem) {
	equality := c.Op == analyzer.Equal || c.Op == analyzer.NotEqual
	if left.Storage == nil {
		return nil, nil
	} else if left.Storage.Member.Width() > maxWidth && equality && c.Right.Kind == ExprSource {
		return l.sameBytes(c, left)
	}
	if equality {
		l.NoteOrder(left.Storage.holder(), left.Storage.Member, c.Right)
	}
	p := l.checkOrder(left, c.Right)
	if p != nil && !equality {
		p = l.Fail(c.Left, p.Code, "%s is a %s, in network order, so it does not compare as a number; write %s(%[1]s)",
			left.Text, left.Storage.Member.Type.Name, conversion("ntoh", left.Width))
		p.Rewrite = fmt.Sprintf("%s(%s)", conversion("ntoh", left.Width), left.Text)
	}
	return nil, p
}

// sameBytes compares two values that are too wide to be numbers.
func (l *Lowering) sameBytes(c *Condition, left Operand) (analyzer.Test, *diag.Problem) {
	right, p := l.source(c.Right)
	width := left.Storage.Member.Width()
	if p != nil || right.Storage == nil || right.Storage.Member.Width() != width {
		return nil, p
	}
	all := analyzer.Junction{Any: c.Op == analyzer.NotEqual}
	for at := 0; at < width; at += maxWidth {
		size := min(maxWidth, width-at)
		all.Parts = append(all.Parts, analyzer.Compare{X: left.Storage.bits(at, size), Op: c.Op, Y: right.Storage.bits(at, size)})
	}
	return all, nil
}

func conversion(direction string, width int) string {
	if width == 16 {
		return direction + "s"
	}
	return direction + "l"
}

// checkOrder refuses a plain number in e as the value of a member in network order.
func (l *Lowering) checkOrder(member Operand, e *Expr) *diag.Problem {
	t := member.Storage.Member.Type
	switch v := l.valueOf(e); {
	case !t.BigEndian || member.Storage.Member.Bits > 0:
	case v != nil && v.Expr != nil:
		return l.blameConst(e, l.checkOrder(member, v.Expr))
	case e.Kind == ExprList || e.Kind == ExprRange:
		for _, item := range e.Args {
			if p := l.checkOrder(member, item); p != nil && e.Kind == ExprRange {
				return l.Fail(e, p.Code, "%s is a %s, in network order, so its values have no ranges; test %s(%[1]s)", member.Text, t.Name, conversion("ntoh", member.Width))
			} else if p != nil {
				return p
			}
		}
	case v != nil && !v.IsOperand():
		if numbers, p := l.numbers(member, v); p == nil && v.Number.Width == 0 && !numbers[0].IsZero() {
			return l.blame(e, NetworkOrder(member.Text, t, e.Text, numbers[0]))
		}
	}
	return nil
}

// NetworkOrder is the problem with a plain number n, written as text, for a member whose type is big-endian.
func NetworkOrder(member string, t *analyzer.Layout, text string, n analyzer.Value) *diag.Problem {
	p := diag.Problemf("byte-order", "%s is a %s, in network order, and %s is a plain number; write ", member, t.Name, text)
	if t.Size == 8 {
		swapped, _ := Operand{Expr: analyzer.Literal{Value: n}}.Swapped(64).Literal()
		p.Message += fmt.Sprintf("it as htons(…) and htonl(…) would, with its bytes reversed: 0x%s for the member's u64@0", swapped.Text(16))
		return p
	}
	p.Rewrite = fmt.Sprintf("%s(%s)", conversion("hton", 8*t.Size), text)
	p.Message += p.Rewrite
	return p
}

// storedNumber is what a number means for a member that it could not be a field's value: a negative one if the
// member is signed, and an address that is shorter, which fills its first bytes.
func storedNumber(target Operand, n Number) (_ analyzer.Value, ok bool) {
	switch {
	case target.Storage == nil:
	case n.Negative && target.Storage.Member.Type.Signed && n.Sub(uint128.From64(1)).BitLen() < target.Width:
		return analyzer.Value{}.Sub(n.Value).Truncate(target.Width), true
	case n.Width > 0 && n.Width < target.Width && !n.Prefix:
		return n.Value, true
	}
	return n.Value, false
}
