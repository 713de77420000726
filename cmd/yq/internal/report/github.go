package report

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"yaksha/cmd/yq/internal/term"
	"yaksha/kb"
)

// writeGitHub writes the workflow commands that GitHub Actions turns into annotations.
func writeGitHub(w io.Writer, r *Report, o Options) error {
	out := bufio.NewWriter(w)
	data := strings.NewReplacer("%", "%25", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", ":", "%3A", ",", "%2C")
	annotate := func(level string, at kb.Location, title, message string) {
		region := regionOf(at)
		file := property.Replace(term.Safe(filepath.ToSlash(filepath.Clean(at.Path))))
		fmt.Fprintf(out, "::%s file=%s,line=%d,endLine=%d", level, file, region.line, region.endLine)
		if region.line == region.endLine { // GitHub takes columns only within one line
			fmt.Fprintf(out, ",col=%d,endColumn=%d", region.column, max(region.endColumn-1, region.column))
		}
		fmt.Fprintf(out, ",title=%s::%s\n", property.Replace(term.Safe(title)), data.Replace(message))
	}
	for _, spec := range r.Specs {
		spec.inOrder(func(d kb.Diagnostic) {
			annotate(severity(d), d.Location, cmp.Or(d.Code, severity(d)), term.Safe(d.Message))
		}, func(result *Result) {
			switch {
			case result.failed():
				annotate("error", result.focus(), result.headline(), message(result))
			case o.Verbose:
				annotate("notice", result.Location, result.headline(), message(result))
			}
		})
	}
	if r.Err != nil {
		fmt.Fprintf(out, "::error::%s\n", data.Replace(term.Safe(r.Err.Error())))
	}
	if totals := r.Totals(); totals != (Totals{}) {
		fmt.Fprintln(out, totals)
	}
	return out.Flush() // reports the first error of any write
}
