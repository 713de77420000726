package exec

import (
	"fmt"
	"testing"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/testutil/sample"
)

// allows reports whether a run's verdict and packet out are possible for its packet in, given the right forgotten values.
func allows(m *Machine, outcome *Outcome, run sample.Run) bool {
	b := m.b
	same := []term.Term{
		b.Is(m.Length, uint64(len(run.In.Packet))), b.Is(outcome.Verdict, uint64(run.Out.Verdict)), b.Is(outcome.Frame.Head, uint64(run.Out.Start)),
	}
	for i, k := range run.In.Packet[:min(len(run.In.Packet), 100)] {
		same = append(same, b.Is(m.Byte(m.Arriving(), m.word(i)), uint64(k)))
	}
	for i, k := range run.Out.Packet[:min(len(run.Out.Packet), 100)] {
		if at := run.Out.Start + i; at >= 0 {
			same = append(same, b.Is(m.Byte(outcome.Frame, m.word(at)), uint64(k)))
		}
	}
	return m.oracle.Possible(same...)
}

// summarised makes the pass as if every loop were too long to unroll, and lists the runs that it rules out.
func summarised(t *testing.T, seed uint64, gullible bool) (faults []string) {
	t.Helper()
	elf, err := sample.Looping(seed)
	if err != nil {
		t.Fatal(err)
	}
	o, err := object.Open(elf)
	if err != nil {
		t.Fatal(err)
	}
	p := o.Programs[0]
	m := newMachine(p.Hook)
	for i := range m.Units[m.unit(p)].Code.Insns {
		m.summarised[Site{0, int32(i)}] = true
	}
	if seed%2 == 1 {
		lengthen(m)
	}
	solver := m.oracle
	if gullible {
		m.oracle = credulous{m.b, solver}
	}
	outcome := m.Run(&Stage{Object: o, Program: p})
	m.oracle = solver
	explorer := sample.Explorer{Base: interp.Input{Object: o, Program: p, Hook: p.Hook, Table: table.Builtin()}}
	for run := range explorer.Novel(1, 10) {
		if run.Err == nil && !allows(m, outcome, run) {
			faults = append(faults, fmt.Sprintf("the pass rules out the run on %x", run.In.Packet))
		}
	}
	return faults
}

func TestSummariesAllowEveryRun(t *testing.T) {
	for seed := range uint64(sample.Scale(100)) {
		for _, fault := range summarised(t, seed, false) {
			t.Errorf("seed %d: %s", seed, fault)
		}
	}
}

// credulous takes it for proved that a guess holds if it is about bytes of the packet.
type credulous struct {
	b      *term.Builder
	honest Oracle
}

func (c credulous) Poll() {}

func (c credulous) Possible(terms ...term.Term) bool {
	return (len(terms) == 1 || c.b.Support(terms[1]) == 0) && c.honest.Possible(terms...)
}

func (c credulous) PossibleWithin(_ *int, terms ...term.Term) bool { return c.Possible(terms...) }

func TestNoticesAWrongInvariant(t *testing.T) {
	for seed := range uint64(50) {
		if summarised(t, seed, true) != nil {
			return
		}
	}
	t.Error("no run contradicts guesses that were never proved")
}
