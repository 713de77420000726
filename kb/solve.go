package kb

import (
	"context"
	"fmt"

	"yaksha/analyzer"
)

// maxSteps bounds the search for one statement, so that a huge product of predicates ends in an error.
const maxSteps = 50_000_000

// engine evaluates the statements of one Spec, one at a time.
type engine struct {
	*Spec
	scope
	budget int
	sorted []*NF // by name

	// What is known about the NFs lasts as long as the Spec.
	runs      map[*NF]*runScope
	failures  map[*NF]error
	relations map[call]*relation
	touched   map[touchKey]*touches
	composed  map[place]*analysis
	edges     map[*NF]*blockGraph

	// The rest belongs to one statement.
	ctx      context.Context
	err      error // ends the search
	steps    int
	undo     []*value
	tables   map[tableKey]*table
	unstable map[*component][]*table
	answers  int // counts the changes to tables
	vacuous  map[*goal]vacuity

	// Each statement uses this memory again.
	variables [maxVariables]*value
	solved    []solution
	cells     []*value
}

// scope is the state of one search for the solutions of a goal.
type scope struct {
	clause *clause
	env    []*value
	rigid  slots     // the variables that may not be narrowed: a caller's constants, and those outside a negation
	run    *runScope // nil outside somePath
	until  *goal     // what follows the goal: reaching it is a solution
	found  truth     // whether there is a solution, if there is no sink
	sink   func(truth) (more bool)

	trace  *trace // nil unless explaining
	before int    // when explaining an answer of a recursive rule, only earlier answers count
}

// runScope is the one run that a somePath is about.
type runScope struct {
	nf      *NF
	model   *analyzer.Model // nil for an NF that is external or has an error
	why     *Reason         // that error
	witness *analyzer.Run   // when explaining, the concrete run
}

// vacuity says whether the left side of a `=>` has been seen to happen.
type vacuity struct {
	clause  *clause
	happens bool
}

func newEngine(s *Spec) *engine {
	return &engine{
		Spec: s, budget: s.recipe.Budget, runs: map[*NF]*runScope{}, failures: map[*NF]error{}, relations: map[call]*relation{},
		touched: map[touchKey]*touches{}, composed: map[place]*analysis{}, edges: map[*NF]*blockGraph{},
	}
}

