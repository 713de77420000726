package report

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"unicode"
	"unicode/utf16"

	"yaksha/analyzer"
	"yaksha/internal/describe"
	"yaksha/kb"
)

// JSONVersion is the "version" of every JSON document. It changes only when a key is removed or changes its meaning.
const JSONVersion = 1

type jsonReport struct {
	Version     int              `json:"version"`
	Results     []JSONResult     `json:"results"`
	Diagnostics []jsonDiagnostic `json:"diagnostics"`
	Totals      Totals           `json:"totals"`
}

// JSONResult is a Result as JSON has it.
type JSONResult struct {
	File           string              `json:"file"`
	Line           int                 `json:"line"`
	Column         int                 `json:"column"`
	Kind           string              `json:"kind"`
	Name           string              `json:"name,omitempty"`
	Text           string              `json:"text"`
	Verdict        kb.Verdict          `json:"verdict,omitempty"`
	Certainty      kb.Certainty        `json:"certainty,omitempty"`
	Part           *jsonPart           `json:"part,omitempty"`
	Evidence       []JSONNote          `json:"evidence,omitzero"`
	Counterexample *jsonWitness        `json:"counterexample,omitempty"`
	Columns        []string            `json:"columns,omitempty"`
	Rows           []map[string]string `json:"rows,omitzero"`
	UnsureRows     []int               `json:"unsure_rows,omitempty"`
	UncheckedRows  []int               `json:"unchecked_rows,omitempty"`
	Complete       *bool               `json:"complete,omitempty"`
	Reasons        []JSONNote          `json:"reasons,omitempty"`
	Assumes        []jsonAssumption    `json:"assumes,omitempty"`
}

type jsonAssumption struct {
	NF         string `json:"nf"`
	Conditions string `json:"conditions"`
}

type jsonPart struct {
	Line   int    `json:"line"`
	Column int    `json:"column"`
	Text   string `json:"text"`
}

// JSONSite is an instruction. All of it is left out for what is about no one instruction.
type JSONSite struct {
	Insn     *int   `json:"insn,omitempty"`
	Function string `json:"function,omitempty"`
	Source   string `json:"source,omitempty"`
	Code     string `json:"code,omitempty"`
}

// JSONNote is a piece of evidence, or a reason for doubt.
type JSONNote struct {
	NF string `json:"nf,omitempty"`
	JSONSite
	Message string `json:"message"`
	Fix     string `json:"fix,omitempty"`
}

type jsonWitness struct {
	NF       string            `json:"nf"`
	Chain    string            `json:"chain,omitempty"`
	Object   string            `json:"object"`
	Program  string            `json:"program"`
	Packet   string            `json:"packet"`
	Summary  string            `json:"summary"`
	Out      string            `json:"out,omitempty"`
	Verdict  string            `json:"verdict"`
	Context  map[string]uint64 `json:"context"`
	Maps     []jsonMapEntry    `json:"maps"`
	Globals  map[string]string `json:"globals"`
	Metadata string            `json:"metadata,omitempty"`
	Headroom string            `json:"headroom,omitempty"`
	Assumes  []string          `json:"assumes,omitempty"`
	Branches []jsonBranch      `json:"branches,omitempty"`
	Runs     []jsonRun         `json:"runs,omitempty"`
	Kernel   *jsonKernel       `json:"kernel,omitempty"`
	Pcap     string            `json:"pcap,omitempty"`
}

type jsonMapEntry struct {
	Map   string `json:"map"`
	Key   string `json:"key"`
	Value string `json:"value"`
	Outer string `json:"outer,omitempty"`
	CPU   uint32 `json:"cpu,omitempty"`
	Text  string `json:"text"`
	Given string `json:"given,omitempty"`
}

type jsonBranch struct {
	JSONSite
	Taken bool   `json:"taken"`
	Why   string `json:"why,omitempty"`
}

type jsonKernel struct {
	Agreement analyzer.Agreement `json:"agreement"`
	Detail    string             `json:"detail,omitempty"`
}

type jsonDiagnostic struct {
	File     string `json:"file"`
	Line     int    `json:"line"`
	Column   int    `json:"column"`
	Severity string `json:"severity"`
	Code     string `json:"code"`
	Message  string `json:"message"`
}

func writeJSON(w io.Writer, r *Report, _ Options) error {
	out := jsonReport{Version: JSONVersion, Results: []JSONResult{}, Diagnostics: []jsonDiagnostic{}, Totals: r.Totals()}
	for _, spec := range r.Specs {
		for i := range spec.Results {
			out.Results = append(out.Results, ResultJSON(&spec.Results[i]))
		}
		for _, d := range spec.Diagnostics {
			line, column := d.Position()
			out.Diagnostics = append(out.Diagnostics, jsonDiagnostic{d.Path, line, column, severity(d), d.Code, d.Message})
		}
	}
	if r.Err != nil {
		out.Diagnostics = append(out.Diagnostics, jsonDiagnostic{Severity: "error", Code: "usage", Message: r.Err.Error()})
		out.Totals.Errors++
	}
	return EncodeJSON(w, out)
}

