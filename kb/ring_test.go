package kb_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/kb"
)

func TestAServiceStaysInItsPartOfARing(t *testing.T) {
	const services, size = 16, 4099
	var dump strings.Builder
	for key := range services * size {
		fmt.Fprintf(&dump, "key: %02x %02x %02x 00  value: %02x 00 00 00\n", byte(key), byte(key>>8), key>>16, key/size*10+key*7%10)
	}
	fmt.Fprintf(&dump, "Found %d elements\n", services*size)
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "ring.txt"), []byte(dump.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	text := fmt.Sprintf(`nf lb = %q program balances map ring = "ring.txt".
		!tx(lb, [(ipv4.tos, 3), (out.ipv4.id, !30..39)]).
		!tx(lb, [(ipv4.tos, 3), (out.ipv4.id, !30..38)]).`, filepath.ToSlash(testenv.Path(t, "testdata", "idioms", "entries.o")))
	report, err := kb.Load(filepath.Join(folder, "ring.yq"), text, kb.Options{}).Check(t.Context(), kb.CheckOptions{})
	if err != nil || len(report.Results) != 2 {
		t.Fatalf("got %v, %v", report.Diagnostics, err)
	}
	for i, want := range []kb.Verdict{kb.Holds, kb.Fails} {
		if r := report.Results[i]; r.Verdict != want {
			t.Errorf("%s %s %v", r.Text(), r.Verdict, r.Reasons)
		}
	}
}
