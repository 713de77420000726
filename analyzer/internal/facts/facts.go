// Package facts says what an Execution does: which fields it reads and writes, which maps it uses, how it ends.
//
// The pass leaves events, such as a load of two bytes at some offset. This package turns the events that fit a Pattern
// into Facts: `reads tcp.dport at instruction 12, when the packet is TCP`. Package place names the bytes, and package
// origin tells which loaded bits get where.
//
// Invariant: whatever a run does is a Fact of that run, or else the run is in Matches.Unseen. A Fact may happen on no
// run, and it is for the solver to find that out.
package facts

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/schema"
)

// Kind is a family of facts. Each comment lists the members of Pattern and Fact that the kind uses.
type Kind uint8

// The kinds of fact.
const (
	Reads             Kind = iota // Field, Mask
	Updates                       // Field, Mask
	WritesValue                   // Field, Value
	Copies                        // From, Field
	Accesses                      // Name (a protocol, "inner.ipv4" in a tunnel), Field (its selector; none for eth)
	Lookup                        // Map
	LookupBy                      // Map, Field (in the key)
	Hit                           // Map
	Miss                          // Map
	MapWrite                      // Map
	MapWriteWith                  // Map, Field (in the key or value)
	MapDelete                     // Map
	Correlates                    // Map (where it was found), Name (the map that it is used for)
	Calls                         // Name (a helper or kfunc)
	Returns                       // Name (an exact verdict: "XDP_TX")
	Acts                          // Name (passes, drops, aborts, redirects, tx, forwards, all or broadcasts)
	Tests                         // Field, Value, Mask (of an address), Name (the comparison as this run found it: =, !=, < or >=)
	Enters                        // the run enters the block Site.Block
	Reaches                       // Value.Lo (index of a chain's member); only of a chain
	HelperFails                   // Name (a helper or kfunc)
	UsesUninitialized             // Name (what the bytes reach: key, map, packet, context, helper, branch or verdict), Map
)

// Pattern selects facts of one kind. A zero member matches anything.
type Pattern struct {
	Kind        Kind
	Field, From schema.Field  // match the facts whose bits overlap them
	Mask        schema.Value  // the bits of Field that count
	Value       *schema.Value // compared with the bits of Field
	Map, Name   string
	// Named asks for a field name on every fact: an access that cannot be placed then counts as Unseen.
	Named bool
}

// Fact is one thing that one instruction may do. It happens on the runs that satisfy When, which may be none.
type Fact struct {
	// Field is the whole field if the program touches all its bits or it has no parts, else one part;
	// it is the pattern's Field where that is narrower. It is zero for an access that cannot be placed.
	Field, From schema.Field
	Mask        schema.Value // the bits of Field that are touched; bit 0 is the least significant
	Value       schema.Value
	Map, Name   string
	Member      int  // which member of a chain does it
	Unchecked   bool // the program has not pinned the selector to this protocol
	Site        claim.Site
	When        claim.Claim
}

// Matches are the facts that fit a Pattern, in program order.
type Matches struct {
	Facts []Fact
	// Any is true of a run that has one of Facts, and unknown on one for which Unseen is.
	Any claim.Claim
	// Unseen is unknown on the runs that may have further facts which the analyzer cannot see, and false on the rest.
	Unseen claim.Claim
}
