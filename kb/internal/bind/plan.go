package bind

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"yaksha/internal/suggest"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// flow is what a goal does with variables.
type flow struct {
	binds   ir.Slots // on every branch
	needs   ir.Slots // must be bound before it
	wants   ir.Slots // should be bound before it, by any goal that can
	exposed ir.Slots // those that do not belong to a negation inside it
}

// planner scopes the variables of a clause and puts its goals in an order in which they can be solved.
type planner struct {
	*binder
	*ir.Clause
	fields ir.Slots // the variables that a later goal may narrow
	quiet  bool
}

func (b *binder) newPlanner(c *ir.Clause, quiet bool) *planner {
	p := &planner{binder: b, Clause: c, quiet: quiet}
	for slot, v := range c.Vars {
		if slices.ContainsFunc(v.Roles, func(r ir.Role) bool { return r.Kind == ir.KindField }) {
			p.fields |= 1 << slot
		}
	}
	return p
}

func (p *planner) fail(n lang.Node, code, format string, args ...any) {
	if !p.quiet && !p.Broken {
		p.errorf(p.Unit.At(n), code, format, args...)
		p.Broken = true
	}
}

func (b *binder) planRules() {
	b.untilStable(func(c *ir.Clause) bool {
		r := c.Rule
		needs, wants, subjects := r.Needs, r.Wants, len(r.Subjects)+len(r.Pairs)
		b.newPlanner(c, true).planRule()
		return needs != r.Needs || wants != r.Wants || subjects != len(r.Subjects)+len(r.Pairs)
	})
	for _, r := range b.Rules {
		for _, c := range r.Clauses {
			p := b.newPlanner(c, false)
			p.checkSingletons()
			p.planRule()
			p.checkPrev()
			if c.Broken {
				r.Broken = diag.BrokenBy("rule "+r.Name, c.Unit.At(c.Span))
			} else {
				b.warnOfTraps(c)
			}
		}
	}
}

func (p *planner) planRule() {
	r := p.Rule
	head := ir.AllSlots >> (ir.MaxVariables - r.Arity)
	f := p.planBody(head)
	p.requireBound(f.needs &^ head)
	p.Inputs = (f.needs | ^f.binds) & head
	for slot := range p.Inputs.All() {
		if ir.KindOf(p.Vars[slot].Roles) != ir.KindNF { // an NF ranges over all of them
			r.Needs |= 1 << slot
		} else {
			r.Denies |= 1 << slot
		}
	}
	p.Body.Walk(func(g *ir.Goal) {
		for i, t := range g.Args {
			if g.Op == ir.OpRule && g.Rule.Denies.Has(i) {
				r.Denies |= t.Vars() & head
			}
		}
	})
	r.Wants |= f.wants & head
	p.noteRuleSubjects()
}

func (b *binder) finishStatement(c *ir.Clause) {
	p := b.newPlanner(c, false)
	p.checkSingletons()
	var columns ir.Slots
	for _, slot := range c.Columns {
		columns |= 1 << slot
	}
	f := p.planBody(columns)
	p.requireBound(f.needs | f.exposed&^f.binds)
	p.checkPrev()
	p.checkPairs()
	p.checkReach(c.Body, c.Span, map[*ir.Rule]bool{})
	if !c.Broken {
		b.warnOfTraps(c)
		s := ir.Statement{Location: c.Unit.At(c.Span), Retrieval: len(c.Columns) > 0, Plain: c.Plain, Clause: c}
		if c.Query.Name != nil {
			s.Name = c.Query.Name.Text
		}
		b.Statements = append(b.Statements, s)
	}
}

// checkReach reports what is wrong only in a statement: rules that it cannot use, and having no NF or chain to range over.
func (p *planner) checkReach(body *ir.Goal, at lang.Span, seen map[*ir.Rule]bool) {
	body.Walk(func(g *ir.Goal) {
		if body == p.Body {
			at = g.Span
		}
		if g.Op == ir.OpBuiltin && len(p.NFs) == 0 && p.LostNF == nil {
			p.fail(at, "no-nf", "there is no NF to range over; declare one with `nf NAME = \"PATH\".`, or name one")
		}
		if g.Op == ir.OpBuiltin && g.Pred.Ordered && len(p.Chains) == 0 && p.LostChain == nil && p.LostNF == nil {
			p.fail(at, codeNoChain, "there is no chain for %s to speak of; declare one, such as `chain ingress = a -> b.`", g.Pred.Name)
		}
		if g.Op != ir.OpRule || seen[g.Rule] {
			return
		}
		seen[g.Rule] = true
		for _, c := range g.Rule.Clauses {
			if c.Missing != nil {
				p.fail(at, c.Missing.Code, "in the rule at %s: %s", c.Unit.At(c.Span).Place(), c.Missing.Message)
			}
			p.checkReach(c.Body, at, seen)
		}
	})
}

