package bind

import (
	"cmp"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// maxExpansion bounds a const once those in it are written out, since `const B = [A, A].` doubles at each line.
const maxExpansion = 2_000_000

// isCompound reports whether a names a const whose value is a range, a list or an expression.
func (c *compiler) isCompound(a *lang.Atom) bool {
	k := c.constNamed(c.Unit, a.Text)
	return k != nil && k.compound != nil
}

// compileConst reports the errors in a const that is a range, a list or an expression, even if nothing uses it.
func (b *binder) compileConst(_ *ir.Unit, d *lang.Const) {
	if k := b.consts[d.Name.Text]; k != nil && k.compound != nil {
		b.define(k.compound, 0)
	}
}

// define compiles the value of a compound const, once. It returns nil if that has an error.
func (b *binder) define(k *constant, depth int) *ir.Value {
	switch {
	case k.defined != nil || k.value == nil:
		return k.defined
	case k.compiling:
		b.errorf(k.declared, "const-cycle", "%s is defined through itself; give it a value", k.declared.Text())
		k.value = nil
		return nil
	}
	k.compiling = true
	value, broken := k.value.Term(), false
	lang.Walk(value, func(n lang.Node) bool {
		k.size++
		if a, ok := n.(*lang.Atom); ok && depth <= lang.MaxNesting && b.consts[a.Text] != nil && b.consts[a.Text].compound != nil {
			part := b.consts[a.Text].compound
			broken = broken || b.define(part, depth+1) == nil
			k.size, k.depth = k.size+part.size, max(k.depth, part.depth+1)
		}
		return true
	})
	if !broken && (k.size > maxExpansion || max(depth, k.depth) > lang.MaxNesting) {
		b.errorf(k.declared, "bad-value", "written out, %s is longer than %d values or nested deeper than %d; name each part once",
			k.declared.Text(), maxExpansion, lang.MaxNesting)
		broken = true
	}
	if !broken {
		c := &compiler{binder: b, Clause: &ir.Clause{Unit: k.unit}}
		if x := c.fixedExpr(value); x != nil {
			k.defined = b.Values.Define(k.declared.Text(), x)
			return k.defined
		}
	}
	k.value = nil
	return nil
}

// fixedExpr compiles an expression without variables, and gives its names their values. It returns nil on an error.
// A name that is no field is kept as it is, since only the place where it is used can tell whether it is right.
func (c *compiler) fixedExpr(e lang.Expr) *ir.Expr {
	before := c.errors
	if x := c.expr(e); c.fix(x) && c.errors == before {
		return x
	}
	c.Broken = true
	return nil
}

// fix gives the names in x their values, and reports whether the clause has no error.
func (c *compiler) fix(x *ir.Expr) bool {
	for t := range x.Terms {
		var p *diag.Problem
		switch {
		case t.Slot >= 0:
			p = diag.Problemf("bad-value", "%s is a variable, but this needs fixed values; write a value or a const", c.Vars[t.Slot].Name)
		case t.Constant && t.Value == nil:
			protocol, _ := c.Table.Protocol(t.Text)
			if t.Value = t.Defined; t.Value == nil {
				t.Value, p = c.resolveAny(cmp.Or(protocol.Name, t.Text))
			}
		}
		if p != nil {
			c.fail(t.Span, p)
		}
	}
	return !c.Broken
}

// definedBy returns the value of the compound const that a names, or nil if it names none or one with an error.
func (c *compiler) definedBy(a *lang.Atom) *ir.Value {
	if !c.isCompound(a) {
		return nil
	}
	k := c.consts[a.Text]
	v := c.define(k.compound, 0)
	if v == nil {
		k.value = nil
	}
	return v
}

// resolveDefined checks that a range, a list or an expression stands where a value can.
func (b *binder) resolveDefined(v *ir.Value, r ir.Role) (*ir.Value, *diag.Problem) {
	switch {
	case r.Kind == ir.KindValue:
		return v, b.checkValue(v, r)
	case r.Kind == ir.KindAny, r.Kind == ir.KindField && r.Tested && v.Expr.Kind != ir.ExprList && v.Expr.Kind != ir.ExprRange:
		return v, nil
	}
	return nil, diag.Problemf("bad-argument", "%s is not %s; for each member of a list, write a variable X here and add `X in %[1]s`", v.Text, withArticle(r.Kind))
}
