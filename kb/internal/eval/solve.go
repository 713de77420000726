package eval

import (
	"context"
	"fmt"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
)

// maxSteps bounds the search for one statement, so that a huge product of predicates ends in an error.
const maxSteps = 50_000_000

// engine evaluates the statements of one Spec, one at a time.
type engine struct {
	*ir.Spec
	scope
	budget int
	sorted []*ir.NF // by name

	// What is known about the NFs lasts as long as the Spec.
	runs      map[*ir.NF]*runScope
	failures  map[*ir.NF]error
	relations map[call]*relation
	touched   map[touchKey]*touches
	composed  map[ir.Place]*source.Analysis
	stories   map[string]*story
	storyRuns map[*analyzer.Model]*runScope
	edges     map[*ir.NF]*blockGraph
	sampler   sampler
	indexes   []callIndex // by the ID of a goal

	// The rest belongs to one statement.
	ctx      context.Context
	err      error // ends the search
	steps    int
	view     *runScope // while the rows of a call are found, the run of a story that they are about
	undo     []*ir.Value
	tables   map[tableKey]*table
	unstable map[*ir.Component][]*table
	answers  int // counts the changes to tables
	vacuous  map[*ir.Goal]vacuity

	// Each statement uses this memory again.
	variables [ir.MaxVariables]*ir.Value
	solved    []solution
	cells     []*ir.Value
}

// scope is the state of one search for the solutions of a goal.
type scope struct {
	clause *ir.Clause
	env    []*ir.Value
	rigid  ir.Slots  // the variables that may not be narrowed: a caller's constants, and those outside a negation
	run    *runScope // nil outside somePath
	until  *ir.Goal  // what follows the goal: reaching it is a solution
	found  truth     // whether there is a solution, if there is no sink
	sink   func(truth) (more bool)

	trace  *trace // nil unless explaining
	before int    // when explaining an answer of a recursive rule, only earlier answers count
}

// runScope is the one run that a somePath is about.
type runScope struct {
	nf      *ir.NF
	model   *analyzer.Model // nil for an NF that is external or has an error
	why     *diag.Reason    // that error
	witness *analyzer.Run   // when explaining, the concrete run
	story   *story          // if it is one of several
}

// vacuity says whether the left side of a `=>` has been seen to happen.
type vacuity struct {
	clause  *ir.Clause
	happens bool
}

func newEngine(s *ir.Spec) *engine {
	return &engine{
		Spec: s, budget: s.Recipe.Budget, runs: map[*ir.NF]*runScope{}, failures: map[*ir.NF]error{}, relations: map[call]*relation{},
		touched: map[touchKey]*touches{}, composed: map[ir.Place]*source.Analysis{}, edges: map[*ir.NF]*blockGraph{},
		stories: map[string]*story{}, storyRuns: map[*analyzer.Model]*runScope{}, indexes: make([]callIndex, s.Goals),
	}
}

// begin starts on a statement.
func (e *engine) begin(ctx context.Context, c *ir.Clause) {
	e.ctx, e.err, e.steps, e.undo = ctx, nil, 0, e.undo[:0]
	e.tables, e.unstable, e.vacuous = nil, nil, nil
	e.scope = scope{clause: c}
	if c != nil && len(c.Vars) > 0 {
		e.env = e.variables[:len(c.Vars)]
		clear(e.env)
	}
}

func (e *engine) stop(err error) {
	if e.err == nil {
		e.err = err
	}
}

// solve finds the solutions of g and of the goals that follow it, given that so much is true.
// It returns false once the search is over.
func (e *engine) solve(g *ir.Goal, sofar truth) bool {
	if e.steps++; e.steps&0xfff == 0 {
		e.stop(e.ctx.Err())
		if e.steps > maxSteps {
			e.stop(fmt.Errorf("the statement needs more than the limit of %d steps; narrow it, or let its predicates share variables", maxSteps))
		}
	}
	switch {
	case e.err != nil:
		return false
	case g == e.until:
		return e.accept(sofar)
	case e.trace != nil:
		return e.solveTraced(g, sofar)
	case (g.Op == ir.OpAnd || g.Op == ir.OpOr) && e.open(g.Shared) == 0:
		return e.proceed(g, sofar, e.exists(g, e.rigid), nil)
	}
	return e.expand(g, sofar)
}

