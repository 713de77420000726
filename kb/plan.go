package kb

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"yaksha/lang"
)

// flow is what a goal does with variables.
type flow struct {
	binds   slots // on every branch
	needs   slots // must be bound before it
	wants   slots // should be bound before it, by any goal that can
	exposed slots // those that do not belong to a negation inside it
}

// planner scopes the variables of a clause and puts its goals in an order in which they can be solved.
type planner struct {
	*binder
	*clause
	fields slots // the variables that a later goal may narrow
	quiet  bool
}

func (b *binder) newPlanner(c *clause, quiet bool) *planner {
	p := &planner{binder: b, clause: c, quiet: quiet}
	for slot, v := range c.vars {
		if slices.ContainsFunc(v.roles, func(r role) bool { return r.kind == KindField }) {
			p.fields |= 1 << slot
		}
	}
	return p
}

func (p *planner) fail(n lang.Node, code, format string, args ...any) {
	if !p.quiet && !p.broken {
		p.errorf(p.unit.at(n), code, format, args...)
		p.broken = true
	}
}

func (b *binder) planRules() {
	b.untilStable(func(c *clause) bool {
		r := c.rule
		needs, wants, subjects := r.needs, r.wants, len(r.subjects)
		b.newPlanner(c, true).planRule()
		return needs != r.needs || wants != r.wants || subjects != len(r.subjects)
	})
	for _, r := range b.rules {
		for _, c := range r.clauses {
			p := b.newPlanner(c, false)
			p.checkSingletons()
			if p.planRule(); c.broken {
				r.broken = brokenBy("rule "+r.name, c.unit.at(c.span))
			} else {
				b.warnOfTraps(c)
			}
		}
	}
}

func (p *planner) planRule() {
	r := p.rule
	head := allSlots >> (maxVariables - r.arity)
	f := p.planBody(head)
	p.requireBound(f.needs &^ head)
	p.inputs = (f.needs | ^f.binds) & head
	for slot := range p.inputs.all() {
		if kindOf(p.vars[slot].roles) != KindNF { // an NF ranges over all of them
			r.needs |= 1 << slot
		} else {
			r.denies |= 1 << slot
		}
	}
	p.body.walk(func(g *goal) {
		for i, t := range g.args {
			if g.op == opRule && g.rule.denies.has(i) {
				r.denies |= t.vars() & head
			}
		}
	})
	r.wants |= f.wants & head
	p.body.subjects(func(subject ref, _ lang.Span) {
		if subject.slot >= r.arity {
			subject.slot = foreignSlot
		}
		if !slices.Contains(r.subjects, subject) {
			r.subjects = append(r.subjects, subject)
		}
	})
}

func (b *binder) finishStatement(c *clause) {
	p := b.newPlanner(c, false)
	p.checkSingletons()
	var columns slots
	for _, slot := range c.columns {
		columns |= 1 << slot
	}
	f := p.planBody(columns)
	p.requireBound(f.needs | f.exposed&^f.binds)
	p.checkReach(c.body, c.span, map[*rule]bool{})
	if !c.broken {
		b.warnOfTraps(c)
		s := Statement{Location: c.unit.at(c.span), Retrieval: len(c.columns) > 0, Plain: c.plain, clause: c}
		if c.query.Name != nil {
			s.Name = c.query.Name.Text
		}
		b.Statements = append(b.Statements, s)
	}
}

// checkReach reports what is wrong only in a statement: rules that it cannot use, and having no NF or chain to range over.
func (p *planner) checkReach(body *goal, at lang.Span, seen map[*rule]bool) {
	body.walk(func(g *goal) {
		if body == p.body {
			at = g.span
		}
		if g.op == opBuiltin && len(p.NFs) == 0 && p.lostNF == nil {
			p.fail(at, "no-nf", "there is no NF to range over; declare one with `nf NAME = \"PATH\".`, or name one")
		}
		if g.op == opBuiltin && g.pred.ordered && len(p.Chains) == 0 && p.lostChain == nil && p.lostNF == nil {
			p.fail(at, codeNoChain, "there is no chain for %s to speak of; declare one, such as `chain ingress = a -> b.`", g.pred.name)
		}
		if g.op != opRule || seen[g.rule] {
			return
		}
		seen[g.rule] = true
		for _, c := range g.rule.clauses {
			if c.missing != nil {
				p.fail(at, c.missing.code, "in the rule at %s: %s", c.unit.at(c.span).place(), c.missing.message)
			}
			p.checkReach(c.body, at, seen)
		}
	})
}

