package kb

import (
	"cmp"
	"slices"
	"strings"

	"yaksha/analyzer"
)

// call is a built-in predicate with what is known of its arguments.
type call struct {
	pred *builtin
	goal *goal           // only if it has conditions
	args [maxArgs]*value // nil for a wildcard or a variable with no value
	open slots           // the arguments for which rows must give a value
}

// relation is the answer to a call.
type relation struct {
	rows    []*row
	asked   int    // how many of rows the solver has been asked about
	decided []*row // those of them that some run may make true
}

// row is one answer. Only the values of open arguments count.
type row struct {
	vals   []*value
	truth  truth
	proofs []proof

	table *table // of a rule's answer
	order int    // when that was found
}

// proof is why a row is true: a claim about a run of an NF, and the facts that make it so.
type proof struct {
	nf    *NF
	model *analyzer.Model // nil if there is no program to run
	claim analyzer.Claim
	facts []analyzer.Fact
	chain *Chain // set if the model is that of a whole chain
	says  string // what the facts show, where the predicate has no phrase for it
}

func unseenRow(arity int, why *Reason) *row {
	return &row{vals: slices.Repeat([]*value{unseen}, arity), truth: unknown(why)}
}

// nfValues lists what an NF argument ranges over.
func (e *engine) nfValues(given *value) []*value {
	if given != nil {
		return []*value{given}
	}
	if e.sorted == nil {
		e.sorted = slices.SortedFunc(slices.Values(e.NFs), func(a, b *NF) int { return strings.Compare(a.Name, b.Name) })
	}
	all := make([]*value, len(e.sorted), len(e.sorted)+1)
	for i, n := range e.sorted {
		all[i] = n.value
	}
	if e.lostNF != nil {
		all = append(all, unseen)
	}
	return all
}

func (e *engine) whyNoNF() *Reason { return cmp.Or(e.lostNF, e.lostChain, &unseenValue) }

// existence says whether one of nfValues is an NF.
func (e *engine) existence(nf *value) truth {
	if nf == unseen {
		return unknown(e.whyNoNF())
	}
	return yes
}

// runOf analyzes an NF.
func (e *engine) runOf(n *NF) *runScope {
	run := e.runs[n]
	if run != nil {
		return run
	}
	run = &runScope{nf: n, why: n.broken}
	if n.broken == nil && !n.External {
		var err error
		if run.model, err = n.analysis.get(e.ctx); err != nil {
			run.model, run.why = nil, brokenBy("nf "+n.Name, n.Declared)
			if e.ctx.Err() != nil {
				e.stop(err)
				return run
			}
			e.failures[n] = err
		}
	}
	e.runs[n] = run
	return run
}

func (e *engine) solveBuiltin(g *goal, sofar truth) bool {
	if e.run != nil && g.pred.aboutRuns {
		return e.solveUnindexed(g, sofar)
	}
	rel, open := g.index.ground, slots(0)
	if g.vars != 0 {
		key, ok := e.indexKey(g)
		if !ok {
			return e.solveUnindexed(g, sofar)
		}
		rel, open = g.index.byKey[key], slots(key&(1<<maxArgs-1))
	}
	switch {
	case rel == nil:
		return e.solveUnindexed(g, sofar)
	case open == 0 && len(rel.decided) == 1 && rel.asked == len(rel.rows):
		return e.proceed(g, sofar, rel.decided[0].truth, rel.decided[0])
	}
	return e.yieldDecided(g, sofar, rel, yes)
}

