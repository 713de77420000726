package inspect

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"yaksha/kb/internal/bind"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/ir"
)

// Fact is a fact in the paper's schema, such as read_from_map(fw, fw.bb3, flows). Its field is "none" for a map write
// that no field goes into, for the selector of eth, and for an access that cannot be placed.
type Fact struct {
	Predicate string
	Args      []string
	Unsure    bool
}

const noField = "none"

// Facts lists the facts of all the spec's NFs and chains, by predicate. The reasons say why some may be missing.
func Facts(ctx context.Context, s *eval.Evaluator) ([]Fact, []diag.Reason, error) {
	var schema []*ir.Builtin
	var queries []string
	for _, p := range s.Recipe.Builtins {
		if p.Group != ir.GroupFacts || p.Ordered && len(s.Chains) == 0 {
			continue
		}
		args := []string{"_a", "_b", "_c", "_d"}[:len(p.Params)]
		schema, queries = append(schema, p), append(queries, p.Name+"("+strings.Join(args, ", ")+")")
		if field := slices.Index(p.Params, ir.FieldParam); field >= 0 {
			args[field] = "_"
			queries = append(queries, p.Name+"("+strings.Join(args, ", ")+")")
		}
	}
	results, reasons, err := retrieveAll(ctx, s, queries)
	if err != nil {
		return nil, nil, err
	}
	if open := slices.DeleteFunc(slices.Clone(s.Chains), func(c *ir.Chain) bool { return !c.IsOpen() }); len(open) > 0 {
		reasons = append(reasons, openOrder(open, "these are the facts of one order"))
	}
	var facts []Fact
	for _, p := range schema {
		named := map[string]bool{}
		field := slices.Index(p.Params, ir.FieldParam)
		for _, row := range results[0].Rows {
			facts = append(facts, Fact{p.Name, row.Values, row.Unsure})
			if field >= 0 {
				named[fmt.Sprintf("%q", slices.Delete(slices.Clone(row.Values), field, field+1))] = true
			}
		}
		results = results[1:]
		if field < 0 {
			continue
		}
		for _, row := range results[0].Rows {
			if !named[fmt.Sprintf("%q", row.Values)] {
				facts = append(facts, Fact{p.Name, slices.Insert(row.Values, field, noField), row.Unsure})
			}
		}
		results = results[1:]
	}
	return facts, reasons, nil
}

// retrieveAll answers retrievals about the spec's NFs, with one Result for each.
func retrieveAll(ctx context.Context, s *eval.Evaluator, queries []string) ([]eval.Result, []diag.Reason, error) {
	if len(s.NFs) == 0 {
		return make([]eval.Result, len(queries)), nil, nil
	}
	report, err := eval.New(bind.Extend(s.Spec, "facts", strings.Join(queries, ".\n")+".")).Check(ctx, eval.CheckOptions{})
	if err == nil {
		err = diag.FirstError(report.Diagnostics)
	}
	if err != nil {
		return nil, nil, err
	}
	var reasons []diag.Reason
	for _, r := range report.Results {
		for _, why := range r.Reasons {
			if !slices.ContainsFunc(reasons, why.SameAs) {
				reasons = append(reasons, why)
			}
		}
	}
	return report.Results, reasons, nil
}
