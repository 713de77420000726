package ir

import (
	"math/bits"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
)

// Source is a kind of operand that is written with more than a name, such as bytes of a header or an entry of a map.
type Source interface {
	Lower(l *Lowering, e *Expr) (Operand, *diag.Problem)
}

// NeedsNF is what a Source gives if it cannot be lowered while the NF is not known. The binder then checks no further.
var NeedsNF = diag.Problemf("bad-condition", "the operand belongs to one NF; name that NF")

// Operand is a lowered expression.
type Operand struct {
	Expr  analyzer.Expr
	Text  string
	Width int    // in bits; 0 for a plain number, and for what has no one value
	Value *Value // if it is a bare name or number
	// Wire says that it is a bare header field or an address, which a program holds with its bytes in network order.
	Wire bool
	// Stored says that it is bare bytes of a map or a global, read as the program's C reads them.
	Stored  bool
	Storage *Storage // if it is an entry, a global or a member
}

// Literal returns the number that o is on every run, if there is one.
func (o Operand) Literal() (analyzer.Value, bool) {
	literal, ok := o.Expr.(analyzer.Literal)
	return literal.Value, ok
}

func (o Operand) field() analyzer.Field {
	if o.Value == nil {
		return analyzer.Field{}
	}
	return o.Value.Field
}

// Swapped is the low bits of o with their bytes in the other order.
func (o Operand) Swapped(width int) Operand {
	swapped := Operand{Text: o.Text, Width: width, Expr: analyzer.Swapped{X: o.Expr, Width: width}}
	if n, fixed := o.Literal(); fixed {
		swapped.Expr = analyzer.Literal{Value: analyzer.Value{Hi: bits.ReverseBytes64(n.Lo), Lo: bits.ReverseBytes64(n.Hi)}.Shift(width - 128)}
	}
	return swapped
}

// Lowering turns conditions into the analyzer's tests, once their variables have values.
//
// The binder lowers each test as far as it can, to find its errors, and the evaluator lowers it again.
// The first operand on the left of a test is its target: it gives the width at which arithmetic on both sides wraps,
// and the field whose names count. In `(tcp.flags & (syn | ack), syn)` that is tcp.flags.
type Lowering struct {
	*Values
	NF      *NF // whose runs are tested; nil if that is not known yet
	ValueOf func(*Term) *Value
	// Failed is the part that the last problem is about. It is never inside a const.
	Failed *Expr

	// Orders, unless it is nil, collects the values whose byte order can be held against the program's.
	Orders *[]OrderUse

	sources map[*Expr]Operand
}

// Fail makes a problem with e.
func (l *Lowering) Fail(e *Expr, code, format string, args ...any) *diag.Problem {
	l.Failed = e
	return diag.Problemf(code, format, args...)
}

// blame says that p, unless it is nil, is about e.
func (l *Lowering) blame(e *Expr, p *diag.Problem) *diag.Problem {
	if p != nil {
		l.Failed = e
	}
	return p
}

// blameConst is blame for a problem inside the const that e names. Its fixes are for other text than e's.
func (l *Lowering) blameConst(e *Expr, p *diag.Problem) *diag.Problem {
	if p == nil || p == NeedsNF {
		return p
	}
	return l.Fail(e, p.Code, "in %s: %s", l.textOf(e), p.Message)
}

// valueOf returns the value of an Expr that is a term, and nil for any other. Inside a const all terms have one.
func (l *Lowering) valueOf(e *Expr) *Value {
	switch {
	case e.Kind != ExprTerm:
		return nil
	case e.Term.Value != nil:
		return e.Term.Value
	}
	return l.ValueOf(e.Term)
}

// Through lists the protocols that the list around c names, so that routes through them count.
func (l *Lowering) Through(c *Condition) (protocols []string) {
	if c.List != nil {
		c = c.List
	}
	excludes := false // (eth.type, !mpls) does not ask for that header
	note := func(v *Value) bool {
		name := v.Field.Protocol()
		if !v.IsField() && !v.Numeric && !excludes {
			name = v.Text
		}
		if name != "" && l.table.OffRoute(name) && !slices.Contains(protocols, name) {
			protocols = append(protocols, name)
		}
		return false
	}
	for test := range c.Tests {
		excludes = test.Op == analyzer.NotEqual
		for t := range test.Terms {
			if v := l.valueOf(&Expr{Term: t}); v != nil {
				v.Reads(note)
			}
		}
	}
	slices.Sort(protocols)
	return protocols
}

