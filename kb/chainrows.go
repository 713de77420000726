package kb

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"

	"yaksha/analyzer"
)

func isLater(distance int) bool { return distance > 0 }

// orderRows relates the members of a chain by how far the second comes after the first.
func orderRows(related func(distance int) bool) func(*engine, *NF, call) []*row {
	return func(_ *engine, n *NF, c call) (rows []*row) {
		for _, at := range n.places {
			for _, other := range at.others(c.args[1], related) {
				rows = append(rows, &row{vals: []*value{n.value, other.value}, truth: yes})
			}
		}
		slices.SortFunc(rows, func(a, b *row) int { return compareValues(a.vals[1], b.vals[1]) })
		return rows
	}
}

// others lists the members of the chain that are related to this place; only wanted, if that is not nil.
func (at place) others(wanted *value, related func(distance int) bool) (others []*NF) {
	switch {
	case wanted == nil:
		for i, other := range at.chain.Members {
			if related(i - at.index) {
				others = append(others, other)
			}
		}
	case wanted.nf != nil:
		if slices.ContainsFunc(wanted.nf.places, func(p place) bool { return p.chain == at.chain && related(p.index-at.index) }) {
			others = append(others, wanted.nf)
		}
	}
	return others
}

func (e *engine) conflictRows(kind HazardKind, n *NF, c call) (rows []*row) {
	if c.args[2] != nil && !c.args[2].isField() {
		return nil
	}
	for _, at := range n.places {
		for _, later := range at.others(c.args[1], isLater) {
			for _, found := range e.conflicts(kind, at.chain, n, later, bitsOf(c.args[2])) {
				field := unseen
				if found.Field != (analyzer.Field{}) {
					field = e.values.field(found.Field)
				}
				rows = append(rows, &row{vals: []*value{n.value, later.value, field}, truth: found.truth, proofs: found.proofs})
			}
		}
	}
	return rows
}

func (e *engine) sharedMapRows(n *NF, c call) (rows []*row) {
	for _, v := range e.nfValues(c.args[1]) {
		switch other := v.nf; {
		case v == unseen:
			rows = append(rows, c.unknownRow(n, e.whyNoNF()))
		case other == nil || other == n || n.External || other.External:
		case n.Object == nil || other.Object == nil:
			rows = append(rows, &row{vals: []*value{n.value, v, unseen}, truth: unknown(cmp.Or(n.broken, other.broken))})
		default:
			rows = append(rows, e.sharedMaps(n, other, c.args[2])...)
		}
	}
	return rows
}

// sharedMaps lists the maps that two NFs with objects both use; only wanted, if that is not nil.
func (e *engine) sharedMaps(a, b *NF, wanted *value) (rows []*row) {
	for _, m := range a.Object.Maps {
		if wanted != nil && wanted.text != m.Name || a.realPath != b.realPath && !m.Pinned {
			continue
		}
		if theirs := b.mapNamed(m.Name); theirs == nil || theirs.Pinned != m.Pinned {
			continue
		}
		first, firstProof := e.usesMap(a, m.Name)
		if first.level == analyzer.False {
			continue
		}
		if second, secondProof := e.usesMap(b, m.Name); second.level != analyzer.False {
			rows = append(rows, &row{vals: []*value{a.value, b.value, e.values.name(m.Name)}, truth: e.and(first, second), proofs: []proof{firstProof, secondProof}})
		}
	}
	return rows
}

// usesMap prefers a write as its proof, since that is what can break another NF.
func (e *engine) usesMap(n *NF, name string) (truth, proof) {
	run := e.runOf(n)
	if run.model == nil {
		return unknown(run.why), proof{nf: n, says: "may use " + name}
	}
	best, why := no, proof{}
	for _, use := range []struct {
		kind analyzer.Kind
		verb string
	}{{analyzer.MapWrite, "writes "}, {analyzer.MapDelete, "deletes from "}, {analyzer.Lookup, "looks up "}} {
		found := e.matches(run.model, analyzer.Pattern{Kind: use.kind, Map: name})
		if t := e.ask(n, run.model, found.Any); t.level > best.level {
			best, why = t, proof{nf: n, model: run.model, claim: found.Any, facts: found.Facts, says: use.verb + name}
		}
		if best.level == analyzer.True {
			break
		}
	}
	return best, why
}

