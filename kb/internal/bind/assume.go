package bind

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

func init() { nfClauses = append(nfClauses, (*binder).bindLink, (*binder).bindAssumptions) }

func (b *binder) bindLink(u *ir.Unit, n *ir.NF, d *lang.NF) {
	switch {
	case d.Link == nil:
	case n.Hook == ir.HookOther:
		b.errorf(u.At(d.Link), "not-a-packet-program", "%s is a %s, which sees no packets; delete the link clause", n.Name, programKind(n))
	case d.Link.Text != "none":
		b.reportProblem(u.At(d.Link), diag.Problemf("bad-value", "unknown link %s", d.Link.Text).
			Suggest(d.Link.Text, []string{"none"}, "write `link none` for a device without an Ethernet header, and no clause for one with it"))
	default:
		n.Config.NoLink = true
	}
}

// checkLinks checks that NFs which get the same packet agree on where it starts.
func checkLinks(nfs []*ir.NF) *diag.Problem {
	bare := slices.IndexFunc(nfs, func(n *ir.NF) bool { return n.Config.NoLink })
	framed := slices.IndexFunc(nfs, func(n *ir.NF) bool { return !n.Config.NoLink && !n.External && n.Broken == nil })
	if bare < 0 || framed < 0 {
		return nil
	}
	return diag.Problemf("wrong-hook", "%s has `link none`, but %s gets the same packet and does not; add the clause to both, or to neither",
		nfs[bare].Name, nfs[framed].Name)
}

// bindAssumptions lowers the conditions of `assume` clauses at once, since they are part of how the NF is analyzed.
func (b *binder) bindAssumptions(u *ir.Unit, n *ir.NF, d *lang.NF) {
	for _, clause := range d.Assumes {
		conds := b.assumed(u, n, clause)
		if conds == nil {
			continue
		}
		l := &ir.Lowering{Values: b.Values, NF: n}
		test, p := l.All(conds)
		if p != nil {
			b.reportProblem(u.At(l.Failed.Span), p)
			continue
		}
		n.Config.Assume = append(n.Config.Assume, analyzer.Assumption{Test: test, Through: l.Through(conds)})
		n.Assumes = append(n.Assumes, abridged(u.At(clause.Conditions).Text()))
	}
}

// assumed compiles and resolves the conditions of a clause. It returns nil if they have an error or admit any packet.
func (b *binder) assumed(u *ir.Unit, n *ir.NF, clause *lang.Assume) *ir.Condition {
	before := b.errors
	c := &compiler{binder: b, Clause: &ir.Clause{Unit: u, Span: clause.Span}, named: []*ir.NF{n}}
	all := b.BuiltinNamed("all")
	if c.refuseFilter(all, &lang.Call{Args: []lang.Expr{nil, clause.Conditions}}) {
		return nil
	}
	list, ok := clause.Conditions.(*lang.List)
	if !ok {
		b.errorf(u.At(clause.Conditions), "bad-condition", "assume takes a list of conditions, as in `assume [(ipv4.ihl, 5)]`")
		return nil
	}
	g := &ir.Goal{Op: ir.OpBuiltin, Span: clause.Span, Pred: all, Args: slices.Repeat([]*ir.Term{{Ref: ir.Wildcard}}, len(all.Params))}
	c.testedWith(g, list)
	if len(c.Vars) > 0 {
		b.errorf(u.At(c.Vars[0].First), "bad-condition", "%s is a variable, but an assumption needs fixed values; write a value or a const", c.Vars[0].Name)
	}
	g.Uses(func(t *ir.Term, roles ...ir.Role) {
		if t.Constant && t.Value == nil {
			b.resolveTerm(c.Clause, t, roles)
		}
		if t.Value == nil {
			return
		}
		t.Value.Reads(func(v *ir.Value) bool {
			p := b.checkContext(v.Field, n)
			if v.Back > 0 {
				p = diag.Problemf("bad-condition", "an assumption speaks of one run; leave out `prev.`")
			}
			if p != nil {
				b.reportProblem(u.At(t.Span), p)
			}
			return p != nil
		})
	})
	if c.Broken || b.errors > before {
		return nil
	}
	return g.Conds
}
