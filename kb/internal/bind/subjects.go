package bind

import (
	"slices"

	"yaksha/kb/internal/ir"
)

// eachRunGoal visits the calls in g that may speak of the run around g. A somePath inside it has runs of its own.
func eachRunGoal(g *ir.Goal, visit func(*ir.Goal)) {
	switch {
	case g.Op == ir.OpBuiltin && g.Pred.AboutRuns, g.Op == ir.OpRule:
		visit(g)
	case g.Op != ir.OpSomePath:
		for _, part := range g.Parts {
			eachRunGoal(part, visit)
		}
	}
}

// noteRuleSubjects adds the subjects of a clause to its rule, as a caller sees them.
func (p *planner) noteRuleSubjects() {
	r := p.Rule
	outside := func(subject ir.Ref) ir.Ref {
		if subject.Slot >= r.Arity {
			subject.Slot = ir.ForeignSlot
		}
		return subject
	}
	eachRunGoal(p.Body, func(g *ir.Goal) {
		subjects, pairs := g.Subjects()
		for _, subject := range subjects {
			if !slices.Contains(r.Subjects, outside(subject)) {
				r.Subjects = append(r.Subjects, outside(subject))
			}
		}
		for _, pair := range pairs {
			if seen := [2]ir.Ref{outside(pair[0]), outside(pair[1])}; !slices.Contains(r.Pairs, seen) {
				r.Pairs = append(r.Pairs, seen)
			}
		}
	})
}

// findSubjects works out whose runs a somePath is about: one NF's, one for each step, or the two sides of a differs.
func (p *planner) findSubjects(g *ir.Goal) {
	switch {
	case isSequence(g):
		for i := range g.Steps {
			step := &g.Steps[i]
			if step.Subject = p.subjectOf(g, i+1, "in one step of a sequence"); step.Subject == nil && !p.callsBrokenRule(g) {
				p.fail(step.Span, "bad-sequence", "this step says nothing about a run; name the NF that runs, as in all(nf)")
			}
		}
	case p.findPair(g):
		g.Subject = nil
	default:
		g.Subject = p.subjectOf(g, -1, "inside somePath or `=>`")
	}
	p.checkNesting(g)
}

func (p *planner) callsBrokenRule(g *ir.Goal) (broken bool) {
	g.Walk(func(g *ir.Goal) { broken = broken || g.Op == ir.OpRule && g.Rule.Broken != nil })
	return broken
}

const foreignSubject = "this rule picks one of its own; pass the NF to it, or move it outside"

// subjectOf finds the one NF that the goals of a step of g speak of; all its goals, if step is negative.
func (p *planner) subjectOf(g *ir.Goal, step int, where string) (found *ir.Term) {
	oneNF := where + ", the predicates about runs must name one NF"
	eachRunGoal(g.Parts[0], func(call *ir.Goal) {
		if step >= 0 && call.Step != step {
			return
		}
		subjects, pairs := call.Subjects()
		at := call.Span
		if call.Op == ir.OpBuiltin {
			at = call.Args[0].Span
		}
		if len(pairs) > 0 {
			p.fail(call.Span, "bad-sequence", "differs compares two runs from one start, so it cannot be a step of a sequence")
		}
		for _, subject := range subjects {
			switch {
			case subject.Slot == ir.ForeignSlot:
				p.fail(at, "several-nfs", "%s, but %s", oneNF, foreignSubject)
			case found == nil:
				found = p.subjectTerm(subject)
			case found.Ref != subject:
				p.fail(at, "several-nfs", "%s, not both %s and %s; for one run after the other write `then`, and for a chain use its name",
					oneNF, p.describe(found.Ref), p.describe(subject))
			}
		}
	})
	return found
}

// findPair makes the sides of a differs in g its two steps, and reports whether there is one.
func (p *planner) findPair(g *ir.Goal) bool {
	var sides []ir.Ref
	eachRunGoal(g.Parts[0], func(call *ir.Goal) {
		if _, pairs := call.Subjects(); sides == nil && len(pairs) > 0 {
			sides = pairs[0][:]
		}
	})
	if sides == nil {
		return false
	}
	g.Compared, g.Steps = true, []ir.Step{{Subject: p.subjectTerm(sides[0])}, {Subject: p.subjectTerm(sides[1])}}
	eachRunGoal(g.Parts[0], func(call *ir.Goal) {
		subjects, pairs := call.Subjects()
		for _, subject := range subjects {
			switch {
			case subject.Slot == ir.ForeignSlot:
				p.fail(call.Span, "several-nfs", "beside differs, the predicates about runs must name its NFs, but %s", foreignSubject)
			case subject == ir.Wildcard:
				p.fail(call.Span, "several-nfs", "beside differs, `*` could be either side; name the NF, or use a variable")
			case !slices.Contains(sides, subject):
				p.fail(call.Span, "several-nfs", "beside differs, the predicates about runs must name %s or %s, not %s",
					p.describe(sides[0]), p.describe(sides[1]), p.describe(subject))
			}
		}
		if slices.ContainsFunc(pairs, func(pair [2]ir.Ref) bool { return (pair[0] == pair[1]) != (sides[0] == sides[1]) }) {
			p.fail(call.Span, "several-nfs", "inside one somePath or `=>`, every differs must compare the same two NFs")
		}
	})
	return true
}

func (p *planner) subjectTerm(subject ir.Ref) *ir.Term {
	t := &ir.Term{Ref: subject}
	if subject.Constant {
		t.Value = p.Values.Name(subject.Text)
	}
	return t
}

func (p *planner) describe(r ir.Ref) string {
	switch {
	case r.Constant:
		return r.Text
	case r.Slot >= 0:
		return p.Vars[r.Slot].Name
	}
	return "`*`"
}

// checkPairs refuses to compare named NFs of different hooks.
func (p *planner) checkPairs() {
	p.Body.Walk(func(g *ir.Goal) {
		for _, pair := range p.NamedPairs(g) {
			if a, b := pair[0], pair[1]; !ir.CanCompare(a, b) {
				p.fail(g.Span, "wrong-hook", "%s runs on %s, but %s on %s; differs compares two NFs or chains of one hook", a.Name, a.Hook, b.Name, b.Hook)
			}
		}
	})
}
