// Package release tests that what the first release offered is still there.
//
// The lists in testdata are that promise. Lines may be added to them, but none may be changed or removed.
package release

import (
	"encoding/json"
	"go/ast"
	"go/constant"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"yaksha/internal/testenv"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil || len(data) == 0 {
		t.Fatalf("%s is empty or missing: %v", path, err)
	}
	return strings.TrimSpace(string(data))
}

// TestGoNames checks lines of the forms "EXPRESSION: TYPE" and "CONSTANT == VALUE". It compares types, not their
// spelling, so a name may become an alias of one in an internal package.
func TestGoNames(t *testing.T) {
	eval := evaluator(t, "context", "io", "yaksha/analyzer", "yaksha/kb", "yaksha/lang", "yaksha/lsp")
	for line := range strings.SplitSeq(read(t, "testdata/go.txt"), "\n") {
		expression, want, typed := strings.Cut(line, ": ")
		got, err := eval(expression)
		switch {
		case err != nil:
			t.Errorf("%s: %v", line, err)
		case !typed && !constant.BoolVal(got.Value):
			t.Errorf("%s is no longer true", line)
		case typed:
			if released, err := eval(want); err != nil || !types.Identical(types.Default(got.Type), released.Type) {
				t.Errorf("%s is a %s, but was released as a %s", expression, got.Type, want)
			}
		}
	}
}

// evaluator type-checks expressions in a file that imports some packages.
func evaluator(t *testing.T, packages ...string) func(string) (types.TypeAndValue, error) {
	t.Helper()
	listed, err := exec.Command("go", append([]string{"list", "-export", "-f", "{{.Export}}"}, packages...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	exports, files := strings.Split(strings.TrimSpace(string(listed)), "\n"), token.NewFileSet()
	file, err := parser.ParseFile(files, "", `package p; import ("`+strings.Join(packages, `"; "`)+`")`, 0)
	if err != nil {
		t.Fatal(err)
	}
	config := types.Config{
		Error: func(error) {}, // the imports are unused
		Importer: importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) {
			return os.Open(exports[slices.Index(packages, path)])
		}),
	}
	checked, _ := config.Check("p", files, []*ast.File{file}, nil)
	return func(text string) (types.TypeAndValue, error) {
		return types.Eval(files, checked, file.Name.Pos(), text)
	}
}

func TestCommandLine(t *testing.T) {
	program := testenv.Build(t)
	t.Run("flags", func(t *testing.T) { checkFlags(t, program) })
	t.Run("JSON", func(t *testing.T) { checkJSON(t, program) })
}

func checkFlags(t *testing.T, program string) {
	t.Helper()
	for line := range strings.SplitSeq(read(t, "testdata/flags.txt"), "\n") {
		command, flags, _ := strings.Cut(line, ": ")
		help, err := exec.Command(program, command, "--help").Output()
		if err != nil {
			t.Errorf("%s --help: %v", command, err)
		}
		_, listed, _ := strings.Cut(string(help), "\nFlags:")
		words := strings.Fields(strings.ReplaceAll(listed, ",", ""))
		for flag := range strings.FieldsSeq(flags) {
			if !slices.Contains(words, flag) {
				t.Errorf("%s has lost %s", command, flag)
			}
		}
	}
}

// checkJSON runs each paragraph's command, which must exit as it did and print at least the keys that it did.
func checkJSON(t *testing.T, program string) {
	t.Helper()
	folder := t.TempDir()
	for _, examples := range []string{"examples", "acceptance"} {
		if err := os.CopyFS(filepath.Join(folder, examples), os.DirFS(testenv.Path(t, "testdata", examples))); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.CopyFS(folder, os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	for paragraph := range strings.SplitSeq(read(t, "testdata/json.txt"), "\n\n") {
		lines := strings.Split(paragraph, "\n")
		cmd := exec.Command(program, append(strings.Fields(lines[0])[1:], "--format", "json")...)
		cmd.Dir = folder
		out, _ := cmd.Output() // the status is compared below
		if got := "exits " + strconv.Itoa(cmd.ProcessState.ExitCode()); got != lines[1] {
			t.Errorf("%s %s, but the release %s", lines[0], got, lines[1])
		}
		var document any
		if err := json.Unmarshal(out, &document); err != nil {
			t.Errorf("%s: %v", lines[0], err)
		}
		for _, key := range lines[2:] {
			if !hasKey(document, strings.Split(key, ".")) {
				t.Errorf("%s has lost the key %s", lines[0], key)
			}
		}
	}
}

// hasKey reports whether a path of keys leads somewhere, through any element of each list on the way.
func hasKey(value any, path []string) bool {
	if len(path) == 0 {
		return true
	}
	switch within := value.(type) {
	case []any:
		return slices.ContainsFunc(within, func(element any) bool { return hasKey(element, path) })
	case map[string]any:
		member, ok := within[path[0]]
		return ok && hasKey(member, path[1:])
	}
	return false
}

func TestEditorSettings(t *testing.T) {
	for line := range strings.SplitSeq(read(t, "testdata/editors.txt"), "\n") {
		path, names, _ := strings.Cut(line, ": ")
		text := read(t, testenv.Path(t, path))
		for name := range strings.FieldsSeq(names) {
			if !strings.Contains(text, name) {
				t.Errorf("%s has lost %s", path, name)
			}
		}
	}
}
