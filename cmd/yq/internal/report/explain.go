package report

import (
	"encoding/hex"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

const (
	maxBranches = 12 // of a counterexample; the last ones decide most
	maxWhyWidth = 40 // columns, at which what a branch found wraps
	maxHexBytes = 32 // of a key or a value
)

// explain shows what follows a statement: its rows or evidence, its counterexample, and what could not be seen.
func explain(p *term.Printer, indent string, r *Result) {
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
		p.Line(indent, Sentence(e.NF, e.Message, e.Site))
		printSource(p, indent, e.Site)
	}
}

// repeats reports whether b says what a does, about another instruction of the same line of C.
func repeats(a, b kb.Evidence) bool {
	return a.NF == b.NF && a.Message == b.Message && a.Site != nil && b.Site != nil && Place(*a.Site) == Place(*b.Site)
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
	if where := strings.TrimSpace(Sentence("", reason.NF, reason.Site)); where != "" {
		return where + ": " + reason.What
	}
	return reason.What
}

// Sentence is "xdp_fw writes tcp.sport at instruction 41 (firewall.c:36)". The NF and the site may be missing.
func Sentence(nf, message string, site *analyzer.Site) string {
	if nf != "" {
		message = nf + " " + message
	}
	if site == nil {
		return message
	}
	message += " at instruction " + strconv.Itoa(site.Insn)
	if source := Source(*site); source != "" {
		return message + " (" + source + ")"
	}
	if site.Function != "" && site.Function != nf {
		return message + " (in " + site.Function + ")"
	}
	return message
}

// Source is "firewall.c:36", or empty where the object has no line information.
func Source(site analyzer.Site) string {
	if site.File == "" || site.Line == 0 {
		return ""
	}
	return path.Base(site.File) + ":" + strconv.Itoa(site.Line)
}

// Place is the Source of a site, or else its instruction.
func Place(site analyzer.Site) string {
	if source := Source(site); source != "" {
		return source
	}
	return "instruction " + strconv.Itoa(site.Insn)
}

// Code is the line of source at a site, fit to show in one line.
func Code(site analyzer.Site) string {
	return shorten(strings.Join(strings.Fields(site.Text), " "), maxLineWidth)
}

func printSource(p *term.Printer, indent string, site *analyzer.Site) {
	if site != nil && Source(*site) != "" && strings.Trim(Code(*site), "{}; ") != "" {
		p.Line(indent, term.Dim.Of(fmt.Sprintf("%6d | ", site.Line)), Code(*site))
	}
}

func printWitness(p *term.Printer, indent string, w *Witness) {
	p.Line(indent, term.Bold.Of("counterexample: "), w.Summary, " (", term.Count(len(w.Packet), "byte"), ")")
	line := func(label string, parts ...any) {
		p.Line(append([]any{indent, "  ", term.Dim.Of(fmt.Sprintf("%-9s", label))}, parts...)...)
	}
	if w.Chain != "" {
		line("enters", "chain ", w.Chain, " and reaches ", w.NF)
	}
	for _, name := range slices.Sorted(maps.Keys(w.Context)) {
		line("context", name, " = ", number(w.Context[name]))
	}
	for _, entry := range w.Maps {
		line("map", entry.Map, "[", shortHex(entry.Key), "] = ", shortHex(entry.Value))
	}
	for _, name := range slices.Sorted(maps.Keys(w.Globals)) {
		line("global", name, " = ", shortHex(w.Globals[name]))
	}
	for _, assumption := range w.Assumes {
		line("assumes", assumption)
	}
	printBranches(p, indent+"  ", w.Branches)
	if w.Verdict != "" {
		line("verdict", w.Verdict)
	}
	if k := w.Kernel; k != nil {
		style := map[analyzer.Agreement]term.Style{analyzer.Agrees: term.Green, analyzer.Disagrees: term.Red, analyzer.NotTried: term.Yellow}
		detail := ""
		if k.Detail != "" {
			detail = ": " + k.Detail
		}
		line("kernel", style[k.Agreement].Of(string(k.Agreement)), detail)
	}
	if w.Pcap != "" {
		line("pcap", w.Pcap)
	}
}

// printBranches gives one row to each run of branches on one line of source.
func printBranches(p *term.Printer, indent string, branches []analyzer.Branch) {
	type step struct {
		site analyzer.Site
		whys []string
	}
	var steps []step
	for _, branch := range branches {
		if len(steps) == 0 || Place(steps[len(steps)-1].site) != Place(branch.Site) {
			steps = append(steps, step{site: branch.Site})
		}
		why := branch.Why
		if why == "" && Code(branch.Site) == "" {
			why = map[bool]string{true: "jumps", false: "falls through"}[branch.Taken]
		}
		for why := range strings.SplitSeq(why, ", ") {
			if last := &steps[len(steps)-1]; why != "" && !slices.Contains(last.whys, why) {
				last.whys = append(last.whys, why)
			}
		}
	}
	if len(steps) > maxBranches {
		p.Line(indent, term.Dim.Of("branch   "+term.Count(len(steps)-maxBranches, "earlier one")+": see --format json"))
		steps = steps[len(steps)-maxBranches:]
	}
	var rows [][]term.Span
	for _, s := range steps {
		label, place, code := "branch ", Place(s.site), Code(s.site)
		lines := term.Wrap(s.whys, maxWhyWidth)
		if lines == nil {
			lines = []string{""}
		}
		for _, why := range lines {
			rows = append(rows, []term.Span{term.Dim.Of(label), term.Plain.Of(place), term.Plain.Of(why), term.Dim.Of(code)})
			label, place, code = "", "", ""
		}
	}
	p.Table(indent, rows)
}

// number writes small numbers in decimal, and what is more likely a pattern of bits in hex.
func number(n uint64) string {
	if n < 1<<16 {
		return strconv.FormatUint(n, 10)
	}
	return "0x" + strconv.FormatUint(n, 16)
}

func shortHex(data []byte) string {
	if len(data) > maxHexBytes {
		return fmt.Sprintf("%x%s (%d bytes)", data[:maxHexBytes], ellipsis, len(data))
	}
	return hex.EncodeToString(data)
}
