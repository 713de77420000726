// Package claim holds three-valued statements about runs, and decides them.
//
// A Claim is two terms. It is true of the runs on which the first is true, false of those on which the second is not,
// and unknown of those between; a Doubt says why. This is Kleene's logic on intervals: "and" and "or" work on each
// bound, and "not" swaps them. For a program that tail-calls an unknown slot on TCP, "it writes the TTL" is
// (false, the packet is TCP).
//
// Invariant: the first term implies the second. So a Claim is false of every run once the solver refutes the second,
// and that is the only way to a proof.
package claim

import "yaksha/analyzer/internal/logic/term"

// Claim is a three-valued statement about the runs of one Space. The zero Claim is false.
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

// Site is an instruction.
type Site struct {
	Program  string // differs from the Model's behind a tail call
	Function string
	Insn     int    // the number that llvm-objdump -d prints
	Block    string // its basic block, unique within the Model: "bb12"
	File     string // empty without BTF
	Line     int
	Text     string // the line of source
}

// Certain is true where t is, and false elsewhere.
func Certain(t term.Term) Claim { return Claim{must: t, may: t} }

// Must is the runs of which c is true.
func Must(c Claim) term.Term { return c.must }

// May is the runs of which c is not false.
func May(c Claim) term.Term { return c.may }
