// Package kernel repeats a run of the interpreter in the running kernel, with BPF_PROG_TEST_RUN.
// It attaches and pins nothing, and no packet leaves the machine.
//
// It loads a private copy of the object, fills the maps, runs the packet, and compares the verdict, the packet, the
// context and the maps with the interpreter's. A test run cannot be given everything: not every interface number, and not
// the result of a clock or of a call that fails. So the copy has stand-ins, which replace one instruction with code that
// produces the value that the run needs. Calls that would act on the host, such as bpf_clone_redirect, always get one.
//
// Invariant: a Report with a Difference means that the model is wrong. If the kernel was not given something that the
// run depends on, Replay returns an error that names it instead.
package kernel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/cilium/ebpf"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
)

// ErrUnavailable means that this process cannot load programs at all.
var ErrUnavailable = errors.New("the kernel cannot be asked")

// Report compares the kernel's run with the interpreter's.
type Report struct {
	// Difference is how the verdict or the packet out differs, or empty.
	Difference string
	// StateDifference is how the maps or the context differ afterwards, or empty.
	StateDifference string
	// Simulated names the context fields, helpers and maps that had a stand-in in the loaded copy.
	Simulated []string
}

// replay is one run of the interpreter, to be repeated.
type replay struct {
	in     *interp.Input
	want   *interp.Outcome
	slots  map[slot]*object.Program // those that the run's tail calls found filled
	shared *sharedMaps
}

type slot struct {
	array *object.Map
	index uint32
}

// Replay runs an input in the interpreter and in the kernel. An error says why the two could not be compared.
func Replay(in *interp.Input) (*Report, error) { return replayOn(in, nil) }

// replayOn is Replay on the maps of a sequence, if there is one.
func replayOn(in *interp.Input, shared *sharedMaps) (*Report, error) {
	if runtime.GOOS != "linux" {
		return nil, fmt.Errorf("%w: this needs Linux", ErrUnavailable)
	}
	if in.Hook != object.XDP && in.Hook != object.TC {
		return nil, errors.New("only XDP and TC programs can be test-run")
	}
	if in.Hook == object.TC && in.Table.NoLink {
		return nil, cannotGive("a packet without an Ethernet header")
	}
	r, err := newReplay(in)
	if err != nil {
		return nil, err
	}
	for _, s := range r.want.Steps {
		// A number cannot stand in for a pointer, and a kfunc that is not modelled must not be called.
		if s.Kind == interp.Call && givesKernelObject(s) && r.actsOutside(instruction(s)) {
			return nil, cannotGive(r.stepNeed(s))
		}
	}
	report, err := r.compare()
	// That was a rehearsal on maps of its own. The shared maps allow one attempt, which must not rest on luck.
	if err == nil && shared != nil && report.Difference+report.StateDifference == "" {
		r.shared = shared
		report, err = r.attempt(slices.ContainsFunc(r.want.Steps, isFree))
	}
	if err != nil || report.Difference == "" && (shared == nil || report.StateDifference == "") {
		return report, err
	}
	if need := r.unmetNeed(); need != "" {
		return nil, cannotGive(need)
	}
	return report, nil
}

func cannotGive(need string) error {
	return fmt.Errorf("the run needs %s, which a test run cannot give it", need)
}

func newReplay(in *interp.Input) (*replay, error) {
	r := &replay{in: in, slots: map[slot]*object.Program{}}
	watched := *in
	watched.Tail = func(array *object.Map, index uint32) *object.Program {
		target := array.Slots[index]
		if in.Tail != nil {
			target = in.Tail(array, index)
		}
		if target != nil {
			r.slots[slot{array, index}] = target
		}
		return target
	}
	var err error
	r.want, err = interp.Run(context.Background(), &watched)
	return r, err
}

// compare first lets the kernel's own helpers answer. Only if that gives another run do stand-ins dictate their results.
func (r *replay) compare() (*Report, error) {
	if slices.ContainsFunc(r.want.Steps, func(s interp.Step) bool { return s.Choice.Fail }) {
		return r.attempt(true)
	}
	plain, err := r.attempt(false)
	if err != nil || plain.Difference+plain.StateDifference == "" || !slices.ContainsFunc(r.want.Steps, isFree) {
		return plain, err
	}
	dictated, err := r.attempt(true)
	if err != nil && plain.Difference == "" {
		return plain, nil
	}
	return dictated, err
}

