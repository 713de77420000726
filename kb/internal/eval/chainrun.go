package eval

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
)

// stagesOf describes some members of a chain to the analyzer, or says why one cannot be analyzed.
// They start with what the clauses of those that are loaded with them give.
func (e *engine) stagesOf(c *ir.Chain, members []*ir.NF, hook string, loaded []*ir.NF) ([]analyzer.Stage, *diag.Reason) {
	stages := make([]analyzer.Stage, len(members))
	for i, n := range members {
		run := e.runBeside(n, loaded)
		if run.why != nil {
			return nil, run.why
		}
		foreign := func(b analyzer.Bits) bool { return b.Field.Hook() != "" && b.Field.Hook() != hook }
		stages[i] = analyzer.Stage{Model: run.model, File: cmp.Or(n.RealPath, n.Name), Updates: slices.DeleteFunc(slices.Clone(n.Updates), foreign)}
		if c != nil {
			stages[i].Proceed = c.OwnVerdicts(n)
		}
	}
	return stages, nil
}

// pathOf is what a packet goes through in n, which is an NF or a chain.
func (e *engine) pathOf(n *ir.NF, loaded []*ir.NF) (analyzer.Chain, *diag.Reason) {
	switch {
	case n.Broken != nil:
		return analyzer.Chain{}, n.Broken
	case n.External:
		return analyzer.Chain{}, externalReason(n)
	}
	stages, why := e.stagesOf(n.Chain, n.Members(), n.Hook, loaded)
	path := analyzer.Chain{Hook: n.Hook, Stages: stages}
	if c := n.Chain; c != nil {
		path.Proceed, path.Otherwise = c.Proceed, c.Otherwise()
	}
	return path, why
}

// composition finds the Model of some members of c in the cache. It goes by their paths as well as by their analyses,
// since two copies of one object do not share their maps.
func (e *engine) composition(c *ir.Chain, members []*ir.NF, what string, build func(context.Context) (*analyzer.Model, error)) *source.Analysis {
	config := fmt.Append(nil, what, c.Hook, c.Proceed)
	var objects []*analyzer.Object
	for _, n := range members {
		config = fmt.Appendf(config, ";%v %q %#v", n.Updates, n.RealPath, c.OwnVerdicts(n))
		if n.Analysis != nil {
			config, objects = fmt.Append(config, n.Analysis.ID), append(objects, n.Object)
		}
	}
	for _, n := range c.Members[len(members):] {
		if n.Analysis != nil && givesStart(n) {
			config = fmt.Append(config, "|", n.RealPath, n.Analysis.ID)
		}
	}
	return e.Recipe.Analyses.Get(source.AnalysisKey{Table: e.Table, Config: string(config)}, objects, build)
}

func (e *engine) modelOf(c *ir.Chain, a *source.Analysis) (*analyzer.Model, *diag.Reason) {
	m, err := a.Model(e.ctx)
	if err != nil {
		e.stop(e.ctx.Err())
		return nil, &diag.Reason{Doubt: analyzer.Doubt{What: fmt.Sprintf("chain %s cannot be analyzed: %v", c.Name, err), Fix: "declare a shorter chain"}}
	}
	return m, nil
}

// chainRun analyzes a whole chain as one NF.
func (e *engine) chainRun(n *ir.NF) *runScope {
	path, why := e.pathOf(n, n.Members())
	if why != nil {
		return &runScope{nf: n, why: why}
	}
	table := e.Table
	m, why := e.modelOf(n.Chain, e.composition(n.Chain, n.Members(), path.Otherwise, func(ctx context.Context) (*analyzer.Model, error) {
		return analyzer.NewScenario(table).Then(ctx, path)
	}))
	return &runScope{nf: n, model: m, why: why}
}

// chainModel composes the members of a chain that run before a place, which may be just past the last.
func (e *engine) chainModel(end ir.Place) (*analyzer.Model, *diag.Reason) {
	c := end.Chain
	if c.Broken != nil {
		return nil, c.Broken
	}
	if e.composed[end] == nil {
		stages, why := e.stagesOf(c, c.Members[:end.Index], c.Hook, c.Members)
		if why != nil {
			return nil, why
		}
		// The last stage is not run, but Compose takes the table from a Model.
		var last analyzer.Stage
		if end.Index < len(c.Members) && !slices.ContainsFunc(stages, func(s analyzer.Stage) bool { return s.Model != nil }) {
			last.Model = e.runOf(c.Members[end.Index]).model
		}
		hook, proceed := c.Hook, c.Proceed
		e.composed[end] = e.composition(c, c.Members[:min(end.Index+1, len(c.Members))], fmt.Sprint(end.Index), func(ctx context.Context) (*analyzer.Model, error) {
			return analyzer.Compose(ctx, hook, append(stages, last), proceed)
		})
	}
	return e.modelOf(c, e.composed[end])
}

// memberOf is the member of n that a fact of n is about.
func memberOf(n *ir.NF, f analyzer.Fact) *ir.NF { return n.Members()[f.Member] }

func (e *engine) chainValues() (all []*ir.Value) {
	for _, c := range e.Chains {
		if c.Whole.Value.NF == c.Whole {
			all = append(all, c.Whole.Value)
		}
	}
	if e.LostChain != nil {
		all = append(all, ir.Unseen)
	}
	return all
}

func notForChains(n *ir.NF, p *ir.Builtin) *diag.Reason {
	return &diag.Reason{Doubt: analyzer.Doubt{What: n.Name + " is a chain, and " + p.Name + " takes an NF", Fix: "ask about its members"}}
}

func init() {
	register(ir.GroupChains, withRows((*engine).visitRows, &ir.Builtin{
		Name: "visits", Params: []ir.Param{{Name: "Chain", Kind: ir.KindChain}, ir.NFParam}, AboutRuns: true, Check: checkVisit,
		Phrase: "gets to {1}",
		Doc:    "A run of the chain gets to its member Nf. `all(c) => visits(c, monitor)` says that the monitor sees every packet.",
	}))
}

func checkVisit(g *ir.Goal) *diag.Problem {
	chain, member := g.Args[0].Value, g.Args[1].Value
	if chain == nil || member == nil || chain.NF.Broken != nil || slices.Contains(chain.NF.Members(), member.NF) {
		return nil
	}
	names := diag.NamesOf(chain.NF.Members(), func(n *ir.NF) string { return n.Name })
	return diag.Problemf("no-chain", "%s is not a member of chain %s; name %s", member.Text, chain.Text, diag.ListOf(names, "or"))
}

func (e *engine) visitRows(n *ir.NF, c call) (rows []*row) {
	if n.Chain == nil {
		return nil
	}
	run := e.runOf(n)
	if run.model == nil {
		return []*row{c.unknownRow(n, run.why)}
	}
	for i, member := range n.Members() {
		if c.admits(1, member.Value) {
			claim := e.matches(run.model, analyzer.Pattern{Kind: analyzer.Reaches, Value: &analyzer.Value{Lo: uint64(i)}}).Any
			why := proof{nf: n, model: run.model, claim: claim, says: "gets to " + member.Name}
			rows = append(rows, &row{vals: []*ir.Value{n.Value, member.Value}, truth: claimed(claim), proofs: []proof{why}})
		}
	}
	return rows
}
