package term

import (
	"hash/fnv"
	"slices"
)

// Var describes a variable. Tag is free for the caller's use.
type Var struct {
	Width  int
	Lo, Hi uint64 // both zero for any value
	Prefer uint64 // what an ordinary run has
	Flags  Flags
	Tag    int32
}

// NewVar makes a variable.
func (b *Builder) NewVar(v Var) Term { return b.newVar(v, mix(0x5bd1e995, uint64(len(b.vars)))) }

// NamedVar returns the one variable of that name, and makes it from v at first.
func (b *Builder) NamedVar(name string, v Var) Term {
	t, ok := b.named[name]
	if !ok {
		h := fnv.New32a()
		_, _ = h.Write([]byte(name))
		t = b.newVar(v, h.Sum32())
		b.named[name] = t
	}
	return t
}

func (b *Builder) newVar(v Var, hash uint32) Term {
	if v.Lo == 0 && v.Hi == 0 {
		v.Hi = Mask(v.Width)
	}
	v.Prefer = min(max(v.Prefer, v.Lo), v.Hi)
	n := Node{Op: OpVar, Width: uint8(v.Width), Flags: v.Flags, leaves: 1, hash: hash, K: uint64(len(b.vars)), Lo: v.Lo, Hi: v.Hi}
	n.reduce()
	b.vars = append(b.vars, v)
	return b.add(&n)
}

// Var describes the variable t.
func (b *Builder) Var(t Term) *Var { return &b.vars[b.Node(t).K] }

// Row is one key of an array. Cells of rows with equal keys, at equal offsets, are equal.
// An array with a negative number is forgotten.
type Row struct {
	Array int32
	Key   []Term
	Flags Flags
	hash  uint32
}

// NewRow returns the number of the row of array with that key.
func (b *Builder) NewRow(array int32, key []Term, flags Flags) int32 {
	h := mix(7, uint64(array))
	for _, t := range key {
		h = mix(h, uint64(b.Node(t).hash))
		flags |= b.Node(t).Flags & Forgotten
	}
	for layer := b; layer != nil; layer = layer.base {
		for _, id := range layer.rowID[h] {
			if r := &b.rows[id]; r.Array == array && slices.Equal(r.Key, key) {
				return id
			}
		}
	}
	id := int32(len(b.rows))
	b.rows = append(b.rows, Row{Array: array, Key: key, Flags: flags, hash: h})
	b.rowID[h] = append(b.rowID[h], id)
	return id
}

// Row describes a row.
func (b *Builder) Row(id int32) *Row { return &b.rows[id] }

// SameKey is true where two rows of one array have equal keys.
func (b *Builder) SameKey(x, y int32) Term {
	first, second := b.rows[x].Key, b.rows[y].Key
	for i, t := range first {
		if b.Node(t).excludes(b.Node(second[i])) {
			return False
		}
	}
	same := True
	for i := 0; i < len(first) && same != False; i++ {
		// Every pair of keys is compared, so Eq would make too many terms if it split concatenations here.
		same = b.And(same, b.SameWord(first[i], second[i]))
	}
	return same
}

// SameWord is Eq, but it compares two concatenations whole and not piece by piece.
func (b *Builder) SameWord(x, y Term) Term {
	x, y = b.ordered(x, y)
	if nx, ny := b.Node(x), b.Node(y); x != y && nx.Op == OpConcat && ny.Op == OpConcat && !nx.excludes(ny) {
		return b.intern(OpEq, 1, x, y, 0, 0)
	}
	return b.Eq(x, y)
}

// Select is the cell of a row at a 32-bit offset. Cells of different widths are unrelated.
func (b *Builder) Select(row int32, offset Term, width int) Term {
	return b.intern(OpSelect, width, offset, 0, 0, uint64(row))
}
