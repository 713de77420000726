package source

import (
	"os"
	"testing"

	"yaksha/analyzer"
	"yaksha/internal/testenv"
)

func TestCacheForgetsWhatAFileNoLongerHolds(t *testing.T) {
	c := NewCache(true)
	open := func(name string) *analyzer.Object {
		data, err := os.ReadFile(testenv.Path(t, "testdata", "acceptance", name))
		if err != nil {
			t.Fatal(err)
		}
		object, err := c.Object("nf.o", data)
		if err != nil {
			t.Fatal(err)
		}
		return object
	}
	c.AnalysesFor().OfProgram(open("router.o"), analyzer.Config{})
	open("firewall.o")
	if kept := c.analyses.known.Len() + c.objects.Len(); kept != 1 {
		t.Errorf("the cache keeps %d entries, want only the new object", kept)
	}
}
