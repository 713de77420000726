// Package interp runs a program on one concrete packet, as the kernel would.
//
// It is the plain twin of package exec, with which it shares only constants. A counterexample is executed here before it
// is shown, the tests hold exec against it, and package kernel holds it against Linux.
//
// A pointer is a number with a region in its high bits, so it can be stored and compared like any other. Each access is
// checked against its region, and one that the verifier would not allow ends the run with an error.
//
// Invariant: a run is a function of its Input. What is up to the kernel, such as the time, a route, or whether memory
// runs out, comes from Input.Choose. Each access, call and conditional jump is recorded as a Step.
//
// The state is in layers, each of which embeds those that it needs: trace, memory, then packetContext and mapSet, then
// kernel, which has the helpers that need both, and machine, which executes instructions.
package interp

import (
	"context"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/table"
)

// Input is everything that a run depends on.
type Input struct {
	Object  *object.Object
	Program *object.Program
	Hook    object.Hook
	Table   *table.Table
	// Tail gives the program in a slot of a prog_array, or nil for an empty slot.
	Tail func(m *object.Map, slot uint32) *object.Program

	Packet   []byte
	Headroom []byte            // Headroom[i] is the byte i+1 before the packet; the rest is zero
	Meta     []byte            // metadata in front of the packet
	Context  map[string]uint64 // by field name, as a person reads it; the rest is zero, or follows from the packet
	Entries  []Entry           // other keys are absent, or zero in an array
	Given    []Given
	Globals  map[string][]byte // the rest keep their initial bytes
	Externs  map[string]uint64 // values of object.RefExtern loads
	// Choose decides the run's n-th call (from 0) to a helper or kfunc. If nil, every Choice is zero.
	Choose func(n int, h *table.Helper) Choice
}

// Entry is one key of a map. For an entry of an inner map, Map is the outer map and Outer the key in it.
// An entry of the outer map itself has no Value.
type Entry struct {
	Map        *object.Map
	Outer      []byte
	Key, Value []byte
	Slots      uint32 // of the inner map that is the value, if it has not the size of its template
}

// Choice is the part of a helper's outcome that neither packet nor maps decide.
type Choice struct {
	// Fail makes a modelled helper that may fail return Result and do nothing.
	Fail bool
	// Result is also what a helper with no model returns.
	Result uint64
	// Out is what a helper with no model writes to each argument (from 0); missing bytes are zero.
	Out [5][]byte
}

// Outcome is what a run did.
type Outcome struct {
	Verdict uint32
	Port    uint32 // the index or key of the last redirect that succeeded
	Packet  []byte
	Start   int // the offset of Packet[0] from the first byte of the arriving packet
	Meta    []byte
	Context map[string]uint64 // as the run left it
	Entries []Entry           // as the run left them
	Taken   []Taken
	Steps   []Step
	// ReadsUnset is true if it has read stack that it had not set. The kernel has other bytes there.
	ReadsUnset bool
	// UsesFreed is true if it has used the value of an entry that it had deleted or replaced. The kernel may have reused it.
	UsesFreed bool
}

// Step is a call, an access to the packet, the context or a map value, a conditional jump, or the final exit.
type Step struct {
	Kind    StepKind
	Program *object.Program
	Insn    int // index into the program's Code
	// Offset and Size locate an access. A packet offset counts from the first byte of the arriving packet.
	Offset, Size int
	Value        uint64 // what a Call returned, or an instruction loaded from the context
	Map          *object.Map
	Outer, Key   []byte        // of a Lookup, as in an Entry
	Helper       *table.Helper // nil for an unknown one
	Choice       Choice        // of a Call; Out is what it wrote, and Fail is set only if it applied
	Taken        bool          // of a Branch; for a Lookup, whether it hit
}

// StepKind is what a Step did.
type StepKind uint8

// The kinds of step. A helper's accesses follow its Call.
const (
	Branch StepKind = iota
	Call
	ReadPacket
	WritePacket
	ReadContext
	WriteContext
	Lookup
	WriteMap
	DeleteMap
	Exit
)

// Run executes the program. It returns an error for a run that the verifier would not allow, or that is too long.
func Run(ctx context.Context, in *Input) (out *Outcome, err error) {
	m := &machine{ctx: ctx, kernel: newKernel(in)}
	defer func() {
		switch r := recover().(type) {
		case nil:
		case fault:
			out, err = nil, r.error
		default:
			panic(r)
		}
	}()
	m.fillContext()
	m.fillMaps()
	verdict := m.runProgram(in.Program)
	m.record(Step{Kind: Exit})
	return &Outcome{
		Verdict: uint32(verdict),
		Port:    m.port,
		Packet:  slices.Clone(m.packet.bytes(m.packet.start, m.packet.len())),
		Start:   m.packet.start,
		Meta:    slices.Clone(m.packet.bytes(m.packet.meta, m.packet.start-m.packet.meta)),
		Context: m.contextFields(),
		Entries: m.entries(),
		Taken:   m.taken,
		Steps:   m.steps,

		ReadsUnset: m.readsUnset,
		UsesFreed:  m.usesFreed,
	}, nil
}
