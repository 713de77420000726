package report

import (
	"io"
	"slices"
	"strings"

	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
	"yaksha/kb"
)

// Audit is what auditing some NFs found.
type Audit struct {
	Audited   int
	Assumes   []string
	Findings  []Finding
	Undecided []Undecided
}

// Finding is one fault. Witness stands in for its Counterexample.
type Finding struct {
	kb.Finding
	File    string            // the object or spec that was named
	Objects map[string]string // the path of each NF's object
	Witness *describe.Witness
}

// Undecided is a fault that was neither found nor ruled out.
type Undecided struct {
	Code string
	kb.Reason
}

var faultTitles = map[string]string{
	"vlan-bypass":           "A VLAN tag gets a packet past a filter",
	"ip-options-bypass":     "IP options get a packet past a filter",
	"ipv6-extension-bypass": "An IPv6 extension header gets a packet past a filter",
	"fragment-misread":      "A later fragment's data is taken for a transport header",
	"checksum":              "A valid packet leaves with a wrong checksum",
	"length":                "A valid packet leaves with a wrong length",
	"uninitialized":         "Unset bytes reach a key, a map or the packet",
	"byte-order":            "A member of a map is used in both byte orders",
}

// WriteAudit writes an Audit as "text", "json" or "sarif".
func WriteAudit(w io.Writer, a *Audit, format string, o Options) error {
	switch format {
	case "json":
		return writeAuditJSON(w, a)
	case "sarif":
		return writeAuditSARIF(w, a, o)
	}
	p := term.NewPrinter(w, o.Screen)
	for _, f := range a.Findings {
		p.Line(term.Bold.Of(f.File+": "), term.Red.Of(f.Code+": "), term.Bold.Of(f.NF+" "+f.Message))
		f.explain(p, "  ")
		p.Line()
	}
	for rest := a.Undecided; len(rest) > 0; {
		codes, reason := []string{}, rest[0].Reason
		for ; len(rest) > 0 && rest[0].NF == reason.NF && rest[0].What == reason.What; rest = rest[1:] {
			codes = append(codes, rest[0].Code)
		}
		p.Line(term.Yellow.Of("not decided for "+reason.NF+": "), strings.Join(codes, ", "))
		reason.NF = ""
		PrintReasons(p, "  ", []kb.Reason{reason})
		p.Line()
	}
	style, total := term.Red, term.Count(len(a.Findings), "finding")
	if len(a.Findings) == 0 {
		style, total = term.Green, "no finding"
	}
	total += " in " + term.Count(a.Audited, "NF")
	if len(a.Undecided) > 0 {
		total += ", " + term.Count(len(a.Undecided), "check") + " not decided"
	}
	printAssumed(p, "", a.Assumes)
	p.Line(style.Of(total))
	return p.Flush()
}

func (f *Finding) explain(p *term.Printer, indent string) {
	PrintEvidence(p, indent, f.Evidence)
	if f.Witness != nil {
		printWitness(p, indent, f.Witness)
	}
	p.Line(indent, term.Cyan.Of("pin it: "), f.Pin)
}

func writeAuditJSON(w io.Writer, a *Audit) error {
	type finding struct {
		File           string       `json:"file"`
		NF             string       `json:"nf"`
		Code           string       `json:"code"`
		Message        string       `json:"message"`
		Pin            string       `json:"pin"`
		Evidence       []JSONNote   `json:"evidence"`
		Counterexample *jsonWitness `json:"counterexample"`
	}
	type undecided struct {
		Check string `json:"check"`
		JSONNote
	}
	findings, open := []finding{}, []undecided{}
	for _, f := range a.Findings {
		findings = append(findings, finding{f.File, f.NF, f.Code, f.Message, f.Pin, EvidenceJSON(f.Evidence), witnessJSON(f.Witness)})
	}
	for _, u := range a.Undecided {
		open = append(open, undecided{u.Code, ReasonsJSON([]kb.Reason{u.Reason})[0]})
	}
	return EncodeJSON(w, struct {
		Version   int         `json:"version"`
		Findings  []finding   `json:"findings"`
		Undecided []undecided `json:"undecided"`
		Assumes   []string    `json:"assumes,omitempty"`
		Complete  bool        `json:"complete"`
	}{JSONVersion, findings, open, distinct(a.Assumes), len(open) == 0})
}

// writeAuditSARIF puts a finding on its line of C where that file is found, and else on the object or spec.
func writeAuditSARIF(w io.Writer, a *Audit, o Options) error {
	run := sarifRun{rules: []object{}, results: []object{}}
	for _, f := range a.Findings {
		text := term.Safe(f.NF+" "+f.Message) + "\n" + plain(func(p *term.Printer) { f.explain(p, "") })
		result := run.add(f.Code, faultTitles[f.Code], "error", text, kb.Location{Path: f.File})
		for _, e := range slices.Backward(f.Evidence) {
			if path, line, ok := run.sources.locate(e.Site, f.Objects[e.NF]); ok {
				result["locations"] = []object{{"physicalLocation": object{"artifactLocation": sarifArtifact(path), "region": object{"startLine": line}}}}
			}
		}
		result["properties"] = object{"pin": f.Pin}
		if f.Witness != nil {
			result["properties"] = object{"pin": f.Pin, "counterexample": witnessJSON(f.Witness)}
		}
	}
	invocation, notes := object{"executionSuccessful": true}, []object{}
	for _, u := range a.Undecided {
		notes = append(notes, object{"level": "warning", "message": sarifMessage(term.Safe(u.Code + " was not decided: " + ReasonText(u.Reason)))})
	}
	invocation["toolExecutionNotifications"] = notes
	return run.write(w, invocation, o)
}
