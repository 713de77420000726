package inspect

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb/internal/bind"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/ir"
)

// Equal priorities in a manifest leave the order of a chain open. A Spec has one order, so what must be true of each
// is found by binding the spec again for the others. They all share their analyses.

// Check evaluates the statements, and those that depend on an open order in each order. An assertion gets its worst
// verdict, and a row that only some orders have is unsure.
func Check(ctx context.Context, s *eval.Evaluator, o eval.CheckOptions) (*eval.Report, error) {
	report, err := s.Check(ctx, o)
	if err != nil || !slices.ContainsFunc(s.Chains, (*ir.Chain).IsOpen) {
		return report, err
	}
	byChains, chainsOf := map[string][]*eval.Result{}, map[string][]*ir.Chain{}
	for i := range report.Results {
		r := &report.Results[i]
		statement := s.Statements[slices.IndexFunc(s.Statements, func(st ir.Statement) bool { return st.Span == r.Span })]
		if chains := openChainsOf(s.Spec, statement); chains != nil {
			key := fmt.Sprintf("%q", diag.NamesOf(chains, chainName))
			byChains[key], chainsOf[key] = append(byChains[key], r), chains
		}
	}
	for _, key := range slices.Sorted(maps.Keys(byChains)) {
		if err := checkOtherOrders(ctx, s.Spec, chainsOf[key], byChains[key]); err != nil {
			return nil, err
		}
	}
	return report, nil
}

func chainName(c *ir.Chain) string { return c.Name }

func nfName(n *ir.NF) string { return n.Name }

func checkOtherOrders(ctx context.Context, s *ir.Spec, chains []*ir.Chain, results []*eval.Result) error {
	for _, r := range results {
		if r.Verdict == eval.Fails || r.Verdict == eval.Unknown {
			r.Evidence = append(r.Evidence, orderEvidence(s, chains)...)
		}
	}
	for other := range otherOrders(s, chains) {
		if results = slices.DeleteFunc(results, func(r *eval.Result) bool { return r.Verdict == eval.Fails }); len(results) == 0 {
			break
		}
		report, err := other.Check(ctx, eval.CheckOptions{Filter: func(st ir.Statement) bool {
			return slices.ContainsFunc(results, func(r *eval.Result) bool { return r.Span == st.Span })
		}})
		if err != nil {
			return err
		}
		for _, r := range results {
			switch i := slices.IndexFunc(report.Results, func(again eval.Result) bool { return again.Span == r.Span }); {
			case i < 0:
				doubt(r, openOrder(chains, fmt.Sprint("another order gives an error: ", diag.FirstError(report.Diagnostics))))
			case r.Retrieval:
				mergeRows(r, report.Results[i], chains)
			case report.Results[i].Verdict == eval.Fails, report.Results[i].Verdict == eval.Unknown && r.Verdict == eval.Holds:
				*r = report.Results[i]
				r.Evidence = append(r.Evidence, orderEvidence(other.Spec, chains)...)
			}
		}
	}
	if countOrders(chains) > ir.MaxOrders {
		for _, r := range results {
			doubt(r, tooManyOrders(chains))
		}
	}
	return nil
}

func countOrders(chains []*ir.Chain) int {
	count := 1
	for _, c := range chains {
		count = min(count*c.Orders, ir.MaxOrders+1)
	}
	return count
}

// otherOrders yields s with its chains in each order but its own, up to the limit.
func otherOrders(s *ir.Spec, chains []*ir.Chain) iter.Seq[*eval.Evaluator] {
	return func(yield func(*eval.Evaluator) bool) {
		for number := 1; number < min(countOrders(chains), ir.MaxOrders); number++ {
			r, rest := s.Recipe, number
			r.Orders = map[string]int{}
			for _, c := range chains {
				r.Orders[c.Name], rest = rest%c.Orders, rest/c.Orders
			}
			if !yield(eval.New(bind.Bind(r))) {
				return
			}
		}
	}
}

// openChainsOf lists the chains with an open order on which a statement may depend.
func openChainsOf(s *ir.Spec, st ir.Statement) (chains []*ir.Chain) {
	named, all, seen := map[*ir.Chain]bool{}, false, map[*ir.Rule]bool{}
	var visit func(g *ir.Goal)
	visit = func(g *ir.Goal) {
		if g.Op == ir.OpRule && !seen[g.Rule] {
			seen[g.Rule] = true
			for _, c := range g.Rule.Clauses {
				c.Body.Walk(visit)
			}
		}
		ordered := g.Op == ir.OpBuiltin && (g.Pred.Ordered || g.Pred.Params[0].Kind == ir.KindChain)
		confined := false
		for _, t := range g.Args {
			if t.Value == nil || t.Value.NF == nil {
				continue
			}
			confined, named[t.Value.NF.Chain] = true, true
			for _, at := range t.Value.NF.Places {
				named[at.Chain] = named[at.Chain] || ordered
			}
		}
		all = all || ordered && !confined
	}
	st.Clause.Body.Walk(visit)
	for _, c := range s.Chains {
		if c.IsOpen() && (all || named[c]) {
			chains = append(chains, c)
		}
	}
	return chains
}

