package specs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"yaksha/analyzer"
	"yaksha/internal/testenv"
	"yaksha/kb"
)

// failures lists the failed assertions of all specs in testdata that say that some run exists.
func failures(t *testing.T) []kb.Result {
	t.Helper()
	var all []kb.Result
	root, cache := testenv.Path(t, "testdata"), kb.NewCache(true)
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".yq" {
			return err
		}
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		report, err := kb.Load(path, string(text), kb.Options{Cache: cache}).Check(t.Context(), kb.CheckOptions{})
		if err != nil {
			return err
		}
		for _, r := range report.Results {
			if r.Verdict == kb.Fails && r.Certainty != kb.Proved {
				all = append(all, r)
			}
		}
		return nil
	})
	if err != nil || len(all) == 0 {
		t.Fatal(errors.Join(errors.New("found no failures"), err))
	}
	return all
}

func TestCounterexamples(t *testing.T) {
	t.Parallel()
	all := failures(t)
	mostOf := func(t *testing.T, percent int, what string, is func(kb.Result) (ok bool, why string)) {
		t.Helper()
		count := 0
		for _, r := range all {
			if ok, why := is(r); ok {
				count++
			} else {
				line, _ := r.Position()
				t.Logf("%s:%d: %s", r.Path, line, why)
			}
		}
		t.Logf("%d of %d are %s", count, len(all), what)
		if 100*count < percent*len(all) {
			t.Errorf("want at least %d%%", percent)
		}
	}
	t.Run("are witnessed", func(t *testing.T) {
		mostOf(t, 95, "witnessed", func(r kb.Result) (bool, string) {
			return r.Certainty == kb.Witnessed && r.Counterexample != nil, string(r.Certainty)
		})
	})
	t.Run("run alike in the kernel", func(t *testing.T) {
		mostOf(t, 85, "confirmed", func(r kb.Result) (bool, string) {
			if r.Counterexample == nil {
				return false, "no counterexample"
			}
			c := r.Counterexample.Confirm()
			if strings.HasPrefix(c.Detail, "the kernel cannot be asked") {
				testenv.Skip(t, "%s", c.Detail)
			} else if c.Agreement == analyzer.Disagrees || c.Agreement != analyzer.Agrees && isAcceptedStory(r) {
				t.Errorf("%s: %s: %s", r.Path, r.Text(), c.Detail)
			}
			return c.Agreement == analyzer.Agrees, c.Detail
		})
	})
}

// isAcceptedStory reports whether r is an acceptance case with several runs, all of which the kernel must be able to repeat.
func isAcceptedStory(r kb.Result) bool {
	return r.Counterexample.Form != kb.OneRun && filepath.Base(filepath.Dir(r.Path)) == "acceptance"
}
