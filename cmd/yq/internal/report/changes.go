package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
)

// Comparison is how two versions of an NF or a chain differ. One that has no partner has only Old or New.
type Comparison struct {
	Files    [2]string
	Old, New string
	*analyzer.Changes
	Examples   []*describe.Witness // one for each change; nil where none was found
	Mismatched []string
	Assumes    []string
}

// Equal is true only with a proof.
func (c Comparison) Equal() bool {
	return c.Changes != nil && c.Complete && len(c.Changes.Changes) == 0
}

func (c Comparison) title() string {
	if c.Old == c.New || c.Changes == nil {
		return cmp.Or(c.New, c.Old)
	}
	return c.Old + " -> " + c.New
}

// conclusion says what is known of the packets that are in no class.
func (c Comparison) conclusion() string {
	switch {
	case c.Changes == nil && c.Old == "":
		return "It is only in " + c.Files[1] + "."
	case c.Changes == nil:
		return "It is only in " + c.Files[0] + "."
	case c.Equal():
		return "Every packet has the same fate (proved)."
	case c.Complete:
		return "Every other packet has the same fate (proved)."
	case c.More:
		return "The list is cut short: other packets differ too. Raise --rows, or narrow it with --where."
	case len(c.Changes.Changes) == 0:
		return "It is unknown whether any packet differs."
	}
	return "It is unknown whether other packets differ."
}

func (c Comparison) notes() []string {
	var classes [][]analyzer.ClassTest
	for _, change := range c.Changes.Changes {
		classes = append(classes, change.When)
	}
	notes := describe.Places(classes...)
	for _, name := range c.Mismatched {
		notes = append(notes, name+" has another layout, so its contents in the two are taken to be unrelated")
	}
	return notes
}

// headline is a class in few words: "tcp.dport 23".
func headline(change analyzer.ClassChange) string {
	var words []string
	for _, test := range change.When {
		words = append(words, strings.TrimSpace(test.Left+" "+test.Test))
	}
	switch {
	case words == nil && change.Some:
		return "some packets"
	case words == nil:
		return "any packet"
	case change.Some:
		return "some packets with " + strings.Join(words, ", ")
	}
	return strings.Join(words, ", ")
}

func conditionOf(change analyzer.ClassChange) string {
	list, predicates := describe.ConditionList(change.When)
	return strings.Join(append([]string{list}, predicates...), ", ")
}

// WriteComparisons writes as "text", "json" or "markdown".
func WriteComparisons(w io.Writer, all []Comparison, format string, o Options) error {
	if format == "json" {
		return writeComparisonsJSON(w, all)
	}
	p := term.NewPrinter(w, o.Screen)
	for i, c := range all {
		if i > 0 {
			p.Line()
		}
		if format == "markdown" {
			c.printMarkdown(p)
		} else {
			c.print(p)
		}
	}
	return p.Flush()
}

func (c Comparison) print(p *term.Printer) {
	p.Line(term.Bold.Of(c.title() + ":"))
	printAssumed(p, "  ", c.Assumes)
	if c.Changes != nil {
		for i, change := range c.Changes.Changes {
			p.Line("  ", term.Bold.Of(headline(change)+": "), term.Yellow.Of(describe.Fate(change)))
			rows := [][]term.Span{{term.Dim.Of("where"), term.Plain.Of(conditionOf(change))}}
			if change.DependsOn != nil {
				rows = append(rows, []term.Span{term.Dim.Of("also"), term.Plain.Of(describe.DependsOn(change.DependsOn))})
			}
			for _, row := range exampleRows(c.Examples[i]) {
				rows = append(rows, []term.Span{term.Dim.Of(row.Label), term.Plain.Of(row.Text)})
			}
			p.Table("    ", rows)
		}
		for _, note := range c.notes() {
			p.Line("  ", term.Dim.Of(note))
		}
		PrintReasons(p, "  ", reasonsOf("", c.Doubts))
	}
	p.Line("  ", c.conclusion())
}

