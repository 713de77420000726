package eval

import (
	"cmp"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/summary"
)

// call is a built-in predicate with what is known of its arguments.
type call struct {
	pred  *ir.Builtin
	goal  *ir.Goal              // only if it has conditions
	model *analyzer.Model       // only if it is about a run of a story
	args  [ir.MaxArgs]*ir.Value // nil for a wildcard or a variable with no value
	open  ir.Slots              // the arguments for which rows must give a value
}

// relation is the answer to a call.
type relation struct {
	rows    []*row
	asked   int    // how many of rows the solver has been asked about
	decided []*row // those of them that some run may make true
}

// row is one answer. Only the values of open arguments count.
type row struct {
	vals   []*ir.Value
	truth  truth
	proofs []proof

	table *table // of a rule's answer
	order int    // when that was found
}

// proof is why a row is true: a claim about a run of an NF, and the facts that make it so.
type proof struct {
	nf    *ir.NF
	model *analyzer.Model // nil if there is no program to run
	claim analyzer.Claim
	facts []analyzer.Fact
	chain *ir.Chain // set if the model is that of a whole chain
	says  string    // what the facts show, where the predicate has no phrase for it
}

func unseenRow(arity int, why *diag.Reason) *row {
	return &row{vals: slices.Repeat([]*ir.Value{ir.Unseen}, arity), truth: unknown(why)}
}

// nfValues lists what an NF argument ranges over.
func (e *engine) nfValues(given *ir.Value) []*ir.Value {
	if given != nil {
		return []*ir.Value{given}
	}
	if e.sorted == nil {
		e.sorted = slices.SortedFunc(slices.Values(e.NFs), func(a, b *ir.NF) int { return strings.Compare(a.Name, b.Name) })
	}
	all := make([]*ir.Value, len(e.sorted), len(e.sorted)+1)
	for i, n := range e.sorted {
		all[i] = n.Value
	}
	if e.LostNF != nil {
		all = append(all, ir.Unseen)
	}
	return all
}

func (e *engine) whyNoNF() *diag.Reason { return cmp.Or(e.LostNF, e.LostChain, &unseenValue) }

// existence says whether one of nfValues is an NF.
func (e *engine) existence(nf *ir.Value) truth {
	if nf == ir.Unseen {
		return unknown(e.whyNoNF())
	}
	return yes
}

// runOf analyzes an NF or a chain. While the rows of a call in a story are found, it gives that call's run.
func (e *engine) runOf(n *ir.NF) *runScope {
	if e.view != nil && e.view.nf == n {
		return e.view
	}
	run := e.runs[n]
	if run != nil {
		return run
	}
	run = &runScope{nf: n, why: n.Broken}
	if n.Broken == nil && n.Chain != nil {
		run = e.chainRun(n)
		if e.err != nil {
			return run
		}
	} else if n.Broken == nil && !n.External {
		var err error
		if run.model, err = n.Analysis.Model(e.ctx); err != nil {
			run.model, run.why = nil, diag.BrokenBy("nf "+n.Name, n.Declared)
			if e.ctx.Err() != nil {
				e.stop(err)
				return run
			}
			e.failures[n] = err
		}
	}
	if run.model != nil && e.assumesTooMuch(n, run.model) {
		run = &runScope{nf: n, why: &noSuchRun}
	} else if e.err != nil {
		return run
	}
	e.runs[n] = run
	return run
}

func (e *engine) solveBuiltin(g *ir.Goal, sofar truth) bool {
	if e.run != nil && g.Pred.AboutRuns {
		return e.solveUnindexed(g, sofar)
	}
	rel, open := e.indexes[g.ID].ground, ir.Slots(0)
	if g.Vars != 0 {
		key, ok := e.indexKey(g)
		if !ok {
			return e.solveUnindexed(g, sofar)
		}
		rel, open = e.indexes[g.ID].byKey[key], ir.Slots(key&(1<<ir.MaxArgs-1))
	}
	switch {
	case rel == nil:
		return e.solveUnindexed(g, sofar)
	case open == 0 && len(rel.decided) == 1 && rel.asked == len(rel.rows):
		return e.proceed(g, sofar, rel.decided[0].truth, rel.decided[0])
	}
	return e.yieldDecided(g, sofar, rel, yes)
}

