package analyzer_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"yaksha/analyzer"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/testutil/sample"
	"yaksha/internal/testenv"
)

// These tests describe concrete runs in the words of the public API, and ask whether such a run exists.
// An answer of False would be a proof that the run contradicts.

const soundBudget = 500

// soundness counts the descriptions that were asked about.
type soundness struct {
	found, open int
	remarks     map[string]int // by the first word
}

func (n *soundness) checkObject(t *testing.T, elf []byte, runs int) {
	t.Helper()
	o, err := analyzer.Open(elf)
	concrete, _ := object.Open(elf) // fails alike
	if err != nil {
		t.Skip(err)
	}
	for i, p := range concrete.Programs {
		if _, err := p.Code(); err != nil || p.Hook != object.XDP && p.Hook != object.TC {
			continue
		}
		m, err := o.Analyze(t.Context(), analyzer.Config{Program: i})
		if err != nil {
			t.Fatal(err)
		}
		random := rand.New(rand.NewPCG(1, uint64(i)))
		explorer := sample.Explorer{Base: interp.Input{Object: concrete, Program: p, Hook: p.Hook, Table: table.Builtin()}, Failures: true}
		for run := range explorer.Novel(2, runs) {
			if run.Err == nil && !n.checkRun(t, m, run, random) {
				break
			}
		}
	}
}

// checkRun asks about all that is true of a run, and about a few remarks such as a spec would join.
func (n *soundness) checkRun(t *testing.T, m *analyzer.Model, run sample.Run, random *rand.Rand) bool {
	t.Helper()
	ask := func(remarks []remark) analyzer.Truth {
		claims := make([]analyzer.Claim, len(remarks))
		for i, r := range remarks {
			claims[i] = r.claim
		}
		answer, err := m.Ask(t.Context(), m.And(claims...), soundBudget)
		if err != nil {
			t.Fatal(err)
		}
		return answer.Truth
	}
	all := remarksOn(t, m, run)
	if n.remarks == nil {
		n.remarks = map[string]int{}
	}
	for _, r := range all {
		n.remarks[r.verb]++
	}
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	for _, remarks := range [][]remark{all, all[:min(len(all), 4)]} {
		switch ask(remarks) {
		case analyzer.True:
			n.found++
		case analyzer.Unknown:
			n.open++
		case analyzer.False:
			for i := len(remarks) - 1; i >= 0; i-- {
				if fewer := slices.Delete(slices.Clone(remarks), i, i+1); ask(fewer) == analyzer.False {
					remarks = fewer
				}
			}
			t.Errorf("%s: it is proved that no run %v, but that on %x with %v does", run.In.Program.Name, remarks, run.In.Packet, run.In.Context)
			return false
		}
	}
	return true
}

func (n *soundness) checkFiles(t *testing.T, paths []string, runs int) {
	t.Helper()
	for _, path := range paths {
		t.Run(sample.Name(path), func(t *testing.T) {
			elf, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			n.checkObject(t, elf, runs)
		})
	}
}

// mostlyDecided keeps the test from passing on unknown answers, or on runs of which nothing is said.
func (n *soundness) mostlyDecided(t *testing.T, verbs ...string) {
	t.Helper()
	t.Logf("%d runs are found and %d are left open, with the remarks %v", n.found, n.open, n.remarks)
	if 4*n.open >= n.found {
		t.Error("too few questions were decided")
	}
	for _, verb := range verbs {
		if n.remarks[verb] == 0 {
			t.Errorf("no run %s anything", verb)
		}
	}
}

func TestNoRunOfAFixtureContradictsAProof(t *testing.T) {
	t.Parallel()
	var n soundness
	n.checkFiles(t, sample.Fixtures(t), sample.Scale(30))
	n.mostlyDecided(t, "reads", "updates", "calls", "hits", "misses", "writes", "deletes from", "leaves with")
}

func TestNoRunOfLibXDPContradictsAProof(t *testing.T) {
	t.Parallel()
	var n soundness
	n.checkFiles(t, append(testenv.LibXDP(t), sample.Corpus(t)...), sample.Scale(100))
	n.mostlyDecided(t, "reads", "hits", "misses", "writes")
}

func TestNoRunOfARandomProgramContradictsAProof(t *testing.T) {
	t.Parallel()
	var n soundness
	for seed := range uint64(sample.Scale(100)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			elf, err := sample.Program(seed)
			if err != nil {
				t.Fatal(err)
			}
			n.checkObject(t, elf, 10)
		})
	}
	n.mostlyDecided(t, "reads", "updates", "calls")
}