// exampleRows is an example's packet, its state and its effects, without the ways that the two sides take.
func exampleRows(w *describe.Witness) []describe.Row {
	if w == nil {
		return nil
	}
	rows := slices.DeleteFunc(w.Rows(), func(row describe.Row) bool {
		return row.Label == describe.BranchLabel || row.Label == "both" || row.Label == "verdict"
	})
	kept := []describe.Row{{Label: "example", Text: w.Heading()}}
	side, sides := "", []string{"new", "old"}
	for _, row := range rows {
		switch row.Label {
		case "runs":
			if len(w.Story) == 2 {
				side, sides = sides[len(sides)-1]+" ", sides[:len(sides)-1]
			} else {
				side = row.Text + " "
			}
		case "sets", "adds", "deletes", "evicts":
			kept = append(kept, describe.Row{Label: "effect", Text: side + row.Label + " " + row.Text})
		default:
			if !slices.ContainsFunc(kept, func(old describe.Row) bool { return old.Text == row.Text }) {
				kept = append(kept, row)
			}
		}
	}
	return kept
}

func (c Comparison) printMarkdown(p *term.Printer) {
	p.Line("### Packets of ", code(c.title()))
	p.Line()
	if c.Changes != nil && len(c.Changes.Changes) > 0 {
		p.Line("| Packets | Change | Example |")
		p.Line("|---|---|---|")
		for i, change := range c.Changes.Changes {
			packets, example := code(conditionOf(change)), ""
			if change.Some {
				packets = "some of " + packets
			}
			if w := c.Examples[i]; w != nil {
				example = code(w.Heading())
			}
			cells := []string{packets, strings.ReplaceAll(describe.Fate(change), " -> ", " → "), example}
			for k := range cells {
				cells[k] = strings.ReplaceAll(cells[k], "|", `\|`)
			}
			p.Line("| ", strings.Join(cells, " | "), " |")
		}
		p.Line()
	}
	if c.Changes == nil {
		p.Line("It is only in ", code(c.Files[map[bool]int{true: 1}[c.Old == ""]]), ".")
		return
	}
	notes := c.notes()
	for _, assumed := range distinct(c.Assumes) {
		notes = append(notes, "assuming "+assumed)
	}
	for _, reason := range reasonsOf("", c.Doubts) {
		notes = append(notes, "not seen: "+ReasonText(reason))
	}
	for _, note := range notes {
		p.Line("- ", code(note))
	}
	if notes != nil {
		p.Line()
	}
	p.Line(c.conclusion())
}

// code is a Markdown code span, in which text from an object cannot be markup.
func code(text string) string {
	fence := "`"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	if fence != "`" {
		text = " " + text + " "
	}
	return fmt.Sprint(fence, text, fence)
}

func writeComparisonsJSON(w io.Writer, all []Comparison) error {
	type class struct {
		OldNF      string       `json:"old_nf"`
		NewNF      string       `json:"new_nf"`
		Condition  string       `json:"condition"`
		Predicates []string     `json:"predicates,omitempty"`
		Some       bool         `json:"some,omitempty"`
		DependsOn  []string     `json:"depends_on,omitempty"`
		Differs    string       `json:"differs"`
		Old        string       `json:"old"`
		New        string       `json:"new"`
		Example    *jsonWitness `json:"example,omitempty"`
	}
	out := struct {
		Version    int        `json:"version"`
		Equal      bool       `json:"equal"`
		Classes    []class    `json:"classes"`
		Added      []string   `json:"added,omitempty"`
		Removed    []string   `json:"removed,omitempty"`
		Mismatched []string   `json:"mismatched,omitempty"`
		Assumes    []string   `json:"assumes,omitempty"`
		Complete   bool       `json:"complete"`
		Reasons    []JSONNote `json:"reasons"`
	}{Version: JSONVersion, Equal: true, Classes: []class{}, Complete: true, Reasons: []JSONNote{}}
	for _, c := range all {
		out.Equal = out.Equal && c.Equal()
		switch {
		case c.Changes == nil && c.Old == "":
			out.Added = append(out.Added, c.New)
		case c.Changes == nil:
			out.Removed = append(out.Removed, c.Old)
		default:
			for i, change := range c.Changes.Changes {
				list, predicates := describe.ConditionList(change.When)
				out.Classes = append(out.Classes, class{
					c.Old, c.New, list, predicates, change.Some, change.DependsOn, string(change.In), change.Old, change.New, witnessJSON(c.Examples[i]),
				})
			}
			out.Complete, out.Mismatched = out.Complete && c.Complete, append(out.Mismatched, c.Mismatched...)
			out.Assumes = distinct(append(out.Assumes, c.Assumes...))
			out.Reasons = append(out.Reasons, ReasonsJSON(reasonsOf(c.New, c.Doubts))...)
		}
	}
	return EncodeJSON(w, out)
}
