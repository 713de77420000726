package analyzer

// Kind is a family of facts. Each comment lists the members of Pattern and Fact that the kind uses.
type Kind uint8

// The kinds of fact.
const (
	Reads        Kind = iota // Field, Mask
	Updates                  // Field, Mask
	WritesValue              // Field, Value
	Copies                   // From, Field
	Accesses                 // Name (a protocol, "inner.ipv4" in a tunnel), Field (its selector; none for eth)
	Lookup                   // Map
	LookupBy                 // Map, Field (in the key)
	Hit                      // Map
	Miss                     // Map
	MapWrite                 // Map
	MapWriteWith             // Map, Field (in the key or value)
	MapDelete                // Map
	Correlates               // Map (where it was found), Name (the map that it is used for)
	Calls                    // Name (a helper or kfunc)
	Returns                  // Name (an exact verdict: "XDP_TX")
	Acts                     // Name (passes, drops, aborts, redirects, tx, forwards, all or broadcasts)
	Tests                    // Field, Value, Mask (of an address), Name (the comparison as this run found it: =, !=, < or >=)
	Enters                   // the run enters the block Site.Block
	Reaches                  // Value.Lo (index of a chain's member); only in a composed Model
)

// Pattern selects facts of one kind. A zero member matches anything.
type Pattern struct {
	Kind        Kind
	Field, From Field  // match the facts whose bits overlap them
	Mask        Value  // the bits of Field that count
	Value       *Value // compared with the bits of Field
	Map, Name   string
	// Named asks for a field name on every fact: an access that cannot be placed then counts as Unseen.
	Named bool
}

// Fact is one thing that one instruction may do. It happens on the runs that satisfy When, which may be none.
type Fact struct {
	// Field is the whole field if the program touches all its bits or it has no parts, else one part;
	// it is the pattern's Field where that is narrower. It is zero for an access that cannot be placed.
	Field, From Field
	Mask        Value // the bits of Field that are touched; bit 0 is the least significant
	Value       Value
	Map, Name   string
	Unchecked   bool // the program has not pinned the selector to this protocol
	Site        Site
	When        Claim
}

// Matches are the facts that fit a Pattern, in program order.
type Matches struct {
	Facts []Fact
	// Any is true of a run that has one of Facts, and unknown on one for which Unseen is.
	Any Claim
	// Unseen is unknown on the runs that may have further facts which the analyzer cannot see, and false on the rest.
	Unseen Claim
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
