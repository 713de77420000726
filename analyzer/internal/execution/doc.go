// Package execution runs programs symbolically, so that facts and conditions can be asked of the result.
//
// There are four things. A Space holds the terms. An exec.Input is a packet with its context, and an exec.World is the
// contents of all maps. An Execution is one program's pass over an Input and a World, and leaves a packet and a World.
//
// A Step puts Executions together into what happens to one packet. In a chain, each member is handed the packet and
// the World that the one before left. In a sequence, a Step gets a new Input and the World that the Step before left.
// Two versions are compared by starting two Steps from one Input and one World.
//
// Invariant: an Execution's terms describe its program as if every run reached it. A statement about the Step is the
// conjunction of such a term with the member's Reached. So a member costs the same wherever it stands in a chain.
package execution
