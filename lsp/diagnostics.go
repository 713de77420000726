package lsp

import (
	"cmp"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/analyzer"
	"yaksha/internal/describe"
	"yaksha/kb"
	"yaksha/lang"
	"yaksha/lsp/internal/markup"
)

// maxEvidence is how many steps of an explanation are shown.
const maxEvidence = 12

// findings are what is published for a snapshot.
type findings struct {
	diagnostics []protocol.Diagnostic
	status      status
	needListing []*kb.NF // NFs without C source, whose listing the diagnostics need and is not written yet
}

// status is the yaksha/status notification.
type status struct {
	URI      string `json:"uri"`
	Version  int32  `json:"version"`
	Checking bool   `json:"checking"`
	Holds    int    `json:"holds"`
	Fails    int    `json:"fails"`
	Unknown  int    `json:"unknown"`
	Errors   int    `json:"errors"`
}

func (f findings) unfinished() findings {
	f.status.Checking = true
	return f
}

func (v *view) findings(diagnostics []kb.Diagnostic, results []kb.Result) findings {
	f := findings{diagnostics: []protocol.Diagnostic{}, status: status{URI: v.doc.uri, Version: v.version}}
	for _, d := range diagnostics {
		if !v.owns(d) {
			continue
		}
		f.diagnostics = append(f.diagnostics, v.diagnostic(d))
		if !d.Warning {
			f.status.Errors++
		}
	}
	for i := range results {
		r := &results[i]
		switch r.Verdict {
		case kb.Holds:
			f.status.Holds++
		case kb.Fails:
			f.status.Fails++
		case kb.Unknown:
			f.status.Unknown++
		}
		if d, ok := v.resultDiagnostic(r); ok {
			d.RelatedInformation = v.related(r, &f)
			f.diagnostics = append(f.diagnostics, d)
		}
	}
	return f
}

// owns reports whether d is about this file. An error in an imported file is also reported on the import statement.
func (v *view) owns(d kb.Diagnostic) bool { return d.Path == v.doc.path || d.Path == "" }

func (v *view) diagnostic(d kb.Diagnostic) protocol.Diagnostic {
	severity := protocol.DiagnosticSeverityError
	if d.Warning {
		severity = protocol.DiagnosticSeverityWarning
	}
	return v.newDiagnostic(d.Span, severity, d.Code, d.Message)
}

func (v *view) newDiagnostic(span lang.Span, severity protocol.DiagnosticSeverity, code string, lines ...string) protocol.Diagnostic {
	for i, line := range lines {
		lines[i] = markup.OneLine(line)
	}
	return protocol.Diagnostic{
		Range: v.Range(span), Severity: &severity, Code: &protocol.IntegerOrString{Value: code},
		Source: new("yaksha"), Message: strings.Join(lines, "\n"),
	}
}

// resultDiagnostic reports a failure, an unknown verdict, or rows that may be missing. The first line of its message
// is enough by itself, since some editors show no more.
func (v *view) resultDiagnostic(r *kb.Result) (protocol.Diagnostic, bool) {
	subject := "assertion"
	if r.Name != "" {
		subject += " " + lang.Quote(r.Name)
	}
	var lines []string
	severity, code, headline := protocol.DiagnosticSeverityWarning, "unknown", subject+" is unknown"
	switch {
	case r.Verdict == kb.Fails:
		severity, code, headline = protocol.DiagnosticSeverityError, "fails", subject+" fails"
		for _, e := range r.Evidence[:min(len(r.Evidence), maxEvidence)] {
			lines = append(lines, evidenceText(e))
		}
	case r.Retrieval && !r.Complete:
		severity, code, headline = protocol.DiagnosticSeverityInformation, "incomplete", "rows may be missing"
	case r.Verdict != kb.Unknown:
		return protocol.Diagnostic{}, false
	}
	for _, reason := range r.Reasons[:min(len(r.Reasons), maxEvidence)] {
		lines = append(lines, reasonText(reason))
		if reason.Fix != "" {
			lines = append(lines, "to settle it: "+reason.Fix)
		}
	}
	if len(lines) == 0 {
		lines = []string{headline}
	} else {
		lines[0] = headline + ": " + lines[0]
	}
	return v.newDiagnostic(cmp.Or(r.Part, r.Span), severity, code, lines...), true
}

// related points at each instruction of the explanation, in the C or else in a listing.
func (v *view) related(r *kb.Result, f *findings) []protocol.DiagnosticRelatedInformation {
	var related []protocol.DiagnosticRelatedInformation
	add := func(name string, site *analyzer.Site, message string) {
		nf := v.spec().NF(name)
		if nf == nil || site == nil || len(related) == maxEvidence {
			return
		}
		location, ok := v.sourceOf(nf, *site)
		if !ok {
			location, ok = v.server.listings.ready(v.ctx, v.doc, nf).locate(*site)
		}
		if ok {
			related = append(related, protocol.DiagnosticRelatedInformation{Location: location, Message: markup.OneLine(message)})
		} else if !slices.Contains(f.needListing, nf) {
			f.needListing = append(f.needListing, nf)
		}
	}
	for _, e := range r.Evidence {
		add(e.NF, e.Site, e.NF+" "+e.Message)
	}
	// A verdict's own instruction is often a shared exit; the fault is more likely in what led there.
	if c := r.Counterexample; c != nil && c.Run != nil && c.Chain == "" && c.Form == kb.OneRun && len(c.Run.Branches) > 0 {
		last := c.Run.Branches[len(c.Run.Branches)-1]
		add(c.NF.Name, &last.Site, "last branch: "+describe.Finding(last))
	}
	for _, reason := range r.Reasons {
		add(reason.NF, reason.Site, reason.What)
	}
	return related
}

func evidenceText(e kb.Evidence) string {
	return describe.Sentence(e.NF, e.Message, e.Site)
}

func reasonText(r kb.Reason) string {
	if r.NF == "" {
		return describe.Sentence("", r.What, r.Site)
	}
	return "in " + r.NF + ", " + describe.Sentence("", r.What, r.Site)
}
