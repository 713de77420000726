// Package specs checks every spec in testdata against the expectations written in it.
// See testdata/README.md for their form.
package specs

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/kb"
)

func TestSpecs(t *testing.T) {
	root := testenv.Path(t, "testdata")
	cache, count := kb.NewCache(true), 0
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(name) != ".yq" {
			return err
		}
		path := filepath.Join(root, name)
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		builds, err := filepath.Glob(filepath.Join(filepath.Dir(path), "clang-*"))
		for _, dir := range append(builds, filepath.Dir(path)) {
			count++
			// The spec is read as if it lay beside that build's objects.
			moved := filepath.Join(dir, filepath.Base(path))
			t.Run(filepath.ToSlash(moved[len(root)+1:]), func(t *testing.T) {
				t.Parallel()
				checkSpec(t, moved, string(text), cache)
			})
		}
		return err
	})
	if err != nil || count == 0 {
		t.Fatalf("found %d specs: %v", count, err)
	}
}

// outcome is all that a report says about one line.
type outcome struct {
	result           *kb.Result
	errors, warnings []string
}

func checkSpec(t *testing.T, path, text string, cache *kb.Cache) {
	t.Helper()
	// The dumps, and a C file that one expectation names, lie beside the spec.
	if _, err := os.Stat(path); err != nil {
		text = strings.ReplaceAll(text, `"firewall.c"`, `"../firewall.c"`)
		text = regexp.MustCompile(`"(\w+\.(json|txt))"`).ReplaceAllString(text, `"../$1"`)
	}
	report, err := kb.Load(path, text, kb.Options{Cache: cache}).Check(t.Context(), kb.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(text, "\n")
	outcomes := make([]outcome, len(lines)+1)
	for i := range report.Results {
		n, _ := report.Results[i].Position()
		outcomes[n].result = &report.Results[i]
	}
	for _, d := range report.Diagnostics {
		switch n, _ := d.Position(); {
		case d.Path != path:
			t.Errorf("%s:%d: %s", d.Path, n, d.Message)
		case d.Code == "some-packet" && !strings.Contains(path, "examples") && !strings.Contains(lines[n-1], "%="):
			// Outside the examples, a test often means just that such a run exists.
		case d.Warning:
			outcomes[n].warnings = append(outcomes[n].warnings, d.Message)
		default:
			outcomes[n].errors = append(outcomes[n].errors, d.Message)
		}
	}
	for i, line := range lines {
		statement, want, _ := strings.Cut(line, "%=")
		if got := outcomes[i+1].mismatch(strings.TrimSpace(want)); got != "" {
			t.Errorf("line %d: %s\n\tgot %s", i+1, strings.TrimSpace(statement), got)
		}
	}
}

// mismatch says what was got in place of want, or "" if they agree.
func (o outcome) mismatch(want string) string {
	kind, rest, _ := strings.Cut(want, " ")
	r := o.result
	switch {
	case kind == "error" && slices.ContainsFunc(o.errors, func(e string) bool { return strings.Contains(e, rest) }):
		return ""
	case kind == "error" || len(o.errors) > 0:
		return fmt.Sprintf("the errors %q, want %s", o.errors, want)
	case rest == "warning" && len(o.warnings) == 0, want == "" && len(o.warnings) > 0:
		return fmt.Sprintf("the warnings %q", o.warnings)
	case r == nil && (want == "" || rest == "warning"):
		return ""
	case r == nil:
		return "no result"
	case r.Retrieval:
		return rowsMismatch(r, kind, rest)
	case kind == "" && r.Verdict != kb.Holds, kind != "" && string(r.Verdict) != kind:
		return string(r.Verdict) + reasons(r)
	case rest == "packet" && r.Counterexample == nil:
		return "no counterexample"
	case rest == "packet" && r.Certainty != kb.Witnessed:
		return "a counterexample that is only " + string(r.Certainty)
	}
	return ""
}

func rowsMismatch(r *kb.Result, kind, wanted string) string {
	var got, want []string
	for _, row := range r.Rows {
		var cells []string
		for i, value := range row.Values {
			cells = append(cells, r.Columns[i]+"="+value)
		}
		if row.Unsure {
			cells = append(cells, "unsure")
		}
		got = append(got, sortedWords(strings.Join(cells, " ")))
	}
	if !r.Complete {
		got = append(got, "...")
	}
	for row := range strings.SplitSeq(wanted, "|") {
		if words := sortedWords(row); words != "" {
			want = append(want, words)
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if kind == "" && r.Complete && len(r.Reasons) == 0 && len(got) > 0 || kind == "rows" && slices.Equal(got, want) {
		return ""
	}
	return "rows " + strings.Join(got, " | ") + reasons(r)
}

func sortedWords(row string) string { return strings.Join(slices.Sorted(strings.FieldsSeq(row)), " ") }

func reasons(r *kb.Result) string {
	var b strings.Builder
	for _, reason := range r.Reasons {
		b.WriteString("; " + reason.What)
	}
	return b.String()
}
