package kb

import (
	"context"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"yaksha/analyzer"
)

// CheckOptions steer Spec.Check.
type CheckOptions struct {
	// Filter picks the statements to evaluate; nil picks all.
	Filter func(Statement) bool
	// Progress is called before each step, which analyzes an NF or evaluates a statement.
	Progress func(done, total int, what string)
}

// acquire waits for the engine, which the caller must release.
func (s *Spec) acquire(ctx context.Context) (*engine, error) {
	select {
	case e := <-s.engines:
		e.begin(ctx, nil)
		return e, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (e *engine) release() {
	e.begin(context.Background(), nil)
	e.engines <- e
}

// Check evaluates the spec's statements. Its only error is that of ctx.
func (s *Spec) Check(ctx context.Context, o CheckOptions) (*Report, error) {
	e, err := s.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer e.release()
	picked := slices.DeleteFunc(slices.Clone(s.Statements), func(st Statement) bool { return o.Filter != nil && !o.Filter(st) })
	needed := s.needed(picked)
	done := 0
	progress := func(what func() string) {
		if done++; o.Progress != nil {
			o.Progress(done-1, len(needed)+len(picked), what())
		}
	}
	analyzeAll(ctx, needed, func(n *NF) { progress(func() string { return "analyzing " + n.Name }) })

	report := &Report{Diagnostics: slices.Clone(s.Diagnostics)}
	for _, st := range picked {
		progress(func() string { return "checking " + st.place() })
		if ctx.Err() != nil {
			break
		}
		result := e.evaluate(ctx, st)
		if e.err != nil {
			report.Diagnostics = append(report.Diagnostics, Diagnostic{Location: st.Location, Code: "not-evaluated", Message: e.err.Error()})
			continue
		}
		report.Results = append(report.Results, result)
		report.Diagnostics = append(report.Diagnostics, e.warnings(st, result)...)
	}
	if e.begin(ctx, nil); len(picked) > 0 {
		report.Diagnostics = append(report.Diagnostics, e.loaderWarnings()...)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	for _, n := range s.NFs {
		if err := e.failures[n]; err != nil {
			report.Diagnostics = append(report.Diagnostics, Diagnostic{Location: n.Declared, Code: "bad-program", Message: fmt.Sprintf("%s: %v", n.Name, err)})
		}
	}
	sortDiagnostics(report.Diagnostics)
	return report, nil
}

// needed lists the NFs whose programs the statements are likely to ask about.
func (s *Spec) needed(statements []Statement) []*NF {
	wanted, all, seen := map[*NF]bool{}, false, map[*rule]bool{}
	var visit func(g *goal)
	visit = func(g *goal) {
		switch {
		case g.op == opRule && !seen[g.rule]:
			seen[g.rule] = true
			for _, c := range g.rule.clauses {
				c.body.walk(visit)
			}
		case g.op == opBuiltin && g.pred.aboutRuns && g.args[0].ref == wildcard:
			all = true
		}
		for _, t := range g.args {
			if t.value != nil && t.value.nf != nil && (g.op == opRule || g.op == opBuiltin && g.pred.aboutRuns) {
				wanted[t.value.nf] = true
			}
		}
	}
	for _, st := range statements {
		st.clause.body.walk(visit)
		if first := st.clause.body.leftmost(); first.op == opBuiltin && first.pred.aboutRuns && first.args[0].slot >= 0 {
			all = true
		}
	}
	return slices.DeleteFunc(slices.Clone(s.NFs), func(n *NF) bool { return n.analysis == nil || !all && !wanted[n] })
}

func (g *goal) leftmost() *goal {
	for len(g.parts) > 0 {
		g = g.parts[0]
	}
	return g
}

// analyzeAll analyzes NFs side by side. Errors are met again, and reported, when a Model is used.
func analyzeAll(ctx context.Context, nfs []*NF, starting func(*NF)) {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, n := range nfs {
		if starting(n); len(nfs) > 1 {
			group.Go(func() error {
				_, err := n.Model(ctx)
				return err
			})
		}
	}
	_ = group.Wait()
}

func (e *engine) evaluate(ctx context.Context, st Statement) Result {
	e.begin(ctx, st.clause)
	defer onPanic(e.stop)
	result := Result{Location: st.Location, Name: st.Name, Retrieval: st.Retrieval}
	e.checkBlocks(st.clause)
	if st.Retrieval {
		e.retrieve(&result)
		return result
	}
	t := e.exists(st.clause.body, 0)
	result.Verdict, result.Certainty = [...]Verdict{analyzer.False: Fails, analyzer.Unknown: Unknown, analyzer.True: Holds}[t.level], Proved
	if result.Verdict == Unknown {
		result.Certainty = ""
		e.addReason(&result, t.reason)
	}
	e.steps = 0
	x := &explainer{engine: e, result: &result, explained: map[*table]bool{}}
	if result.Part = x.goal(st.clause.body, e.scope); result.Verdict == Holds {
		result.Part = st.clause.body.span
	}
	return result
}

// checkBlocks refuses a block that its NF does not have, which only the analysis can tell.
func (e *engine) checkBlocks(c *clause) {
	c.body.walk(func(g *goal) {
		g.uses(func(t *term, roles ...role) {
			if t.value == nil || kindOf(roles) != KindBlock {
				return
			}
			n, block := e.splitBlock(t.value.text)
			m := e.runOf(n).model
			if m != nil && !slices.ContainsFunc(m.Edges(), func(edge [2]string) bool { return edge[0] == block || edge[1] == block }) &&
				!slices.ContainsFunc(e.matches(m, analyzer.Pattern{Kind: analyzer.Enters}).Facts, func(f analyzer.Fact) bool { return f.Site.Block == block }) {
				e.stop(fmt.Errorf("%s has no basic block %s; `edge(A, B).` lists its blocks", n.Name, block))
			}
		})
	})
}
