package kb

import (
	"slices"

	"yaksha/analyzer"
)

// factQuery says which of the analyzer's facts a predicate is about.
type factQuery struct {
	kind      analyzer.Kind
	withField analyzer.Kind // if not zero, the kind when the field is not a wildcard
	name      string
	columns   []column // for the arguments after the NF
	keep      func(analyzer.Field) bool
}

// column is the member of a fact that an argument stands for.
type column uint8

const (
	colField column = iota
	colFrom
	colValue
	colMap
	colName
	colBlock
	colHook
)

// factRows gives each row a claim about one run.
func (e *engine) factRows(n *NF, c call) []*row {
	if n.External && n.broken == nil {
		return e.externalRows(n, c)
	}
	run := e.runOf(n)
	m := run.model
	if m == nil {
		return []*row{c.unknownRow(n, run.why)}
	}
	q := c.pred.facts
	if q.kind == analyzer.Tests && c.args[1] != nil && !c.open.has(2) {
		return []*row{e.testRow(run, c.args[1], c.args[2])}
	}
	pattern, exact, ok := e.pattern(n, c)
	if !ok {
		return nil
	}
	found := e.matches(m, pattern)
	newRow := func(vals []*value, claim analyzer.Claim, facts []analyzer.Fact) *row {
		if c.goal != nil {
			claim = m.And(claim, e.meets(m, c.goal.conds, e.valueOf))
		}
		r := &row{vals: vals, truth: claimed(claim), proofs: []proof{{nf: n, model: m, claim: claim, facts: facts}}}
		r.truth.unchecked = len(facts) > 0 && !slices.ContainsFunc(facts, func(f analyzer.Fact) bool { return !f.Unchecked })
		return r
	}

	// The values of a row that stands for the facts that could not be seen.
	rest, varies := slices.Clone(c.args[:len(c.pred.params)]), false
	rest[0] = n.value
	for i, col := range q.columns {
		if col == colHook {
			rest[i+1] = e.values.name(n.Hook)
		} else if c.open.has(i + 1) {
			if varies = true; rest[i+1] == nil {
				rest[i+1] = unseen
			}
		}
	}
	if !varies && exact {
		return []*row{newRow(rest, found.Any, found.Facts)}
	}
	groups := map[[maxArgs]*value][]analyzer.Fact{}
	var order [][maxArgs]*value
	for _, f := range found.Facts {
		if vals, ok := e.rowOfFact(n, c, f); ok {
			if groups[vals] == nil {
				order = append(order, vals)
			}
			groups[vals] = append(groups[vals], f)
		}
	}
	slices.SortFunc(order, func(a, b [maxArgs]*value) int { return compareTuples(a[:], b[:]) })
	var rows []*row
	for _, vals := range order {
		rows = append(rows, newRow(vals[:len(rest)], anyOf(m, groups[vals]), groups[vals]))
	}
	return append(rows, newRow(rest, found.Unseen, nil))
}

// pattern also says whether all the facts that fit it fit c, and whether any can.
func (e *engine) pattern(n *NF, c call) (p analyzer.Pattern, exact, ok bool) {
	q := c.pred.facts
	p, exact = analyzer.Pattern{Kind: q.kind, Name: q.name}, q.keep == nil
	for i, col := range q.columns {
		v := c.args[i+1]
		if (col == colField || col == colFrom) && (v != nil || c.open.has(i+1)) {
			if p.Named = true; q.withField != 0 {
				p.Kind = q.withField
			}
		}
		if v == nil {
			continue
		}
		switch col {
		case colField, colFrom:
			if !v.isField() || v.out || v.field.Hook() != "" && v.field.Hook() != n.Hook {
				return p, false, false
			}
			if col == colField {
				p.Field = v.field
			} else {
				p.From = v.field
			}
		case colValue:
			if q.kind == analyzer.WritesValue && p.Field.Width() > 0 && v.numeric && !v.number.prefix && v.op == analyzer.Equal && !c.open.has(i) {
				p.Value = &v.number.Value
			} else {
				exact = false
			}
		case colMap, colName:
			if v.text == "" || (c.pred.params[i+1].Kind == KindMap && n.mapNamed(v.text) == nil) {
				return p, false, false
			}
			if col == colMap {
				p.Map = v.text
			} else {
				p.Name = v.text
			}
		case colBlock:
			exact = false
		case colHook:
			if v.text != n.Hook {
				return p, false, false
			}
		}
	}
	return p, exact, true
}

