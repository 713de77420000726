package witness

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/table"
)

// Run is a concrete run that satisfies a Claim.
type Run struct {
	Packet  []byte
	Out     []byte // the packet as it leaves; nil unless Executed
	Summary string // "eth / vlan 1 / ipv4 192.0.2.1 > 192.0.2.2 / tcp 1024 > 23"
	Verdict string
	Exit    claim.Site
	// Context, Maps and Globals hold only what the run depends on.
	Context map[string]uint64
	Maps    []MapEntry
	Globals map[string][]byte
	// Misses is the keys that it looks for in vain in maps with given contents.
	Misses []MapEntry
	// Metadata arrives in front of the packet. Headroom is what lies there if the run depends on it, up to the packet's first byte.
	Metadata, Headroom []byte
	// Assumes lists the helper results that it depends on: "bpf_xdp_adjust_head fails".
	Assumes  []string
	Branches []Branch
	// Executed is true if the interpreter ran it and agreed.
	Executed bool

	// Runs has one Run for each program that ran, in order, if the Claim is about a chain or several packets.
	// Maps and Globals are then the state before the first, and the members above are those of the first.
	Runs []*Run
	// Step says which of a scenario's Models one of Runs belongs to, from 0, and Member which stage of that.
	// For a run between two steps, Step is -1 and Member says which of the programs that may run there it is.
	Step, Member int
	CPU          uint32
	Time         uint64   // its first reading of a clock
	Changes      []Change // what it did to the maps and globals

	framing [2]*table.Table // by which to take apart Packet and Out
	values  *solve.Run
	step    *execution.Step
	input   *interp.Input // nil unless it is Executed
}

// MapEntry is an entry that a map holds before a run.
type MapEntry struct {
	Map        string
	Key, Value []byte
	CPU        uint32 // whose Value it is, in a per-CPU map
	Outer      []byte // the key under which Map holds the inner map that has the entry
	// Given says that it is of the map's given contents: entry Ordinal of their part Part, both from 0.
	Given         bool
	Part, Ordinal int
}

// Change is an entry or a global that a run has added, changed or removed.
type Change struct {
	Map        string
	Global     string // the variable, if Map is a data section
	Outer, Key []byte // as in a MapEntry
	Old, New   []byte // nil where there is no entry
	Evicted    bool   // an LRU map gave the entry up after the run
}

// Branch is a conditional jump that decides a run.
type Branch struct {
	Site  claim.Site
	Taken bool
	Why   string // "eth.type is 0x8100", "flows misses"; may be empty
}