func (r *replay) attempt(dictate bool) (*Report, error) {
	c, err := r.newCopy()
	if err != nil {
		return nil, err
	}
	if err := c.simulate(dictate); err != nil {
		return nil, err
	}
	defer c.close()
	slices.Sort(c.simulated)
	if err := c.load(); err != nil {
		return nil, r.blame(err, slices.Compact(c.simulated))
	}
	report, err := c.testRun()
	if err != nil {
		return nil, err
	}
	slices.Sort(c.simulated)
	report.Simulated = slices.Compact(c.simulated)
	return report, nil
}

// blame says whether the verifier refuses the program itself, or only the copy with stand-ins. It runs neither.
func (r *replay) blame(refusal error, standIns []string) error {
	var verifier *ebpf.VerifierError
	if !errors.As(refusal, &verifier) {
		return refusal
	}
	original, err := r.newCopy()
	if err != nil {
		return err
	}
	defer original.close()
	if err := original.loadPrograms(); err != nil {
		return err
	}
	if need := r.unmetNeed(); need != "" {
		return cannotGive(need)
	}
	return fmt.Errorf("the kernel's verifier accepts the program, but not with a stand-in for %s",
		cmp.Or(strings.Join(standIns, ", "), "a call that a test run must not make"))
}

// The room around a packet in a test run.
const (
	testHeadroom = 216
	testFrame    = 3520
)

// unmetNeed names something of the run that the kernel was not given, and that may explain a difference.
func (r *replay) unmetNeed() string {
	switch {
	case r.headroom() == nil && slices.ContainsFunc(r.in.Headroom, func(b byte) bool { return b != 0 }):
		return "certain bytes in front of the packet"
	case r.in.Hook == object.TC && len(r.want.Packet) > abi.MaxSKBLength:
		return "a GSO packet"
	case r.in.Hook == object.XDP && (len(r.want.Meta)-r.want.Start > testHeadroom || r.want.Start+len(r.want.Packet) > testFrame):
		return "more room around the packet"
	case r.in.Hook == object.TC && len(r.in.Meta) > 0:
		return "metadata in front of the packet"
	case r.want.UsesFreed:
		return "a map that does not reuse a freed entry"
	case r.want.ReadsUnset:
		return "certain bytes in stack that it has not set"
	case r.in.Context["sk_buff.sk"] != 0:
		return "a socket"
	case len(r.in.Externs) > 0, slices.ContainsFunc(r.in.Object.Globals, isKernelOption):
		return "a kernel with another configuration"
	}
	for _, s := range r.want.Steps {
		if need := r.stepNeed(s); need != "" {
			return need
		}
	}
	return ""
}

func (r *replay) stepNeed(s interp.Step) string {
	model := ""
	if s.Helper != nil {
		model = s.Helper.Model
	}
	switch ins := instruction(s); {
	case s.Kind == interp.Call && givesKernelObject(s):
		return "a kernel object from " + s.Helper.Name
	case s.Kind == interp.Lookup && s.Taken && holdsPorts(s.Map) && ins.Imm == lookupHelper:
		return "a certain entry of " + s.Map.Name
	case s.Kind == interp.Lookup && ins.Imm == forEachHelper && !s.Map.Type.IsArray():
		return "the entries of " + s.Map.Name + " in a certain order"
	case model == "skb_change_type" && r.in.Context["sk_buff.pkt_type"] > 3:
		return "a certain sk_buff.pkt_type"
	case (model == "skb_vlan_push" || model == "skb_vlan_pop") && r.in.Context["sk_buff.vlan_present"] != 0 && !r.hasTag():
		return "a tag that is neither 802.1Q nor 802.1ad"
	}
	return ""
}

func isKernelOption(g *object.Global) bool { return g.Map.Name == ".kconfig" }

// instruction is the one that made a step.
func instruction(s interp.Step) object.Insn {
	code, _ := s.Program.Code() // the interpreter has run it
	return code.Insns[s.Insn]
}
