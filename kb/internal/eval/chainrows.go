package eval

import (
	"math/bits"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

// orderRows relates the members of a chain by how far the second comes after the first.
func orderRows(related func(distance int) bool) func(*engine, *ir.NF, call) []*row {
	return func(_ *engine, n *ir.NF, c call) (rows []*row) {
		for _, at := range n.Places {
			for _, other := range at.Others(c.args[1], related) {
				rows = append(rows, &row{vals: []*ir.Value{n.Value, other.Value}, truth: yes})
			}
		}
		slices.SortFunc(rows, func(a, b *row) int { return ir.CompareValues(a.vals[1], b.vals[1]) })
		return rows
	}
}

func (e *engine) conflictRows(kind HazardKind, n *ir.NF, c call) (rows []*row) {
	if c.args[2] != nil && !c.args[2].IsField() {
		return nil
	}
	for _, at := range n.Places {
		for _, later := range at.Others(c.args[1], ir.IsLater) {
			for _, found := range e.conflicts(kind, at.Chain, n, later, bitsOf(c.args[2])) {
				field := ir.Unseen
				if found.Field != (analyzer.Field{}) {
					field = e.Values.Field(found.Field)
				}
				rows = append(rows, &row{vals: []*ir.Value{n.Value, later.Value, field}, truth: found.truth, proofs: found.proofs})
			}
		}
	}
	return rows
}

func (e *engine) reachRows(n *ir.NF, c call) (rows []*row) {
	for _, at := range n.Places {
		var conds *ir.Condition
		if c.goal != nil {
			conds = c.goal.Conds
		}
		t, why := e.reaches(at, conds, c.args[0] == nil)
		rows = append(rows, &row{vals: []*ir.Value{n.Value, nil}, truth: t, proofs: []proof{why}})
	}
	return rows
}

// reaches takes a hint that the other members will be asked about too.
func (e *engine) reaches(at ir.Place, conds *ir.Condition, allMembers bool) (truth, proof) {
	n := at.Chain.Members[at.Index]
	why := proof{nf: n, chain: at.Chain, says: "is reached in chain " + at.Chain.Name}
	if at.Index == 0 && conds == nil && at.Chain.Broken == nil {
		return yes, why
	}
	m, reason := e.chainModel(e.prefixFor(at, allMembers))
	if m == nil {
		return unknown(reason), why
	}
	found := e.matches(m, analyzer.Pattern{Kind: analyzer.Reaches, Value: &analyzer.Value{Lo: uint64(at.Index)}})
	why.model, why.claim = m, found.Any
	if conds != nil {
		why.claim = m.And(why.claim, e.meets(at.Chain.Members[at.Index], m, conds, e.valueOf))
	} else if allMembers && e.reachedWithOthers(n, m, at.Index) {
		return yes, why
	}
	t := e.ask(n, m, why.claim)
	if t.reason != nil {
		t.reason.NF = culprit(at.Chain, at.Index, t.reason.Site)
	}
	return t, why
}

// reachedWithOthers asks about all the members of a chain together, since one run that gets far settles all before it.
func (e *engine) reachedWithOthers(n *ir.NF, m *analyzer.Model, index int) bool {
	var claims []analyzer.Claim
	for _, member := range e.matches(m, analyzer.Pattern{Kind: analyzer.Reaches}).Facts {
		claims = append(claims, member.When)
	}
	return index < len(claims) && e.askAll(n, m, claims)[index].level == analyzer.True
}

// culprit names the member before index that holds an instruction, if that can be told.
func culprit(c *ir.Chain, index int, site *analyzer.Site) string {
	for _, n := range c.Members[:index] {
		if site != nil && n.Program != nil && n.Program.Name == site.Program {
			return n.Name
		}
	}
	return ""
}

// prefixFor picks how much of a chain to compose, so that later members cost little and cannot make the answer
// unknown. Its lengths double, so that asking about each member in turn stays linear.
func (e *engine) prefixFor(at ir.Place, allMembers bool) ir.Place {
	last := len(at.Chain.Members) - 1
	if !allMembers {
		last = min(last, 1<<bits.Len(uint(at.Index))-1)
	}
	for at.Index < last && e.runOf(at.Chain.Members[at.Index]).why == nil {
		at.Index++
	}
	return at
}
