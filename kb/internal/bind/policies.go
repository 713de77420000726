package bind

import (
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// policy compiles a claim about every packet that meets some conditions, by what it means:
//
//	blocks(Nf, C)  is  !forwards(Nf, C)
//	allows(Nf, C)  is  !somePath(all(Nf, C), !forwards(Nf))
//
// Inside a somePath or a `=>` both speak of the run around them. An Nf that ranges is bound in front, by all(Nf).
func (c *compiler) policy(p *ir.Builtin, e *lang.Call) *ir.Goal {
	wrap := func(op ir.Operator, parts ...*ir.Goal) *ir.Goal { return &ir.Goal{Op: op, Span: e.Span, Parts: parts} }
	list, ok := e.Args[1].(*lang.List)
	if !ok {
		list = &lang.List{Span: e.Args[1].Range()}
	}
	nf := c.term(e.Args[0])
	if nf.Ref == ir.Wildcard && !c.Broken {
		c.fail(e.Args[0], diag.Problemf("bad-argument", "%s needs a named NF or a variable; for every NF write `all(Nf) => %[1]s(Nf, …)`", p.Name))
	}
	verdict := func(name string) *ir.Goal {
		action := c.BuiltinNamed(name)
		g := &ir.Goal{Op: ir.OpBuiltin, Span: e.Span, Pred: action, Args: []*ir.Term{nf}}
		for range action.Params[1:] {
			g.Args = append(g.Args, &ir.Term{Ref: ir.Wildcard, Span: e.Span})
		}
		return g
	}
	var claim *ir.Goal
	if p.Name == "blocks" {
		claim = wrap(ir.OpNot, c.testedWith(verdict("forwards"), list))
	} else {
		unforwarded := wrap(ir.OpNot, verdict("forwards"))
		unforwarded.Consequent = true
		claim = wrap(ir.OpNot, wrap(ir.OpSameRun, wrap(ir.OpAnd, c.testedWith(verdict("all"), list), unforwarded)))
	}
	if nf.Slot < 0 || c.Rule != nil && nf.Slot < c.Rule.Arity { // the engine makes a parameter range
		return claim
	}
	return wrap(ir.OpAnd, verdict("all"), claim)
}
