package bind

import (
	"cmp"
	"slices"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

func (b *binder) ruleNamed(u *ir.Unit, name *lang.Atom, arity int) *ir.Rule {
	key := ruleKey{name.Text, arity, u.IsStd()}
	r := b.ruleOf[key]
	if r == nil {
		r = &ir.Rule{Name: name.Text, Arity: arity, Declared: u.At(name), Roles: make([][]ir.Role, max(arity, 0))}
		b.ruleOf[key], b.Rules = r, append(b.Rules, r)
	}
	return r
}

// reservedInStd are the rules of the standard library that a spec which imports it may not declare again. Any other
// gives way to the spec's own, so that the library can grow. The list must not.
var reservedInStd = []string{
	"readOnly", "observer", "noAbort", "ipv4ChecksumUpdated", "tcpChecksumUpdated", "udpChecksumUpdated", "icmpChecksumUpdated",
	"checksumsUpdated", "changesSum", "readdresses", "ttlDecremented", "dangerousHelper", "noDangerousHelper",
}

func (b *binder) declareRule(u *ir.Unit, d *lang.Rule) {
	name := d.Head.Name
	if p := b.BuiltinNamed(name.Text); p != nil && p.Reserved || name.Text == ir.SomePath {
		b.errorf(u.At(name), "reserved-name", "%s is a built-in predicate; give the rule another name", name.Text)
		return
	}
	r := b.ruleNamed(u, name, len(d.Head.Args))
	first := r
	if slices.Contains(reservedInStd, name.Text) {
		first = cmp.Or(b.ruleOf[ruleKey{name.Text, r.Arity, true}], r)
	}
	if first.Declared.Source != u.File {
		b.reportDuplicate(u.At(name), name.Text, first.Declared)
		r.Broken = diag.BrokenBy("rule "+r.Name, u.At(name))
	}
	b.note(ir.Symbol{Location: u.At(name), Kind: ir.KindPredicate, Name: r.Name, Declared: &r.Declared, Declares: true})
}

func (b *binder) compileRule(u *ir.Unit, d *lang.Rule) {
	r := b.ruleOf[ruleKey{d.Head.Name.Text, len(d.Head.Args), u.IsStd()}]
	if r == nil {
		return
	}
	if r.Arity > ir.MaxVariables {
		b.errorf(u.At(d.Head), "too-many-variables", "a rule may have at most %d arguments; split it", ir.MaxVariables)
		r.Broken = diag.BrokenBy("rule "+r.Name, u.At(d))
		return
	}
	c := b.newCompiler(u, d)
	c.Rule, r.Clauses = r, append(r.Clauses, c.Clause)
	// A parameter that is not a new variable becomes one, which is compared with it.
	var compared []int
	for i, arg := range d.Head.Args {
		v := ir.Variable{First: arg.Range(), Hidden: true}
		a := c.atom(arg)
		if c.isVariable(a) && !ir.LooksConstant(a.Text) && c.slotOf(a.Text) < 0 {
			v = ir.Variable{Name: a.Text, First: a.Span, Occurrences: []lang.Span{a.Span}}
		} else if !ir.IsWildcard(a) {
			compared = append(compared, i)
		}
		c.Vars = append(c.Vars, v)
	}
	var parts []*ir.Goal
	for _, i := range compared {
		arg := c.term(d.Head.Args[i])
		parts = append(parts, &ir.Goal{Op: ir.OpIn, Span: arg.Span, Args: []*ir.Term{{Ref: ir.Ref{Slot: i}, Span: arg.Span}, arg}})
	}
	c.Body = c.formula(c.expandStars(d.Body))
	if len(parts) > 0 {
		c.Body = &ir.Goal{Op: ir.OpAnd, Span: d.Span, Parts: append(parts, c.Body)}
	}
	c.scopeKeys()
}
