package kb

import (
	"context"
	"fmt"
	"slices"
	"strings"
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
func (s *Spec) Facts(ctx context.Context) ([]Fact, []Reason, error) {
	var schema []*builtin
	var queries []string
	for _, p := range builtins() {
		if p.group != groupFacts || p.ordered && len(s.Chains) == 0 {
			continue
		}
		args := []string{"_a", "_b", "_c", "_d"}[:len(p.params)]
		schema, queries = append(schema, p), append(queries, p.name+"("+strings.Join(args, ", ")+")")
		if field := slices.Index(p.params, fieldParam); field >= 0 {
			args[field] = "_"
			queries = append(queries, p.name+"("+strings.Join(args, ", ")+")")
		}
	}
	results, reasons, err := s.retrieveAll(ctx, queries)
	if err != nil {
		return nil, nil, err
	}
	var facts []Fact
	for _, p := range schema {
		named := map[string]bool{}
		field := slices.Index(p.params, fieldParam)
		for _, row := range results[0].Rows {
			if facts = append(facts, Fact{p.name, row.Values, row.Unsure}); field >= 0 {
				named[fmt.Sprintf("%q", slices.Delete(slices.Clone(row.Values), field, field+1))] = true
			}
		}
		if results = results[1:]; field < 0 {
			continue
		}
		for _, row := range results[0].Rows {
			if !named[fmt.Sprintf("%q", row.Values)] {
				facts = append(facts, Fact{p.name, slices.Insert(row.Values, field, noField), row.Unsure})
			}
		}
		results = results[1:]
	}
	return facts, reasons, nil
}

// retrieveAll answers retrievals about the spec's NFs, with one Result for each.
func (s *Spec) retrieveAll(ctx context.Context, queries []string) ([]Result, []Reason, error) {
	if len(s.NFs) == 0 {
		return make([]Result, len(queries)), nil, nil
	}
	report, err := s.Extend("facts", strings.Join(queries, ".\n")+".").Check(ctx, CheckOptions{})
	if err == nil {
		err = firstError(report.Diagnostics)
	}
	if err != nil {
		return nil, nil, err
	}
	var reasons []Reason
	for _, r := range report.Results {
		for _, why := range r.Reasons {
			if !slices.ContainsFunc(reasons, why.sameAs) {
				reasons = append(reasons, why)
			}
		}
	}
	return report.Results, reasons, nil
}

func (r Reason) sameAs(other Reason) bool { return r.NF == other.NF && r.What == other.What }
