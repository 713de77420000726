package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
	"yaksha/kb"
)

// Report is what checking some specs found.
type Report struct {
	Specs []Spec
	// Err is a fault of the call as a whole, such as finding no spec. The text reporter leaves it to the caller.
	Err error
}

// Spec is what checking one spec found.
type Spec struct {
	Path        string
	Results     []Result
	Diagnostics []kb.Diagnostic
	Objects     map[string]string // the path of each NF's object
}

// Result is the answer to one statement. Witness stands in for the Counterexample, which would keep a whole analysis alive.
type Result struct {
	kb.Result
	Witness *describe.Witness
}

// NewResult takes from r what the reporters need.
func NewResult(r kb.Result) Result {
	result := Result{Result: r}
	if c := r.Counterexample; c != nil {
		result.Counterexample = nil
		result.Witness = describe.NewWitness(c)
	}
	return result
}

// Options steer a Reporter.
type Options struct {
	Verbose bool // also show what held
	Screen  term.Screen
	Version string // of the tool
}

// Reporter writes a Report in one format.
type Reporter func(io.Writer, *Report, Options) error

// Formats lists the names that For takes.
func Formats() []string { return []string{"text", "json", "sarif", "junit", "github"} }

// For returns the reporter of one of Formats.
func For(format string) Reporter {
	return map[string]Reporter{
		"text": writeText, "json": writeJSON, "sarif": writeSARIF, "junit": writeJUnit, "github": writeGitHub,
	}[format]
}

// Totals counts a Report's statements and diagnostics.
type Totals struct {
	Holds      int `json:"holds"`
	Fails      int `json:"fails"`
	Unknown    int `json:"unknown"`
	Retrievals int `json:"retrievals"`
	Errors     int `json:"errors"`
	Warnings   int `json:"warnings"`
}

// Totals counts what is in r.
func (r *Report) Totals() Totals {
	var t Totals
	for _, spec := range r.Specs {
		for _, result := range spec.Results {
			switch {
			case result.Retrieval:
				t.Retrievals++
			case result.Verdict == kb.Holds:
				t.Holds++
			case result.Verdict == kb.Fails:
				t.Fails++
			default:
				t.Unknown++
			}
		}
		for _, d := range spec.Diagnostics {
			if d.Warning {
				t.Warnings++
			} else {
				t.Errors++
			}
		}
	}
	return t
}

// Statements is how many statements were evaluated.
func (t Totals) Statements() int { return t.Holds + t.Fails + t.Unknown + t.Retrievals }

// String is "3 assertions hold, 1 fails, 1 retrieval", without what there is none of.
func (t Totals) String() string {
	var parts []string
	noun := []string{"assertion ", "assertions "}
	for _, verdict := range []struct {
		n     int
		verbs [2]string
	}{{t.Holds, [2]string{"holds", "hold"}}, {t.Fails, [2]string{"fails", "fail"}}, {t.Unknown, [2]string{"is unknown", "are unknown"}}} {
		if verdict.n > 0 {
			plural := min(verdict.n-1, 1)
			parts = append(parts, fmt.Sprintf("%d %s%s", verdict.n, noun[plural], verdict.verbs[plural]))
			noun = []string{"", ""}
		}
	}
	parts = append(parts, term.Count(t.Retrievals, "retrieval"), term.Count(t.Errors, "error"), term.Count(t.Warnings, "warning"))
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return strings.HasPrefix(part, "0 ") }), ", ")
}

// failed reports whether r makes the check fail.
func (r *Result) failed() bool { return !r.Retrieval && r.Verdict != kb.Holds }

// followsFromAnError reports whether r says no more than that a declaration has an error, which is shown anyway.
func (r *Result) followsFromAnError() bool {
	empty := r.Verdict == kb.Unknown || r.Retrieval && len(r.Rows) == 0
	return empty && len(r.Reasons) > 0 && !slices.ContainsFunc(r.Reasons, func(reason kb.Reason) bool { return !reason.Broken })
}

// focus is the part of the statement that failed, or else all of it.
func (r *Result) focus() kb.Location {
	at := r.Location
	if r.failed() && r.Part.Start < r.Part.End && at.Start <= r.Part.Start && r.Part.End <= at.End {
		at.Span = r.Part
	}
	return at
}

// title names a statement in one line.
func (r *Result) title() string {
	if r.Name != "" {
		return r.Name
	}
	return describe.Shorten(strings.Join(strings.Fields(r.Text()), " "), describe.MaxLineBytes)
}

// headline says what came of a statement: `assertion "telnet is blocked" fails`.
func (r *Result) headline() string {
	if r.Retrieval {
		if !r.Complete {
			return term.Count(len(r.Rows), "row") + ", and there may be more"
		}
		return term.Count(len(r.Rows), "row")
	}
	subject := "assertion "
	if r.Name != "" {
		subject += `"` + r.Name + `" `
	}
	if r.Verdict == kb.Unknown {
		subject += "is "
	}
	return subject + string(r.Verdict)
}

func severity(d kb.Diagnostic) string {
	if d.Warning {
		return "warning"
	}
	return "error"
}

// region is a Location in lines and columns from 1. The end column is that of the first character after it.
type region struct{ line, column, endLine, endColumn int }

func regionOf(at kb.Location) region {
	var r region
	r.line, r.column = at.Position()
	at.Start = at.End
	r.endLine, r.endColumn = at.Position()
	return r
}

// inOrder visits a spec's diagnostics and results as they come in its text. Those of imported files come first.
func (s *Spec) inOrder(diagnostic func(kb.Diagnostic), result func(*Result)) {
	var own []kb.Diagnostic
	for _, d := range s.Diagnostics {
		if d.Path == s.Path {
			own = append(own, d)
		} else {
			diagnostic(d)
		}
	}
	for i := range s.Results {
		for ; len(own) > 0 && own[0].Start < s.Results[i].End; own = own[1:] {
			diagnostic(own[0])
		}
		result(&s.Results[i])
	}
	for _, d := range own {
		diagnostic(d)
	}
}