// Check finds what is wrong with a test, whatever its variables will be. It needs no ValueOf.
func (l *Lowering) Check(c *Condition) (p *diag.Problem) {
	if c.Vars() == 0 {
		_, p = l.Test(c)
	} else if c.Left.Kind == ExprTerm && c.Left.Term.Value != nil && c.Left.Term.Value.IsOperand() && c.Right.Kind == ExprList {
		fixed := *c.Right
		fixed.Args = slices.DeleteFunc(slices.Clone(fixed.Args), func(item *Expr) bool { return (&Condition{Left: item}).Vars() != 0 })
		_, p = l.Test(&Condition{Left: c.Left, Op: c.Op, Right: &fixed})
	}
	if p == NeedsNF {
		return nil
	}
	return p
}

// All lowers a condition whose tests have no variables.
func (l *Lowering) All(c *Condition) (analyzer.Test, *diag.Problem) {
	if c.Left != nil {
		return l.Test(c)
	}
	all := analyzer.Junction{Any: c.Any}
	for _, part := range c.Parts {
		test, p := l.All(part)
		if p != nil {
			return nil, p
		}
		all.Parts = append(all.Parts, test)
	}
	return all, nil
}

// Test lowers a condition that has a Left.
func (l *Lowering) Test(c *Condition) (analyzer.Test, *diag.Problem) {
	target, found, p := l.firstOperand(c.Left)
	switch {
	case p != nil:
		return nil, p
	case !found:
		return nil, l.Fail(c.Left, "bad-condition", "%s is not a field; test one such as tcp.dport", l.textOf(c.Left))
	}
	if c.Left.Kind == ExprArith {
		target.Text = "arithmetic at the width of " + target.Text
	}
	left, p := l.As(target, c.Left)
	switch {
	case p != nil:
		return nil, p
	case c.Op == analyzer.Present:
		return analyzer.Has{X: left.Expr}, nil
	}
	op, equality := c.Op, c.Op == analyzer.Equal || c.Op == analyzer.NotEqual
	if v := l.valueOf(c.Right); v != nil {
		if word := l.wordOf(v); word != nil && equality {
			test, p := word.Lower(l, left, op == analyzer.NotEqual)
			return test, l.blame(c.Right, p)
		}
		if v.Op != analyzer.Equal && op == analyzer.Equal { // a test that was retrieved
			plain := *v
			op, plain.Op = v.Op, analyzer.Equal
			return l.Test(&Condition{Left: c.Left, Op: op, Right: ExprOf(&plain)})
		}
	}
	if test, p := l.storedTest(c, left); test != nil || p != nil {
		return test, p
	}
	if p := l.blame(c.Left, left.needsValue()); p != nil {
		return nil, p
	}
	if equality && l.isSet(target, c.Right) {
		return l.among(target, left, c.Right, op == analyzer.NotEqual)
	}
	right, p := l.As(target, c.Right)
	if p != nil {
		return nil, p
	}
	if equality && right.Storage != nil {
		l.NoteOrder(right.Storage.holder(), right.Storage.Member, c.Left)
	}
	if equality {
		left, right = inOneOrder(left, right)
	}
	return analyzer.Compare{X: left.Expr, Op: op, Y: right.Expr}, nil
}

// inOneOrder takes a field or an address as on the wire if the other side of an equality is stored bytes.
func inOneOrder(x, y Operand) (_, _ Operand) {
	switch {
	case x.Stored && y.Wire:
		y = y.Swapped(y.Width)
	case y.Stored && x.Wire:
		x = x.Swapped(x.Width)
	}
	return x, y
}

// wordOf returns the test that v is the word for, or nil. A protocol of a spec's own table wins.
func (vs *Values) wordOf(v *Value) *TestWord {
	if word := testWords[v.Text]; word != nil && v.Expr == nil {
		if _, taken := vs.table.Protocol(v.Text); !taken {
			return word
		}
	}
	return nil
}

func (l *Lowering) textOf(e *Expr) string {
	if v := l.valueOf(e); v != nil {
		return v.Text
	}
	return e.Text
}

func (o Operand) needsValue() *diag.Problem {
	if _, fixed := o.Literal(); o.Width == 0 && !fixed {
		return diag.Problemf("bad-condition", "%s has no one value to compare; name one of its fields, or test for it with `*`", o.Text)
	}
	return nil
}

// firstOperand finds the leftmost part of e that a run gives a value.
func (l *Lowering) firstOperand(e *Expr) (o Operand, found bool, p *diag.Problem) {
	switch v := l.valueOf(e); {
	case v != nil && v.Expr != nil:
		o, found, p = l.firstOperand(v.Expr)
		return o, found, l.blameConst(e, p)
	case v != nil && v.IsOperand():
		return v.operand(), true, nil
	case e.Kind == ExprSource:
		o, p = l.source(e)
		return o, true, p
	}
	for _, arg := range e.Args {
		if o, found, p = l.firstOperand(arg); found || p != nil {
			break
		}
	}
	return o, found, p
}

