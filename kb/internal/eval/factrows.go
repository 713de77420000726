package eval

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/summary"
)

// factRows gives each row a claim about one run.
func (e *engine) factRows(n *ir.NF, c call) []*row {
	if n.External && n.Broken == nil {
		return e.externalRows(n, c)
	}
	return append(e.programFactRows(n, c), e.externalMemberRows(n, c)...)
}

// externalMemberRows is what the external members of a chain are declared to do, on the runs that get to them.
func (e *engine) externalMemberRows(n *ir.NF, c call) (rows []*row) {
	q := c.pred.Facts
	if n.Chain == nil || c.pred.Action || q.Kind == analyzer.Returns || q.Kind == analyzer.Tests && !c.open.Has(2) {
		return nil
	}
	run := e.runOf(n)
	for i, member := range n.Members() {
		m := run.model
		if !member.External || m == nil {
			continue
		}
		reached := e.matches(m, analyzer.Pattern{Kind: analyzer.Reaches, Value: &analyzer.Value{Lo: uint64(i)}}).Any
		for _, r := range e.externalRows(member, c) {
			why := proof{nf: n, model: m, claim: m.Constant(analyzer.Unknown, &externalReason(member).Doubt)}
			if r.truth == yes {
				// The member is sure to touch a header only where the packet is known to have it.
				why.claim, why.says = m.Or(why.claim, e.testRow(run, r.vals[1], nil).truth.claim), "has the member "+member.Name+", which "+r.proofs[0].says
			}
			why.claim = m.And(reached, why.claim)
			r.vals[0] = n.Value
			rows = append(rows, &row{vals: r.vals, truth: claimed(why.claim), proofs: []proof{why}})
		}
	}
	return rows
}

func (e *engine) programFactRows(n *ir.NF, c call) []*row {
	run := e.runOf(n)
	m := run.model
	if m == nil {
		return []*row{c.unknownRow(n, run.why)}
	}
	q := c.pred.Facts
	if q.Kind == analyzer.Tests && c.args[1] != nil && !c.open.Has(2) {
		return []*row{e.testRow(run, c.args[1], c.args[2])}
	}
	pattern, exact, ok := e.pattern(n, c)
	if !ok {
		return nil
	}
	found := e.matches(m, pattern)
	newRow := func(vals []*ir.Value, claim analyzer.Claim, facts []analyzer.Fact) *row {
		if c.goal != nil {
			claim = m.And(claim, e.meets(n, m, c.goal.Conds, e.valueOf))
		}
		r := &row{vals: vals, truth: claimed(claim), proofs: []proof{{nf: n, model: m, claim: claim, facts: facts}}}
		r.truth.unchecked = len(facts) > 0 && !slices.ContainsFunc(facts, func(f analyzer.Fact) bool { return !f.Unchecked })
		return r
	}

	// The values of a row that stands for the facts that could not be seen.
	rest, varies := slices.Clone(c.args[:len(c.pred.Params)]), false
	rest[0] = n.Value
	for i, col := range q.Columns {
		if col == ir.ColHook {
			rest[i+1] = e.Values.Name(n.Hook)
		} else if c.open.Has(i + 1) {
			varies = true
			if rest[i+1] == nil {
				rest[i+1] = ir.Unseen
			}
		}
	}
	if !varies && exact {
		return []*row{newRow(rest, found.Any, found.Facts)}
	}
	groups := map[[ir.MaxArgs]*ir.Value][]analyzer.Fact{}
	var order [][ir.MaxArgs]*ir.Value
	for _, f := range found.Facts {
		if vals, ok := e.rowOfFact(n, c, f); ok {
			if groups[vals] == nil {
				order = append(order, vals)
			}
			groups[vals] = append(groups[vals], f)
		}
	}
	slices.SortFunc(order, func(a, b [ir.MaxArgs]*ir.Value) int { return ir.CompareTuples(a[:], b[:]) })
	var rows []*row
	for _, vals := range order {
		rows = append(rows, newRow(vals[:len(rest)], summary.AnyOf(m, groups[vals]), groups[vals]))
	}
	return append(rows, newRow(rest, found.Unseen, nil))
}

// pattern also says whether all the facts that fit it fit c, and whether any can.
func (e *engine) pattern(n *ir.NF, c call) (p analyzer.Pattern, exact, ok bool) {
	q := c.pred.Facts
	p, exact = analyzer.Pattern{Kind: q.Kind, Name: q.Name}, q.Keep == nil
	for i, col := range q.Columns {
		v := c.args[i+1]
		if (col == ir.ColField || col == ir.ColFrom) && (v != nil || c.open.Has(i+1)) {
			p.Named = true
			if q.WithField != 0 {
				p.Kind = q.WithField
			}
		}
		if v == nil {
			continue
		}
		switch col {
		case ir.ColField, ir.ColFrom:
			if !v.IsField() || v.Out || v.Field.Hook() != "" && v.Field.Hook() != n.Hook {
				return p, false, false
			}
			if col == ir.ColField {
				p.Field = v.Field
			} else {
				p.From = v.Field
			}
		case ir.ColValue:
			if q.Kind == analyzer.WritesValue && p.Field.Width() > 0 && v.Numeric && !v.Number.Prefix && v.Op == analyzer.Equal && !c.open.Has(i) {
				p.Value = &v.Number.Value
			} else {
				exact = false
			}
		case ir.ColMap, ir.ColName:
			if v.Text == "" || (c.pred.Params[i+1].Kind == ir.KindMap && n.MapNamed(v.Text) == nil) {
				return p, false, false
			}
			if col == ir.ColMap {
				p.Map = v.Text
			} else {
				p.Name = v.Text
			}
		case ir.ColBlock:
			exact = false
		case ir.ColHook:
			if v.Text != n.Hook {
				return p, false, false
			}
		}
	}
	return p, exact, true
}

