package analyzer

import (
	"context"

	"yaksha/analyzer/internal/facts"
)

// Kind is a family of facts.
type Kind = facts.Kind

// Pattern selects facts of one kind. A zero member matches anything.
type Pattern = facts.Pattern

// Fact is one thing that one instruction may do. It happens on the runs that satisfy When, which may be none.
type Fact = facts.Fact

// Matches are the facts that fit a Pattern, in program order.
type Matches = facts.Matches

// Line is one instruction of a listing.
type Line = facts.Line

// The kinds of fact. Each comment lists the members of Pattern and Fact that the kind uses.
const (
	Reads             = facts.Reads             // Field, Mask
	Updates           = facts.Updates           // Field, Mask
	WritesValue       = facts.WritesValue       // Field, Value
	Copies            = facts.Copies            // From, Field
	Accesses          = facts.Accesses          // Name (a protocol, "inner.ipv4" in a tunnel), Field (its selector; none for eth)
	Lookup            = facts.Lookup            // Map
	LookupBy          = facts.LookupBy          // Map, Field (in the key)
	Hit               = facts.Hit               // Map
	Miss              = facts.Miss              // Map
	MapWrite          = facts.MapWrite          // Map
	MapWriteWith      = facts.MapWriteWith      // Map, Field (in the key or value)
	MapDelete         = facts.MapDelete         // Map
	Correlates        = facts.Correlates        // Map (where it was found), Name (the map that it is used for)
	Calls             = facts.Calls             // Name (a helper or kfunc)
	Returns           = facts.Returns           // Name (an exact verdict: "XDP_TX")
	Acts              = facts.Acts              // Name (passes, drops, aborts, redirects, tx, forwards, all or broadcasts)
	Tests             = facts.Tests             // Field, Value, Mask (of an address), Name (the comparison as this run found it: =, !=, < or >=)
	Enters            = facts.Enters            // the run enters the block Site.Block
	Reaches           = facts.Reaches           // Value.Lo (index of a chain's member); only of a chain
	HelperFails       = facts.HelperFails       // Name (a helper or kfunc)
	UsesUninitialized = facts.UsesUninitialized // Name (what the bytes reach: key, map, packet, context, helper, branch or verdict), Map
)

// Facts finds the facts that fit p. Results are cached, and must not be changed.
func (m *Model) Facts(ctx context.Context, p Pattern) (found *Matches, err error) {
	err = m.step.During(ctx, func() { found = m.facts.Find(p) })
	return found, err
}

// Listing returns the instructions of the Model's program, followed by those of each program that it tail-calls.
// What no run does gets no note.
func (m *Model) Listing(ctx context.Context) (lines []Line, err error) {
	err = m.step.During(ctx, func() { lines = m.facts.Listing() })
	return lines, err
}

// Edges lists the edges between basic blocks, calls and tail calls included.
func (m *Model) Edges() [][2]string { return m.step.Members[0].Edges() }

// Doubts lists what the pass could not see, on runs that may or may not exist.
func (m *Model) Doubts() (doubts []Doubt) {
	defer m.step.Lock()()
	for _, x := range m.step.Members {
		doubts = append(doubts, x.Doubts()...)
	}
	return doubts
}
