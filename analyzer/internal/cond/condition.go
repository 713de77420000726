// Package cond turns the conditions of a spec into Claims about a Step.
//
// A condition describes the packet, not the tests that a program makes: `(tcp.dport, 23)` becomes "by some ordinary
// route the packet has a whole TCP header, and its bytes 2 and 3 are 23". Package place lays out those routes.
// An `out.` operand of a chain is that of whichever member the packet leaves last.
package cond

import "yaksha/analyzer/internal/schema"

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
	Field  schema.Field
	Out    bool // Field as the packet leaves
	Port   int  // out.port, 32 bits wide: which of the Step's Ports, from 1
	Clone  int  // if set, Out is the copy that leaves by port Clone+1
	Value  schema.Value
	Negate bool
}
