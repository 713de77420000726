package kb

import (
	"yaksha/analyzer"
	"yaksha/lang"
)

// Location is a span of a spec or a protocol table.
type Location struct {
	lang.Span
	Path   string     // as given to Load, or joined to the importing file's folder
	Source *lang.File // the text that Span refers to
}

// Position returns the line and the column, from 1, at which l starts.
func (l Location) Position() (line, column int) {
	if l.Source == nil {
		return 1, 1
	}
	return l.Source.Position(l.Start)
}

// Text returns the text that l spans.
func (l Location) Text() string {
	if l.Source == nil {
		return ""
	}
	return l.Source.Text[l.Start:l.End]
}

// Diagnostic is an error or a warning. One in an imported file is also reported on the import.
type Diagnostic struct {
	Location
	Warning bool
	Code    string // short and stable, such as "unknown-field"
	Message string
	Fixes   []lang.Fix // alternatives, each an edit of the diagnostic's own file
}

// Report is what checking a spec found.
type Report struct {
	Results     []Result     // in the order of the spec; a statement with an error has none
	Diagnostics []Diagnostic // those of Spec.Diagnostics, and those that evaluation found; in order
}

// Verdict is the answer to an assertion.
type Verdict string

// The verdicts.
const (
	Holds   Verdict = "holds"
	Fails   Verdict = "fails"
	Unknown Verdict = "unknown"
)

// Certainty is what a verdict rests on.
type Certainty string

// The certainties.
const (
	Proved    Certainty = "proved"    // no such run exists
	Witnessed Certainty = "witnessed" // a concrete run was executed and shows it
	Possible  Certainty = "possible"  // the solver found such a run, but it was not executed
)

// Result is the answer to one statement.
type Result struct {
	Location         // the whole statement
	Name      string // of a named assertion
	Retrieval bool
	Reasons   []Reason // why the verdict is Unknown, or why rows are missing or Unsure

	// The answer to an assertion.
	Verdict        Verdict
	Certainty      Certainty // empty if the verdict is Unknown
	Part           lang.Span // the part that failed or is unknown
	Evidence       []Evidence
	Counterexample *Counterexample // of a failure that a run shows

	// The answer to a retrieval.
	Columns  []string
	Rows     []Row  // distinct and sorted
	Complete bool   // false if rows may be missing
	Pin      string // an assertion that holds while the rows stay as they are; empty if there is none
}

// Row is one answer to a retrieval.
type Row struct {
	Values    []string // one for each column
	Unsure    bool     // neither found nor ruled out
	Unchecked bool     // the program takes the header for this protocol without testing its selector
}

// Evidence is one step of the explanation of a verdict.
type Evidence struct {
	NF      string         // empty if Message stands alone
	Message string         // follows the NF's name: "writes tcp.sport"
	Site    *analyzer.Site // nil if it is about no one instruction: "never reads ipv4.ttl"
}

// Reason is something that kept an answer from being certain.
type Reason struct {
	NF string // may be empty
	analyzer.Doubt
	Edits  []lang.Fix // edits of the checked file that would settle it, such as a tail clause
	Broken bool       // it is an error in a declaration, which is among the diagnostics
}

// Counterexample is a run that makes an assertion fail.
type Counterexample struct {
	NF    *NF    // for a run of a chain, the member that is reached
	Chain string // set if Run is a run of a whole chain, whose packet is the one that enters it
	Run   *analyzer.Run

	model *analyzer.Model
}

// Confirm repeats the run in the running kernel.
func (c *Counterexample) Confirm() analyzer.Confirmation {
	if c.Chain != "" {
		return analyzer.Confirmation{Agreement: analyzer.NotTried, Detail: "it is a run of a whole chain"}
	}
	return c.model.Confirm(c.Run)
}
