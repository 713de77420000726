package eval

import (
	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/lang"
)

// Report is what checking a spec found.
type Report struct {
	Results     []Result          // in the order of the spec; a statement with an error has none
	Diagnostics []diag.Diagnostic // those of Spec.Diagnostics, and those that evaluation found; in order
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
	diag.Location        // the whole statement
	Name          string // of a named assertion
	Retrieval     bool
	Reasons       []diag.Reason // why the verdict is Unknown, or why rows are missing or Unsure
	Assumes       []Assumption  // what the answer takes for granted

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

// Assumption is an `assume` clause of an NF.
type Assumption struct{ NF, Conditions string }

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
