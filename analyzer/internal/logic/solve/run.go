package solve

import (
	"encoding/binary"
	"maps"

	"yaksha/analyzer/internal/logic/term"
)

// Ordinary is the first bytes that an array usually holds. The rest are zero.
type Ordinary func(array int32) []byte

// Zeroes is the Ordinary of arrays that hold nothing in particular.
func Zeroes(int32) []byte { return nil }

// from is the usual bytes of an array from an offset on.
func (o Ordinary) from(array int32, offset uint32) []byte {
	bytes := o(array)
	return bytes[min(uint64(offset), uint64(len(bytes))):]
}

func (o Ordinary) at(array int32, offset uint32) uint64 {
	if bytes := o.from(array, offset); len(bytes) > 0 {
		return uint64(bytes[0])
	}
	return 0
}

// Cell is a place in an array.
type Cell struct {
	Array  int32
	Offset uint32
	Width  uint8
	Key    string // the terms of the row's key, each in little-endian bytes
}

// Bits is a value of which only some bits matter.
type Bits struct{ Value, Fixed uint64 }

// Run gives a value to every variable and cell: its own, or else the ordinary one.
type Run struct {
	Vars  map[term.Term]uint64
	Cells map[Cell]Bits
	// Draft says that Cells is still being filled.
	Draft bool
	// Notes is what the Theory has worked out of the Run, and Undecided says that it could not work out a cell.
	Notes     map[int32]any
	Undecided bool

	theory   Theory
	b        *term.Builder
	ordinary Ordinary
	truths   term.Truths
}

// Clone returns a copy that may be changed until it is first evaluated.
func (r *Run) Clone() *Run {
	return &Run{Vars: maps.Clone(r.Vars), Cells: maps.Clone(r.Cells), b: r.b, ordinary: r.ordinary, theory: r.theory}
}

// CellOf is the cell that the OpSelect t reads.
func (r *Run) CellOf(e *term.Evaluator, t term.Term) Cell {
	n := r.b.Node(t)
	row := r.b.Row(int32(n.K))
	return Cell{Array: row.Array, Offset: uint32(e.Eval(n.A)), Width: n.Width, Key: r.keyOf(e, row.Key)}
}

func (r *Run) keyOf(e *term.Evaluator, parts []term.Term) string {
	var buffer [64]byte
	key := buffer[:0]
	for _, part := range parts {
		key = binary.LittleEndian.AppendUint64(key, e.Eval(part))[:len(key)+(r.b.Width(part)+7)/8]
	}
	return string(key)
}

// Governs reports whether a Theory computes the cells of an array, whatever Cells has for them.
func (r *Run) Governs(array int32) bool { return r.theory != nil && r.theory.Governs(array) }

// At is the value of a cell.
func (r *Run) At(c Cell) uint64 {
	if r.Governs(c.Array) {
		return r.theory.Cell(r, c)
	}
	return r.Stored(c)
}

// Stored is the value that a cell would have without a Theory.
func (r *Run) Stored(c Cell) uint64 {
	if bits, ok := r.Cells[c]; ok {
		return bits.Value
	} else if c.Width == 8 {
		return r.ordinary.at(c.Array, c.Offset)
	}
	return 0
}

// Leaf makes a Run a term.Leaves.
func (r *Run) Leaf(e *term.Evaluator, t term.Term) uint64 {
	if r.b.Node(t).Op == term.OpSelect {
		return r.At(r.CellOf(e, t))
	} else if v, ok := r.Vars[t]; ok {
		return v
	}
	return r.b.Var(t).Prefer
}

// InRanges is a Run as a term.Ranges. Run is none itself, for what embeds it and has a Leaf of its own would be one too.
type InRanges struct{ *Run }

// Fill sets bytes to the cells of an array from an offset on, unless a Theory computes them.
func (r InRanges) Fill(bytes []byte, array int32, from uint32) bool {
	if r.Governs(array) {
		return false
	}
	clear(bytes[copy(bytes, r.ordinary.from(array, from)):])
	if beforeStart := uint64(-from); beforeStart < uint64(len(bytes)) { // offsets wrap
		copy(bytes[beforeStart:], r.ordinary(array))
	}
	for c, bits := range r.Cells {
		if at := c.Offset - from; c.Array == array && c.Width == 8 && c.Key == "" && uint64(at) < uint64(len(bytes)) {
			bytes[at] = byte(bits.Value)
		}
	}
	return true
}
