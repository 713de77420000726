package report

import (
	"fmt"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
	"yaksha/kb"
)

// maxFindingsWidth is the column at which what a branch found wraps.
const maxFindingsWidth = 40

// explain shows what follows a statement: its rows or evidence, its counterexample, and what could not be seen.
func explain(p *term.Printer, indent string, r *Result) {
	for _, a := range r.Assumes {
		p.Line(term.Plain.Of(indent), term.Dim.Of("assuming "+a.Conditions+" of "+a.NF))
	}
	if r.Retrieval {
		printRows(p, indent, r)
	}
	PrintEvidence(p, indent, r.Evidence)
	if r.Witness != nil {
		printWitness(p, indent, r.Witness)
	}
	PrintReasons(p, indent, r.Reasons)
}

// explanation is explain as plain text, for the formats that carry a message.
func explanation(r *Result) string {
	return plain(func(p *term.Printer) { explain(p, "", r) })
}

func plain(write func(*term.Printer)) string {
	var text strings.Builder
	p := term.NewPrinter(&text, term.Screen{})
	write(p)
	_ = p.Flush() // a Builder cannot fail
	return strings.TrimRight(text.String(), "\n")
}

func printRows(p *term.Printer, indent string, r *Result) {
	if len(r.Rows) == 0 {
		return
	}
	var heading, rule []term.Span
	for _, column := range r.Columns {
		heading = append(heading, term.Bold.Of(column))
		rule = append(rule, term.Dim.Of(strings.Repeat("-", term.Width(column))))
	}
	table := [][]term.Span{heading, rule}
	for _, row := range r.Rows {
		var cells []term.Span
		for i, value := range row.Values {
			cells = append(cells, term.Plain.Of(value))
			if width := term.Width(value); width > len(rule[i].Text) {
				rule[i].Text = strings.Repeat("-", width)
			}
		}
		if marks := Marks(row.Unsure, row.Unchecked); marks != "" {
			cells = append(cells, term.Yellow.Of(marks))
		}
		table = append(table, cells)
	}
	p.Table(indent, table)
}

// Marks is what follows a row or a name that is in doubt: "(unsure)", "(unchecked)", or nothing.
func Marks(unsure, unchecked bool) string {
	switch {
	case unsure && unchecked:
		return "(unsure, unchecked)"
	case unsure:
		return "(unsure)"
	case unchecked:
		return "(unchecked)"
	}
	return ""
}

// PrintEvidence shows each step with its instruction and its line of C.
func PrintEvidence(p *term.Printer, indent string, evidence []kb.Evidence) {
	for i, e := range evidence {
		if i > 0 && repeats(evidence[i-1], e) {
			continue
		}
		p.Line(indent, describe.Sentence(e.NF, e.Message, e.Site))
		printSource(p, indent, e.Site)
	}
}

// repeats reports whether b says what a does, about another instruction of the same line of C.
func repeats(a, b kb.Evidence) bool {
	return a.NF == b.NF && a.Message == b.Message && a.Site != nil && b.Site != nil && describe.Place(*a.Site) == describe.Place(*b.Site)
}

// PrintReasons shows what could not be seen, and how to settle it.
func PrintReasons(p *term.Printer, indent string, reasons []kb.Reason) {
	for i, reason := range reasons {
		p.Line(indent, term.Yellow.Of("not seen: "), ReasonText(reason))
		printSource(p, indent, reason.Site)
		if reason.Fix != "" && (i+1 == len(reasons) || reasons[i+1].Fix != reason.Fix) {
			p.Line(indent, term.Cyan.Of("help: "), reason.Fix)
		}
	}
}

// ReasonText says what could not be seen, and where.
func ReasonText(reason kb.Reason) string {
	if where := strings.TrimSpace(describe.Sentence("", reason.NF, reason.Site)); where != "" {
		return where + ": " + reason.What
	}
	return reason.What
}

func printSource(p *term.Printer, indent string, site *analyzer.Site) {
	if describe.HasCode(site) {
		p.Line(indent, term.Dim.Of(fmt.Sprintf("%6d | ", site.Line)), describe.Code(*site))
	}
}

func printWitness(p *term.Printer, indent string, w *describe.Witness) {
	p.Line(indent, term.Bold.Of("counterexample: "), w.Heading())
	var table [][]term.Span
	for _, row := range w.Rows() {
		label, text := term.Dim.Of(fmt.Sprintf("%-7s", row.Label)), term.Plain.Of(row.Text)
		if row.Label == describe.KernelLabel && w.Kernel != nil {
			text.Style = agreementStyles[w.Kernel.Agreement]
		}
		if row.Opens {
			label.Style, text.Style = term.Bold, term.Bold
		}
		if row.Findings == nil && row.Code == "" {
			table = append(table, []term.Span{label, text})
			continue
		}
		code, lines := term.Dim.Of(row.Code), term.Wrap(row.Findings, maxFindingsWidth)
		if lines == nil {
			lines = []string{""}
		}
		for _, findings := range lines {
			table = append(table, []term.Span{label, text, term.Plain.Of(findings), code})
			label.Text, text.Text, code.Text = "", "", ""
		}
	}
	p.Table(indent+"  ", table)
}

var agreementStyles = map[analyzer.Agreement]term.Style{analyzer.Agrees: term.Green, analyzer.Disagrees: term.Red, analyzer.NotTried: term.Yellow}
