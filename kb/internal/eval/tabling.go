package eval

import (
	"encoding/binary"
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// maxAnswers bounds the rows that the rules of one statement may find.
const maxAnswers = 10 * ir.MaxRows

// table holds the answers to one call of a rule. Calls with the same arguments share it, so recursion ends.
type table struct {
	tableKey
	args []*ir.Value
	rowSet
}

type tableKey struct {
	rule  *ir.Rule
	run   *runScope
	rigid ir.Slots
	ids   string
}

// rowSet holds distinct rows in the order in which they were found.
type rowSet struct {
	rows  []*row
	index map[string]*row
}

func appendIDs(key []byte, vals []*ir.Value) []byte {
	for _, v := range vals {
		id := ^uint32(0)
		if v != nil {
			id = v.ID
		}
		key = binary.LittleEndian.AppendUint32(key, id)
	}
	return key
}

// add records that vals is a row if t is true.
func (e *engine) add(set *rowSet, vals []*ir.Value, t truth) *row {
	key := appendIDs(make([]byte, 0, 32), vals)
	r := set.index[string(key)]
	if r == nil {
		if set.index == nil {
			set.index = map[string]*row{}
		}
		r = &row{vals: slices.Clone(vals)}
		set.index[string(key)], set.rows = r, append(set.rows, r)
	}
	old := r.truth
	if r.truth = e.or(old, t); r.truth.level != old.level || r.truth.claim != old.claim {
		if e.answers++; e.answers > maxAnswers {
			e.stop(fmt.Errorf("the statement needs more than the limit of %d intermediate rows; narrow it, for instance by naming an NF", maxAnswers))
		}
		r.order = e.answers
	}
	return r
}

func (set *rowSet) live() []*row {
	return slices.DeleteFunc(set.rows, func(r *row) bool { return r.truth.level == analyzer.False })
}

func (e *engine) solveRule(g *ir.Goal, sofar truth) bool {
	if g.Rule.Broken != nil {
		return e.yieldRows(g, sofar, []*row{unseenRow(len(g.Args), g.Rule.Broken)}, yes)
	}
	t := e.tableFor(g)
	open, mark := e.saveOpen(g.Args)
	recursive := e.before > 0 && g.Rule.Component == e.clause.Rule.Component
	more := e.err == nil
	for i := 0; more && i < len(t.rows); i++ { // the table may grow meanwhile
		if r := t.rows[i]; !recursive || r.order < e.before {
			more = e.yieldRow(g, sofar, r, yes, open, mark)
		}
	}
	e.undo = e.undo[:mark]
	return more
}

func (e *engine) tableFor(g *ir.Goal) *table {
	t := &table{tableKey: tableKey{rule: g.Rule}, args: make([]*ir.Value, len(g.Args))}
	for i, arg := range g.Args {
		if t.args[i] = e.valueOf(arg); t.args[i] != nil && (arg.Slot < 0 || t.args[i] == ir.Unseen || !e.isOpen(arg.Slot)) {
			t.rigid |= 1 << i
		}
	}
	for _, subject := range g.Rule.Subjects {
		if t.run = e.runFor(g, nil); t.run != nil && subject.Slot >= 0 && t.args[subject.Slot] == nil {
			t.args[subject.Slot] = t.run.nf.Value
		}
	}
	t.ids = string(appendIDs(nil, t.args))
	if known := e.tables[t.tableKey]; known != nil {
		return known
	}
	if e.tables == nil {
		e.tables, e.unstable = map[tableKey]*table{}, map[*ir.Component][]*table{}
	}
	e.tables[t.tableKey] = t
	if len(e.tables) > ir.MaxRows {
		e.stop(fmt.Errorf("the statement needs more than the limit of %d different calls of rules; narrow it, for instance by naming an NF", ir.MaxRows))
	}
	group := g.Rule.Component
	if group.Recursive {
		e.unstable[group] = append(e.unstable[group], t)
	}
	leads := len(e.unstable[group]) == 1
	e.fill(t)
	if leads {
		e.stabilize(group)
	}
	return t
}

// stabilize refills the tables of recursive rules until they no longer change. Claims can change for ever
// without meaning more, but on any one run each round before the last makes at least one more row true.
func (e *engine) stabilize(group *ir.Component) {
	for size, idle := 0, 0; e.err == nil && idle <= 2*size; idle++ {
		before := e.answers
		for _, t := range slices.Backward(e.unstable[group]) {
			e.fill(t)
		}
		if e.answers == before {
			break
		}
		total := 0
		for _, t := range e.unstable[group] {
			total += len(t.rows)
		}
		if total > size {
			size, idle = total, 0
		}
	}
	delete(e.unstable, group)
}

func (e *engine) fill(t *table) {
	outer := e.scope
	for _, c := range t.rule.Clauses {
		e.scope = t.scope(c)
		e.sink = func(found truth) bool {
			e.add(&t.rowSet, e.env[:t.rule.Arity], e.forSomeKey(c.Keys, found)).table = t
			return true
		}
		if c.TiesKeys && e.run == nil {
			e.stop(fmt.Errorf("the rule at %s uses one key in several predicates; call it inside somePath(…)", c.Unit.At(c.Span).Place()))
		}
		e.solveClause(c.Inputs, yes)
	}
	e.scope = outer
}

func (t *table) scope(c *ir.Clause) scope {
	env := make([]*ir.Value, len(c.Vars))
	copy(env, t.args)
	return scope{clause: c, env: env, rigid: t.rigid, run: t.run}
}

// solveClause solves the body of a rule, with those of its inputs that are not given ranging over the NFs.
func (e *engine) solveClause(inputs ir.Slots, sofar truth) bool {
	for slot := range inputs.All() {
		if e.env[slot] != nil {
			continue
		}
		more := true
		for _, v := range e.nfValues(nil) {
			e.env[slot] = v
			more = more && e.solveClause(inputs, e.and(sofar, e.existence(v)))
		}
		e.env[slot] = nil
		return more
	}
	return e.solve(e.clause.Body, sofar)
}
