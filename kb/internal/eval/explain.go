package eval

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
	"yaksha/lang"
)

const (
	maxEvidence  = 12
	maxDeadEnds  = 8
	maxExplained = 2000 // goals
)

// trace records a search: the goals of its best solution, and those at which it got no further.
type trace struct {
	trail, best []step
	level       analyzer.Truth // of best
	deadEnds    []step
	solved      map[*ir.Goal]int
}

// step is a goal as it was met.
type step struct {
	scope
	goal  *ir.Goal
	truth truth
	row   *row
}

func (e *engine) stepAt(g *ir.Goal, t truth, r *row) step {
	s := step{e.scope, g, t, r}
	if g.Op == ir.OpBuiltin && g.Pred.AboutRuns {
		s.run = e.runFor(g, e.valueOf(g.Args[0]))
	}
	s.env, s.trace, s.sink = slices.Clone(e.env), nil, nil
	return s
}

func (e *engine) solveTraced(g *ir.Goal, sofar truth) (more bool) {
	compound := g.Op == ir.OpAnd || g.Op == ir.OpOr
	if compound && e.open(g.Shared) != 0 || g.Op == ir.OpSameRun && e.run != nil {
		return e.expand(g, sofar)
	}
	tr := e.trace
	before := tr.solved[g]
	if compound {
		more = e.proceed(g, sofar, e.exists(g, e.rigid), nil)
	} else {
		more = e.expand(g, sofar)
	}
	if tr.solved[g] == before && len(tr.deadEnds) < maxDeadEnds {
		tr.deadEnds = append(tr.deadEnds, e.stepAt(g, no, nil))
	}
	return more
}

func (e *engine) proceedTraced(g *ir.Goal, sofar, t truth, r *row) bool {
	tr := e.trace
	tr.solved[g]++
	tr.trail = append(tr.trail, e.stepAt(g, t, r))
	more := e.solve(g.Next, e.and(sofar, t))
	tr.trail = tr.trail[:len(tr.trail)-1]
	return more
}

// onWitness decides a claim for the concrete run that is being explained.
func (e *engine) onWitness(t truth) truth {
	switch m, run := e.run.model, e.run.witness; {
	case m.Shows(run, t.claim):
		return yes
	case m.Shows(run, m.Not(t.claim)):
		return no
	}
	return unknown(&unseenValue)
}

// explainer finds what a verdict rests on.
type explainer struct {
	*engine
	result    *Result
	explained map[*table]bool
	visited   int
	inStep    int // of a sequence, from 1
}

// search traces the solutions that start finds in a scope; only those for which wanted, if it is not nil, is true.
func (x *explainer) search(in scope, wanted func() bool, start func()) *trace {
	tr := &trace{solved: map[*ir.Goal]int{}}
	outer := x.scope
	x.scope = in
	x.trace = tr
	x.sink = func(t truth) bool {
		if t.level > tr.level && (wanted == nil || wanted()) {
			tr.level, tr.best = t.level, slices.Clone(tr.trail)
		}
		return tr.level != analyzer.True
	}
	start()
	x.scope = outer
	return tr
}

// goal explains why g is true, false or unknown, and returns the part of it that decides that.
func (x *explainer) goal(g *ir.Goal, in scope) lang.Span {
	in.until = g.Next
	return x.traced(g.Span, x.search(in, nil, func() {
		if g.Op == ir.OpAnd || g.Op == ir.OpOr {
			x.expand(g, yes)
		} else {
			x.solve(g, yes)
		}
	}))
}

func (x *explainer) traced(whole lang.Span, tr *trace) lang.Span {
	steps := tr.deadEnds
	if tr.level != analyzer.False {
		steps = slices.DeleteFunc(tr.best, func(s step) bool { return s.truth.level != tr.level })
	}
	part := whole
	for i, s := range steps {
		span := x.step(s)
		if i == 0 {
			part = span
		}
		part = lang.Span{Start: min(part.Start, span.Start), End: max(part.End, span.End)}
	}
	return part
}