func (e *engine) accept(t truth) bool {
	if e.sink != nil {
		return e.sink(t)
	}
	if t.level == analyzer.True {
		e.found = t
		return false
	}
	e.found = e.or(e.found, t)
	return true
}

// proceed goes on after g, which has been found to be t.
func (e *engine) proceed(g *ir.Goal, sofar, t truth, r *row) bool {
	switch {
	case t.level == analyzer.False:
		return true
	case e.trace != nil:
		return e.proceedTraced(g, sofar, t, r)
	case t == yes:
		return e.solve(g.Next, sofar)
	}
	if sofar = e.and(sofar, t); sofar.level == analyzer.False {
		return true
	}
	return e.solve(g.Next, sofar)
}

// open returns those of vars that a goal could still bind or narrow.
func (e *engine) open(vars ir.Slots) (open ir.Slots) {
	for slot := range vars.All() {
		if e.isOpen(slot) {
			open |= 1 << slot
		}
	}
	return open
}

func (e *engine) isOpen(slot int) bool {
	v := e.env[slot]
	return v == nil || (v.HasParts || v == ir.Unseen) && !e.rigid.Has(slot)
}

// exists says whether g has a solution.
func (e *engine) exists(g *ir.Goal, rigid ir.Slots) truth {
	oldRigid, until, found, sink, trace := e.rigid, e.until, e.found, e.sink, e.trace
	e.rigid, e.until, e.found, e.sink, e.trace = rigid, g.Next, no, nil, nil
	e.expand(g, yes)
	t := e.found
	e.rigid, e.until, e.found, e.sink, e.trace = oldRigid, until, found, sink, trace
	return t
}

func (e *engine) expand(g *ir.Goal, sofar truth) bool {
	switch g.Op {
	case ir.OpBuiltin:
		return e.solveBuiltin(g, sofar)
	case ir.OpRule:
		return e.solveRule(g, sofar)
	case ir.OpIn:
		return e.solveIn(g, sofar)
	case ir.OpAnd:
		return e.solve(g.First, sofar)
	case ir.OpOr:
		for _, part := range g.Parts {
			if !e.solve(part, sofar) {
				return false
			}
		}
		return true
	case ir.OpNot:
		t := e.not(e.forSomeKey(g.Keys, e.exists(g.Parts[0], e.rigid|g.Shared)))
		if g.Left != nil {
			e.noteVacuity(g, t)
		}
		return e.proceed(g, sofar, t, nil)
	default:
		if g.Op == ir.OpSameRun && e.run != nil {
			return e.expand(g.Parts[0], sofar)
		}
		return e.yieldRows(g, sofar, e.somePathRows(g), yes)
	}
}

func (e *engine) noteVacuity(g *ir.Goal, t truth) {
	if e.clause.Unit.IsStd() || e.vacuous[g].happens {
		return
	}
	happens := t.level != analyzer.True || e.exists(g.Left, e.rigid|g.Shared).level != analyzer.False
	if e.vacuous == nil {
		e.vacuous = map[*ir.Goal]vacuity{}
	}
	e.vacuous[g] = vacuity{e.clause, happens}
}

func (e *engine) valueOf(t *ir.Term) *ir.Value {
	if t.Slot >= 0 {
		return e.env[t.Slot]
	}
	return t.Value
}

