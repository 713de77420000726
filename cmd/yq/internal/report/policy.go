package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
	"yaksha/kb"
)

// maxTestsWidth is the column at which the tests of a row wrap.
const maxTestsWidth = 76

// Policy is what one NF or chain does: a Table or, if a Field was asked for, a Split.
type Policy struct {
	NF, Spelt string // its name, and that name as a spec writes it
	About     string
	Field     string
	Assumes   []string
	Table     *analyzer.Policy
	Split     *analyzer.Split
}

func (p *Policy) reasons() []kb.Reason {
	if p.Split != nil {
		return reasonsOf(p.NF, p.Split.Doubts)
	}
	return reasonsOf(p.NF, p.Table.Doubts)
}

func reasonsOf(nf string, doubts []analyzer.Doubt) (reasons []kb.Reason) {
	for _, doubt := range doubts {
		reasons = append(reasons, kb.Reason{NF: nf, Doubt: doubt})
	}
	return reasons
}

// PrintPolicies shows each as a table. Of the values in one class of a Split, it shows about limit.
func PrintPolicies(p *term.Printer, policies []Policy, limit int) {
	for i, policy := range policies {
		if i > 0 {
			p.Line()
		}
		p.Line(term.Bold.Of(policy.NF+": "), policy.About)
		printAssumed(p, "  ", policy.Assumes)
		if policy.Split != nil {
			printSplit(p, policy, limit)
		} else {
			printTable(p, policy.Table, limit)
		}
		PrintReasons(p, "  ", policy.reasons())
	}
}

// distinct lists each of some conditions once.
func distinct(conditions []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(conditions)))
}

func printAssumed(p *term.Printer, indent string, conditions []string) {
	for _, assumed := range distinct(conditions) {
		p.Line(indent, term.Yellow.Of("assuming "), assumed)
	}
}

func printTable(p *term.Printer, policy *analyzer.Policy, limit int) {
	rows, notes := describe.PolicyRows(policy)
	var table [][]term.Span
	for _, row := range rows {
		lines := term.Wrap(row.Tests, maxTestsWidth)
		for i, tests := range lines {
			cells := []term.Span{term.Dim.Of(fmt.Sprintf("%2s", row.Number)), term.Plain.Of(tests)}
			if i == len(lines)-1 {
				cells = append(cells, verdictSpan(row.Verdicts), term.Dim.Of(row.Remark))
			}
			table, row.Number = append(table, cells), ""
		}
	}
	p.Table("  ", table)
	for _, note := range notes {
		p.Line("  ", term.Dim.Of(note))
	}
	if len(policy.Rest) > 0 && len(rows) >= limit {
		p.Line("  ", term.Cyan.Of("help: "), "raise --rows, or narrow the table with --where")
	}
}

func printSplit(p *term.Printer, policy Policy, limit int) {
	if len(policy.Split.Classes) == 0 {
		p.Line("  ", term.Dim.Of("no such packet has "+policy.Field))
		return
	}
	table := [][]term.Span{{term.Bold.Of(policy.Field), term.Bold.Of("can get")}}
	for _, class := range policy.Split.Classes {
		values, verdicts := class.Ranges, strings.Join(class.Verdicts, " or ")
		if more := len(values) - limit; more > 0 {
			values = append(values[:limit:limit], fmt.Sprintf("and %d more: see --format json", more))
		}
		if class.Unsure != nil {
			verdicts = strings.TrimPrefix(verdicts+", perhaps "+strings.Join(class.Unsure, " or "), ", ")
		}
		lines := term.Wrap(values, maxTestsWidth)
		for _, line := range lines[:len(lines)-1] {
			table = append(table, []term.Span{term.Plain.Of(line), {}})
		}
		table = append(table, []term.Span{term.Plain.Of(lines[len(lines)-1]), verdictSpan(verdicts)})
	}
	p.Table("  ", table)
}

func verdictSpan(verdicts string) term.Span {
	switch {
	case strings.ContainsAny(verdicts, " ") || verdicts == "unknown":
		return term.Yellow.Of(verdicts)
	case verdicts == "XDP_DROP" || verdicts == "XDP_ABORTED" || verdicts == "TC_ACT_SHOT":
		return term.Red.Of(verdicts)
	}
	return term.Green.Of(verdicts)
}

type jsonPolicyRow struct {
	NF        string   `json:"nf"`
	Tests     []string `json:"tests"`
	Condition string   `json:"condition"`
	Verdicts  []string `json:"verdicts"`
	DependsOn []string `json:"depends_on,omitempty"`
}

type jsonValues struct {
	NF       string   `json:"nf"`
	Values   []string `json:"values,omitempty"`
	Verdicts []string `json:"verdicts"`
	Unsure   []string `json:"unsure,omitempty"`
}

// WritePoliciesJSON writes one document, in which each row and class names its NF.
func WritePoliciesJSON(w io.Writer, policies []Policy) error {
	out := struct {
		Version  int             `json:"version"`
		Field    string          `json:"field,omitempty"`
		Rows     []jsonPolicyRow `json:"rows,omitzero"`
		LeftOut  []jsonValues    `json:"left_out,omitempty"`
		Classes  []jsonValues    `json:"classes,omitzero"`
		Assumes  []string        `json:"assumes,omitempty"`
		Complete bool            `json:"complete"`
		Reasons  []JSONNote      `json:"reasons"`
	}{Version: JSONVersion, Reasons: []JSONNote{}}
	for _, policy := range policies {
		out.Field, out.Reasons = policy.Field, append(out.Reasons, ReasonsJSON(policy.reasons())...)
		out.Assumes = distinct(append(out.Assumes, policy.Assumes...))
		if policy.Split != nil {
			out.Classes = append([]jsonValues{}, out.Classes...)
			for _, class := range policy.Split.Classes {
				out.Classes = append(out.Classes, jsonValues{policy.NF, class.Ranges, append([]string{}, class.Verdicts...), class.Unsure})
			}
			continue
		}
		out.Rows = append([]jsonPolicyRow{}, out.Rows...)
		for _, row := range policy.Table.Rows {
			out.Rows = append(out.Rows, jsonPolicyRow{policy.NF, describe.Tests(row.When), describe.Condition(policy.Spelt, row.When), row.Verdicts, row.DependsOn})
		}
		if len(policy.Table.Rest) > 0 {
			out.LeftOut = append(out.LeftOut, jsonValues{NF: policy.NF, Verdicts: policy.Table.Rest})
		}
	}
	out.Complete = len(out.Reasons)+len(out.LeftOut) == 0
	return EncodeJSON(w, out)
}
