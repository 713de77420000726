package bind

import (
	"fmt"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// narrowField is the most bits of a field that is usually a count of larger units, as ipv4.ihl is.
const narrowField = 8

// warnOfTest warns of two habits of C that give a valid test of something else.
func (b *binder) warnOfTest(u *ir.Unit, test *ir.Condition) {
	field := func(e *ir.Expr) *ir.Value {
		if e.Term == nil || e.Term.Value == nil || !e.Term.Value.IsField() {
			return nil
		}
		return e.Term.Value
	}
	left, right := test.Left, test.Right
	if left.Op == "*" || left.Op == "<<" {
		if f := field(left.Args[0]); f != nil && f.Width() <= narrowField {
			b.warnf(u.At(left.Span), "wrapped-test", "this wraps at the %s of %s; put it on the right of a wider field, or divide the other side",
				diag.Count(f.Width(), "bit"), f.Text)
		}
	}
	if f := field(left); f != nil && right != nil && right.Kind == ir.ExprConvert {
		if n := right.Args[0].Term; n != nil && n.Value != nil && n.Value.Numeric && n.Value.Number.Width == 0 {
			plain := right.Args[0].Text
			b.report(diag.Diagnostic{
				Location: u.At(right.Span), Warning: true, Code: "swapped-value",
				Message: fmt.Sprintf("%s is a number as a person reads it, so %s is another value than %s; leave out %s", f.Text, right.Text, plain, right.Op),
				Fixes:   []lang.Fix{{Span: right.Span, Title: "Change to " + plain, NewText: plain}},
			})
		}
	}
}
