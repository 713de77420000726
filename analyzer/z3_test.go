package analyzer

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	claims "yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/testutil/sample"
	"yaksha/analyzer/internal/testutil/smt"
	"yaksha/internal/testenv"
)

// usualQuestions are about runs, of the kinds that specs ask: each joins an action and a condition.
var usualQuestions = []struct {
	name, action, field string
	value               uint64
}{
	{"forwards_telnet", "forwards", "tcp.dport", 23},
	{"drops_dns", "drops", "udp.dport", 53},
	{"forwards_fragment", "forwards", "ipv4.frag.mf", 1},
	{"sends_back_arp", "tx", "eth.type", 0x0806},
}

func usualClaim(t testing.TB, m *Model, i int) Claim {
	t.Helper()
	q := usualQuestions[i]
	field, _ := Builtin().Field(q.field)
	acts, err := m.Facts(t.Context(), Pattern{Kind: Acts, Name: q.action})
	if err != nil {
		t.Fatal(err)
	}
	return m.And(acts.Any, m.Meets(Condition{Left: Operand{Field: field}, Op: Equal, Right: []Operand{{Value: Value{Lo: q.value}}}}))
}

// mainProgram returns a function that analyzes an object's first packet program afresh.
func mainProgram(t testing.TB, path string) func() *Model {
	t.Helper()
	elf, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	o, err := Open(elf)
	if err != nil {
		t.Fatal(err)
	}
	i := slices.IndexFunc(o.Programs, func(p Program) bool { return p.Hook == "xdp" || p.Hook == "tc" })
	return func() *Model {
		m, err := o.Analyze(t.Context(), Config{Program: i})
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
}

func examples(t testing.TB) []string {
	t.Helper()
	return sample.Files(t, testenv.Path(t, "testdata", "examples"), ".o")
}

func xdpFilter(t testing.TB) []string {
	t.Helper()
	return slices.DeleteFunc(testenv.LibXDP(t), func(path string) bool { return !strings.HasSuffix(path, "alw_all.o") })
}

func TestRealQuestionsAreAnsweredAsZ3Does(t *testing.T) {
	z3, counts := smt.Start(t), map[Truth]int{}
	for _, path := range examples(t) {
		m := mainProgram(t, path)()
		for i, q := range usualQuestions {
			claim := usualClaim(t, m, i)
			got, err := m.Ask(t.Context(), claim, DefaultBudget)
			want := z3.Satisfiable(smt.Script(m.step.B, claims.May(claim)))
			counts[got.Truth]++
			if err != nil || got.Truth == Unknown || (got.Truth == True) != want {
				t.Errorf("%s %s: got %+v (%v), and z3 says %v", sample.Name(path), q.name, got, err, want)
			}
		}
	}
	if counts[True] < 10 || counts[False] < 10 {
		t.Errorf("the questions are one-sided: %v", counts)
	}
}

func BenchmarkVersusQuestionOnExamples(b *testing.B) { benchmarkQuestions(b, examples(b)) }

func BenchmarkVersusQuestionOnOthers(b *testing.B) {
	benchmarkQuestions(b, append(xdpFilter(b), filepath.SplitList(os.Getenv("YAKSHA_BENCH_OBJECTS"))...))
}

// benchmarkQuestions times the first question to a Model, with its witness. z3 only decides the finished formula.
func benchmarkQuestions(b *testing.B, paths []string) {
	b.Helper()
	z3 := smt.Start(b)
	for _, path := range paths {
		analyze := mainProgram(b, path)
		for i, q := range usualQuestions {
			b.Run(filepath.Base(path)+"/"+q.name, func(b *testing.B) {
				var ours []time.Duration
				var script string
				for b.Loop() {
					m := analyze()
					start := time.Now()
					claim := usualClaim(b, m, i)
					if answer, _ := m.Ask(b.Context(), claim, DefaultBudget); answer.Truth == True {
						_, _ = m.Witness(b.Context(), claim, DefaultBudget) // only a cancelled context fails
					}
					ours = append(ours, time.Since(start))
					if script == "" {
						script = smt.Script(m.step.B, claims.May(claim))
					}
				}
				b.ReportMetric(float64(z3.Time(script, 2*time.Second)), "z3-ns")
				slices.Sort(ours)
				b.ReportMetric(float64(ours[len(ours)/2]), "ns/op")
			})
		}
	}
}
