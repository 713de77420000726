package eval

import (
	"cmp"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
)

func (e *engine) sharedMapRows(n *ir.NF, c call) (rows []*row) {
	for _, v := range e.nfValues(c.args[1]) {
		switch other := v.NF; {
		case v == ir.Unseen:
			rows = append(rows, c.unknownRow(n, e.whyNoNF()))
		case other == nil || other == n || n.External || other.External:
		case n.Object == nil || other.Object == nil:
			rows = append(rows, &row{vals: []*ir.Value{n.Value, v, ir.Unseen}, truth: unknown(cmp.Or(n.Broken, other.Broken))})
		default:
			rows = append(rows, e.sharedMaps(n, other, c.args[2])...)
		}
	}
	return rows
}

// sharedMaps lists the maps that two NFs with objects both use; only wanted, if that is not nil.
func (e *engine) sharedMaps(a, b *ir.NF, wanted *ir.Value) (rows []*row) {
	for _, m := range a.Object.Maps {
		if wanted != nil && wanted.Text != m.Name || !a.Shares(b, m.Name) {
			continue
		}
		first, firstProof := e.usesMap(a, m.Name, mapUses)
		if first.level == analyzer.False {
			continue
		}
		if second, secondProof := e.usesMap(b, m.Name, mapUses); second.level != analyzer.False {
			rows = append(rows, &row{vals: []*ir.Value{a.Value, b.Value, e.Values.Name(m.Name)}, truth: e.and(first, second), proofs: []proof{firstProof, secondProof}})
		}
	}
	return rows
}

type mapUse struct {
	kind analyzer.Kind
	verb string
}

// The changes come first, since a change is what can break another NF, and so the better proof.
var (
	mapUses    = []mapUse{{analyzer.MapWrite, "writes "}, {analyzer.MapDelete, "deletes from "}, {analyzer.Lookup, "looks up "}}
	mapChanges = mapUses[:2]
)

// usesMap says whether n uses a map in one of some ways.
func (e *engine) usesMap(n *ir.NF, name string, ways []mapUse) (truth, proof) {
	run := e.runOf(n)
	if run.model == nil {
		return unknown(run.why), proof{nf: n, says: "may use " + name}
	}
	best, why := no, proof{}
	for _, use := range ways {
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

// mapHazards lists the maps that a and b share and that one of them changes. Two readers cannot disturb each other.
func (e *engine) mapHazards(a, b *ir.NF) (hazards []Hazard) {
	for _, r := range e.sharedMaps(a, b, nil) {
		name := r.vals[2].Text
		first, _ := e.usesMap(a, name, mapChanges)
		second, _ := e.usesMap(b, name, mapChanges)
		if t := e.and(r.truth, e.or(first, second)); t.level != analyzer.False {
			hazards = append(hazards, e.hazard(SharedMap, name, t, r.proofs))
		}
	}
	return hazards
}
