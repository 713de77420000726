package eval_test

import (
	"os"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/kb/internal/bind"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/eval"
	"yaksha/kb/internal/ir"
	"yaksha/kb/internal/source"
)

var sharedCache = source.NewCache(true)

func loadText(path, text string) *eval.Evaluator {
	return eval.New(bind.Load(path, text, ir.Options{Cache: sharedCache}, eval.Builtins()))
}

// load reads text as a spec that lies beside the acceptance objects.
func load(t testing.TB, text string) *eval.Evaluator {
	return loadText(testenv.Path(t, "testdata", "acceptance", "test.yq"), text)
}

func loadFile(t testing.TB, path string) *eval.Evaluator {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return loadText(path, string(text))
}

// results checks a spec that must have no error.
func results(t testing.TB, s *eval.Evaluator) []eval.Result {
	t.Helper()
	report, err := s.Check(t.Context(), eval.CheckOptions{})
	if err == nil {
		err = diag.FirstError(report.Diagnostics)
	}
	if err != nil {
		t.Fatal(err)
	}
	return report.Results
}