// checkSingletons catches a misspelt variable, and a name that only its capital makes a variable.
func (p *planner) checkSingletons() {
	for slot, v := range p.Vars {
		if v.Hidden || len(v.Occurrences) != 1 || p.Broken {
			continue
		}
		known := slices.Concat(p.nfNames(), slices.Sorted(maps.Keys(p.consts)), slices.Sorted(maps.Keys(p.mapNames)), entryNames(p.Table.Protocols()))
		at := p.Unit.At(v.First)
		if slices.Contains(p.Columns, slot) {
			if i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(name, v.Name) }); i >= 0 && len(v.Name) > 1 && v.Name != ir.NFParam.Name {
				p.report(diag.Diagnostic{
					Location: at, Warning: true, Code: "accidental-variable",
					Message: fmt.Sprintf("%s is a variable, so this is a retrieval, which never fails; did you mean %s?", v.Name, known[i]),
					Fixes:   []lang.Fix{{Span: v.First, Title: "Change to " + known[i], NewText: known[i]}},
				})
			}
			continue
		}
		fatal := p.Rule == nil && len(p.Columns) == 0 || p.Rule != nil && slot < p.Rule.Arity
		if !fatal && strings.HasPrefix(v.Name, "_") {
			continue
		}
		d := diag.Diagnostic{Location: at, Warning: !fatal, Code: "single-variable", Message: "variable " + v.Name + " occurs only once; write `_` if anything will do"}
		for _, other := range p.Vars {
			if other.Name != v.Name && !other.Hidden {
				known = append(known, other.Name)
			}
		}
		if near := suggest.Closest(v.Name, known); len(near) > 0 && len(v.Name) > 1 {
			d.Message += ", or did you mean " + near[0] + "?"
			d.Fixes = append(d.Fixes, lang.Fix{Span: v.First, Title: "Change to " + near[0], NewText: near[0]})
		}
		d.Fixes = append(d.Fixes, lang.Fix{Span: v.First, Title: "Change to _", NewText: "_"})
		p.report(d)
		p.Broken = fatal
	}
}

func (p *planner) requireBound(missing ir.Slots) {
	for slot := range missing.All() {
		p.Body.Walk(func(g *ir.Goal) {
			if testsLeavingPacket(g) && g.Vars.Has(slot) {
				p.fail(g.Span, "unbound-variable", "only the tests that a program makes can be retrieved, and none tests %s; "+
					"give %s the values to try, as in `%[2]s in [1, 2]`", g.Args[1].Text, p.Vars[slot].Name)
			}
		})
		if v := p.Vars[slot]; !v.Hidden {
			p.fail(v.First, "unbound-variable", "variable %s is not bound; it needs an un-negated predicate, `=` or `in` on every `;` branch "+
				"of the smallest `!` or `=>` that holds all its occurrences", v.Name)
		}
	}
}

func (p *planner) planBody(outside ir.Slots) flow {
	p.RetrievedTests = 0
	collectVars(p.Body)
	f := p.plan(p.Body, outside)
	link(p.Body, nil)
	return f
}

func collectVars(g *ir.Goal) ir.Slots {
	if len(g.Parts) == 0 {
		g.Vars = ir.VarsOf(g.Args) | g.Conds.Vars()
	}
	for _, part := range g.Parts {
		g.Vars |= collectVars(part)
	}
	if g.Left != nil {
		collectVars(g.Left)
	}
	return g.Vars
}

// plan takes the variables that occur outside g.
func (p *planner) plan(g *ir.Goal, outside ir.Slots) flow {
	g.Shared = g.Vars & outside
	switch g.Op {
	case ir.OpBuiltin:
		f := flow{binds: ir.VarsOf(g.Args), needs: g.Conds.Vars(), exposed: g.Vars}
		if g.Pred == ir.TestsPredicate() {
			f.wants = ir.VarsOf(g.Args[1:])
			if testsLeavingPacket(g) {
				f.needs = f.wants
			}
		}
		return f
	case ir.OpRule:
		return p.planRuleCall(g)
	case ir.OpIn:
		if len(g.Args) == 2 && g.Args[0].Slot >= 0 && g.Args[1].Slot >= 0 {
			return flow{binds: g.Vars, wants: g.Vars, exposed: g.Vars}
		}
		if len(g.Args) == 2 {
			return flow{binds: g.Vars, exposed: g.Vars}
		}
		return flow{binds: g.Args[0].Vars(), needs: ir.VarsOf(g.Args[1:]), exposed: g.Vars}
	case ir.OpNot:
		return p.planNot(g, outside)
	case ir.OpSomePath, ir.OpSameRun:
		g.Args = nil
		for slot := range g.Shared.All() {
			g.Args = append(g.Args, &ir.Term{Ref: ir.Ref{Slot: slot}})
		}
		p.findSubjects(g)
		return p.plan(g.Parts[0], outside)
	default:
		return p.planParts(g, outside)
	}
}

