package kernel

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/testutil/sample"
	"yaksha/internal/testenv"
)

// inputs gives an input without a packet for each XDP and TC program of an object.
func inputs(t *testing.T, elf []byte, err error) []interp.Input {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	o, err := object.Open(elf)
	if err != nil {
		t.Skip(err)
	}
	var all []interp.Input
	for _, p := range o.Programs {
		if p.Hook == object.XDP || p.Hook == object.TC {
			all = append(all, interp.Input{Object: o, Program: p, Hook: p.Hook, Table: table.Builtin()})
		}
	}
	return all
}

func replayOrSkip(t *testing.T, in *interp.Input) (*Report, error) {
	t.Helper()
	report, err := Replay(in)
	if errors.Is(err, ErrUnavailable) {
		testenv.Skip(t, "%v", err)
	}
	return report, err
}

// tally counts what a test compared.
type tally struct {
	agreed, untried, refused int
	models                   map[string]bool
	refusals                 string
}

// check compares the interpreter with the kernel on inputs that cover the program.
func (n *tally) check(t *testing.T, base interp.Input, count int) {
	t.Helper()
	explorer := sample.Explorer{Base: base, Failures: true}
	for run := range explorer.Novel(1, count) {
		where := fmt.Sprintf("%s on %x with %v", base.Program.Name, run.In.Packet, run.In.Context)
		if run.Err != nil {
			if loads(run.In) {
				t.Errorf("%s: the verifier accepts what the interpreter refuses: %v", where, run.Err)
			}
			return
		}
		report, err := replayOrSkip(t, run.In)
		var refusal *ebpf.VerifierError
		switch {
		case errors.As(err, &refusal):
			t.Log(err)
			n.refused++
			n.refusals += err.Error()
			return
		case err != nil:
			t.Log(err)
			n.untried++
			continue
		case report.Difference+report.StateDifference != "":
			t.Errorf("%s: %+v", where, report)
			return
		}
		n.agreed++
		for _, s := range run.Out.Steps {
			if s.Helper != nil && n.models != nil && !s.Choice.Fail {
				n.models[s.Helper.Model] = true
			}
		}
	}
}

func loads(in *interp.Input) bool {
	c, err := (&replay{in: in, want: &interp.Outcome{}}).newCopy()
	if err != nil {
		return false
	}
	defer c.close()
	return c.load() == nil
}

func (n *tally) checkFiles(t *testing.T, paths []string, count int) {
	t.Helper()
	for _, path := range paths {
		t.Run(sample.Name(path), func(t *testing.T) {
			elf, err := os.ReadFile(path)
			for _, base := range inputs(t, elf, err) {
				n.check(t, base, count)
			}
		})
	}
}

func (n *tally) mostlyAgreed(t *testing.T) {
	t.Helper()
	t.Logf("%d runs agree, %d could not be tried, %d programs were refused", n.agreed, n.untried, n.refused)
	if 10*(n.untried+n.refused) > n.agreed {
		t.Error("too few runs were compared")
	}
}

func TestRandomProgramsRunAsInTheKernel(t *testing.T) {
	var n tally
	for seed := range uint64(sample.Scale(150)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			elf, err := sample.Program(seed)
			n.check(t, inputs(t, elf, err)[0], 20)
		})
	}
	n.mostlyAgreed(t)
}

func TestFixturesRunAsInTheKernel(t *testing.T) {
	var n tally
	paths := slices.DeleteFunc(sample.Fixtures(t), func(path string) bool {
		return sample.Scale(1) == 1 && strings.Contains(path, "clang-") // the other builds of the same C
	})
	n.checkFiles(t, paths, sample.Scale(20))
	n.mostlyAgreed(t)
}

func TestLibXDPRunsAsInTheKernel(t *testing.T) {
	var n tally
	n.checkFiles(t, append(testenv.LibXDP(t), sample.Corpus(t)...), sample.Scale(20))
	n.mostlyAgreed(t)
}

func TestEveryModelIsComparedWithTheKernel(t *testing.T) {
	n := tally{models: map[string]bool{}}
	elf, err := os.ReadFile("testdata/helpers.o")
	for _, base := range inputs(t, elf, err) {
		n.check(t, base, sample.Scale(200))
	}
	n.mostlyAgreed(t)
	for _, h := range table.Builtin().Helpers {
		switch {
		case h.Model == "" || n.models[h.Model]:
		case strings.Contains(n.refusals, h.Name):
			t.Logf("this kernel does not allow %s, so its model was not compared", h.Name)
		default:
			t.Errorf("no compared run calls %s", h.Name)
		}
	}
}

func assembled(t *testing.T, hook string, insns ...asm.Instruction) *interp.Input {
	t.Helper()
	elf, err := sample.Assemble(hook, append(insns, asm.Return()), nil, nil)
	in := inputs(t, elf, err)[0]
	in.Packet = make([]byte, 60)
	return &in
}