// yieldRows goes on with each row that agrees with the arguments of g. None counts for more than atMost.
func (e *engine) yieldRows(g *ir.Goal, sofar truth, rows []*row, atMost truth) bool {
	open, mark := e.saveOpen(g.Args)
	more := true
	for i := 0; more && i < len(rows); i++ {
		more = e.yieldRow(g, sofar, rows[i], atMost, open, mark)
	}
	e.undo = e.undo[:mark]
	return more && e.err == nil
}

// saveOpen finds the arguments that a row may bind, and keeps their values in e.undo from mark on.
func (e *engine) saveOpen(args []*ir.Term) (open ir.Slots, mark int) {
	mark = len(e.undo)
	for i, t := range args {
		if t.Slot >= 0 && e.isOpen(t.Slot) {
			open |= 1 << i
			e.undo = append(e.undo, e.env[t.Slot])
		}
	}
	return open, mark
}

func (e *engine) yieldRow(g *ir.Goal, sofar truth, r *row, atMost truth, open ir.Slots, mark int) bool {
	agrees := true
	for i := range open.All() {
		if v, slot := r.vals[i], g.Args[i].Slot; v != nil && agrees {
			if e.env[slot] != nil {
				v = e.Values.Meet(e.env[slot], v)
			}
			e.env[slot], agrees = v, v != nil
		}
	}
	more := true
	if agrees {
		t := r.truth
		if t.onRun() && e.run.witness != nil {
			t = e.onWitness(t)
		}
		if atMost != yes {
			t = e.and(t, atMost)
		}
		more = e.proceed(g, sofar, t, r)
	}
	for i := range open.All() {
		e.env[g.Args[i].Slot] = e.undo[mark]
		mark++
	}
	return more
}

// bindAndProceed gives a variable a value for the goals after g.
func (e *engine) bindAndProceed(g *ir.Goal, sofar, t truth, target *ir.Term, v *ir.Value) bool {
	old := e.env[target.Slot]
	e.env[target.Slot] = v
	more := e.proceed(g, sofar, t, nil)
	e.env[target.Slot] = old
	return more
}

func (e *engine) solveIn(g *ir.Goal, sofar truth) bool {
	left, items := g.Args[0], g.Args[1:]
	if len(items) == 1 && items[0].Slot >= 0 && (left.Slot < 0 || e.isOpen(items[0].Slot) && e.env[left.Slot] != nil) {
		left, items = items[0], g.Args[:1]
	}
	v, listed, doubtful := e.valueOf(left), make([]*ir.Value, len(items)), false
	for i, item := range items {
		if listed[i] = e.valueOf(item); listed[i] == nil {
			return e.equateUnbound(g, sofar)
		}
		doubtful = doubtful || listed[i] == ir.Unseen
	}
	open := left.Slot >= 0 && e.isOpen(left.Slot)
	switch {
	case v == ir.Unseen && !open || doubtful && v != nil:
		return len(items) == 0 || e.proceed(g, sofar, unknown(&unseenValue), nil)
	case v != nil && v != ir.Unseen && e.Values.Within(v, listed):
		return e.proceed(g, sofar, yes, nil)
	}
	for _, item := range listed {
		if both := e.Values.Meet(v, item); open && both != nil && !e.bindAndProceed(g, sofar, yes, left, both) {
			return false
		}
	}
	return true
}

// equateUnbound solves `X = Y` where neither has a value, which only NFs can range over.
func (e *engine) equateUnbound(g *ir.Goal, sofar truth) bool {
	x, y := g.Args[0].Slot, g.Args[len(g.Args)-1].Slot
	if e.clause.Rule == nil || ir.KindOf(e.clause.Vars[x].Roles) != ir.KindNF {
		e.stop(fmt.Errorf("neither side of `%s` has a value; bind one with a predicate", e.clause.Unit.At(g.Span).Text()))
		return false
	}
	defer func() { e.env[y] = nil }()
	for _, v := range e.nfValues(nil) {
		e.env[y] = v
		if !e.bindAndProceed(g, sofar, e.existence(v), g.Args[0], v) {
			return false
		}
	}
	return true
}
