package eval

import (
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/summary"
)

// blockGraph holds the edges between those blocks of an NF that can be entered.
type blockGraph struct {
	all      []*row
	from, to map[*ir.Value][]*row
}

func (e *engine) edgeRows(n *ir.NF, c call) []*row {
	run := e.runOf(n)
	if run.model == nil {
		if n.External {
			return nil
		}
		return []*row{c.unknownRow(n, run.why)}
	}
	graph := e.edges[n]
	if graph == nil {
		graph = e.blockGraph(run)
		if e.err == nil {
			e.edges[n] = graph
		}
	}
	switch {
	case c.args[0] != nil:
		return slices.DeleteFunc(slices.Clone(graph.from[c.args[0]]), func(r *row) bool { return !c.admits(1, r.vals[1]) })
	case c.args[1] != nil:
		return graph.to[c.args[1]]
	}
	return graph.all
}

func (e *engine) blockGraph(run *runScope) *blockGraph {
	entered := map[string]truth{}
	var blocks []string
	visits := map[string][]analyzer.Fact{}
	for _, f := range e.matches(run.model, analyzer.Pattern{Kind: analyzer.Enters}).Facts {
		if visits[f.Site.Block] == nil {
			blocks = append(blocks, f.Site.Block)
		}
		visits[f.Site.Block] = append(visits[f.Site.Block], f)
	}
	claims := make([]analyzer.Claim, len(blocks))
	for i, block := range blocks {
		claims[i] = summary.AnyOf(run.model, visits[block])
	}
	for i, t := range e.askAll(run.nf, run.model, claims) {
		entered[blocks[i]] = t
	}
	graph := &blockGraph{from: map[*ir.Value][]*row{}, to: map[*ir.Value][]*row{}}
	for _, edge := range run.model.Edges() {
		if t := e.and(entered[edge[0]], entered[edge[1]]); t.level != analyzer.False {
			from, to := e.blockValue(run.nf, edge[0]), e.blockValue(run.nf, edge[1])
			r := &row{vals: []*ir.Value{from, to}, truth: t}
			graph.all, graph.from[from], graph.to[to] = append(graph.all, r), append(graph.from[from], r), append(graph.to[to], r)
		}
	}
	return graph
}

func (e *engine) blockValue(n *ir.NF, block string) *ir.Value {
	return e.Values.Name(n.Name + "." + block)
}
