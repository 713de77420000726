package eval

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/ir"
)

// CheckOptions steer Spec.Check.
type CheckOptions struct {
	// Filter picks the statements to evaluate; nil picks all.
	Filter func(ir.Statement) bool
	// Progress is called before each step, which analyzes an NF or evaluates a statement.
	Progress func(done, total int, what string)
}

// Evaluator answers questions about one bound spec. It is safe for concurrent use: callers take turns.
type Evaluator struct {
	*ir.Spec
	engines chan *engine // holds the one engine while it is idle
}

// New returns an Evaluator for s. It analyzes nothing yet.
func New(s *ir.Spec) *Evaluator {
	v := &Evaluator{Spec: s, engines: make(chan *engine, 1)}
	v.engines <- newEngine(s)
	return v
}

// acquire waits for the engine, which the caller must release.
func (s *Evaluator) acquire(ctx context.Context) (*engine, error) {
	select {
	case e := <-s.engines:
		e.begin(ctx, nil)
		return e, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *Evaluator) release(e *engine) {
	e.begin(context.Background(), nil)
	s.engines <- e
}

// Check evaluates the spec's statements. Its only error is that of ctx.
func (s *Evaluator) Check(ctx context.Context, o CheckOptions) (*Report, error) {
	e, err := s.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer s.release(e)
	picked := slices.DeleteFunc(slices.Clone(s.Statements), func(st ir.Statement) bool { return o.Filter != nil && !o.Filter(st) })
	needed := s.needed(picked)
	done := 0
	progress := func(what func() string) {
		done++
		if o.Progress != nil {
			o.Progress(done-1, len(needed)+len(picked), what())
		}
	}
	analyzeAll(ctx, needed, func(n *ir.NF) { progress(func() string { return "analyzing " + n.Name }) })

	report := &Report{Diagnostics: slices.Clone(s.Diagnostics)}
	for _, st := range picked {
		progress(func() string { return "checking " + st.Place() })
		if ctx.Err() != nil {
			break
		}
		result := e.evaluate(ctx, st)
		if e.err != nil {
			d := diag.Diagnostic{Location: st.Location, Code: "not-evaluated", Message: e.err.Error()}
			if known, ok := errors.AsType[*statementError](e.err); ok {
				d.Code = known.Code
			}
			report.Diagnostics = append(report.Diagnostics, d)
			continue
		}
		report.Diagnostics = append(report.Diagnostics, e.orderWarnings(st, &result)...)
		report.Results = append(report.Results, result)
		report.Diagnostics = append(report.Diagnostics, e.warnings(st, result)...)
		report.Diagnostics = append(report.Diagnostics, e.layoutWarnings(st)...)
	}
	e.begin(ctx, nil)
	if len(picked) > 0 {
		report.Diagnostics = append(report.Diagnostics, e.loaderWarnings()...)
		report.Diagnostics = append(report.Diagnostics, e.clauseWarnings(needed)...)
	}
	report.Diagnostics = append(report.Diagnostics, e.checkAssumptions()...)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	for _, n := range s.NFs {
		if err := e.failures[n]; err != nil {
			report.Diagnostics = append(report.Diagnostics, diag.Diagnostic{Location: n.Declared, Code: "bad-program", Message: fmt.Sprintf("%s: %v", n.Name, err)})
		}
	}
	diag.SortDiagnostics(report.Diagnostics)
	return report, nil
}

// needed lists the NFs whose programs the statements are likely to ask about.
func (s *Evaluator) needed(statements []ir.Statement) []*ir.NF {
	wanted, all, seen := map[*ir.NF]bool{}, false, map[*ir.Rule]bool{}
	var visit func(g *ir.Goal)
	visit = func(g *ir.Goal) {
		switch {
		case g.Op == ir.OpRule && !seen[g.Rule]:
			seen[g.Rule] = true
			for _, c := range g.Rule.Clauses {
				c.Body.Walk(visit)
			}
		case g.Op == ir.OpBuiltin && g.Pred.AboutRuns && g.Args[0].Ref == ir.Wildcard:
			all = true
		}
		for _, t := range g.Args {
			if t.Value != nil && t.Value.NF != nil && (g.Op == ir.OpRule || g.Op == ir.OpBuiltin && g.Pred.AboutRuns) {
				for _, member := range t.Value.NF.Members() {
					wanted[member] = true
				}
			}
		}
	}
	for _, st := range statements {
		st.Clause.Body.Walk(visit)
		if first := leftmost(st.Clause.Body); first.Op == ir.OpBuiltin && first.Pred.AboutRuns && first.Args[0].Slot >= 0 {
			all = true
		}
	}
	return slices.DeleteFunc(slices.Clone(s.NFs), func(n *ir.NF) bool { return n.Analysis == nil || !all && !wanted[n] })
}

func leftmost(g *ir.Goal) *ir.Goal {
	for len(g.Parts) > 0 {
		g = g.Parts[0]
	}
	return g
}

// analyzeAll analyzes NFs side by side. Errors are met again, and reported, when a Model is used.
func analyzeAll(ctx context.Context, nfs []*ir.NF, starting func(*ir.NF)) {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, n := range nfs {
		starting(n)
		if len(nfs) > 1 {
			group.Go(func() error {
				_, err := n.Model(ctx)
				return err
			})
		}
	}
	_ = group.Wait()
}

func (e *engine) evaluate(ctx context.Context, st ir.Statement) Result {
	e.begin(ctx, st.Clause)
	defer diag.OnPanic(e.stop)
	result := Result{Location: st.Location, Name: st.Name, Retrieval: st.Retrieval, Assumes: e.assumptions(st)}
	e.checkBlocks(st.Clause)
	if st.Retrieval {
		e.retrieve(&result)
		return result
	}
	t := e.exists(st.Clause.Body, 0)
	result.Verdict, result.Certainty = [...]Verdict{analyzer.False: Fails, analyzer.Unknown: Unknown, analyzer.True: Holds}[t.level], Proved
	if result.Verdict == Unknown {
		result.Certainty = ""
		e.addReason(&result, t.reason)
	}
	e.steps = 0
	x := &explainer{engine: e, result: &result, explained: map[*table]bool{}}
	result.Part = x.goal(st.Clause.Body, e.scope)
	if result.Verdict == Holds {
		result.Part = st.Clause.Body.Span
	}
	e.mentionFields(st, result.Counterexample)
	e.describeState(st, result.Counterexample)
	return result
}

// checkBlocks refuses a block that its NF does not have, which only the analysis can tell.
func (e *engine) checkBlocks(c *ir.Clause) {
	c.Body.Walk(func(g *ir.Goal) {
		g.Uses(func(t *ir.Term, roles ...ir.Role) {
			if t.Value == nil || ir.KindOf(roles) != ir.KindBlock {
				return
			}
			n, block := e.SplitBlock(t.Value.Text)
			m := e.runOf(n).model
			if m != nil && !slices.ContainsFunc(m.Edges(), func(edge [2]string) bool { return edge[0] == block || edge[1] == block }) &&
				!slices.ContainsFunc(e.matches(m, analyzer.Pattern{Kind: analyzer.Enters}).Facts, func(f analyzer.Fact) bool { return f.Site.Block == block }) {
				e.stop(fmt.Errorf("%s has no basic block %s; `edge(A, B).` lists its blocks", n.Name, block))
			}
		})
	})
}
