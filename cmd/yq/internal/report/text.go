package report

import (
	"fmt"
	"io"

	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

// writeText reads like a compiler: where, what, the spec's line with the part at fault marked, and then why.
func writeText(w io.Writer, r *Report, o Options) error {
	p := term.NewPrinter(w, o.Screen)
	for _, spec := range r.Specs {
		crowded := false // the last line needs a gap after it
		gap := func() {
			if crowded {
				p.Line()
			}
			crowded = false
		}
		spec.inOrder(func(d kb.Diagnostic) {
			gap()
			PrintDiagnostic(p, d)
			p.Line()
		}, func(result *Result) {
			switch {
			case result.followsFromAnError() && !o.Verbose:
			case result.Retrieval || result.failed():
				gap()
				printResult(p, result)
				p.Line()
			case o.Verbose || len(result.Assumes) > 0:
				p.Line(position(result.Location), term.Green.Of("holds"), certainty(result), ": ", result.title())
				crowded = true
			}
		})
		gap()
	}
	if totals := r.Totals(); totals != (Totals{}) {
		line := totals.String()
		if len(r.Specs) > 1 {
			line += " in " + term.Count(len(r.Specs), "spec")
		}
		if totals.Fails+totals.Unknown+totals.Errors > 0 {
			p.Line(term.Red.Of(line))
		} else {
			p.Line(term.Green.Of(line))
		}
	}
	return p.Flush()
}

// PrintDiagnostic shows an error or a warning, with the text that it is about.
func PrintDiagnostic(p *term.Printer, d kb.Diagnostic) {
	style := term.Red
	if d.Warning {
		style = term.Yellow
	}
	p.Line(position(d.Location), style.Of(severity(d)+": "), term.Bold.Of(d.Message))
	printSnippet(p, d.Location, d.Span, style)
}

// printResult shows a statement, what came of it and why.
func printResult(p *term.Printer, r *Result) {
	focus := r.focus()
	p.Line(position(focus), resultStyle(r).Of(r.headline()), certainty(r))
	if !r.failed() {
		focus.Start, focus.End = -1, -1
	}
	printSnippet(p, r.Location, focus.Span, resultStyle(r))
	explain(p, "  ", r)
}

// PrintAnswers shows what came of statements that the user has just typed. It repeats them only to tell several apart.
func PrintAnswers(p *term.Printer, r *Report) {
	several := r.Totals().Statements() > 1
	for _, spec := range r.Specs {
		spec.inOrder(func(d kb.Diagnostic) { PrintDiagnostic(p, d) }, func(result *Result) {
			if several {
				p.Line(term.Dim.Of("?- "), term.Bold.Of(result.title()))
			}
			if result.Retrieval {
				explain(p, "", result)
				p.Line(term.Dim.Of("(" + result.headline() + ")"))
			} else {
				p.Line(resultStyle(result).Of(string(result.Verdict)), certainty(result))
				explain(p, "  ", result)
			}
		})
	}
}

// OneLine says where a statement is, what came of it, and what it is.
func OneLine(r kb.Result) string {
	return fmt.Sprintf("%s%s: %s", position(r.Location).Text, r.Verdict, (&Result{Result: r}).title())
}

func resultStyle(r *Result) term.Style {
	switch {
	case r.Retrieval:
		return term.Blue
	case r.Verdict == kb.Holds:
		return term.Green
	case r.Verdict == kb.Fails:
		return term.Red
	}
	return term.Yellow
}

func certainty(r *Result) string {
	if r.Retrieval || r.Certainty == "" {
		return ""
	}
	if len(r.Assumes) > 0 {
		return " (" + string(r.Certainty) + ", under assumptions)"
	}
	return " (" + string(r.Certainty) + ")"
}

func position(at kb.Location) term.Span {
	switch {
	case at.Path == "":
		return term.Span{}
	case at.Source == nil:
		return term.Bold.Of(at.Path + ": ")
	}
	line, column := at.Position()
	return term.Bold.Of(fmt.Sprintf("%s:%d:%d: ", at.Path, line, column))
}
