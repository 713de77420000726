package bind

import (
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// A sourceFinder recognises a kind of operand that is no term, and returns nil for any other expression.
// It must have no effect: the function that it returns compiles the operand.
type sourceFinder func(c *compiler, e lang.Expr) (compile func() *ir.Expr)

// sources does not change once the package is initialized. Bytes of a header go before all of them.
var sources []sourceFinder

func (c *compiler) sourceOf(e lang.Expr) func() *ir.Expr {
	if compile := c.byteRange(e); compile != nil {
		return compile
	}
	for _, find := range sources {
		if compile := find(c, e); compile != nil {
			return compile
		}
	}
	return nil
}

// node starts the Expr for e.
func (c *compiler) node(kind ir.ExprKind, e lang.Expr, args ...lang.Expr) *ir.Expr {
	x := &ir.Expr{Kind: kind, Span: e.Range(), Text: abridged(c.Unit.At(e).Text())}
	for _, arg := range args {
		x.Args = append(x.Args, c.expr(arg))
	}
	return x
}

// abridged keeps the text of a long list, or of several lines, fit for a message.
func abridged(text string) string {
	const longest = 80
	if len(text) > longest {
		text = strings.ToValidUTF8(text[:longest], "") + "…"
	}
	if strings.ContainsAny(text, "\r\n") {
		return strings.Join(strings.Fields(text), " ")
	}
	return text
}

// expr compiles a side of a test, or the value of a const.
func (c *compiler) expr(e lang.Expr) *ir.Expr {
	if a, ok := e.(*lang.Atom); ok && a.Kind != lang.Name && ir.LooksNumeric(a.Text) && c.constNamed(c.Unit, a.Text) == nil {
		return c.literal(a)
	}
	if compile := c.sourceOf(e); compile != nil {
		return compile()
	}
	switch e := e.(type) {
	case *lang.Group:
		return c.expr(e.X)
	case *lang.Atom:
		if ir.IsWildcard(e) {
			return c.refuse(e, "a wildcard cannot be compared; write a value or a field, or the wildcard alone")
		}
		x := c.node(ir.ExprTerm, e)
		x.Term = c.term(e)
		return x
	case *lang.Arith:
		x := c.node(ir.ExprArith, e, e.Left, e.Right.Term())
		x.Op = e.Op
		return x
	case *lang.Range:
		return c.numberRange(e)
	case *lang.List:
		return c.node(ir.ExprList, e, e.Items...)
	case *lang.Call:
		return c.conversion(e)
	case *lang.Index:
		return c.unknownIndex(e.X)
	case *lang.Member:
		if index, ok := e.X.(*lang.Index); ok && c.byteRange(index) == nil {
			return c.unknownIndex(index.X)
		}
		return c.refuse(e.Name, "bytes have no members; delete .%s", e.Name.Text)
	case *lang.Labeled:
		return c.refuse(e, `":" belongs in the key of a map, or in bytes such as tcp[13:1]; a range is written 6000..6063`)
	}
	return c.refuse(e, "a value is expected here, not a condition; to name some conditions, put them in a rule")
}

// literal does without the table of names, since a list may have very many numbers.
func (c *compiler) literal(a *lang.Atom) *ir.Expr {
	n, p := ir.ParseNumber(a.Text)
	if p != nil {
		c.fail(a, p)
	}
	x := ir.ExprOf(&ir.Value{Text: a.Text, Numeric: true, Number: n, Op: analyzer.Equal})
	x.Span, x.Term.Span = a.Span, a.Span
	return x
}

// refuse reports an error, and returns something to stand in for e.
func (c *compiler) refuse(e lang.Expr, format string, args ...any) *ir.Expr {
	return c.failed(e, diag.Problemf("bad-condition", format, args...))
}

func (c *compiler) failed(e lang.Expr, p *diag.Problem) *ir.Expr {
	c.fail(e, p)
	return c.node(ir.ExprList, e)
}

func (c *compiler) numberRange(e *lang.Range) *ir.Expr {
	x := c.node(ir.ExprRange, e, e.Low, e.High)
	if low, high := x.Args[0].Term, x.Args[1].Term; low != nil && high != nil && low.Value != nil && high.Value != nil && !c.Broken {
		if l, h := low.Value.Number, high.Value.Number; !l.Negative && !h.Negative && l.Width == h.Width && l.Cmp(h.Value) > 0 {
			c.fail(e, ir.ReversedRange(x))
		}
	}
	return x
}

func (c *compiler) conversion(e *lang.Call) *ir.Expr {
	switch name := e.Name.Text; {
	case ir.ConversionWidth(name) == 0:
		return c.failed(e.Name, diag.Problemf("bad-condition", "unknown function %s", name).
			Suggest(strings.TrimPrefix(name, "bpf_"), []string{"htons", "ntohs", "htonl", "ntohl"}, "a condition has htons, ntohs, htonl and ntohl"))
	case len(e.Args) != 1:
		return c.refuse(e, "%s takes one argument, as in %[1]s(53)", name)
	}
	x := c.node(ir.ExprConvert, e, e.Args...)
	x.Op = e.Name.Text
	return x
}

func (c *compiler) unknownIndex(base lang.Expr) *ir.Expr {
	a, ok := base.(*lang.Atom)
	if !ok {
		return c.refuse(base, "%s cannot be indexed; bytes are taken from a header, as in udp[10] or tcp.payload[0:4]", lang.Print(base))
	}
	names := append(entryNames(c.Table.Protocols()), "packet", "payload")
	for _, n := range c.NFs {
		names = append(names, n.MapNames()...)
	}
	return c.failed(a, diag.Problemf("unknown-field", "%s is neither a header nor a map", a.Text).
		Suggest(a.Text, names, "bytes are taken from a header, as in udp[10] or tcp.payload[0:4]"))
}

// byteRange recognises `udp[10]`, `tcp.payload[2:4]` and the like.
func (c *compiler) byteRange(e lang.Expr) func() *ir.Expr {
	index, _ := e.(*lang.Index)
	if index == nil {
		return nil
	}
	name, _ := index.X.(*lang.Atom)
	if name == nil {
		return nil
	}
	from, header, ok := c.byteOrigin(name.Text)
	if !ok {
		return nil
	}
	return func() *ir.Expr {
		if len(index.Keys) > 1 {
			return c.refuse(index, "bytes are [offset] or [offset:size], as in %s[2:2]", name.Text)
		}
		base := ir.ExprOf(header)
		base.Span, base.Term.Span = name.Span, name.Span
		x := c.node(ir.ExprSource, index)
		x.Source = ir.ByteRange{From: from}
		if slice, ok := index.Keys[0].(*lang.Labeled); ok {
			x.Args = []*ir.Expr{base, c.expr(slice.Label), c.expr(slice.Value)}
		} else {
			x.Args = []*ir.Expr{base, c.expr(index.Keys[0]), ir.ExprOf(c.Values.Name("1"))}
		}
		if header.IsField() {
			c.note(ir.Symbol{Location: c.Unit.At(name), Kind: ir.KindField, Name: header.Field.Name()})
		}
		return x
	}
}

// byteOrigin says where the bytes behind a name are counted from, and in which header.
func (c *compiler) byteOrigin(text string) (from analyzer.Origin, header *ir.Value, ok bool) {
	name, _ := c.Values.CutPrev(text)
	name = strings.TrimPrefix(name, ir.OutPrefix)
	prefix := text[:len(text)-len(name)]
	protocol, behind := strings.CutSuffix(name, ".payload")
	if f, ok := c.Table.Field(protocol + ".*"); ok && f.Hook() == "" {
		from = analyzer.FieldStart
		if behind {
			from = analyzer.HeaderEnd
		}
		return from, c.Values.Name(prefix + f.Name()), true
	}
	if f, ok := c.Table.Field(name); ok && f.Width() == 0 && f.Hook() == "" {
		return analyzer.FieldStart, c.Values.Name(prefix + f.Name()), true
	}
	if name == "packet" {
		return analyzer.FrameStart, c.Values.Name(text), true
	}
	return from, nil, false
}

// members compiles the right side of `in`. Lists are flattened, named ones too, and a range is one value.
func (c *compiler) members(e lang.Expr) (terms []*ir.Term) {
	switch e := e.(type) {
	case *lang.List:
		for _, item := range e.Items {
			terms = append(terms, c.members(item)...)
		}
		return terms
	case *lang.Atom:
		if ir.IsWildcard(e) && !c.Broken {
			c.fail(e, diag.Problemf("bad-argument", "a wildcard matches anything; compare with a name, a value or a variable"))
		}
		t := c.term(e)
		if t.Defined == nil {
			return []*ir.Term{t}
		}
		return c.flatten(nil, t.Defined.Expr, e.Span)
	}
	if x := c.fixedExpr(e); x != nil {
		return c.flatten(nil, x, e.Range())
	}
	return nil
}

// flatten appends the members of x, as terms that stand at a span.
func (c *compiler) flatten(terms []*ir.Term, x *ir.Expr, at lang.Span) []*ir.Term {
	t := &ir.Term{Ref: ir.Ref{Slot: ir.NoSlot, Text: x.Text, Constant: true}, Span: at, Named: true}
	switch {
	case x.Kind == ir.ExprList:
		for _, item := range x.Args {
			terms = c.flatten(terms, item, at)
		}
		return terms
	case x.Kind != ir.ExprTerm:
		t.Defined = c.Values.Define(x.Text, x)
	case x.Term.Value.Expr != nil:
		return c.flatten(terms, x.Term.Value.Expr, at)
	default:
		t.Text = x.Term.Text
	}
	return append(terms, t)
}
