package lsp

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/kb"
	"yaksha/lsp/internal/markup"
)

func (v *view) describeStatement(page *markup.Page, s kb.Statement) {
	switch r := v.resultAt(s.End - 1); {
	case r == nil && v.report.Load() == nil:
		page.Trusted("Still being checked.")
	case r == nil:
		page.Trusted("This statement has an error.")
	case r.Retrieval:
		describeRows(page, r)
	default:
		describeVerdict(page, r)
	}
	if s.Plain != "" {
		page.Trusted("This shorthand reads as:")
		page.Block("yaksha", s.Plain)
	}
}

func describeVerdict(page *markup.Page, r *kb.Result) {
	basis := map[kb.Certainty]string{
		kb.Proved:    "(proved)",
		kb.Witnessed: "(witnessed by a run that was executed)",
		kb.Possible:  "(possible: the solver found a run, which was not executed)",
	}
	// The run comes before the evidence, which VS Code has just shown as the diagnostic, in a hover of few lines.
	if c := r.Counterexample; c != nil && c.Run != nil {
		page.Line("%v %v. Counterexample:", markup.Strong(resultLabel(r)), basis[r.Certainty])
		describeCounterexample(page, c)
	} else {
		page.Line("%v %v", markup.Strong(resultLabel(r)), basis[r.Certainty])
	}
	for _, e := range r.Evidence[:min(len(r.Evidence), maxEvidence)] {
		// Compilers merge the returns of a function at its closing brace, which says nothing.
		if e.Site != nil && strings.Trim(e.Site.Text, "{} \t") != "" {
			page.Item("%v: %v", evidenceText(e), markup.Code(e.Site.Text))
		} else {
			page.Item("%v", evidenceText(e))
		}
	}
	describeReasons(page, r.Reasons)
}

func describeReasons(page *markup.Page, reasons []kb.Reason) {
	for _, reason := range reasons[:min(len(reasons), maxEvidence)] {
		if reason.Fix == "" {
			page.Item("%v", reasonText(reason))
		} else {
			page.Item("%v. To settle it: %v", reasonText(reason), reason.Fix)
		}
	}
}

func describeCounterexample(page *markup.Page, c *kb.Counterexample) {
	const maxBytes = 128
	run := c.Run
	rows := [][]string{{"packet", run.Summary}}
	if c.Chain != "" {
		rows = append(rows, []string{"enters", "chain " + c.Chain + " and reaches " + c.NF.Name})
	}
	for _, name := range slices.Sorted(maps.Keys(run.Context)) {
		rows = append(rows, []string{"context", fmt.Sprintf("%s = %d", name, run.Context[name])})
	}
	for _, e := range run.Maps {
		rows = append(rows, []string{"map", fmt.Sprintf("%s[%s] = %s", e.Map, shortHex(e.Key), shortHex(e.Value))})
	}
	for _, name := range slices.Sorted(maps.Keys(run.Globals)) {
		rows = append(rows, []string{"global", name + " = " + shortHex(run.Globals[name])})
	}
	for _, assumed := range run.Assumes {
		rows = append(rows, []string{"assumes", assumed})
	}
	for _, branch := range run.Branches {
		rows = append(rows, []string{"branch", placeOf(branch.Site) + "  " + branchText(branch)})
	}
	if run.Verdict != "" {
		rows = append(rows, []string{"verdict", run.Verdict})
	}
	label := fmt.Sprint(len(run.Packet), " bytes")
	for line := range slices.Chunk(run.Packet[:min(len(run.Packet), maxBytes)], 16) {
		rows, label = append(rows, []string{label, fmt.Sprintf("% x", line)}), ""
	}
	if len(run.Packet) > maxBytes {
		rows = append(rows, []string{"", "…"})
	}
	page.Table(rows)
}

func branchText(b analyzer.Branch) string {
	switch {
	case b.Why != "":
		return b.Why
	case b.Taken:
		return "it jumps"
	}
	return "it falls through"
}

func shortHex(data []byte) string {
	const maxBytes = 24
	if len(data) > maxBytes {
		return fmt.Sprintf("%x…", data[:maxBytes])
	}
	return fmt.Sprintf("%x", data)
}

func describeRows(page *markup.Page, r *kb.Result) {
	const maxRows = 50
	headline := countOf(len(r.Rows), "row")
	if !r.Complete {
		headline += ", and there may be more"
	}
	page.Line("%v", markup.Strong(headline))
	rows := [][]string{r.Columns}
	for _, row := range r.Rows[:min(len(r.Rows), maxRows)] {
		cells := slices.Clone(row.Values)
		if row.Unsure {
			cells = append(cells, "(not ruled out)")
		}
		if row.Unchecked {
			cells = append(cells, "(unchecked)")
		}
		rows = append(rows, cells)
	}
	if len(r.Rows) > maxRows {
		rows = append(rows, []string{"…"})
	}
	if len(r.Rows) > 0 {
		page.Table(rows)
	}
	describeReasons(page, r.Reasons)
}