// rowOfFact returns the values of the open arguments of c, if f fits it.
func (e *engine) rowOfFact(n *ir.NF, c call, f analyzer.Fact) (vals [ir.MaxArgs]*ir.Value, ok bool) {
	q := c.pred.Facts
	if q.Keep != nil && !q.Keep(f.Field) {
		return vals, false
	}
	vals[0] = n.Value
	for i, col := range q.Columns {
		v, given := e.columnValue(n, col, f), c.args[i+1]
		if given != nil && (col == ir.ColValue || col == ir.ColBlock) && e.Values.Meet(given, v) == nil {
			return vals, false
		}
		if c.open.Has(i + 1) {
			vals[i+1] = v
			if v == nil {
				return vals, false
			}
		}
	}
	return vals, true
}

// columnValue returns nil for a field that has no name.
func (e *engine) columnValue(n *ir.NF, col ir.Column, f analyzer.Fact) *ir.Value {
	switch col {
	case ir.ColField, ir.ColFrom:
		field := f.Field
		if col == ir.ColFrom {
			field = f.From
		}
		if field == (analyzer.Field{}) {
			return nil
		}
		return e.Values.Field(field)
	case ir.ColValue:
		return e.Values.Test(f)
	case ir.ColMap:
		return e.Values.Name(f.Map)
	case ir.ColName:
		return e.Values.Name(f.Name)
	case ir.ColBlock:
		return e.blockValue(memberOf(n, f), f.Site.Block)
	default:
		return e.Values.Name(n.Hook)
	}
}

// testRow is the condition (field, v), or (field, *) if v is nil.
func (e *engine) testRow(run *runScope, field, v *ir.Value) *row {
	test := &ir.Condition{Left: ir.ExprOf(field), Op: analyzer.Present, Action: "all"}
	if v != nil {
		test.Op, test.Right = analyzer.Equal, ir.ExprOf(v)
	}
	claim := e.meets(run.nf, run.model, test, nil)
	return &row{vals: []*ir.Value{run.nf.Value, field, v}, truth: claimed(claim), proofs: []proof{{nf: run.nf, model: run.model, claim: claim}}}
}

func externalReason(n *ir.NF) *diag.Reason {
	return &diag.Reason{NF: n.Name, Doubt: analyzer.Doubt{
		What: "it is external, so only the fields that it may touch are known",
		Fix:  "ask about it with readsField, updatesField or a chain predicate, outside somePath and `=>`",
	}}
}

// externalRows knows only what the declaration says, and that the NF lets every packet go on.
func (e *engine) externalRows(n *ir.NF, c call) (rows []*row) {
	q := c.pred.Facts
	doubtful := []*row{c.unknownRow(n, externalReason(n))}
	touches := func(all []analyzer.Bits, index int) bool {
		return slices.ContainsFunc(all, func(b analyzer.Bits) bool { return c.args[index] == nil || c.args[index].Field.Overlaps(b.Field) })
	}
	switch {
	case q.Name == "passes" || q.Name == "forwards" || q.Name == "all":
		doubtful[0].vals[1] = e.Values.Name(ir.HookTC)
		if len(n.Places) > 0 {
			doubtful[0].vals[1] = e.Values.Name(n.Places[0].Chain.Hook)
		}
		if c.goal == nil {
			doubtful[0].truth = yes
		}
		if c.admits(1, doubtful[0].vals[1]) {
			return doubtful
		}
	case slices.Contains(q.Columns, ir.ColBlock):
	case q.Kind == analyzer.Reads || q.Kind == analyzer.Updates:
		for _, t := range e.touches(touchKey{nf: n, kind: q.Kind, bits: bitsOf(c.args[1])}).list {
			rows = append(rows, &row{vals: []*ir.Value{n.Value, e.Values.Field(t.Field)}, truth: yes, proofs: []proof{t.proof}})
		}
	case q.Kind == analyzer.WritesValue && touches(n.Updates, 1), q.Kind == analyzer.Copies && touches(n.Updates, 2),
		q.Kind == analyzer.Tests && (touches(n.Reads, 1) || !c.open.Has(2)):
		return doubtful
	case q.Kind == analyzer.Accesses:
		if slices.ContainsFunc(slices.Concat(n.Reads, n.Updates), func(b analyzer.Bits) bool {
			return b.Field.Hook() == "" && c.admits(2, e.Values.Name(b.Field.Protocol()))
		}) {
			return doubtful
		}
	}
	return rows
}

func bitsOf(field *ir.Value) analyzer.Bits {
	if field == nil {
		return analyzer.Bits{}
	}
	return analyzer.Bits{Field: field.Field}
}