// checkSingletons catches a misspelt variable, and a name that only its capital makes a variable.
func (p *planner) checkSingletons() {
	for slot, v := range p.vars {
		if v.hidden || len(v.occurrences) != 1 || p.broken {
			continue
		}
		known := slices.Concat(p.nfNames(), slices.Sorted(maps.Keys(p.consts)), slices.Sorted(maps.Keys(p.mapNames)), entryNames(p.Table.Protocols()))
		at := p.unit.at(v.first)
		if slices.Contains(p.columns, slot) {
			if i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(name, v.name) }); i >= 0 && len(v.name) > 1 && v.name != nfParam.Name {
				p.report(Diagnostic{
					Location: at, Warning: true, Code: "accidental-variable",
					Message: fmt.Sprintf("%s is a variable, so this is a retrieval, which never fails; did you mean %s?", v.name, known[i]),
					Fixes:   []lang.Fix{{Span: v.first, Title: "Change to " + known[i], NewText: known[i]}},
				})
			}
			continue
		}
		fatal := p.rule == nil && len(p.columns) == 0 || p.rule != nil && slot < p.rule.arity
		if !fatal && strings.HasPrefix(v.name, "_") {
			continue
		}
		d := Diagnostic{Location: at, Warning: !fatal, Code: "single-variable", Message: "variable " + v.name + " occurs only once; write `_` if anything will do"}
		for _, other := range p.vars {
			if other.name != v.name && !other.hidden {
				known = append(known, other.name)
			}
		}
		if near := closest(v.name, known); len(near) > 0 && len(v.name) > 1 {
			d.Message += ", or did you mean " + near[0] + "?"
			d.Fixes = append(d.Fixes, lang.Fix{Span: v.first, Title: "Change to " + near[0], NewText: near[0]})
		}
		d.Fixes = append(d.Fixes, lang.Fix{Span: v.first, Title: "Change to _", NewText: "_"})
		p.report(d)
		p.broken = fatal
	}
}

func (p *planner) requireBound(missing slots) {
	for slot := range missing.all() {
		p.body.walk(func(g *goal) {
			if g.testsLeavingPacket() && g.vars.has(slot) {
				p.fail(g.span, "unbound-variable", "only the tests that a program makes can be retrieved, and none tests %s; "+
					"give %s the values to try, as in `%[2]s in [1, 2]`", g.args[1].text, p.vars[slot].name)
			}
		})
		if v := p.vars[slot]; !v.hidden {
			p.fail(v.first, "unbound-variable", "variable %s is not bound; it needs an un-negated predicate, `=` or `in` on every `;` branch "+
				"of the smallest `!` or `=>` that holds all its occurrences", v.name)
		}
	}
}

func (p *planner) planBody(outside slots) flow {
	p.retrievedTests = 0
	p.body.collectVars()
	f := p.plan(p.body, outside)
	p.body.link(nil)
	return f
}

func (g *goal) collectVars() slots {
	if len(g.parts) == 0 {
		g.vars = varsOf(g.args) | g.conds.vars()
	}
	for _, part := range g.parts {
		g.vars |= part.collectVars()
	}
	if g.left != nil {
		g.left.collectVars()
	}
	return g.vars
}

// plan takes the variables that occur outside g.
func (p *planner) plan(g *goal, outside slots) flow {
	g.shared = g.vars & outside
	switch g.op {
	case opBuiltin:
		f := flow{binds: varsOf(g.args), needs: g.conds.vars(), exposed: g.vars}
		if g.pred == testsPredicate() {
			f.wants = varsOf(g.args[1:])
			if g.testsLeavingPacket() {
				f.needs = f.wants
			}
		}
		return f
	case opRule:
		return p.planRuleCall(g)
	case opIn:
		if len(g.args) == 2 && g.args[0].slot >= 0 && g.args[1].slot >= 0 {
			return flow{binds: g.vars, wants: g.vars, exposed: g.vars}
		}
		if len(g.args) == 2 {
			return flow{binds: g.vars, exposed: g.vars}
		}
		return flow{binds: g.args[0].vars(), needs: varsOf(g.args[1:]), exposed: g.vars}
	case opNot:
		return p.planNot(g, outside)
	case opSomePath, opSameRun:
		g.args = nil
		for slot := range g.shared.all() {
			g.args = append(g.args, &term{ref: ref{slot: slot}})
		}
		p.findSubject(g)
		return p.plan(g.parts[0], outside)
	default:
		return p.planParts(g, outside)
	}
}

// testsLeavingPacket reports whether g is a condition with a variable on an `out.` field.
func (g *goal) testsLeavingPacket() bool {
	return g.pred == testsPredicate() && g.args[1].value != nil && g.args[1].value.out
}

func (p *planner) planRuleCall(g *goal) flow {
	f := flow{binds: g.vars, exposed: g.vars}
	for i, t := range g.args {
		if g.rule.wants.has(i) {
			f.wants |= t.vars()
		}
		if !g.rule.needs.has(i) || g.rule.broken != nil {
			continue
		}
		if f.needs |= t.vars(); t.ref == wildcard {
			p.fail(t.span, "unbound-variable", "%s needs a value here, since its rule at %s does not bind this argument; name one", g.rule.name, g.rule.declared.place())
		}
	}
	return f
}

