package exec

import (
	"yaksha/analyzer/internal/bpf/flow"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// Pass is what the pass found. Its lists are in program order.
type Pass struct {
	*Space
	*Input
	Units    []*Unit
	Events   []*Event
	Visits   []Visit
	Uses     []Use
	Gaps     []*Gap
	Readings []Reading
	// Timed is the maps that the callback of a timer may change, once the run has ended.
	Timed []*object.Map

	serial int // among the Machines of the Space
}

// Unit is a program that the pass entered.
type Unit struct {
	Program *object.Program
	Code    *object.Code
	Graph   *flow.Graph
	// FirstBlock numbers the basic blocks of a Pass through all its Units.
	FirstBlock int
}

// Site is an instruction of a Unit.
type Site struct{ Unit, Insn int32 }

// Point is an instruction, with the runs that get there.
type Point struct {
	Site Site
	Path *guard.Path
	// Loop is set inside a summary, where Path describes any one of many iterations.
	Loop *Gap
}

// Value is a term, and the same computation on markers of the loads that it came from (zero if there are none).
type Value struct{ Term, From term.Term }

// Visit is an entry to a basic block.
type Visit struct {
	Point
	// Jump is true where the conditional jump that ends the block is taken, and Tests is its provenance.
	Jump, Tests term.Term
	Branches    bool
	// AtJump is the runs that get as far as that jump: a tail call or a failed LD_ABS takes others away.
	AtJump *guard.Path
}

// Use is a place where loaded bits matter, other than a store to the packet or the context.
type Use struct {
	Point
	From term.Term
	// Unseen is set if the bits are only within reach of something that the analyzer cannot see.
	Unseen *Gap
}

// Kind is what an Event is.
type Kind uint8

// The kinds of event.
const (
	Read      Kind = iota // of Field, or else of the packet at Offset
	Write                 // likewise
	Check                 // Offset is compared with the end of the packet
	Lookup                // Map, Key, Hit
	MapLoad               // Map, Value
	MapWrite              // Map, Key, Data
	MapDelete             // Map, Key
	Call                  // Name, Choice, Fails
	Clone                 // Value is the port; Frame and Context are the copy's
	Enter                 // a tail call goes to the Unit in Size
	Exit                  // Value is the verdict
	Lost                  // Value stands for anything that was computed out of sight
	Unset                 // Value stands for stack that the run has not set. Like a Lost, it is only found through its marker.
)

// Event is one thing that one instruction does.
type Event struct {
	Point
	Kind Kind

	Field  *table.Field
	Shift  int       // how many bits of Field lie below Value; negative if the access counts for all of Field
	Offset term.Term // 32 bits, from the first byte of the arriving packet
	Size   int       // bytes
	Count  term.Term // if set, only that many of the Size bytes are touched
	Frame  Frame     // the packet before the access
	// Value is absent for an access in bulk, in which every bit counts.
	// A load's From is its marker, and Through is the provenance of the run's own stores that it may see.
	Value   Value
	Through term.Term

	Map       *object.Map
	Key, Data []Value
	Outer     []Value // of a Lookup in an inner map: its key in Map
	Hit       term.Term
	Along     *Event  // the Read in bulk of the packet bytes that a MapWrite sends along
	Searches  bool    // Hit says whether an entry was found
	element   *region // of a load or a store of one word of a value

	Name   string
	Choice *Choice
	Fails  term.Term // the call returns an error

	Context []term.Term
}

// Frame is the packet at some point: the bytes from Head up to Tail.
type Frame struct {
	Memory     *Memory
	Head, Tail term.Term // 64 bits, from the first byte of the arriving packet
	// Without a link header on arrival, Linked is true where the program has added one, and on TC EtherType is
	// sk_buff.protocol. Otherwise both are zero.
	Linked, EtherType term.Term
}

// Choice is the part of a call's outcome that neither packet nor maps decide.
type Choice struct {
	Fail term.Term // the call fails for a reason that is not modelled
	// Result is what the call returns if it fails, or if it has no model.
	Result term.Term
	Out    [5][]term.Term // what it writes to each argument, in pieces of up to 8 bytes
}

// Reach is what something unseen may do.
type Reach uint8

// What something unseen may do.
const (
	ReadsPacket Reach = 1 << iota
	WritesPacket
	UsesContext
	UsesMaps // all, or the Gap's Map
	CallsHelpers

	anything = ReadsPacket | WritesPacket | UsesContext | UsesMaps | CallsHelpers
)

// Gap is a place where the analyzer loses sight of a run.
type Gap struct {
	Point
	Reach     Reach
	Map       *object.Map
	What, Fix string
	TailMap   string
	Index     int
	Pass      *Pass // whose Units the Site is in; nil if it is no instruction's

	inputs *Event // a Lost for all that went in, of which anything that comes out may be made
}

// Outcome is how the runs of one stage end.
type Outcome struct {
	Verdict   term.Term // 32 bits
	Frame     Frame
	Context   []term.Term
	Port      term.Term // of the last redirect
	HasPort   term.Term
	Broadcast term.Term
	// ShrinkFailed is true where shrinking the packet failed for a reason that is not modelled.
	ShrinkFailed term.Term
}

// Stage is one program, with what its loader fixes.
type Stage struct {
	// File names the loaded object, whose maps and globals all stages of that File share. If it is empty, Object does.
	File    string
	Object  *object.Object
	Program *object.Program
	Set     map[string][]byte
	SetBits map[string]SomeBits // of globals that are not in Set
	Given   map[*object.Map]*Given
	Tails   map[*object.Map]*Slots
	NoLink  bool // its device has no link header
	Assumes any  // an execution.Assumer, or nil; the pass does not look at it
	// Candidates are the programs that a slot of a table with Any may hold.
	Candidates []*object.Program
	Twins      Twins
}

// Slots is what is known of a prog_array. A slot outside Fixed is unknown, unless Any or None is set.
type Slots struct {
	Fixed     map[uint32]*object.Program
	Any, None bool
}