// testsLeavingPacket reports whether g is a condition with a variable on an `out.` field.
func testsLeavingPacket(g *ir.Goal) bool {
	return g.Pred == ir.TestsPredicate() && g.Args[1].Value != nil && g.Args[1].Value.Out
}

func (p *planner) planRuleCall(g *ir.Goal) flow {
	f := flow{binds: g.Vars, exposed: g.Vars}
	for i, t := range g.Args {
		if g.Rule.Wants.Has(i) {
			f.wants |= t.Vars()
		}
		if !g.Rule.Needs.Has(i) || g.Rule.Broken != nil {
			continue
		}
		f.needs |= t.Vars()
		if t.Ref == ir.Wildcard {
			p.fail(t.Span, "unbound-variable", "%s needs a value here, since its rule at %s does not bind this argument; name one", g.Rule.Name, g.Rule.Declared.Place())
		}
	}
	return f
}

func (p *planner) planNot(g *ir.Goal, outside ir.Slots) flow {
	inner := p.plan(g.Parts[0], outside)
	p.requireBound(inner.needs &^ g.Shared)
	if p.Rule == nil {
		p.requireBound(inner.exposed &^ inner.binds &^ g.Shared)
	}
	p.RetrievedTests |= inner.wants &^ g.Shared
	if body := g.Parts[0]; body.Op == ir.OpIn { // it could always be made true
		p.requireBound(body.Vars &^ g.Shared)
	}
	if g.Left != nil {
		(&planner{binder: p.binder, Clause: p.Clause, fields: p.fields, quiet: true}).plan(g.Left, outside)
	}
	return flow{needs: g.Shared, exposed: g.Shared}
}

func (p *planner) planParts(g *ir.Goal, outside ir.Slots) flow {
	var once, twice ir.Slots
	for _, part := range g.Parts {
		once, twice = once|part.Vars, twice|once&part.Vars
	}
	flows := make([]flow, len(g.Parts))
	f := flow{binds: ir.AllSlots}
	for i, part := range g.Parts {
		flows[i] = p.plan(part, outside|twice)
		f = flow{f.binds & flows[i].binds, f.needs | flows[i].needs, f.wants | flows[i].wants, f.exposed | flows[i].exposed}
	}
	if g.Op == ir.OpAnd {
		exposed := f.exposed
		f = p.order(g, flows)
		f.exposed = exposed
	}
	return f
}

// order chains the parts of a conjunction as they are written, except that one waits for those that bind its variables.
func (p *planner) order(g *ir.Goal, flows []flow) (f flow) {
	var binders [ir.MaxVariables]int // how many of the waiting parts bind each variable
	waiting := make([]int, len(flows))
	for i, part := range flows {
		waiting[i] = i
		for slot := range part.binds.All() {
			binders[slot]++
		}
	}
	waitsFor := func(i int, vars ir.Slots) bool {
		for slot := range vars.All() {
			if binders[slot] > 1 || binders[slot] == 1 && !flows[i].binds.Has(slot) {
				return true
			}
		}
		return false
	}
	tail := &g.First
	for len(waiting) > 0 {
		pick := slices.IndexFunc(waiting, func(i int) bool {
			equates := g.Parts[i].Op == ir.OpIn && flows[i].needs == 0 && flows[i].wants&f.binds != 0
			return equates || !waitsFor(i, (flows[i].needs|flows[i].wants)&(^f.binds|p.fields))
		})
		if pick < 0 {
			pick = max(0, slices.IndexFunc(waiting, func(i int) bool { return !waitsFor(i, flows[i].needs&^f.binds) }))
		}
		i := waiting[pick]
		copy(waiting[1:], waiting[:pick])
		waiting = waiting[1:]
		for slot := range flows[i].binds.All() {
			binders[slot]--
		}
		f = flow{binds: f.binds | flows[i].binds, needs: f.needs | flows[i].needs&^f.binds, wants: f.wants | flows[i].wants&^f.binds}
		*tail, tail = g.Parts[i], &g.Parts[i].Next
	}
	*tail = nil
	return f
}

// link makes next follow g.
func link(g *ir.Goal, next *ir.Goal) {
	g.Next = next
	if g.Left != nil {
		link(g.Left, nil)
	}
	if g.Op != ir.OpAnd {
		for _, part := range g.Parts {
			link(part, next)
		}
		return
	}
	for part := g.First; part != nil; {
		following := part.Next
		if following == nil {
			link(part, next)
		} else {
			link(part, following)
		}
		part = following
	}
}