func (p *planner) planNot(g *goal, outside slots) flow {
	inner := p.plan(g.parts[0], outside)
	p.requireBound(inner.needs &^ g.shared)
	if p.rule == nil {
		p.requireBound(inner.exposed &^ inner.binds &^ g.shared)
	}
	p.retrievedTests |= inner.wants &^ g.shared
	if body := g.parts[0]; body.op == opIn { // it could always be made true
		p.requireBound(body.vars &^ g.shared)
	}
	if g.left != nil {
		(&planner{binder: p.binder, clause: p.clause, fields: p.fields, quiet: true}).plan(g.left, outside)
	}
	return flow{needs: g.shared, exposed: g.shared}
}

func (p *planner) planParts(g *goal, outside slots) flow {
	var once, twice slots
	for _, part := range g.parts {
		once, twice = once|part.vars, twice|once&part.vars
	}
	flows := make([]flow, len(g.parts))
	f := flow{binds: allSlots}
	for i, part := range g.parts {
		flows[i] = p.plan(part, outside|twice)
		f = flow{f.binds & flows[i].binds, f.needs | flows[i].needs, f.wants | flows[i].wants, f.exposed | flows[i].exposed}
	}
	if g.op == opAnd {
		exposed := f.exposed
		f = p.order(g, flows)
		f.exposed = exposed
	}
	return f
}

// order chains the parts of a conjunction as they are written, except that one waits for those that bind its variables.
func (p *planner) order(g *goal, flows []flow) (f flow) {
	var binders [maxVariables]int // how many of the waiting parts bind each variable
	waiting := make([]int, len(flows))
	for i, part := range flows {
		waiting[i] = i
		for slot := range part.binds.all() {
			binders[slot]++
		}
	}
	waitsFor := func(i int, vars slots) bool {
		for slot := range vars.all() {
			if binders[slot] > 1 || binders[slot] == 1 && !flows[i].binds.has(slot) {
				return true
			}
		}
		return false
	}
	tail := &g.first
	for len(waiting) > 0 {
		pick := slices.IndexFunc(waiting, func(i int) bool {
			equates := g.parts[i].op == opIn && flows[i].needs == 0 && flows[i].wants&f.binds != 0
			return equates || !waitsFor(i, (flows[i].needs|flows[i].wants)&(^f.binds|p.fields))
		})
		if pick < 0 {
			pick = max(0, slices.IndexFunc(waiting, func(i int) bool { return !waitsFor(i, flows[i].needs&^f.binds) }))
		}
		i := waiting[pick]
		copy(waiting[1:], waiting[:pick])
		waiting = waiting[1:]
		for slot := range flows[i].binds.all() {
			binders[slot]--
		}
		f = flow{binds: f.binds | flows[i].binds, needs: f.needs | flows[i].needs&^f.binds, wants: f.wants | flows[i].wants&^f.binds}
		*tail, tail = g.parts[i], &g.parts[i].next
	}
	*tail = nil
	return f
}

// link makes next follow g.
func (g *goal) link(next *goal) {
	g.next = next
	if g.left != nil {
		g.left.link(nil)
	}
	if g.op != opAnd {
		for _, part := range g.parts {
			part.link(next)
		}
		return
	}
	for part := g.first; part != nil; {
		following := part.next
		if following == nil {
			part.link(next)
		} else {
			part.link(following)
		}
		part = following
	}
}

// subjects visits the NFs whose runs g speaks of. A somePath inside it has a run of its own.
func (g *goal) subjects(visit func(ref, lang.Span)) {
	switch {
	case g.op == opBuiltin && g.pred.aboutRuns:
		visit(g.args[0].ref, g.args[0].span)
	case g.op == opRule:
		for _, subject := range g.rule.subjects {
			if subject.slot >= 0 {
				subject = g.args[subject.slot].ref
			}
			visit(subject, g.span)
		}
	case g.op != opSomePath:
		for _, part := range g.parts {
			part.subjects(visit)
		}
	}
}

func (p *planner) findSubject(g *goal) {
	g.subject = nil
	describe := func(r ref) string {
		switch {
		case r.constant:
			return r.text
		case r.slot >= 0:
			return p.vars[r.slot].name
		}
		return "`*`"
	}
	g.parts[0].subjects(func(subject ref, at lang.Span) {
		const oneNF = "inside somePath or `=>`, the predicates about runs must name one NF"
		switch {
		case subject.slot == foreignSlot:
			p.fail(at, "several-nfs", oneNF+", but this rule picks one of its own; pass the NF to it, or move it outside")
		case g.subject == nil:
			if g.subject = (&term{ref: subject}); subject.constant {
				g.subject.value = p.values.name(subject.text)
			}
		case g.subject.ref != subject:
			p.fail(at, "several-nfs", oneNF+", not both %s and %s; for several write !(A, !B), and for a chain use reaches", describe(g.subject.ref), describe(subject))
		}
	})
}