func (e *engine) solveUnindexed(g *ir.Goal, sofar truth) bool {
	c, atMost := call{pred: g.Pred}, yes
	for i, t := range g.Args {
		v := t.Value
		if t.Slot >= 0 {
			v = e.env[t.Slot]
			if e.isOpen(t.Slot) {
				c.open |= 1 << i
			}
		}
		if v == ir.Unseen {
			if g.Pred == ir.TestsPredicate() || e.run != nil && i == 0 {
				return e.yieldRows(g, sofar, []*row{unseenRow(len(g.Args), &unseenValue)}, yes)
			}
			v, atMost = nil, unknown(&unseenValue)
			if i == 0 {
				atMost = unknown(e.whyNoNF())
			}
		}
		c.args[i] = v
	}
	onRun := e.run != nil && g.Pred.AboutRuns
	if onRun {
		run := e.runFor(g, c.args[0])
		n := run.nf
		if run.story != nil {
			c.model = run.model
		}
		if c.args[0] = e.Values.Meet(c.args[0], n.Value); c.args[0] == nil {
			return true
		}
		if n.External && !g.Pred.Action {
			atMost = unknown(externalReason(n))
		}
	}
	if g.Conds != nil {
		c.goal = g
	}
	rel := e.relation(c)
	if onRun {
		return e.yieldRows(g, sofar, rel.rows, atMost)
	}
	e.addToIndex(g, rel)
	return e.yieldDecided(g, sofar, rel, atMost)
}

// yieldDecided is yieldRows for the rows that some run may make true.
func (e *engine) yieldDecided(g *ir.Goal, sofar truth, rel *relation, atMost truth) bool {
	open, mark := e.saveOpen(g.Args)
	more := true
	for i := 0; more && (i < len(rel.decided) || e.decideNext(rel)); i++ {
		more = e.yieldRow(g, sofar, rel.decided[i], atMost, open, mark)
	}
	e.undo = e.undo[:mark]
	return more && e.err == nil
}

func (e *engine) relation(c call) *relation {
	remember := c.goal == nil || c.goal.Conds.Vars() == 0
	if known := e.relations[c]; known != nil {
		return known
	}
	e.view = e.storyRuns[c.model]
	defer func() { e.view = nil }()
	rel := &relation{}
	ranging := c.args[0]
	if c.pred.Params[0].Kind == ir.KindBlock && ranging != nil {
		n, _ := e.SplitBlock(ranging.Text)
		if n == nil {
			return rel
		}
		ranging = n.Value
	}
	candidates := e.nfValues(ranging)
	if c.pred.Params[0].Kind == ir.KindChain && ranging == nil {
		candidates = e.chainValues()
	}
	for _, v := range candidates {
		switch {
		case v == ir.Unseen:
			rel.rows = append(rel.rows, unseenRow(len(c.pred.Params), e.whyNoNF()))
		case v.NF == nil, c.pred.Packet && v.NF.Hook == ir.HookOther:
		case v.NF.Chain != nil && !c.pred.AboutRuns && !c.pred.Chains:
			rel.rows = append(rel.rows, c.unknownRow(v.NF, notForChains(v.NF, c.pred)))
		case c.pred.Facts != nil:
			rel.rows = append(rel.rows, e.factRows(v.NF, c)...)
		default:
			rel.rows = append(rel.rows, rowFinders[c.pred](e, v.NF, c)...)
		}
	}
	if lost := cmp.Or(e.LostChain, e.LostNF); c.pred.Ordered && lost != nil {
		rel.rows = append(rel.rows, unseenRow(len(c.pred.Params), lost))
	}
	if remember && e.err == nil {
		e.relations[c] = rel
	}
	return rel
}

