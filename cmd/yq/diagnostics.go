package main

import (
	"os"
	"slices"
	"strings"

	"yaksha/cmd/yq/internal/report"
	"yaksha/internal/bpfman"
	"yaksha/kb"
)

// unreadable is the diagnostic of a spec whose text could not be had.
func unreadable(path string, err error) kb.Diagnostic {
	return kb.Diagnostic{Location: kb.Location{Path: path}, Code: "unreadable-spec", Message: strings.TrimPrefix(err.Error(), path+": ")}
}

func hasErrors(diagnostics []kb.Diagnostic) bool {
	return slices.ContainsFunc(diagnostics, func(d kb.Diagnostic) bool { return !d.Warning })
}

// withoutImportCopies drops the second copy of an error in a table or a manifest, which kb puts on the import
// statement. Only an editor needs it, since it shows one file at a time.
func withoutImportCopies(all []kb.Diagnostic) []kb.Diagnostic {
	return slices.DeleteFunc(slices.Clone(all), func(echo kb.Diagnostic) bool {
		return echo.Code == "bad-import" && slices.ContainsFunc(all, func(d kb.Diagnostic) bool {
			return (d.Code == "bad-table" || bpfman.IsManifest(d.Path)) && strings.HasSuffix(echo.Message, d.Message)
		})
	})
}

// showErrors prints the errors among diagnostics, and returns statusError if there are any. An object on the command
// line is loaded through a generated `nf` statement; an error in that is shown without its text.
func showErrors(diagnostics []kb.Diagnostic) error {
	var status error
	p := newPrinter(os.Stderr)
	for _, d := range withoutImportCopies(diagnostics) {
		switch {
		case d.Warning:
			continue
		case d.Path == "", d.Source == nil && strings.Contains(d.Message, d.Path):
			printError(p, d.Message)
		default:
			report.PrintDiagnostic(p, d)
		}
		status = statusError
	}
	_ = p.Flush() // there is nowhere left to report to
	return status
}

// dropRepeatedDiagnostics keeps one copy of what is wrong with a file that several specs import.
func dropRepeatedDiagnostics(specs []report.Spec) {
	type key struct {
		path, message string
		start         int
	}
	seen := map[key]bool{}
	for i := range specs {
		specs[i].Diagnostics = slices.DeleteFunc(slices.Clone(specs[i].Diagnostics), func(d kb.Diagnostic) bool {
			k := key{d.Path, d.Message, d.Start}
			repeated := seen[k]
			seen[k] = true
			return repeated
		})
	}
}
