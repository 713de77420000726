package eval

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// somePathRows finds the values of the shared variables of g for which one run satisfies its body.
func (e *engine) somePathRows(g *ir.Goal) []*row {
	key, remember := call{goal: g}, g.Op == ir.OpSameRun && len(g.Args) <= ir.MaxArgs
	if remember {
		for i, t := range g.Args {
			key.args[i] = e.env[t.Slot]
			if e.isOpen(t.Slot) {
				key.open |= 1 << i
			}
		}
		if known := e.relations[key]; known != nil {
			return known.rows
		}
	}
	var rows []*row
	switch {
	case len(g.Steps) > 0:
		rows = e.storyRows(g)
	case g.Subject == nil:
		rows = e.rowsOnRun(g, nil, e.open(g.Shared))
	default:
		for _, v := range e.nfValues(e.valueOf(g.Subject)) {
			if v == ir.Unseen {
				rows = append(rows, unseenRow(len(g.Args), e.whyNoNF()))
			} else if v.NF != nil {
				rows = append(rows, e.rowsOnRun(g, e.runOf(v.NF), e.open(g.Shared))...)
			}
		}
	}
	if remember && e.err == nil {
		e.relations[key] = &relation{rows: rows}
	}
	return rows
}

// rowsOnRun solves the body of g on a run. Open are the shared variables for which rows must give a value.
func (e *engine) rowsOnRun(g *ir.Goal, run *runScope, open ir.Slots) []*row {
	var found rowSet
	outer, vals := e.scope, make([]*ir.Value, len(g.Args))
	e.env = e.envOnRun(g, run)
	e.run, e.until, e.trace = run, g.Next, nil
	e.sink = func(t truth) bool {
		for i, arg := range g.Args {
			if open.Has(arg.Slot) {
				vals[i] = e.env[arg.Slot]
			}
		}
		e.add(&found, vals, t)
		return open != 0 || t.level != analyzer.True
	}
	e.expand(g.Parts[0], yes)
	var onRun []*row
	var claims []analyzer.Claim
	for _, r := range found.rows {
		if run != nil && run.model != nil {
			r.proofs = []proof{{nf: run.nf, model: run.model, claim: e.claimOf(r.truth)}}
		}
		if r.truth.onRun() {
			onRun, claims = append(onRun, r), append(claims, r.truth.claim)
		}
	}
	if len(claims) > 0 {
		for i, t := range e.askAll(run.nf, run.model, claims) {
			t.unchecked = onRun[i].truth.unchecked
			onRun[i].truth = t
		}
	}
	e.scope = outer
	return found.live()
}

// envOnRun copies the variables, with the subject of g bound to the NF of run.
func (e *engine) envOnRun(g *ir.Goal, run *runScope) []*ir.Value {
	env := append([]*ir.Value(nil), e.env...)
	if g.Subject != nil && g.Subject.Slot >= 0 {
		env[g.Subject.Slot] = run.nf.Value
	}
	return env
}
