package lsp

import (
	"fmt"
	"maps"
	"slices"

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
	page.Line("%v %v", markup.Strong(resultLabel(r)), basis[r.Certainty])
	for _, e := range r.Evidence[:min(len(r.Evidence), maxEvidence)] {
		if e.Site != nil && e.Site.Text != "" {
			page.Item("%v: %v", evidenceText(e), markup.Code(e.Site.Text))
		} else {
			page.Item("%v", evidenceText(e))
		}
	}
	describeReasons(page, r.Reasons)
	if c := r.Counterexample; c != nil && c.Run != nil {
		describeRun(page, c.Run)
	}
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

func describeRun(page *markup.Page, run *analyzer.Run) {
	const maxBytes = 128
	rows := [][]string{{"packet", run.Summary}}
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
	page.Line("%v", markup.Strong("Counterexample"))
	page.Table(rows)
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
