package analyzer_test

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"yaksha/analyzer"
	"yaksha/internal/testenv"
)

// namesAfter lists a program's loads and stores, after the facts of some other patterns have been asked for.
func namesAfter(t *testing.T, o *analyzer.Object, program int, before []analyzer.Pattern) (names []string) {
	t.Helper()
	m, err := o.Analyze(t.Context(), analyzer.Config{Program: program})
	if err != nil {
		t.Fatal(err)
	}
	for i, p := range slices.Concat(before, []analyzer.Pattern{{Kind: analyzer.Reads}, {Kind: analyzer.Updates}}) {
		found, err := m.Facts(t.Context(), p)
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range found.Facts {
			if i >= len(before) {
				names = append(names, fmt.Sprint(p.Kind, f.Site.Insn, f.Field, f.Mask, f.Unchecked))
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func TestNamesDoNotDependOnEarlierQuestions(t *testing.T) {
	t.Parallel()
	port, _ := analyzer.Builtin().Field("udp.dport")
	before := []analyzer.Pattern{{Kind: analyzer.Updates, Field: port}, {Kind: analyzer.Accesses}, {Kind: analyzer.Copies, Field: port}}
	count := 0
	for _, name := range []string{"naming.o", "offsets.o", "tunnels.o"} {
		o := openIdiom(t, name)
		for i, p := range o.Programs {
			first, later := namesAfter(t, o, i, nil), namesAfter(t, o, i, before)
			count += len(first)
			if !slices.Equal(first, later) {
				t.Errorf("%s has %d names when asked first, and %d others after other questions", p.Name, len(first), len(later))
			}
		}
	}
	if count < 500 {
		t.Errorf("only %d names were compared", count)
	}
}

// The solver would rule the others out, but each guess costs it a proof.
func TestAParserThatChecksEverythingGetsNoGuesses(t *testing.T) {
	t.Parallel()
	o := openIdiom(t, "naming.o")
	program := slices.IndexFunc(o.Programs, func(p analyzer.Program) bool { return p.Name == "behind_tags" })
	if names := namesAfter(t, o, program, nil); len(names) > 16 {
		t.Errorf("got %d names: %q", len(names), names)
	}
}

func openIdiom(t *testing.T, name string) *analyzer.Object {
	t.Helper()
	elf, err := os.ReadFile(testenv.Path(t, "testdata", "idioms", name))
	if err != nil {
		t.Fatal(err)
	}
	o, err := analyzer.Open(elf)
	if err != nil {
		t.Fatal(err)
	}
	return o
}
