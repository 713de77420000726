package judge

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/features"

	"yaksha/internal/testenv"
	"yaksha/kb"
)

func TestPrograms(t *testing.T) { judgeSeeds(t, 40, 1) }

func TestChains(t *testing.T) { judgeSeeds(t, 12, 2) }

func judgeSeeds(t *testing.T, count uint64, members int) {
	t.Parallel()
	c := newCourt(t)
	start, _ := strconv.ParseUint(os.Getenv("YAKSHA_SEED"), 10, 64)
	scale, _ := strconv.ParseUint(os.Getenv("YAKSHA_SCALE"), 10, 64)
	count *= max(scale, 1)
	refused := uint64(0)
	for seed := start; seed < start+count; seed++ {
		r, h := rand.New(rand.NewPCG(seed, uint64(members))), []*hook{xdp, tc}[seed%2]
		var s subject
		for range members {
			s = append(s, h.generate(r, c.allows))
		}
		wrong, err := c.try(h, s, seed)
		if err != nil {
			refused++
			t.Logf("seed %d: %v", seed, err)
		} else if len(wrong) > 0 {
			t.Errorf("seed %d, %s", seed, c.explain(h, s, seed, wrong))
		}
	}
	t.Logf("%d subjects, %d refused by the verifier; %d facts, %d of them unknown", count, refused, c.facts, c.unknown)
	if 5*refused > count || 5*c.unknown > c.facts {
		t.Error("too many programs were refused, or too many answers were unknown, for the test to show much")
	}
}

// court compiles subjects, and holds what the kernel shows of them against the analyzer.
type court struct {
	t              *testing.T
	folder         string
	compiler       []string
	facts, unknown int
	hasMetaHelper  bool
}

func newCourt(t *testing.T) *court {
	t.Helper()
	c := &court{t: t, folder: t.TempDir()}
	c.compiler = []string{testenv.Tool(t, "clang-19"), "-O2", "-g", "-target", "bpf", "-w", "-I", testenv.Path(t, "internal", "judge", "testdata")}
	headers, _ := filepath.Glob("/usr/include/*-linux-gnu")
	for _, folder := range headers {
		c.compiler = append(c.compiler, "-I", folder)
	}
	enterSandbox(t)
	c.hasMetaHelper = features.HaveProgramHelper(ebpf.XDP, asm.FnXdpAdjustMeta) == nil
	return c
}

// allows is false for a step that this kernel would refuse.
func (c *court) allows(step string) bool {
	return c.hasMetaHelper || !strings.Contains(step, "bpf_xdp_adjust_meta")
}

// try returns the facts that the analyzer denies. Its error is the verifier's refusal of the subject.
func (c *court) try(h *hook, s subject, seed uint64) (wrong facts, err error) {
	object := filepath.Join(c.folder, "subject.o")
	cpu := []string{"-mcpu=v1", "-mcpu=v3", "-mcpu=v4"}[seed%3]
	compile := exec.CommandContext(c.t.Context(), c.compiler[0], append(c.compiler[1:], cpu, "-c", "-x", "c", "-", "-o", object)...)
	compile.Stdin = strings.NewReader(h.source(s))
	if out, err := compile.CombinedOutput(); err != nil {
		c.t.Fatalf("%v\n%s\n%s", err, s, out)
	}
	l, err := load(h, s, object)
	if _, refused := errors.AsType[*ebpf.VerifierError](err); refused {
		return nil, err
	} else if err != nil {
		testenv.Skip(c.t, "the kernel cannot be asked: %v", err)
	}
	defer l.Close()
	shown, r := facts{}, rand.New(rand.NewPCG(seed, 0))
	for _, layout := range layouts {
		in := makeInput(r, h, layout)
		// The language names an access by the header lengths that the program uses.
		if strings.Contains(layout, "ipv4.options") && !s.heedsIHL() {
			continue
		}
		experiments := []*experiment{runExperiment(c.t, l, first, in, seed)}
		if len(s) > 1 {
			experiments = append(experiments, runExperiment(c.t, l, second, in, seed), runExperiment(c.t, l, chain, in, seed))
		}
		for _, e := range experiments {
			e.conclude(c.t, l, shown)
		}
		if len(s) > 1 {
			concludeOrder(h, experiments[0], experiments[1], shown)
		}
	}
	return c.denied(s, shown), nil
}

// denied returns those of the facts whose opposite holds.
func (c *court) denied(s subject, shown facts) facts {
	spec := fmt.Sprintf("nf %s = \"subject.o\" program %[1]s.\n", first)
	if len(s) > 1 {
		spec += fmt.Sprintf("nf %s = \"subject.o\" program %[1]s.\nchain %s = %s -> %[1]s.\n", second, chain, first)
	}
	formulas := slices.Sorted(maps.Keys(shown))
	for _, formula := range formulas {
		spec += "!(" + formula + ").\n"
	}
	report, err := kb.Load(filepath.Join(c.folder, "subject.yq"), spec, kb.Options{}).Check(c.t.Context(), kb.CheckOptions{})
	if err != nil {
		c.t.Fatal(err)
	}
	for _, d := range report.Diagnostics {
		if !d.Warning {
			c.t.Fatalf("%s: %s\n%s", d.Text(), d.Message, s)
		}
	}
	wrong := facts{}
	for i, result := range report.Results {
		c.facts++
		if result.Verdict == kb.Unknown {
			c.unknown++
		} else if result.Verdict == kb.Holds {
			wrong[formulas[i]] = shown[formulas[i]]
		}
	}
	return wrong
}

// explain drops steps while some answer stays wrong, and describes what is left.
func (c *court) explain(h *hook, s subject, seed uint64, wrong facts) string {
	for candidates := s.smaller(); len(candidates) > 0; {
		smaller := candidates[0]
		if still, _ := c.try(h, smaller, seed); len(still) > 0 {
			s, wrong, candidates = smaller, still, smaller.smaller()
		} else {
			candidates = candidates[1:]
		}
	}
	formulas := slices.Sorted(maps.Keys(wrong))
	return fmt.Sprintf("on %s:\n%sthe analyzer denies %s\nThe first is true; after %d bytes of context:\n%s",
		h.name, s, strings.Join(formulas[:min(len(formulas), 4)], "\n  and "), contextBytes, wrong[formulas[0]])
}