func TestSaysWhatItSimulates(t *testing.T) {
	ingress := assembled(t, "xdp", asm.LoadMem(asm.R0, asm.R1, 12, asm.Word))
	ingress.Context = map[string]uint64{"xdp_md.ingress_ifindex": 70000}
	loopback := *ingress
	loopback.Context = map[string]uint64{"xdp_md.ingress_ifindex": 1}

	clock := assembled(t, "xdp",
		asm.Mov.Imm(asm.R6, 0), asm.Mov.Imm(asm.R7, 0),
		asm.FnKtimeGetNs.Call().WithSymbol("again"),
		asm.Mul.Imm(asm.R7, 10), asm.Add.Reg(asm.R7, asm.R0), asm.Add.Imm(asm.R6, 1), asm.JLT.Imm(asm.R6, 3, "again"),
		asm.Mov.Reg(asm.R0, asm.R7))
	clock.Choose = func(n int, _ *table.Helper) interp.Choice { return interp.Choice{Result: uint64(n + 1)} }

	failing := assembled(t, "xdp", asm.Mov.Imm(asm.R2, -4), asm.FnXdpAdjustHead.Call())
	failing.Choose = func(int, *table.Helper) interp.Choice { return interp.Choice{Fail: true, Result: 1<<64 - 22} }

	// No device has index 0, so this call could send nothing even if it were made.
	clone := assembled(t, "tc", asm.Mov.Imm(asm.R2, 0), asm.Mov.Imm(asm.R3, 0), asm.FnCloneRedirect.Call())

	for want, in := range map[string]*interp.Input{
		"xdp_md.ingress_ifindex": ingress, "": &loopback, "bpf_ktime_get_ns": clock, "bpf_xdp_adjust_head": failing, "bpf_clone_redirect": clone,
	} {
		report, err := replayOrSkip(t, in)
		if err != nil || report.Difference != "" || strings.Join(report.Simulated, ",") != want {
			t.Errorf("got %+v, %v; want agreement with %q simulated", report, err, want)
		}
	}
}

func TestNoticesADifference(t *testing.T) {
	for want, spoil := range map[string]func(*interp.Outcome){
		"the kernel returns 2, not 1":                              func(o *interp.Outcome) { o.Verdict = 1 },
		"in the kernel byte 3 of the packet out is 0x00, not 0x07": func(o *interp.Outcome) { o.Packet[3] = 7 },
		"in the kernel the packet out has 60 bytes, not 59":        func(o *interp.Outcome) { o.Packet = o.Packet[1:] },
	} {
		in := assembled(t, "xdp", asm.Mov.Imm(asm.R0, 2))
		if _, err := replayOrSkip(t, in); err != nil {
			t.Fatal(err)
		}
		r, err := newReplay(in)
		if err != nil {
			t.Fatal(err)
		}
		spoil(r.want)
		if report, err := r.compare(); err != nil || report.Difference != want {
			t.Errorf("got %+v, %v; want %q", report, err, want)
		}
	}
}

func TestSaysWhyItCannotTry(t *testing.T) {
	for want, in := range map[string]*interp.Input{
		"verifier refuses":            assembled(t, "xdp", asm.LoadMem(asm.R2, asm.R1, 0, asm.Word), asm.LoadMem(asm.R0, asm.R2, 0, asm.Byte)),
		"more room around the packet": assembled(t, "xdp", asm.Mov.Imm(asm.R2, -300), asm.FnXdpAdjustHead.Call()),
	} {
		if report, err := replayOrSkip(t, in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %+v, %v; want an error with %q", report, err, want)
		}
	}
}

func TestDoesNotBlameTheProgramForAStandIn(t *testing.T) {
	elf, err := os.ReadFile("testdata/stand_ins.o")
	for _, in := range inputs(t, elf, err) {
		in.Packet = make([]byte, 60)
		in.Choose = func(n int, _ *table.Helper) interp.Choice { return interp.Choice{Result: uint64(1 - n)} }
		want := map[string]string{"casts": "accepts the program, but not with a stand-in", "finds_socket": "a kernel object from bpf_sk_lookup_udp"}[in.Program.Name]
		if report, err := replayOrSkip(t, &in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %+v, %v; want an error with %q", in.Program.Name, report, err, want)
		}
	}
}

func TestGivesTheKernelTheHeadroom(t *testing.T) {
	in := assembled(t, "xdp", asm.Mov.Imm(asm.R2, -4), asm.FnXdpAdjustHead.Call())
	in.Headroom = []byte{1, 2, 3}
	if report, err := replayOrSkip(t, in); err != nil || report.Difference != "" {
		t.Errorf("got %+v, %v; want agreement", report, err)
	}
}
