// Package theory tells the solver what maps can hold, where that is not just anything.
//
// A map is an array of the solver: a row for each key, with a cell of one bit that says whether the key is there and a
// cell of 8 bits for each byte of the value. Four kinds of array obey more rules than that:
//
//	given.go     a map with given contents holds those, and nothing else
//	trie.go      the lookups in an LPM trie find the longest matches in one set of prefixes
//	capacity.go  a map holds no more than max_entries
//	choice.go    "some key" is one that makes a formula true, if any does
//
// Each computes its cells on a solve.Run, so that every Run is a state that a kernel can be in. Each also answers a
// model that breaks its rules with lemmas. Proofs rest on the lemmas alone, and counterexamples on the cells alone.
package theory

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// The widths of a map's cells, which tell them apart.
const (
	PresenceWidth  = 1
	ValueWidth     = 8
	ShortfallWidth = 16 // of a trie: by how much the prefix that a lookup finds is shorter than its key's
	CountWidth     = 32 // of the row with no key: how many entries the map holds
)

// Maps is the solve.Theory of the arrays that have been declared to it.
type Maps struct {
	b         *term.Builder
	arrays    []array
	keyArrays map[int32]bool
	bound     map[string]term.Term // what Exists has made
	// Solver makes a solver for a side question.
	Solver func() *solve.Solver
}

// array is the rules of one array.
type array interface {
	cell(r *solve.Run, c solve.Cell) uint64
	// lemmas is given the reads of this array alone.
	lemmas(m *solve.Model, reads []term.Term) (lemmas []term.Term, cost int)
}

// New makes a theory of no arrays.
func New(b *term.Builder) *Maps {
	return &Maps{b: b, keyArrays: map[int32]bool{}, bound: map[string]term.Term{}}
}

func (t *Maps) declare(number int32, a array) {
	t.arrays = append(t.arrays, make([]array, max(int(number)+1-len(t.arrays), 0))...)
	t.arrays[number] = a
}

// Governs reports whether an array has been declared.
func (t *Maps) Governs(number int32) bool {
	return number >= 0 && int(number) < len(t.arrays) && t.arrays[number] != nil
}

// Cell computes a cell of an array that has been declared.
func (t *Maps) Cell(r *solve.Run, c solve.Cell) uint64 { return t.arrays[c.Array].cell(r, c) }

// Lemmas says what is wrong with a model.
func (t *Maps) Lemmas(m *solve.Model) (all []term.Term, cost int) {
	for _, reads := range groupBy(m.Reads, func(read term.Term) int32 { return t.b.Row(rowOf(t.b, read)).Array }) {
		lemmas, spent := t.arrays[t.b.Row(rowOf(t.b, reads[0])).Array].lemmas(m, reads)
		all, cost = append(all, lemmas...), cost+spent
	}
	// A model may well need nothing of a key, but only that its row has no entry.
	for _, number := range slices.Sorted(maps.Keys(m.Run.Notes)) {
		if c, ok := t.arrays[number].(*choice); ok {
			all, cost = append(all, c.instantiate(m)...), cost+choiceCost
		}
	}
	return all, cost
}

func rowOf(b *term.Builder, read term.Term) int32 { return int32(b.Node(read).K) }

// groupBy keeps the order within each group.
func groupBy(reads []term.Term, key func(term.Term) int32) (groups [][]term.Term) {
	reads = slices.Clone(reads)
	slices.SortStableFunc(reads, func(x, y term.Term) int { return cmp.Compare(key(x), key(y)) })
	for i, read := range reads {
		if i == 0 || key(read) != key(reads[i-1]) {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], read)
	}
	return groups
}

// noted returns what work says of an array on a Run, and works it out only once.
func noted[T any](r *solve.Run, array int32, work func() T) T {
	if note, ok := r.Notes[array]; ok {
		return note.(T)
	}
	note := work()
	if r.Notes == nil {
		r.Notes = map[int32]any{}
	}
	r.Notes[array] = note
	return note
}

// storedKeys lists the keys whose presence cells a Run has set in an array, in order.
func storedKeys(r *solve.Run, array int32) (keys []string) {
	for c, bits := range r.Cells {
		if c.Array == array && c.Width == PresenceWidth && bits.Value != 0 {
			keys = append(keys, c.Key)
		}
	}
	slices.Sort(keys)
	return keys
}

// Present is true where a lookup of a row's key finds an entry.
func Present(b *term.Builder, row int32) term.Term {
	return b.Select(row, b.Const(32, 0), PresenceWidth)
}

// Bytes takes the pieces of a key apart.
func Bytes(b *term.Builder, pieces []term.Term) (bytes []term.Term) {
	for _, piece := range pieces {
		for at := 0; at < b.Width(piece); at += 8 {
			bytes = append(bytes, b.Extract(piece, at, 8))
		}
	}
	return bytes
}

// Pieces puts bytes together as a row's key has them: 8 at a time, the least significant first.
func Pieces(b *term.Builder, bytes []term.Term) (pieces []term.Term) {
	for chunk := range slices.Chunk(bytes, 8) {
		piece := chunk[0]
		for _, next := range chunk[1:] {
			piece = b.Concat(next, piece)
		}
		pieces = append(pieces, piece)
	}
	return pieces
}

// Constants is bytes as terms.
func Constants(b *term.Builder, bytes []byte) []term.Term {
	terms := make([]term.Term, len(bytes))
	for i, v := range bytes {
		terms[i] = b.Const(8, uint64(v))
	}
	return terms
}

// valueOf evaluates the pieces of a key.
func valueOf(b *term.Builder, e *term.Evaluator, pieces []term.Term) (key []byte) {
	for _, piece := range pieces {
		key = binary.LittleEndian.AppendUint64(key, e.Eval(piece))[:len(key)+b.Width(piece)/8]
	}
	return key
}

// HasValue is true where the pieces of a key are those bytes.
func HasValue(b *term.Builder, pieces []term.Term, key []byte) term.Term {
	same := term.True
	for _, piece := range pieces {
		size := b.Width(piece) / 8
		same, key = b.And(same, b.Is(piece, little(key[:size]))), key[size:]
	}
	return same
}

// little reads up to 8 bytes, the least significant first.
func little(bytes []byte) (v uint64) {
	for i, octet := range bytes {
		v |= uint64(octet) << (8 * i)
	}
	return v
}

// anyOf is a balanced disjunction, in which a search reaches any operand in a few steps.
func anyOf(b *term.Builder, terms []term.Term) term.Term {
	switch len(terms) {
	case 0:
		return term.False
	case 1:
		return terms[0]
	}
	return b.Or(anyOf(b, terms[:len(terms)/2]), anyOf(b, terms[len(terms)/2:]))
}