// decideNext finds more rows of rel for "on some run". The solver is asked only about the NFs that a search comes to.
func (e *engine) decideNext(rel *relation) bool {
	for before := len(rel.decided); rel.asked < len(rel.rows); {
		rows := e.decided(rel.rows[rel.asked:])
		if e.err != nil {
			return false
		}
		rel.asked += len(rows)
		rel.decided = append(rel.decided, slices.DeleteFunc(rows, func(r *row) bool { return r.truth.level == analyzer.False })...)
		if len(rel.decided) > before {
			return true
		}
	}
	return false
}

// A list of more than manyRows that is incomplete anyway is not worth the whole budget for each, nor is any list of
// more than endlessRows.
const manyRows, endlessRows = 16, 1000

// decided returns the first of some rows, with all that follow it about the same Model, decided together.
func (e *engine) decided(rows []*row) (decided []*row) {
	if !rows[0].truth.onRun() {
		return []*row{rows[0]}
	}
	first := rows[0].proofs[0]
	var claims, checked []analyzer.Claim
	for _, r := range rows {
		if !r.truth.onRun() || r.proofs[0].model != first.model {
			break
		}
		claims = append(claims, r.proofs[0].claim)
	}
	budget := e.budget
	if last := rows[len(claims)-1]; len(claims) > manyRows && slices.Contains(last.vals, ir.Unseen) &&
		e.ask(first.nf, first.model, last.proofs[0].claim).level == analyzer.Unknown {
		budget = summary.ShareOfIncomplete(budget)
	} else if len(claims) > endlessRows {
		budget = summary.ShareOfListed(budget)
	}
	var suspects []*row
	for i, t := range e.askWithin(first.nf, first.model, claims, budget) {
		decided = append(decided, &row{vals: rows[i].vals, truth: t, proofs: rows[i].proofs})
		if facts := rows[i].proofs[0].facts; t.level == analyzer.True && slices.ContainsFunc(facts, summary.IsUnchecked) {
			suspects, checked = append(suspects, decided[i]), append(checked, summary.CheckedClaim(first.model, facts))
		}
	}
	for i, t := range e.askWithin(first.nf, first.model, checked, budget) {
		suspects[i].truth.unchecked = t.level == analyzer.False
	}
	return decided
}

func (e *engine) onlyUnchecked(p proof) bool {
	return slices.ContainsFunc(p.facts, summary.IsUnchecked) && e.ask(p.nf, p.model, summary.CheckedClaim(p.model, p.facts)).level == analyzer.False
}

// matches returns the facts that fit a pattern, or none once the search has been stopped.
func (e *engine) matches(m *analyzer.Model, p analyzer.Pattern) *analyzer.Matches {
	found, err := m.Facts(e.ctx, p)
	if err != nil {
		e.stop(err)
		return &analyzer.Matches{}
	}
	return found
}

// unknownRow stands for whatever rows n may have.
func (c call) unknownRow(n *ir.NF, why *diag.Reason) *row {
	r := unseenRow(len(c.pred.Params), why)
	if c.pred.Params[0].Kind != ir.KindBlock {
		r.vals[0] = n.Value
	}
	return r
}

// admits reports whether v can be the argument at index.
func (c call) admits(index int, v *ir.Value) bool { return c.args[index] == nil || c.args[index] == v }

func (e *engine) mapTypeRows(n *ir.NF, c call) (rows []*row) {
	for _, member := range n.Members() {
		if member.Unread() {
			rows = append(rows, c.unknownRow(n, member.Broken))
		}
	}
	if n.Chain != nil && n.Broken != nil {
		rows = append(rows, c.unknownRow(n, n.Broken))
	}
	for _, m := range n.Maps {
		name, kind := e.Values.Name(m.Name), e.Values.Name(m.Type)
		if c.admits(1, name) && c.admits(2, kind) && (!m.Section || c.args[1] != nil) {
			rows = append(rows, &row{vals: []*ir.Value{n.Value, name, kind}, truth: yes})
		}
	}
	return rows
}
