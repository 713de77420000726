package analyzer

import (
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// Claim is a three-valued statement about one run of one Model. The zero Claim is false.
// Claims are comparable, and equal Claims mean the same.
type Claim struct {
	must, may term.Term // it is true on the runs on which must is, and false on those on which may is not
	why       int32     // the reason for what lies between them, from 1
}

// Truth is a three-valued answer.
type Truth uint8

// The answers, in the order in which "and" takes the minimum.
const (
	False Truth = iota
	Unknown
	True
)

// DefaultBudget is the solver work, in conflicts, that one question may take.
const DefaultBudget = 100_000

// Answer says whether some run satisfies a Claim. False is a proof.
type Answer struct {
	Truth Truth
	Doubt *Doubt // why it is Unknown
}

// Doubt is something that the analyzer could not see.
type Doubt struct {
	What      string // "tail call through plugins to a program that is not known"
	Fix       string // how to settle it
	Site      *Site  // nil if it is no one instruction
	TailMap   string // the prog_array, if a tail clause would settle it
	Exhausted bool   // a larger budget may settle it
}

// Comparison is the operator of a Condition.
type Comparison uint8

// The comparisons, all unsigned.
const (
	Present Comparison = iota // the packet has the field
	Equal
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
)

// Condition tests a field. It is false if a field in it is absent.
type Condition struct {
	Left  Operand
	Op    Comparison
	Right []Operand // summed at the width of Left
	// IgnoreLow is how many low bits Equal and NotEqual leave out: 24 for an IPv4 /8.
	IgnoreLow int
}

// Operand is a field, the port that the packet is sent to, or else Value.
type Operand struct {
	Field  Field
	Out    bool // Field as the packet leaves
	Port   int  // out.port, 32 bits wide: which of the Model's Ports, from 1
	Value  Value
	Negate bool
}

// Run is a concrete run that satisfies a Claim.
type Run struct {
	Packet  []byte
	Out     []byte // the packet as it leaves; nil unless Executed
	Summary string // "eth / vlan 1 / ipv4 192.0.2.1 > 192.0.2.2 / tcp 1024 > 23"
	Verdict string
	Exit    Site
	// Context, Maps and Globals hold only what the run depends on.
	Context map[string]uint64
	Maps    []MapEntry
	Globals map[string][]byte
	// Assumes lists the helper results that it depends on: "bpf_xdp_adjust_head fails".
	Assumes  []string
	Branches []Branch
	// Executed is true if the interpreter ran it and agreed.
	Executed bool

	values *solve.Run
	input  *interp.Input // nil unless it is Executed, and of one program
}

// MapEntry is an entry that a map holds before a run.
type MapEntry struct {
	Map        string
	Key, Value []byte
}

// Branch is a conditional jump that decides a run.
type Branch struct {
	Site  Site
	Taken bool
	Why   string // "eth.type is 0x8100", "flows misses"; may be empty
}
