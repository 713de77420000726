package table

import "strings"

// Table is immutable once read.
type Table struct {
	Protocols []*Protocol // Protocols[0] is eth
	Contexts  []*Protocol // xdp_md and sk_buff
	Helpers   []*Helper
	Payload   *Field
	// NoLink is set for a device without a link header. First is the header that packets start with: eth, or without
	// a link header the one that is usual. See framing.go.
	NoLink bool
	First  *Protocol

	sources   []source
	protocols map[string]*Protocol // by name and alias
	helpers   map[string]*Helper
	numbered  map[int]*Helper
}

// Protocol is a packet header, or a context structure.
type Protocol struct {
	Name    string
	Doc     string
	Size    int      // bytes of the fixed part
	Hook    string   // of a context: "xdp" or "tc"
	Fields  []*Field // by offset; a header's fields cover every bit of its fixed part
	Options *Field   // what lies between the fixed part and the declared length; set if Length is
	Length  *Length  // nil if the header is always Size bytes
	Links   []Link   // mutually exclusive; what follows otherwise is payload
	// Quotes lead to the start of a packet that this one reports on, as an ICMP error does. It is still payload.
	Quotes []Link
	// Needs must hold for a condition to see the header that follows this one.
	Needs []Match
	// A condition sees at most Repeat headers of one Group in a row. Group is "" for a header that never repeats.
	Group  string
	Repeat int
	// Summary is what a one-line account of a packet says of this header.
	Summary []Word
	Notes   []Word // each Text is added to it if its Field is not zero
	Opaque  bool   // Needs never holds, though Links do lead on

	names    map[string]*Field // by name and alias, without the protocol's
	position position
}

// Word is the value of Field or, if that is nil, Text.
type Word struct {
	Field *Field
	Text  string
}

// Field is a run of bits. In a header, bit 0 is the most significant bit of byte 0.
// In a context, Offset is 8 times the member's byte offset and the value is little-endian unless NetworkOrder.
// An array (sk_buff.cb) is not among its protocol's Fields; its elements are, and they are its Parts but have no Parent.
type Field struct {
	Name     string // in full: "tcp.flags.syn"
	Doc      string
	Protocol *Protocol // nil for payload
	Offset   int
	Width    int      // at most 128, but for an array; 0 for options and payload
	Parts    []*Field // none, or covering every bit
	Parent   *Field
	Format   Format
	Writable bool   // of a context member
	Default  uint64 // what an ordinary packet has here; of an IPv6 address, the low half

	Constant     bool   // a well-formed packet has nothing but Default here
	Spare        uint64 // of a selector: a harmless value that selects nothing
	NetworkOrder bool   // of a context member
	// Counts is true if an ordinary packet has here its number of bytes from byte CountsFrom of this header on.
	Counts     bool
	CountsFrom int
	Checksum   Checksum

	like      *Field // the selector whose links this one shares
	numbering *Field // a selector whose protocols have the same numbers
}

// Checksum says which bytes an Internet checksum covers.
type Checksum uint8

// The kinds of checksum.
const (
	NoChecksum Checksum = iota
	OfHeader            // its header
	OfRest              // its header and all that follows
	OfPseudo            // those, and the pseudo-header of the IP header before it
)

// Format is how people write a field's value.
type Format uint8

// The formats.
const (
	Decimal Format = iota
	Hex
	MAC
	IPv4
	IPv6
)

// Length is a header's length in bytes: Base plus its Terms. A header that declares less than its Size is malformed.
type Length struct {
	Base  int
	Terms []LengthTerm
}

// LengthTerm is Scale times a run of the header's bits or, if Flag, Scale when any of them is set.
type LengthTerm struct {
	Offset, Width int
	Scale         int
	Flag          bool
}

// Link leads to the next header when all of When hold.
type Link struct {
	Selector *Field  // nil if no field of the header selects
	When     []Match // the first tests Selector, if there is one
	To       *Protocol
	Tunnel   bool // To and all that follows it are "inner."

	position position
}

// Match tests bits of a header for Value. If Peek, Offset counts from the header's end.
type Match struct {
	Offset, Width int
	Value         uint64
	Peek          bool
}

// Helper is a helper or a kfunc.
type Helper struct {
	Name   string
	Doc    string
	ID     int // 0 for a kfunc
	Args   []Arg
	Result Result
	// Model names code that gives the helper's exact effect. Without one, the members here say all that it does.
	Model string
	// Reads and Updates are fields of a context or of the packet. Those of another hook's context do not apply.
	Reads, Updates []*Field
	// ReadsPacket and UpdatesPacket are true if it may touch packet bytes that the table cannot name.
	ReadsPacket, UpdatesPacket bool
}

// GetsStorage reports whether h is bpf_sk_storage_get or one of its kin, which find the entry that belongs to a kernel object.
func (h *Helper) GetsStorage() bool {
	return h.Model == "" && h.Result.Kind == Pointer && len(h.Args) > 1 && h.Args[0].Kind == MapWrite && strings.Contains(h.Name, "_storage")
}

// Arg is one argument of a helper.
type Arg struct {
	Kind    ArgKind
	Size    int // bytes of memory, if fixed
	SizeArg int // otherwise the argument, from 1, that gives the size
}

// ArgKind is what a helper does with an argument.
type ArgKind uint8

// The kinds of argument.
const (
	Scalar    ArgKind = iota // also a pointer to a kernel object
	Context                  // the program's context
	MapRead                  // a map that it looks up
	MapWrite                 // a map that it changes
	MapDelete                // a map that it takes an entry from
	MapOther                 // a map that it neither searches nor changes
	Key                      // memory of the map's key size, read
	Value                    // memory of the map's value size, read
	ValueOut                 // memory of the map's value size, overwritten
	In                       // memory, read
	Out                      // memory, overwritten
	InOut                    // memory, read and overwritten
	Callback                 // a function
)

// Result is what a helper may return.
type Result struct {
	Kind     ResultKind
	Min, Max int64 // of Range
}

// ResultKind is a family of results.
type ResultKind uint8

// The kinds of result.
const (
	Any     ResultKind = iota // any 64 bits
	Void                      // nothing
	Range                     // Min to Max, signed: -4095 to 0 for "0 or an error"
	Pointer                   // a kernel object, or null
)
