package report

import (
	"cmp"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"yaksha/analyzer"
	"yaksha/cmd/yq/internal/term"
	"yaksha/internal/describe"
	"yaksha/kb"
)

// object is a SARIF object. Its keys are written in sorted order.
type object = map[string]any

// sarifRun collects the one run of a SARIF 2.1.0 log.
type sarifRun struct {
	ruleIDs        []string
	rules, results []object
	sources        sources
}

func writeSARIF(w io.Writer, r *Report, o Options) error {
	run := sarifRun{rules: []object{}, results: []object{}}
	for _, spec := range r.Specs {
		spec.inOrder(run.addDiagnostic, func(result *Result) {
			if result.failed() || o.Verbose {
				run.addResult(result, spec.Objects)
			}
		})
	}
	invocation := object{"executionSuccessful": r.Err == nil}
	if r.Err != nil {
		invocation["toolExecutionNotifications"] = []object{{"level": "error", "message": sarifMessage(term.Safe(r.Err.Error()))}}
	}
	return run.write(w, invocation, o)
}

func (run *sarifRun) write(w io.Writer, invocation object, o Options) error {
	return EncodeJSON(w, object{
		"$schema": "https://json.schemastore.org/sarif-2.1.0.json",
		"version": "2.1.0",
		"runs": []object{{
			"tool":        object{"driver": object{"name": "Yaksha", "version": o.Version, "rules": run.rules}},
			"columnKind":  "unicodeCodePoints",
			"invocations": []object{invocation},
			"results":     run.results,
		}},
	})
}

func (run *sarifRun) add(ruleID, description, level, message string, at kb.Location) object {
	index := slices.Index(run.ruleIDs, ruleID)
	if index < 0 {
		index = len(run.rules)
		run.ruleIDs = append(run.ruleIDs, ruleID)
		run.rules = append(run.rules, object{"id": ruleID, "shortDescription": object{"text": description}})
	}
	result := object{
		"ruleId": ruleID, "ruleIndex": index, "level": level, "message": sarifMessage(message),
		"locations": []object{{"physicalLocation": object{"artifactLocation": sarifArtifact(at.Path), "region": sarifRegion(at)}}},
	}
	run.results = append(run.results, result)
	return result
}

func (run *sarifRun) addDiagnostic(d kb.Diagnostic) {
	code := cmp.Or(d.Code, "spec")
	result := run.add(code, "A fault in a spec: "+strings.ReplaceAll(code, "-", " "), severity(d), term.Safe(d.Message), d.Location)
	var fixes []object
	for _, fix := range d.Fixes {
		at := d.Location
		at.Span = fix.Span
		fixes = append(fixes, object{
			"description": sarifMessage(term.Safe(fix.Title)),
			"artifactChanges": []object{{
				"artifactLocation": sarifArtifact(d.Path),
				"replacements":     []object{{"deletedRegion": sarifRegion(at), "insertedContent": object{"text": fix.NewText}}},
			}},
		})
	}
	if fixes != nil {
		result["fixes"] = fixes
	}
}

func (run *sarifRun) addResult(r *Result, objects map[string]string) {
	id, description, kind, level := "assertion-unknown", "An assertion depends on something that could not be seen", "fail", "error"
	switch {
	case r.Retrieval:
		id, description, kind, level = "retrieval", "The rows of a retrieval", "informational", "none"
	case r.Verdict == kb.Holds:
		id, description, kind, level = "assertion-holds", "An assertion holds", "pass", "none"
	case r.Verdict == kb.Fails:
		id, description = "assertion-fails", "An assertion fails"
	}
	result := run.add(id, description, level, message(r), r.focus())
	result["kind"] = kind
	var related []object
	relate := func(text, nf string, site *analyzer.Site) {
		if path, line, ok := run.sources.locate(site, objects[nf]); ok {
			related = append(related, object{
				"id": len(related), "message": sarifMessage(term.Safe(text)),
				"physicalLocation": object{"artifactLocation": sarifArtifact(path), "region": object{"startLine": line}},
			})
		}
	}
	for _, e := range r.Evidence {
		relate(describe.Sentence(e.NF, e.Message, e.Site), e.NF, e.Site)
	}
	for _, reason := range r.Reasons {
		relate(ReasonText(reason), reason.NF, reason.Site)
	}
	if related != nil {
		result["relatedLocations"] = related
	}
	if r.Witness != nil {
		result["properties"] = object{"counterexample": witnessJSON(r.Witness)}
	}
}

// message is the headline and the explanation of a result.
func message(r *Result) string {
	return strings.TrimSpace(term.Safe(r.headline()) + certainty(r) + "\n" + explanation(r))
}

// sarifMessage escapes what SARIF would take for a placeholder, {0}, or for a link, [text](target).
func sarifMessage(text string) object {
	if strings.Contains(text, "](") {
		text = strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`).Replace(text)
	}
	return object{"text": strings.ReplaceAll(strings.ReplaceAll(text, "{", "{{"), "}", "}}")}
}

func sarifArtifact(path string) object {
	uri := url.URL{Path: filepath.ToSlash(filepath.Clean(path))}
	if filepath.IsAbs(path) {
		uri.Scheme, uri.Path = "file", "/"+strings.TrimPrefix(uri.Path, "/")
	}
	return object{"uri": uri.String()}
}

func sarifRegion(at kb.Location) object {
	r := regionOf(at)
	return object{"startLine": r.line, "startColumn": r.column, "endLine": r.endLine, "endColumn": r.endColumn}
}
