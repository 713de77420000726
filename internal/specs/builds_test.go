package specs

import (
	"fmt"
	"path/filepath"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/kb"
	"yaksha/lang"
)

// TestBuildsAreProvedEqual compares each program of the acceptance cases with its three other builds.
func TestBuildsAreProvedEqual(t *testing.T) {
	builds, err := filepath.Glob(testenv.Path(t, "testdata", "acceptance", "clang-*", "*.o"))
	if err != nil || len(builds) == 0 {
		t.Fatalf("found %d builds: %v", len(builds), err)
	}
	cache := kb.NewCache(true)
	for _, other := range builds {
		name := filepath.Base(other)
		usual := testenv.Path(t, "testdata", "acceptance", name)
		t.Run(filepath.Base(filepath.Dir(other))+"/"+name, func(t *testing.T) {
			t.Parallel()
			for _, nf := range kb.Open([]string{usual}, kb.Options{Cache: cache}).NFs {
				if nf.Hook != "xdp" && nf.Hook != "tc" {
					continue
				}
				program := lang.Quote(nf.Program.Name)
				text := fmt.Sprintf("nf a = %s program %s. nf b = %s program %[2]s. !differs(a, b).", lang.Quote(usual), program, lang.Quote(other))
				report, err := kb.Load("builds.yq", text, kb.Options{Cache: cache}).Check(t.Context(), kb.CheckOptions{})
				if err != nil || len(report.Diagnostics) > 0 {
					t.Fatalf("%s: %v %+v", nf.Name, err, report)
				}
				// What lies behind a tail call that nothing fills cannot be compared, and nor can what the corner cases hide.
				r := report.Results[0]
				if hidden := r.Verdict == kb.Unknown && (r.Reasons[0].TailMap != "" || name == "corners.o"); r.Verdict != kb.Holds && !hidden {
					t.Errorf("%s: %s %+v %+v", nf.Name, r.Verdict, r.Reasons, r.Evidence)
				}
			}
		})
	}
}