func (x *explainer) step(s step) lang.Span {
	g := s.goal
	if x.visited++; x.err != nil || x.visited > maxExplained {
		if x.result.Certainty != "" && s.truth.level == analyzer.True {
			x.result.Certainty = Possible // it may rest on runs that were not looked at
		}
		return g.Span
	}
	if g.Step > 0 {
		defer func(outer int) { x.inStep = outer }(x.inStep)
		x.inStep = g.Step
	}
	switch {
	case g.Op == ir.OpAnd || g.Op == ir.OpOr:
		return x.goal(g, s.scope)
	case s.truth.level == analyzer.Unknown:
		if x.result.Verdict == Unknown {
			x.addReason(x.result, s.truth.reason)
		}
	case g.Op == ir.OpNot:
		return x.negation(s)
	case g.Op == ir.OpRule:
		x.rule(s)
	case g.Op == ir.OpIn:
		x.comparison(s)
	case g.Op == ir.OpBuiltin:
		x.builtin(s)
	default:
		return x.somePath(s)
	}
	return g.Span
}

func (x *explainer) negation(s step) lang.Span {
	g := s.goal
	if g.Left != nil && s.truth.level == analyzer.True {
		return g.Span
	}
	s.rigid |= g.Shared
	part := x.goal(g.Parts[0], s.scope)
	if g.Consequent || g.Left != nil {
		return part
	}
	return g.Span
}

func (x *explainer) rule(s step) {
	var t *table
	if s.row != nil {
		t = s.row.table
	} else {
		outer := x.scope
		x.scope = s.scope
		t = x.tableFor(s.goal)
		x.scope = outer
		if x.explained[t] {
			return
		}
		x.explained[t] = true
	}
	for _, c := range t.rule.Clauses {
		in := t.scope(c)
		var wanted func() bool
		if s.row != nil {
			in.before, wanted = s.row.order, func() bool { return slices.Equal(x.env[:t.rule.Arity], s.row.vals) }
		}
		tr := x.search(in, wanted, func() { x.solveClause(c.Inputs, yes) })
		if s.row == nil {
			x.traced(c.Span, tr)
		} else if tr.level == analyzer.True {
			x.traced(c.Span, tr)
			return
		}
	}
}

// somePath follows one run through the body. It returns the right side of a `=>`, which is what that run breaks.
func (x *explainer) somePath(s step) lang.Span {
	g, in := s.goal, s.scope
	in.run = nil
	switch {
	case !g.SpeaksOfRuns():
	case s.row == nil:
		x.noRun(s)
		return g.Span
	case len(s.row.proofs) == 0:
		return g.Span
	default:
		p := s.row.proofs[0]
		in.run = &runScope{nf: p.nf, model: p.model, witness: x.witness(p)}
		if in.run.witness == nil {
			return g.Span
		}
		if g.Subject != nil && g.Subject.Slot >= 0 {
			in.env[g.Subject.Slot] = p.nf.Value
		}
		if len(g.Steps) > 0 {
			in.run = x.storyRuns[p.model].story.withWitness(in.run.witness)
		}
		for i, step := range g.Steps {
			if step.Subject.Slot >= 0 {
				in.env[step.Subject.Slot] = in.run.story.runs[i].nf.Value
			}
		}
	}
	defer func(outer int) { x.inStep = outer }(x.inStep)
	x.inStep = 0
	body := g.Parts[0]
	in.until = body.Next
	tr := x.search(in, nil, func() { x.expand(body, yes) })
	part := g.Span
	if tr.level == analyzer.False && !g.SpeaksOfRuns() {
		x.traced(part, tr)
	}
	for _, inner := range tr.best {
		if inner.truth.level != analyzer.True {
			continue
		}
		if span := x.step(inner); inner.goal.Consequent {
			part = span
		}
	}
	return part
}

// witness finds a run for a proof, on which the verdict then rests.
func (x *explainer) witness(p proof) *analyzer.Run {
	if p.model == nil {
		return nil
	}
	run, err := p.model.Witness(x.ctx, p.claim, x.budget)
	x.stop(err)
	switch r := x.result; {
	case run == nil || !run.Executed:
		r.Certainty = Possible
	case r.Certainty == Proved:
		r.Certainty = Witnessed
	}
	if r := x.result; run != nil && r.Verdict == Fails && r.Counterexample == nil {
		r.Counterexample = x.counterexample(p, run)
	}
	return run
}
