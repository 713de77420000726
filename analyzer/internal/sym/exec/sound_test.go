package exec

import (
	"context"
	"errors"
	"fmt"
	"os"
	"testing"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/testutil/sample"
	"yaksha/internal/testenv"
)

func newMachine(hook object.Hook) *Machine {
	b := term.NewBuilder(1024)
	oracle := solve.New(context.Background(), b, solve.Zeroes)
	space := NewSpace(b, guard.NewTree(b), table.Builtin(), oracle)
	return space.New(space.NewInput(hook), space.Start())
}

// lengthen makes the packet's history count as long from the start.
func lengthen(m *Machine) { m.loadTerms = maxLoadTerms + 1 }

func pass(o *object.Object, p *object.Program, long bool) (*Machine, *Outcome) {
	m := newMachine(p.Hook)
	if long {
		lengthen(m)
	}
	return m, m.Run(&Stage{Object: o, Program: p})
}

// tally counts the runs that a test compared.
type tally struct {
	exact, loose int
	faults       []error
	models       map[string]bool
	long         bool // the passes have long histories
	recalls      int
}

func (n *tally) checkObject(elf []byte, runs int) error {
	o, err := object.Open(elf)
	if err != nil {
		return err
	}
	for _, p := range o.Programs {
		if _, err := p.Code(); err == nil && (p.Hook == object.XDP || p.Hook == object.TC) {
			n.check(o, p, runs)
		}
	}
	return nil
}

func (n *tally) check(o *object.Object, p *object.Program, runs int) {
	m, outcome := pass(o, p, n.long)
	for t := range m.b.Len() {
		n.recalls += int(term.Bool(m.b.Node(term.Term(t)).Op == term.OpRecall))
	}
	explorer := sample.Explorer{Base: interp.Input{Object: o, Program: p, Hook: p.Hook, Table: table.Builtin()}, Failures: true}
	for run := range explorer.Novel(1, runs) {
		if run.Err != nil {
			continue
		}
		switch err := compare(m, outcome, run.In, run.Out); {
		case errors.Is(err, errForgotten):
			n.loose++
		case err != nil:
			n.faults = append(n.faults, fmt.Errorf("%s on %x with %v: %w", p.Name, run.In.Packet, run.In.Context, err))
			return
		default:
			n.exact++
			for _, s := range run.Out.Steps {
				if s.Helper != nil && n.models != nil && !s.Choice.Fail {
					n.models[s.Helper.Model] = true
				}
			}
		}
	}
}

func (n *tally) report(t *testing.T) {
	t.Helper()
	for _, err := range n.faults {
		t.Error(err)
	}
	n.faults = nil
}

func (n *tally) checkFiles(t *testing.T, paths []string, runs int) {
	t.Helper()
	for _, path := range paths {
		t.Run(sample.Name(path), func(t *testing.T) {
			elf, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			if err := n.checkObject(elf, runs); err != nil {
				t.Skip(err)
			}
			n.report(t)
		})
	}
}

func (n *tally) mostlyExact(t *testing.T) {
	t.Helper()
	t.Logf("%d runs agree in full, and %d that rest on forgotten state have all their steps among the events", n.exact, n.loose)
	if 10*n.loose >= n.exact {
		t.Error("too few runs were compared in full")
	}
}

func (n *tally) checkRandom(t *testing.T, seed uint64) {
	t.Helper()
	elf, err := sample.Program(seed)
	if err == nil {
		err = n.checkObject(elf, 60)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestRandomProgramsRunAsThePassSays(t *testing.T) {
	var n tally
	for seed := range uint64(sample.Scale(400)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n.checkRandom(t, seed)
			n.report(t)
		})
	}
	n.mostlyExact(t)
}

func TestLongHistoriesRunAsThePassSays(t *testing.T) {
	n := tally{long: true}
	for seed := range uint64(sample.Scale(100)) {
		n.checkRandom(t, seed)
	}
	if n.report(t); n.recalls == 0 {
		t.Error("no load was left to a Recall")
	}
}

func TestFixturesRunAsThePassSays(t *testing.T) {
	n := tally{models: map[string]bool{}}
	n.checkFiles(t, sample.Fixtures(t), sample.Scale(300))
	n.mostlyExact(t)
	for _, h := range table.Builtin().Helpers {
		if h.Model != "" && !n.models[h.Model] {
			t.Errorf("no compared run calls %s", h.Name)
		}
	}
}

func TestLibXDPRunsAsThePassSays(t *testing.T) {
	var n tally
	n.checkFiles(t, append(testenv.LibXDP(t), sample.Corpus(t)...), sample.Scale(300))
	n.mostlyExact(t)
}

func TestNoticesABrokenTransferRule(t *testing.T) {
	for code, wrong := range map[int]term.Op{abi.Xor: term.OpOr, abi.Arsh: term.OpShr, abi.Sub: term.OpAdd} {
		right := aluOps[code]
		aluOps[code] = wrong
		var n tally
		for seed := uint64(0); seed < 200 && n.faults == nil; seed++ {
			n.checkRandom(t, seed)
		}
		aluOps[code] = right
		if n.faults == nil {
			t.Errorf("no run contradicts a wrong rule for the operation %d", code)
		}
	}
}