// ResultJSON converts a Result.
func ResultJSON(r *Result) JSONResult {
	out := JSONResult{File: r.Path, Name: r.Name, Text: r.Text(), Reasons: ReasonsJSON(r.Reasons)}
	out.Line, out.Column = r.Position()
	for _, a := range r.Assumes {
		out.Assumes = append(out.Assumes, jsonAssumption(a))
	}
	if !r.Retrieval {
		out.Kind, out.Verdict, out.Certainty = "assertion", r.Verdict, r.Certainty
		out.Evidence, out.Counterexample = EvidenceJSON(r.Evidence), witnessJSON(r.Witness)
		if r.failed() {
			line, column := r.focus().Position()
			out.Part = &jsonPart{line, column, r.focus().Text()}
		}
		return out
	}
	out.Kind, out.Columns, out.Complete = "retrieval", r.Columns, &r.Complete
	out.Rows = make([]map[string]string, len(r.Rows))
	for i, row := range r.Rows {
		out.Rows[i] = make(map[string]string, len(row.Values))
		for column, value := range row.Values {
			out.Rows[i][r.Columns[column]] = value
		}
		if row.Unsure {
			out.UnsureRows = append(out.UnsureRows, i)
		}
		if row.Unchecked {
			out.UncheckedRows = append(out.UncheckedRows, i)
		}
	}
	return out
}

// EvidenceJSON converts evidence.
func EvidenceJSON(evidence []kb.Evidence) []JSONNote {
	notes := make([]JSONNote, len(evidence))
	for i, e := range evidence {
		notes[i] = JSONNote{NF: e.NF, JSONSite: SiteJSON(e.Site), Message: e.Message}
	}
	return notes
}

// ReasonsJSON converts reasons.
func ReasonsJSON(reasons []kb.Reason) []JSONNote {
	notes := make([]JSONNote, len(reasons))
	for i, reason := range reasons {
		notes[i] = JSONNote{NF: reason.NF, JSONSite: SiteJSON(reason.Site), Message: reason.What, Fix: reason.Fix}
	}
	return notes
}

// SiteJSON converts a site, which may be nil.
func SiteJSON(site *analyzer.Site) JSONSite {
	if site == nil {
		return JSONSite{}
	}
	return JSONSite{Insn: &site.Insn, Function: site.Function, Source: describe.Source(*site), Code: describe.Code(*site)}
}

func witnessJSON(w *describe.Witness) *jsonWitness {
	if w == nil {
		return nil
	}
	out := &jsonWitness{
		NF: w.NF, Chain: w.Chain, Object: filepath.ToSlash(w.Object), Program: w.Program,
		Packet: hex.EncodeToString(w.Packet), Summary: w.Summary, Out: hex.EncodeToString(w.Out), Verdict: w.Verdict,
		Metadata: hex.EncodeToString(w.Metadata), Headroom: hex.EncodeToString(w.Headroom),
		Context: w.Context, Maps: []jsonMapEntry{}, Globals: map[string]string{}, Assumes: w.Assumes, Pcap: w.Pcap,
	}
	if out.Context == nil {
		out.Context = map[string]uint64{}
	}
	for _, entry := range w.Maps {
		out.Maps = append(out.Maps, jsonMapEntry{
			entry.Map, hex.EncodeToString(entry.Key), hex.EncodeToString(entry.Value), hex.EncodeToString(entry.Outer), entry.CPU,
			w.EntryText(entry), w.State.Origin(entry),
		})
	}
	for name, value := range w.Globals {
		out.Globals[name] = hex.EncodeToString(value)
	}
	out.Branches, out.Runs = branchesJSON(w.Branches), storyJSON(w)
	if w.Kernel != nil {
		out.Kernel = &jsonKernel{w.Kernel.Agreement, w.Kernel.Detail}
	}
	return out
}

// EncodeJSON writes an indented document. It also escapes what JSON allows raw but a terminal would obey.
func EncodeJSON(w io.Writer, document any) error {
	var raw bytes.Buffer
	encoder := json.NewEncoder(&raw)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(document); err != nil {
		return err
	}
	safe := bytes.NewBuffer(make([]byte, 0, raw.Len()))
	for _, r := range raw.String() {
		if r == '\n' || unicode.IsGraphic(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(safe, `\u%04x`, unit)
		}
	}
	_, err := safe.WriteTo(w)
	return err
}
