package eval

import (
	"cmp"
	"fmt"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

func init() {
	register(ir.GroupChains, withRows((*engine).differenceRows, &ir.Builtin{
		Name: "differs", AboutRuns: true, Packet: true, Compares: true, Optional: []int{2, 3},
		Params: []ir.Param{{Name: "A", Kind: ir.KindNF}, {Name: "B", Kind: ir.KindNF}, {Name: "What", Kind: ir.KindDifference}, ir.CondsParam},
		Phrase: "differs from {1}[ in its {2}]",
		Doc: "Given the same packet, one that meets Conds, and the same maps, two NFs or chains differ in What: `verdict` (or `out.port`), " +
			"`packet` (both forward it, but not the same) or `maps`. Beside it in a `somePath` or `=>`, predicates on A and B speak of these two runs.",
	}))
}

// pairOf analyzes a and b side by side.
func (e *engine) pairOf(a, b *ir.NF) *story {
	return e.storyOf([]*ir.NF{a, b}, make([]ir.Step, 2), true)
}

func (e *engine) differenceRows(n *ir.NF, c call) (rows []*row) {
	if e.view != nil {
		return e.aspectRows(e.view, c.args[1], c)
	}
	for _, v := range e.nfValues(c.args[1]) {
		switch {
		case v == ir.Unseen:
			rows = append(rows, c.unknownRow(n, e.whyNoNF()))
		case v.NF == nil, v.NF == n && c.args[1] == nil, !ir.CanCompare(n, v.NF):
		default:
			s := e.pairOf(n, v.NF)
			if s.why != nil {
				rows = append(rows, &row{vals: []*ir.Value{n.Value, v, ir.Unseen, nil}, truth: unknown(s.why)})
			} else {
				rows = append(rows, e.aspectRows(s.runs[0], v, c)...)
			}
		}
	}
	return rows
}

// aspectRows has a row for each way in which a side of a comparison may differ from the other; or one for all, if c does not ask which.
func (e *engine) aspectRows(side *runScope, other *ir.Value, c call) (rows []*row) {
	m := side.model
	add := func(what *ir.Value, claim analyzer.Claim) {
		if c.goal != nil {
			claim = m.And(claim, e.meets(side.nf, m, c.goal.Conds, e.valueOf))
		}
		rows = append(rows, &row{vals: []*ir.Value{side.nf.Value, other, what, nil}, truth: claimed(claim), proofs: []proof{{nf: side.nf, model: m, claim: claim}}})
	}
	var anyway []analyzer.Claim
	for _, aspect := range ir.Words(ir.KindDifference, "") {
		switch what := e.Values.Name(aspect); {
		case !c.admits(2, what):
		case c.open.Has(2):
			add(what, side.story.scenario.Differs(analyzer.Aspect(aspect)))
		default:
			anyway = append(anyway, side.story.scenario.Differs(analyzer.Aspect(aspect)))
		}
	}
	if anyway != nil {
		add(c.args[2], m.Or(anyway...))
	}
	return rows
}

// difference says in what the two sides differ on a run, and which instructions bring that about.
func (x *explainer) difference(s step) {
	why := s.row.proofs[0]
	var witness *analyzer.Run
	if s.run != nil {
		witness = s.run.witness
	} else if witness = x.witness(why); witness == nil {
		return
	}
	pair := x.storyRuns[why.model].story
	causes := map[string][]analyzer.Kind{"packet": {analyzer.Updates}, "maps": {analyzer.MapWrite, analyzer.MapDelete}}
	verbs := map[analyzer.Kind]string{analyzer.Updates: "writes ", analyzer.MapWrite: "writes ", analyzer.MapDelete: "deletes from "}
	for _, aspect := range ir.Words(ir.KindDifference, "") {
		if what := s.row.vals[2]; what != nil && what.Text != aspect || !why.model.Shows(witness, pair.scenario.Differs(analyzer.Aspect(aspect))) {
			continue
		}
		x.say(pair.runs[0].nf.Name, "differs from "+pair.runs[1].nf.Name+" in its "+aspect, nil)
		for _, side := range pair.runs {
			if aspect == "verdict" {
				x.sayVerdict(side.nf, side.model, witness)
			}
			shown := 0
			for _, kind := range causes[aspect] {
				for _, f := range x.matches(side.model, analyzer.Pattern{Kind: kind}).Facts {
					if shown < maxSites && side.model.Shows(witness, f.When) {
						shown++
						x.say(memberOf(side.nf, f).Name, verbs[kind]+cmp.Or(f.Map, f.Field.Name(), "bytes that cannot be placed"), &f.Site)
					}
				}
			}
		}
	}
}

// layoutWarnings tells of maps that the sides of a differs cannot both be given, since their layouts are not the same.
func (e *engine) layoutWarnings(st ir.Statement) (found []diag.Diagnostic) {
	seen := map[*story]bool{}
	st.Clause.Body.Walk(func(g *ir.Goal) {
		for _, pair := range e.NamedPairs(g) {
			s := e.pairOf(pair[0], pair[1])
			if s.why != nil || seen[s] {
				continue
			}
			seen[s] = true
			for _, name := range s.scenario.Mismatched() {
				found = append(found, diag.Diagnostic{Location: st.Clause.Unit.At(g.Span), Warning: true, Code: "layout-differs", Message: fmt.Sprintf(
					"%s has one layout in %s and another in %s, so its contents in the two are unrelated", name, pair[0].Name, pair[1].Name)})
			}
		}
	})
	return found
}