func (e *engine) solveUnindexed(g *goal, sofar truth) bool {
	c, atMost := call{pred: g.pred}, yes
	for i, t := range g.args {
		v := t.value
		if t.slot >= 0 {
			if v = e.env[t.slot]; e.isOpen(t.slot) {
				c.open |= 1 << i
			}
		}
		if v == unseen {
			if g.pred == testsPredicate() || e.run != nil && i == 0 {
				return e.yieldRows(g, sofar, []*row{unseenRow(len(g.args), &unseenValue)}, yes)
			}
			if v, atMost = nil, unknown(&unseenValue); i == 0 {
				atMost = unknown(e.whyNoNF())
			}
		}
		c.args[i] = v
	}
	onRun := e.run != nil && g.pred.aboutRuns
	if onRun {
		n := e.run.nf
		if c.args[0] = e.values.meet(c.args[0], n.value); c.args[0] == nil {
			return true
		}
		if n.External && !g.pred.action {
			atMost = unknown(externalReason(n))
		}
	}
	if g.conds != nil {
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
func (e *engine) yieldDecided(g *goal, sofar truth, rel *relation, atMost truth) bool {
	open, mark := e.saveOpen(g.args)
	more := true
	for i := 0; more && (i < len(rel.decided) || e.decideNext(rel)); i++ {
		more = e.yieldRow(g, sofar, rel.decided[i], atMost, open, mark)
	}
	e.undo = e.undo[:mark]
	return more && e.err == nil
}

func (e *engine) relation(c call) *relation {
	remember := c.goal == nil || c.goal.conds.vars() == 0
	if known := e.relations[c]; known != nil {
		return known
	}
	rel := &relation{}
	ranging := c.args[0]
	if c.pred.params[0].Kind == KindBlock && ranging != nil {
		n, _ := e.splitBlock(ranging.text)
		if n == nil {
			return rel
		}
		ranging = n.value
	}
	for _, v := range e.nfValues(ranging) {
		switch {
		case v == unseen:
			rel.rows = append(rel.rows, unseenRow(len(c.pred.params), e.lostNF))
		case v.nf == nil, c.pred.packet && v.nf.Hook == hookOther:
		case c.pred.facts != nil:
			rel.rows = append(rel.rows, e.factRows(v.nf, c)...)
		default:
			rel.rows = append(rel.rows, c.pred.rows(e, v.nf, c)...)
		}
	}
	if lost := cmp.Or(e.lostChain, e.lostNF); c.pred.ordered && lost != nil {
		rel.rows = append(rel.rows, unseenRow(len(c.pred.params), lost))
	}
	if remember && e.err == nil {
		e.relations[c] = rel
	}
	return rel
}

// decideNext finds one more row of rel for "on some run". The solver is asked only about rows that a search comes to.
func (e *engine) decideNext(rel *relation) bool {
	for rel.asked < len(rel.rows) {
		r := rel.rows[rel.asked]
		if r.truth.onRun() {
			p := r.proofs[0]
			r = &row{vals: r.vals, truth: e.ask(p.nf, p.model, p.claim), proofs: r.proofs}
			r.truth.unchecked = r.truth.level == analyzer.True && e.onlyUnchecked(p)
		}
		if e.err != nil {
			return false
		}
		if rel.asked++; r.truth.level != analyzer.False {
			rel.decided = append(rel.decided, r)
			return true
		}
	}
	return false
}

func isUnchecked(f analyzer.Fact) bool { return f.Unchecked }

// checkedClaim is the claim that one of the facts happens with its protocol pinned.
func checkedClaim(m *analyzer.Model, facts []analyzer.Fact) analyzer.Claim {
	return anyOf(m, slices.DeleteFunc(slices.Clone(facts), isUnchecked))
}

func (e *engine) onlyUnchecked(p proof) bool {
	return slices.ContainsFunc(p.facts, isUnchecked) && e.ask(p.nf, p.model, checkedClaim(p.model, p.facts)).level == analyzer.False
}

func anyOf(m *analyzer.Model, facts []analyzer.Fact) analyzer.Claim {
	claims := make([]analyzer.Claim, len(facts))
	for i, f := range facts {
		claims[i] = f.When
	}
	return m.Or(claims...)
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
func (c call) unknownRow(n *NF, why *Reason) *row {
	r := unseenRow(len(c.pred.params), why)
	if c.pred.params[0].Kind == KindNF {
		r.vals[0] = n.value
	}
	return r
}

// admits reports whether v can be the argument at index.
func (c call) admits(index int, v *value) bool { return c.args[index] == nil || c.args[index] == v }

func (e *engine) mapTypeRows(n *NF, c call) (rows []*row) {
	if n.Object == nil {
		if n.External {
			return nil
		}
		return []*row{c.unknownRow(n, n.broken)}
	}
	for _, m := range n.Object.Maps {
		name, kind := e.values.name(m.Name), e.values.name(m.Type)
		if c.admits(1, name) && c.admits(2, kind) && (!m.Section || c.args[1] != nil) {
			rows = append(rows, &row{vals: []*value{n.value, name, kind}, truth: yes})
		}
	}
	return rows
}
