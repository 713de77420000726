package bind

import (
	"slices"

	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

// sequence compiles `A then B later C` to one SomePath around And(A, B, C), in which each goal knows its step.
// Variables are thus shared between the steps as in any conjunction.
func (c *compiler) sequence(e *lang.Sequence) *ir.Goal {
	body := &ir.Goal{Op: ir.OpAnd, Span: e.Span}
	g := &ir.Goal{Op: ir.OpSomePath, Span: e.Span, Parts: []*ir.Goal{body}}
	var add func(step lang.Expr, later bool)
	add = func(step lang.Expr, later bool) {
		if inner, ok := ungrouped(step).(*lang.Sequence); ok {
			for i, part := range inner.Steps {
				add(part, i == 0 && later || i > 0 && inner.Links[i-1].Text == "later")
			}
			return
		}
		g.Steps = append(g.Steps, ir.Step{Span: step.Range(), Later: later})
		part := c.formula(step)
		markStep(part, len(g.Steps))
		body.Parts = append(body.Parts, part)
	}
	add(e, false)
	if len(g.Steps) > ir.MaxSteps {
		c.fail(g.Steps[ir.MaxSteps].Span, diag.Problemf("bad-sequence", "a sequence may have at most %d steps; `later` stands for any number of runs", ir.MaxSteps))
	}
	return g
}

func ungrouped(e lang.Expr) lang.Expr {
	for {
		group, ok := e.(*lang.Group)
		if !ok {
			return e
		}
		e = group.X
	}
}

func isSequence(g *ir.Goal) bool { return len(g.Steps) > 0 && !g.Compared }

// markStep puts g in a step. A somePath inside it has runs of its own.
func markStep(g *ir.Goal, step int) {
	g.Step = step
	if g.Op == ir.OpSomePath {
		return
	}
	for _, part := range g.Parts {
		markStep(part, step)
	}
}

// bareSequence finds a sequence that g claims to happen, as opposed to one that it denies or that leads a `=>`.
func bareSequence(g *ir.Goal, seen map[*ir.Rule]bool) *ir.Goal {
	switch {
	case isSequence(g):
		return g
	case g.Op == ir.OpSomePath, g.Op == ir.OpNot && !g.Consequent:
		return nil
	case g.Op == ir.OpRule && !seen[g.Rule]:
		seen[g.Rule] = true
		if slices.ContainsFunc(g.Rule.Clauses, func(c *ir.Clause) bool { return bareSequence(c.Body, seen) != nil }) {
			return g
		}
	}
	for _, part := range g.Parts {
		if found := bareSequence(part, seen); found != nil {
			return found
		}
	}
	return nil
}

// checkNesting refuses a sequence that looks as if it went on from the run around it, but would start afresh.
func (p *planner) checkNesting(g *ir.Goal) {
	if p.quiet || !g.SpeaksOfRuns() {
		return
	}
	if inner := bareSequence(g.Parts[0], map[*ir.Rule]bool{}); inner != nil {
		p.fail(inner.Span, "bad-sequence", "this sequence has runs of its own, unrelated to the one around it; "+
			"write all the steps in one sequence, on the left of any `=>`")
	}
}

// stepsBack is how many steps before its own run a call looks with `prev.`, through the rules that it calls.
func stepsBack(call *ir.Goal, seen map[*ir.Rule]bool) (steps int) {
	if call.Op == ir.OpBuiltin {
		steps, _ = call.StepsBack()
		return steps
	}
	if !seen[call.Rule] {
		seen[call.Rule] = true
		for _, c := range call.Rule.Clauses {
			eachRunGoal(c.Body, func(inner *ir.Goal) { steps = max(steps, stepsBack(inner, seen)) })
		}
	}
	return steps
}

// checkPrev refuses a `prev.` that has no step to speak of. Outside any somePath of a rule, that is up to its callers.
func (p *planner) checkPrev() {
	check := func(body *ir.Goal, steps []ir.Step) {
		eachRunGoal(body, func(call *ir.Goal) {
			back, before := stepsBack(call, map[*ir.Rule]bool{}), max(call.Step-1, 0)
			what, at := "this rule's `prev.`", call.Span
			if call.Op == ir.OpBuiltin && back > 0 {
				_, by := call.StepsBack()
				what, at = p.Unit.At(by.Span).Text(), by.Span
			}
			switch {
			case back > 0 && before == 0:
				p.fail(at, "bad-sequence", "%s speaks of the step before, but there is none; write one in front, as in `passes(a) then …`", what)
			case back > before:
				p.fail(at, "bad-sequence", "%s looks %d steps back, but this is only step %d", what, back, call.Step)
			case back > 0:
				p.checkEarlierContexts(call, steps[:before])
			}
		})
	}
	if p.Rule == nil {
		check(p.Body, nil)
	}
	p.Body.Walk(func(g *ir.Goal) {
		if g.Op == ir.OpSomePath {
			check(g.Parts[0], g.Steps)
		}
	})
}

// checkEarlierContexts checks each context field behind `prev.` against the hook of the NF that ran then.
func (p *planner) checkEarlierContexts(call *ir.Goal, before []ir.Step) {
	for t := range call.Conds.Terms {
		if t.Value == nil || t.Value.Back == 0 {
			continue
		}
		if subject := before[len(before)-t.Value.Back].Subject; subject != nil && subject.Value != nil && subject.Value.NF != nil {
			if wrong := p.checkContext(t.Value.Field, subject.Value.NF); wrong != nil {
				p.fail(t.Span, wrong.Code, "%s", wrong.Message)
			}
		}
	}
}
