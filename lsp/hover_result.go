package lsp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"yaksha/internal/describe"
	"yaksha/kb"
	"yaksha/lsp/internal/markup"
)

func (v *view) describeStatement(page *markup.Page, s kb.Statement) {
	r := v.resultAt(s.End - 1)
	switch {
	case r == nil && v.report.Load() == nil:
		page.Trusted("Still being checked.")
	case r == nil:
		page.Trusted("This statement has an error.")
	case r.Retrieval:
		describeRows(page, r)
	default:
		describeVerdict(page, r)
	}
	if r != nil {
		for _, a := range r.Assumes {
			page.Line("It assumes %v of %v.", markup.Code(a.Conditions), markup.Code(a.NF))
		}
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
		if describe.HasCode(e.Site) {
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
	run := describe.NewWitness(c)
	rows := [][]string{{"packet", run.Summary}}
	if c.Form == kb.Sequence {
		rows = nil
	}
	for _, row := range run.Rows() {
		detail := cmp.Or(strings.Join(row.Findings, ", "), row.Code)
		rows = append(rows, []string{row.Label, row.Text + "  " + detail})
	}
	if c.Form == kb.Sequence {
		page.Table(rows)
		return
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