func orderOf(c *ir.Chain) string { return strings.Join(diag.NamesOf(c.Members, nfName), " -> ") }

func orderEvidence(s *ir.Spec, chains []*ir.Chain) (evidence []eval.Evidence) {
	for _, c := range chains {
		evidence = append(evidence, eval.Evidence{Message: fmt.Sprintf("%s runs as %s, an order that its equal priorities allow", c.Name, orderOf(s.ChainNamed(c.Name)))})
	}
	return evidence
}

func openOrder(chains []*ir.Chain, consequence string) diag.Reason {
	return diag.Reason{Doubt: analyzer.Doubt{
		What: "equal priorities leave the order of " + diag.ListOf(diag.NamesOf(chains, chainName), "and") + " open, and " + consequence,
		Fix:  "give each link a priority of its own",
	}}
}

func tooManyOrders(chains []*ir.Chain) diag.Reason {
	return openOrder(chains, fmt.Sprintf("only %d of the orders were checked", ir.MaxOrders))
}

func addReason(r *eval.Result, why diag.Reason) {
	if !slices.ContainsFunc(r.Reasons, func(old diag.Reason) bool { return old.What == why.What }) {
		r.Reasons = append(r.Reasons, why)
	}
}

// doubt takes from a result what orders that were not checked could change.
func doubt(r *eval.Result, why diag.Reason) {
	switch {
	case r.Verdict == eval.Fails:
		return
	case r.Retrieval:
		r.Complete, r.Pin = false, ""
	default:
		r.Verdict, r.Certainty = eval.Unknown, ""
	}
	addReason(r, why)
}

func mergeRows(r *eval.Result, other eval.Result, chains []*ir.Chain) {
	key := func(row eval.Row) string { return fmt.Sprintf("%q", row.Values) }
	theirs := map[string]eval.Row{}
	for _, row := range other.Rows {
		theirs[key(row)] = row
	}
	differs := false
	for i, row := range r.Rows {
		same, found := theirs[key(row)]
		r.Rows[i].Unsure, differs = row.Unsure || same.Unsure || !found, differs || !found
		delete(theirs, key(row))
	}
	for _, row := range theirs {
		row.Unsure, differs = true, true
		r.Rows = append(r.Rows, row)
	}
	if len(theirs) > 0 {
		slices.SortFunc(r.Rows, func(a, b eval.Row) int { return slices.Compare(a.Values, b.Values) })
	}
	if differs {
		r.Pin = ""
		addReason(r, openOrder(chains, "some rows are true in only some orders"))
	}
	r.Complete = r.Complete && other.Complete
	for _, why := range other.Reasons {
		addReason(r, why)
	}
}

// Hazards lists the hazards that c has in any of its orders.
func Hazards(ctx context.Context, s *eval.Evaluator, c *ir.Chain) ([]eval.Hazard, error) {
	hazards, err := s.Hazards(ctx, c)
	if err != nil || !c.IsOpen() {
		return hazards, err
	}
	chains, known := []*ir.Chain{c}, map[hazardKey]bool{}
	for _, h := range hazards {
		known[keyOf(h)] = true
	}
	for other := range otherOrders(s.Spec, chains) {
		reordered := other.ChainNamed(c.Name)
		found, err := other.Hazards(ctx, reordered)
		if err != nil {
			return nil, err
		}
		for _, h := range found {
			if !known[keyOf(h)] {
				h.Message += " (in the order " + orderOf(reordered) + ")"
				h.Evidence = append(h.Evidence, orderEvidence(other.Spec, chains)...)
				known[keyOf(h)], hazards = true, append(hazards, h)
			}
		}
	}
	if c.Orders > ir.MaxOrders {
		hazards = append(hazards, eval.Hazard{
			Kind: eval.Unreached, A: c.Members[0].Name, B: c.Members[len(c.Members)-1].Name, Unsure: true,
			Message: "other orders may have more hazards", Reasons: []diag.Reason{tooManyOrders(chains)},
		})
	}
	return hazards, nil
}
