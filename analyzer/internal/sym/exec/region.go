package exec

import "yaksha/analyzer/internal/logic/term"

// region is something that a pointer can point into.
type region struct {
	kind    regionKind
	number  int
	address term.Term
	depth   int   // of a stack
	row     int32 // of memory with a log
	// A map's handle or value has its backing, and the key that leads to it (to an inner map, for a handle).
	backing  *backing
	key      []Value
	log      *Memory // when a value was looked up
	givenRow int32   // finds a value in the given contents; in a trie it need not be the entry's own row
	serial   int32
	entry    Site // of a function
	owner    *Pass
}

type regionKind uint8

const (
	stackRegion regionKind = iota
	contextRegion
	packetRegion // offsets count from the first byte of the arriving packet
	metaRegion   // offsets count from the packet's current start, and are negative
	valueRegion
	mapRegion
	functionRegion
)

func (m *recorder) newRegion(r region) *region {
	r.number, r.serial, r.owner = len(m.regions), m.changes, &m.Pass
	r.address = m.b.NewVar(term.Var{Width: 64, Flags: term.Address, Prefer: uint64(r.number+1) << 32})
	m.regions = append(m.regions, &r)
	return &r
}

func (m *recorder) pointer(r *region, offset term.Term) term.Term {
	return m.b.Ptr(r.number, r.address, offset)
}

func (m *recorder) pointerOrNull(cond term.Term, r *region) Value {
	return Value{Term: m.b.Ite(cond, m.pointer(r, m.number(0)), m.number(0))}
}

// otherRow is new memory with any contents.
func (m *recorder) otherRow() int32 {
	return m.b.NewRow(m.newArray(Array{Kind: OtherArray}), nil, 0)
}

// rowIn is the row of another array that has the same key.
func (m *recorder) rowIn(array, row int32) int32 {
	var flags term.Flags
	if array < 0 {
		flags = term.Forgotten
	}
	return m.b.NewRow(array, m.b.Row(row).Key, flags)
}
