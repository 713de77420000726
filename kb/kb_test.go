package kb

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/kb/internal/diag"
)

// sharedCache lets the tests analyze each program once.
var sharedCache = NewCache(true)

// The NFs of testdata/acceptance that most tests use.
const (
	firewall = `nf fw = "firewall.o" program xdp_fw. `
	routers  = `nf router = "router.o" program router. nf lazy = "router.o" program lazy_router. `
	openEnd  = `nf open = "hidden.o" program open_ended. `
	marks    = `nf identity = "marks.o" program identity. nf routing = "marks.o" program routing. nf policy = "marks.o" program policy. `
)

// load reads text as a spec that lies beside the acceptance objects.
func load(t testing.TB, text string) *Spec {
	t.Helper()
	return Load(testenv.Path(t, "testdata", "acceptance", "test.yq"), text, Options{Cache: sharedCache})
}

func loadFile(t testing.TB, path string, o Options) *Spec {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return Load(path, string(text), o)
}

// results checks a spec that must have no error.
func results(t testing.TB, s *Spec) []Result {
	t.Helper()
	report, err := s.Check(t.Context(), CheckOptions{})
	if err == nil {
		err = diag.FirstError(report.Diagnostics)
	}
	if err != nil {
		t.Fatal(err)
	}
	return report.Results
}

// result checks a spec of one statement.
func result(t testing.TB, text string) Result {
	t.Helper()
	return results(t, load(t, text))[0]
}

// errorsOf lists the errors that checking a spec finds, one a line.
func errorsOf(t testing.TB, s *Spec) string {
	t.Helper()
	report, err := s.Check(t.Context(), CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, d := range report.Diagnostics {
		if !d.Warning {
			lines = append(lines, filepath.Base(d.Place())+": "+d.Message)
		}
	}
	return strings.Join(lines, "\n")
}

func rowsText(r Result) string {
	return strings.Join(diag.NamesOf(r.Rows, func(row Row) string { return strings.Join(row.Values, " ") }), "; ")
}

// folder writes files, given as name and content, to a new folder. A content that starts with @ is a file of testdata.
func folder(t testing.TB, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		write(t, filepath.Join(dir, files[i]), files[i+1])
	}
	return dir
}

func write(t testing.TB, path, content string) {
	t.Helper()
	data, err := []byte(content), os.MkdirAll(filepath.Dir(path), 0o700)
	if name, ok := strings.CutPrefix(content, "@"); ok && err == nil {
		data, err = os.ReadFile(testenv.Path(t, "testdata", name))
	}
	if err == nil {
		err = os.WriteFile(path, data, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
}
