package specs

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"yaksha/internal/testenv"
	"yaksha/kb"
)

// answersOf checks the statements in their order, and returns all that the report says of each, by its text.
func answersOf(t *testing.T, path string, declarations, statements []string, o kb.Options) map[string]string {
	t.Helper()
	lines := slices.Concat(declarations, statements)
	report, err := kb.Load(path, strings.Join(lines, "\n"), o).Check(t.Context(), kb.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	answers := map[string]string{}
	for _, r := range report.Results {
		answer := fmt.Sprint(r.Verdict, r.Certainty, r.Rows)
		for _, why := range r.Reasons {
			answer += " " + why.What
		}
		if r.Counterexample != nil {
			answer += fmt.Sprintf(" %x", r.Counterexample.Run.Packet)
		}
		line, _ := r.Position()
		answers[lines[line-1]] = answer
	}
	return answers
}

// With a budget of a few conflicts, many answers are at the edge of it, where anything carried over would tip them.
func TestAnswersDoNotDependOnWhatWasAskedBefore(t *testing.T) {
	for _, name := range []string{"core.yq", "paths.yq", "bytecode.yq", "chains.yq"} {
		for _, budget := range []int{8, 40, 0} {
			t.Run(fmt.Sprint(name, "/", budget), func(t *testing.T) {
				t.Parallel()
				path := testenv.Path(t, "testdata", "acceptance", name)
				text, err := os.ReadFile(path)
				if err != nil {
					t.Fatal(err)
				}
				var declarations, statements []string
				for line := range strings.SplitSeq(string(text), "\n") {
					if strings.Contains(line, "%=") {
						statements = append(statements, line)
					} else {
						declarations = append(declarations, line)
					}
				}
				want := answersOf(t, path, declarations, statements, kb.Options{Budget: budget})
				if len(want) < 10 {
					t.Fatalf("only %d answers", len(want))
				}
				warm := kb.NewCache(true)
				for seed, cache := range []*kb.Cache{nil, warm, warm} {
					rand.New(rand.NewPCG(uint64(seed), 0)).Shuffle(len(statements), func(i, k int) { statements[i], statements[k] = statements[k], statements[i] })
					// Half of them at first, so that the warm cache has seen some questions and not others.
					some := statements[:len(statements)/(1+seed%2)]
					for statement, got := range answersOf(t, path, declarations, some, kb.Options{Budget: budget, Cache: cache}) {
						if got != want[statement] {
							t.Errorf("order %d: %s\n got %s\nwant %s", seed, statement, got, want[statement])
						}
					}
				}
			})
		}
	}
}