// begin starts on a statement.
func (e *engine) begin(ctx context.Context, c *clause) {
	e.ctx, e.err, e.steps, e.undo = ctx, nil, 0, e.undo[:0]
	e.tables, e.unstable, e.vacuous = nil, nil, nil
	if e.scope = (scope{clause: c}); c != nil && len(c.vars) > 0 {
		e.env = e.variables[:len(c.vars)]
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
func (e *engine) solve(g *goal, sofar truth) bool {
	if e.steps++; e.steps&0xfff == 0 {
		if e.stop(e.ctx.Err()); e.steps > maxSteps {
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
	case (g.op == opAnd || g.op == opOr) && e.open(g.shared) == 0:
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
func (e *engine) proceed(g *goal, sofar, t truth, r *row) bool {
	switch {
	case t.level == analyzer.False:
		return true
	case e.trace != nil:
		return e.proceedTraced(g, sofar, t, r)
	case t == yes:
		return e.solve(g.next, sofar)
	}
	if sofar = e.and(sofar, t); sofar.level == analyzer.False {
		return true
	}
	return e.solve(g.next, sofar)
}

// open returns those of vars that a goal could still bind or narrow.
func (e *engine) open(vars slots) (open slots) {
	for slot := range vars.all() {
		if e.isOpen(slot) {
			open |= 1 << slot
		}
	}
	return open
}

func (e *engine) isOpen(slot int) bool {
	v := e.env[slot]
	return v == nil || (v.hasParts || v == unseen) && !e.rigid.has(slot)
}

// exists says whether g has a solution.
func (e *engine) exists(g *goal, rigid slots) truth {
	oldRigid, until, found, sink, trace := e.rigid, e.until, e.found, e.sink, e.trace
	e.rigid, e.until, e.found, e.sink, e.trace = rigid, g.next, no, nil, nil
	e.expand(g, yes)
	t := e.found
	e.rigid, e.until, e.found, e.sink, e.trace = oldRigid, until, found, sink, trace
	return t
}

func (e *engine) expand(g *goal, sofar truth) bool {
	switch g.op {
	case opBuiltin:
		return e.solveBuiltin(g, sofar)
	case opRule:
		return e.solveRule(g, sofar)
	case opIn:
		return e.solveIn(g, sofar)
	case opAnd:
		return e.solve(g.first, sofar)
	case opOr:
		for _, part := range g.parts {
			if !e.solve(part, sofar) {
				return false
			}
		}
		return true
	case opNot:
		t := e.not(e.exists(g.parts[0], e.rigid|g.shared))
		if g.left != nil {
			e.noteVacuity(g, t)
		}
		return e.proceed(g, sofar, t, nil)
	default:
		if g.op == opSameRun && e.run != nil {
			return e.expand(g.parts[0], sofar)
		}
		return e.yieldRows(g, sofar, e.somePathRows(g), yes)
	}
}

func (e *engine) noteVacuity(g *goal, t truth) {
	if e.clause.unit.path == stdName || e.vacuous[g].happens {
		return
	}
	happens := t.level != analyzer.True || e.exists(g.left, e.rigid|g.shared).level != analyzer.False
	if e.vacuous == nil {
		e.vacuous = map[*goal]vacuity{}
	}
	e.vacuous[g] = vacuity{e.clause, happens}
}

func (e *engine) valueOf(t *term) *value {
	if t.slot >= 0 {
		return e.env[t.slot]
	}
	return t.value
}

// yieldRows goes on with each row that agrees with the arguments of g. None counts for more than atMost.
func (e *engine) yieldRows(g *goal, sofar truth, rows []*row, atMost truth) bool {
	open, mark := e.saveOpen(g.args)
	more := true
	for i := 0; more && i < len(rows); i++ {
		more = e.yieldRow(g, sofar, rows[i], atMost, open, mark)
	}
	e.undo = e.undo[:mark]
	return more && e.err == nil
}

// saveOpen finds the arguments that a row may bind, and keeps their values in e.undo from mark on.
func (e *engine) saveOpen(args []*term) (open slots, mark int) {
	mark = len(e.undo)
	for i, t := range args {
		if t.slot >= 0 && e.isOpen(t.slot) {
			open |= 1 << i
			e.undo = append(e.undo, e.env[t.slot])
		}
	}
	return open, mark
}

func (e *engine) yieldRow(g *goal, sofar truth, r *row, atMost truth, open slots, mark int) bool {
	agrees := true
	for i := range open.all() {
		if v, slot := r.vals[i], g.args[i].slot; v != nil && agrees {
			if e.env[slot] != nil {
				v = e.values.meet(e.env[slot], v)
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
	for i := range open.all() {
		e.env[g.args[i].slot] = e.undo[mark]
		mark++
	}
	return more
}

// bindAndProceed gives a variable a value for the goals after g.
func (e *engine) bindAndProceed(g *goal, sofar, t truth, target *term, v *value) bool {
	old := e.env[target.slot]
	e.env[target.slot] = v
	more := e.proceed(g, sofar, t, nil)
	e.env[target.slot] = old
	return more
}

func (e *engine) solveIn(g *goal, sofar truth) bool {
	left, items := g.args[0], g.args[1:]
	if len(items) == 1 && items[0].slot >= 0 && (left.slot < 0 || e.isOpen(items[0].slot) && e.env[left.slot] != nil) {
		left, items = items[0], g.args[:1]
	}
	v, listed, doubtful := e.valueOf(left), make([]*value, len(items)), false
	for i, item := range items {
		if listed[i] = e.valueOf(item); listed[i] == nil {
			return e.equateUnbound(g, sofar)
		}
		doubtful = doubtful || listed[i] == unseen
	}
	open := left.slot >= 0 && e.isOpen(left.slot)
	switch {
	case v == unseen && !open || doubtful && v != nil:
		return len(items) == 0 || e.proceed(g, sofar, unknown(&unseenValue), nil)
	case v != nil && v != unseen && e.values.within(v, listed):
		return e.proceed(g, sofar, yes, nil)
	}
	for _, item := range listed {
		if both := e.values.meet(v, item); open && both != nil && !e.bindAndProceed(g, sofar, yes, left, both) {
			return false
		}
	}
	return true
}

// equateUnbound solves `X = Y` where neither has a value, which only NFs can range over.
func (e *engine) equateUnbound(g *goal, sofar truth) bool {
	x, y := g.args[0].slot, g.args[len(g.args)-1].slot
	if e.clause.rule == nil || kindOf(e.clause.vars[x].roles) != KindNF {
		e.stop(fmt.Errorf("neither side of `%s` has a value; bind one with a predicate", e.clause.unit.at(g.span).Text()))
		return false
	}
	defer func() { e.env[y] = nil }()
	for _, v := range e.nfValues(nil) {
		if e.env[y] = v; !e.bindAndProceed(g, sofar, e.existence(v), g.args[0], v) {
			return false
		}
	}
	return true
}

// somePathRows finds the values of the shared variables of g for which one run satisfies its body.
func (e *engine) somePathRows(g *goal) []*row {
	key, remember := call{goal: g}, g.op == opSameRun && len(g.args) <= maxArgs
	if remember {
		for i, t := range g.args {
			if key.args[i] = e.env[t.slot]; e.isOpen(t.slot) {
				key.open |= 1 << i
			}
		}
		if known := e.relations[key]; known != nil {
			return known.rows
		}
	}
	var rows []*row
	if g.subject == nil {
		rows = e.rowsOnRun(g, nil)
	} else {
		for _, v := range e.nfValues(e.valueOf(g.subject)) {
			if v == unseen {
				rows = append(rows, unseenRow(len(g.args), e.whyNoNF()))
			} else if v.nf != nil {
				rows = append(rows, e.rowsOnRun(g, e.runOf(v.nf))...)
			}
		}
	}
	if remember && e.err == nil {
		e.relations[key] = &relation{rows: rows}
	}
	return rows
}

func (e *engine) rowsOnRun(g *goal, run *runScope) []*row {
	var found rowSet
	outer, open, vals := e.scope, e.open(g.shared), make([]*value, len(g.args))
	e.env = e.envOnRun(g, run)
	e.run, e.until, e.trace = run, g.next, nil
	e.sink = func(t truth) bool {
		for i, arg := range g.args {
			if open.has(arg.slot) {
				vals[i] = e.env[arg.slot]
			}
		}
		e.add(&found, vals, t)
		return open != 0 || t.level != analyzer.True
	}
	e.expand(g.parts[0], yes)
	for _, r := range found.rows {
		if run != nil && run.model != nil {
			r.proofs = []proof{{nf: run.nf, model: run.model, claim: e.claimOf(r.truth)}}
		}
		if t := r.truth; t.onRun() {
			r.truth = e.ask(run.nf, run.model, t.claim)
			r.truth.unchecked = t.unchecked
		}
	}
	e.scope = outer
	return found.live()
}

// envOnRun copies the variables, with the subject of g bound to the NF of run.
func (e *engine) envOnRun(g *goal, run *runScope) []*value {
	env := append([]*value(nil), e.env...)
	if run != nil && g.subject.slot >= 0 {
		env[g.subject.slot] = run.nf.value
	}
	return env
}