func (e *engine) reachRows(n *NF, c call) (rows []*row) {
	for _, at := range n.places {
		var conds *condition
		if c.goal != nil {
			conds = c.goal.conds
		}
		t, why := e.reaches(at, conds, c.args[0] == nil)
		rows = append(rows, &row{vals: []*value{n.value, nil}, truth: t, proofs: []proof{why}})
	}
	return rows
}

// reaches takes a hint that the other members will be asked about too.
func (e *engine) reaches(at place, conds *condition, allMembers bool) (truth, proof) {
	n := at.chain.Members[at.index]
	why := proof{nf: n, chain: at.chain, says: "is reached in chain " + at.chain.Name}
	if at.index == 0 && conds == nil && at.chain.broken == nil {
		return yes, why
	}
	m, reason := e.chainModel(e.prefixFor(at, allMembers))
	if m == nil {
		return unknown(reason), why
	}
	found := e.matches(m, analyzer.Pattern{Kind: analyzer.Reaches, Value: &analyzer.Value{Lo: uint64(at.index)}})
	if why.model, why.claim = m, found.Any; conds != nil {
		why.claim = m.And(why.claim, e.meets(m, conds, e.valueOf))
	}
	t := e.ask(n, m, why.claim)
	if t.reason != nil {
		t.reason.NF = at.chain.culprit(at.index, t.reason.Site)
	}
	return t, why
}

// culprit names the member before index that holds an instruction, if that can be told.
func (c *Chain) culprit(index int, site *analyzer.Site) string {
	for _, n := range c.Members[:index] {
		if site != nil && n.Program != nil && n.Program.Name == site.Program {
			return n.Name
		}
	}
	return ""
}

// prefixFor picks how much of a chain to compose, so that later members cost little and cannot make the answer
// unknown. Its lengths double, so that asking about each member in turn stays linear.
func (e *engine) prefixFor(at place, allMembers bool) place {
	last := len(at.chain.Members) - 1
	if !allMembers {
		last = min(last, 1<<bits.Len(uint(at.index))-1)
	}
	for at.index < last && e.runOf(at.chain.Members[at.index]).why == nil {
		at.index++
	}
	return at
}

// chainModel composes the members of a chain that run before a place.
func (e *engine) chainModel(end place) (*analyzer.Model, *Reason) {
	c := end.chain
	if c.broken != nil {
		return nil, c.broken
	}
	if e.composed[end] == nil {
		stages := make([]analyzer.Stage, end.index+1)
		config := fmt.Append(nil, c.Hook, c.Proceed)
		var objects []*analyzer.Object
		for i, n := range c.Members[:end.index] {
			run := e.runOf(n)
			if run.why != nil {
				return nil, run.why
			}
			stages[i] = analyzer.Stage{Model: run.model, Updates: slices.DeleteFunc(slices.Clone(n.updates), func(b analyzer.Bits) bool {
				return b.Field.Hook() != "" && b.Field.Hook() != c.Hook
			})}
			if config = fmt.Append(config, ";", stages[i].Updates); !n.External {
				config, objects = fmt.Append(config, n.analysis.id), append(objects, n.Object)
			}
		}
		// The last stage is not run, but Compose takes the table from a Model.
		if n := c.Members[end.index]; len(objects) == 0 && e.runOf(n).model != nil {
			stages[end.index].Model, config, objects = e.runOf(n).model, fmt.Append(config, ";", n.analysis.id), append(objects, n.Object)
		}
		hook, proceed := c.Hook, c.Proceed
		e.composed[end] = e.recipe.analyses.get(analysisKey{table: e.Table, config: string(config)}, objects, func(ctx context.Context) (*analyzer.Model, error) {
			return analyzer.Compose(ctx, hook, stages, proceed)
		})
	}
	m, err := e.composed[end].get(e.ctx)
	if err != nil {
		e.stop(e.ctx.Err())
		return nil, &Reason{Doubt: analyzer.Doubt{What: fmt.Sprintf("chain %s cannot be analyzed: %v", c.Name, err), Fix: "declare a shorter chain"}}
	}
	return m, nil
}