// rowOfFact returns the values of the open arguments of c, if f fits it.
func (e *engine) rowOfFact(n *NF, c call, f analyzer.Fact) (vals [maxArgs]*value, ok bool) {
	q := c.pred.facts
	if q.keep != nil && !q.keep(f.Field) {
		return vals, false
	}
	vals[0] = n.value
	for i, col := range q.columns {
		v, given := e.columnValue(n, col, f), c.args[i+1]
		if given != nil && (col == colValue || col == colBlock) && e.values.meet(given, v) == nil {
			return vals, false
		}
		if c.open.has(i + 1) {
			if vals[i+1] = v; v == nil {
				return vals, false
			}
		}
	}
	return vals, true
}

// columnValue returns nil for a field that has no name.
func (e *engine) columnValue(n *NF, col column, f analyzer.Fact) *value {
	switch col {
	case colField, colFrom:
		field := f.Field
		if col == colFrom {
			field = f.From
		}
		if field == (analyzer.Field{}) {
			return nil
		}
		return e.values.field(field)
	case colValue:
		return e.values.test(f)
	case colMap:
		return e.values.name(f.Map)
	case colName:
		return e.values.name(f.Name)
	case colBlock:
		return e.blockValue(n, f.Site.Block)
	default:
		return e.values.name(n.Hook)
	}
}

// testRow is the condition (field, v), or (field, *) if v is nil.
func (e *engine) testRow(run *runScope, field, v *value) *row {
	test := &condition{left: &term{value: field}, op: analyzer.Present}
	if v != nil {
		test.op, test.right, test.subtract = analyzer.Equal, []*term{{value: v}}, []bool{false}
	}
	claim := e.meets(run.model, test, func(t *term) *value { return t.value })
	return &row{vals: []*value{run.nf.value, field, v}, truth: claimed(claim), proofs: []proof{{nf: run.nf, model: run.model, claim: claim}}}
}

func externalReason(n *NF) *Reason {
	return &Reason{NF: n.Name, Doubt: analyzer.Doubt{
		What: "it is external, so only the fields that it may touch are known",
		Fix:  "ask about it with readsField, updatesField or a chain predicate, outside somePath and `=>`",
	}}
}

// externalRows knows only what the declaration says, and that the NF lets every packet go on.
func (e *engine) externalRows(n *NF, c call) (rows []*row) {
	q := c.pred.facts
	doubtful := []*row{c.unknownRow(n, externalReason(n))}
	touches := func(all []analyzer.Bits, index int) bool {
		return slices.ContainsFunc(all, func(b analyzer.Bits) bool { return c.args[index] == nil || c.args[index].field.Overlaps(b.Field) })
	}
	switch {
	case q.name == "passes" || q.name == "forwards" || q.name == "all":
		if doubtful[0].vals[1] = e.values.name(hookTC); len(n.places) > 0 {
			doubtful[0].vals[1] = e.values.name(n.places[0].chain.Hook)
		}
		if c.goal == nil {
			doubtful[0].truth = yes
		}
		if c.admits(1, doubtful[0].vals[1]) {
			return doubtful
		}
	case slices.Contains(q.columns, colBlock):
	case q.kind == analyzer.Reads || q.kind == analyzer.Updates:
		for _, t := range e.touches(touchKey{nf: n, kind: q.kind, bits: bitsOf(c.args[1])}).list {
			rows = append(rows, &row{vals: []*value{n.value, e.values.field(t.Field)}, truth: yes, proofs: []proof{t.proof}})
		}
	case q.kind == analyzer.WritesValue && touches(n.updates, 1), q.kind == analyzer.Copies && touches(n.updates, 2),
		q.kind == analyzer.Tests && (touches(n.reads, 1) || !c.open.has(2)):
		return doubtful
	case q.kind == analyzer.Accesses:
		if slices.ContainsFunc(slices.Concat(n.reads, n.updates), func(b analyzer.Bits) bool {
			return b.Field.Hook() == "" && c.admits(2, e.values.name(b.Field.Protocol()))
		}) {
			return doubtful
		}
	}
	return rows
}

func bitsOf(field *value) analyzer.Bits {
	if field == nil {
		return analyzer.Bits{}
	}
	return analyzer.Bits{Field: field.field}
}