// source lowers e once, since entries nest in the keys of entries.
func (l *Lowering) source(e *Expr) (Operand, *diag.Problem) {
	if o, ok := l.sources[e]; ok {
		return o, nil
	}
	l.Failed = e
	o, p := e.Source.Lower(l, e)
	if p == nil {
		if l.sources == nil {
			l.sources = map[*Expr]Operand{}
		}
		l.sources[e] = o
	}
	return o, p
}

// As lowers e to one number for target, of which only the Text, the Width and the Value matter.
func (l *Lowering) As(target Operand, e *Expr) (Operand, *diag.Problem) {
	switch e.Kind {
	case ExprSource:
		return l.source(e)
	case ExprArith:
		return l.arith(target, e)
	case ExprConvert:
		return l.convert(target, e)
	case ExprRange, ExprList:
		return Operand{}, l.blame(e, severalValues(e.Text))
	default:
	}
	switch v := l.valueOf(e); {
	case v.Expr != nil:
		o, p := l.As(target, v.Expr)
		return o, l.blameConst(e, p)
	case v.IsOperand():
		return v.operand(), nil
	case v.Op != analyzer.Equal:
		return Operand{}, l.Fail(e, "bad-condition", "%s is a test already; write its variable alone", v.Text)
	default:
		numbers, p := l.numbers(target, v)
		if p == nil && (len(numbers) > 1 || v.Number.Prefix) {
			p = severalValues(v.Text)
		}
		if p != nil {
			return Operand{}, l.blame(e, p)
		}
		return Operand{Expr: analyzer.Literal{Value: numbers[0]}, Text: v.Text, Value: v, Width: v.Number.Width, Wire: v.Number.Width > 0}, nil
	}
}

func severalValues(text string) *diag.Problem {
	return diag.Problemf("bad-condition", "%s stands for several values; write it alone or after `!`", text)
}

// number is As for a place in which a whole header makes no sense.
func (l *Lowering) number(target Operand, e *Expr) (Operand, *diag.Problem) {
	o, p := l.As(target, e)
	if p == nil {
		p = l.blame(e, o.needsValue())
	}
	return o, p
}

func (l *Lowering) arith(target Operand, e *Expr) (Operand, *diag.Problem) {
	x, p := l.number(target, e.Args[0])
	if p != nil {
		return x, p
	}
	shifts, second := e.Op == "<<" || e.Op == ">>", target
	if shifts {
		second = Operand{Text: "the count of a shift", Width: 8}
	}
	y, p := l.number(second, e.Args[1])
	if p != nil {
		return y, p
	}
	result := Operand{Text: e.Text, Width: target.Width, Expr: analyzer.Arith{Op: e.Op, Width: target.Width, X: x.Expr, Y: y.Expr}.Folded()}
	_, folded := result.Literal()
	switch _, fixedCount := y.Literal(); {
	case folded:
	case e.Op == "*" && target.Width > 64:
		p = l.Fail(e, "bad-condition", "a product has at most 64 bits, but %s has %d; use `<<`, or test its bytes", target.Text, target.Width)
	case shifts && !fixedCount && max(target.Width, x.Width) > 64:
		p = l.Fail(e, "bad-condition", "a value of more than 64 bits is shifted only by a fixed count; write a number for %s", y.Text)
	}
	return result, p
}

// ConversionWidth is the bits that htons, ntohs, htonl or ntohl converts, and 0 for any other name.
func ConversionWidth(name string) int {
	return map[string]int{"htons": 16, "ntohs": 16, "htonl": 32, "ntohl": 32}[name]
}

// convert swaps bytes as C does. C holds a header field or an address in network order, so for those that gives the number.
func (l *Lowering) convert(target Operand, e *Expr) (Operand, *diag.Problem) {
	width := ConversionWidth(e.Op)
	x, p := l.number(Operand{Text: e.Op, Width: width}, e.Args[0])
	switch {
	case p != nil:
		return x, p
	case x.Wire && x.Width != width:
		return x, l.Fail(e, "bad-condition", "%s converts %d bits, but %s has %d; leave it out, or write the conversion of that width", e.Op, width, x.Text, x.Width)
	case !x.Wire:
		x = x.Swapped(width)
	}
	result := Operand{Text: e.Text, Width: width, Expr: x.Expr}
	if n, fixed := result.Literal(); fixed && target.Width > 0 {
		p = l.blame(e, Number{Value: n}.Fit(e.Text, target.Text, target.Width))
	}
	return result, p
}
