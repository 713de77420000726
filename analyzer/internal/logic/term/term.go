// Package term builds hash-consed, simplified bit-vector terms of 1 to 64 bits.
// A truth value is a term of one bit.
package term

import (
	"hash/fnv"
	"slices"
)

// Term names a node of a Builder. A node's operands are older, and so smaller, than it is.
type Term uint32

// The truth values.
const (
	False Term = iota
	True
)

// Op is a node's operator.
type Op uint8

// The operators. Division by zero gives 0 and the remainder the dividend, as in eBPF;
// a shift takes its amount modulo the width.
const (
	OpConst   Op = iota // K
	OpVar               // variable K
	OpSelect            // the cell at offset A of row K
	OpPtr               // offset A into region K, whose address is B
	OpMix               // something made from all of A and B; only in provenance
	OpExtract           // the bits of A from K up
	OpConcat            // A above B
	OpSignExt
	OpNot
	OpAnd
	OpOr
	OpXor
	OpAdd
	OpSub
	OpMul
	OpDiv
	OpRem
	OpShl
	OpShr
	OpSar
	OpEq
	OpUlt
	OpSlt
	OpIte // B if A, else C

	// The operators in bulk; see bulk.go.
	OpImage   // the row of the cell A, or else the constant A throughout
	OpStore   // the image A with the value C at offset B
	OpPatch   // the image A with the range B from the image C
	OpMove    // the image A, read B further on
	OpLoad    // the byte of the image A at offset B
	OpWordSum // of the image A from offset B up to C
	OpBlank   // the image A is zero from offset B up to C
	OpResidue // A modulo Modulus
)

// Flags say what a term is made of.
type Flags uint8

// The flags. Those up to Length pass from any operand to the result.
const (
	Forgotten Flags = 1 << iota // stands for state that the analyzer lost
	Origin                      // marks where a value was loaded from
	Address                     // made from a region's address
	Bulk                        // made from an operator in bulk
	Length                      // made from the packet's length
	Pointer                     // an OpPtr, or a choice with one among its leaves
	constLeaf                   // a constant, or a choice with one among its leaves
	constTree                   // a constant, or a choice between constants

	inherited = Forgotten | Origin | Address | Bulk | Length
)

// Node is one operation, with what is known of its value on every run.
type Node struct {
	Op      Op
	Width   uint8
	Flags   Flags
	Depth   uint8 // the longest run of arithmetic below it, saturating
	leaves  uint8 // of a choice, saturating
	height  uint16
	A, B, C Term
	hash    uint32 // of the structure alone, so that no result depends on the order of building
	K       uint64
	Zeros   uint64 // bits known to be 0
	Ones    uint64 // bits known to be 1
	Lo, Hi  uint64 // the value lies on the arc from Lo up to Hi, which may wrap
}

// Var describes a variable. Tag is for whoever made it.
type Var struct {
	Width  int
	Lo, Hi uint64 // both zero for any value
	Prefer uint64 // what an ordinary run has
	Flags  Flags
	Tag    int32
}

// Row is one key of an array. Cells of rows with equal keys, at equal offsets, are equal.
// An array with a negative number is forgotten.
type Row struct {
	Array int32
	Key   []Term
	Flags Flags
	hash  uint32
}

// Builder owns terms. It is not safe for concurrent use.
type Builder struct {
	pages []*[pageSize]Node // which never move, so that growing copies nothing
	count int
	slots []slot
	memo  Memo[Term]
	vars  []Var
	named map[string]Term
	rows  []Row
	rowID map[uint32][]int32

	support []uint64

	base     *Builder // of a fork
	limit    int
	sealed   Term
	interned int // how many slots are taken
}

const pageSize = 256

// slot is a place in the table of terms. With the hash at hand, a probe seldom touches a node in vain.
type slot struct {
	term Term
	hash uint32
}

// question names a result in the Builder's Memo. The small numbers x and y qualify op.
func question(op Op, x, y uint8, a, b Term) Key {
	return Key{uint32(a), uint32(b), 1<<24 | uint32(op)<<16 | uint32(x)<<8 | uint32(y)}
}

// NewBuilder makes a Builder with room for about size terms.
func NewBuilder(size int) *Builder {
	slots := 256
	for slots < 2*size {
		slots *= 2
	}
	b := &Builder{slots: make([]slot, slots), named: map[string]Term{}, rowID: map[uint32][]int32{}}
	b.add(&Node{Width: 1, Flags: constLeaf | constTree, leaves: 1, Zeros: 1, hash: 1})
	b.add(&Node{Width: 1, Flags: constLeaf | constTree, leaves: 1, K: 1, Ones: 1, Lo: 1, Hi: 1, hash: 2})
	return b
}

func (b *Builder) add(n *Node) Term {
	if b.count%pageSize == 0 {
		if b.limit > 0 && b.count > b.limit {
			panic(Full{})
		}
		b.pages = append(b.pages, new([pageSize]Node))
	}
	t := Term(b.count)
	*b.Node(t) = *n
	b.count++
	return t
}

// Len is the number of terms.
func (b *Builder) Len() int { return b.count }

// Node returns t's node, which must not be changed. It stays in place.
func (b *Builder) Node(t Term) *Node { return &b.pages[t/pageSize][t%pageSize] }

// Width is the number of t's bits.
func (b *Builder) Width(t Term) int { return int(b.Node(t).Width) }

// Has reports whether t has one of the flags.
func (b *Builder) Has(t Term, f Flags) bool { return b.Node(t).Flags&f != 0 }

// Value returns t's value if it is a constant.
func (b *Builder) Value(t Term) (uint64, bool) {
	n := b.Node(t)
	return n.K, n.Op == OpConst
}

// Mask has the low width bits set.
func Mask(width int) uint64 { return ^uint64(0) >> (64 - uint(width)) }

// Signed reads the low width bits of v as a signed number.
func Signed(v uint64, width int) int64 { return int64(v<<(64-uint(width))) >> (64 - uint(width)) }

// Const is the constant v, cut to width.
func (b *Builder) Const(width int, v uint64) Term {
	v &= Mask(width)
	if width == 1 {
		return Term(v)
	}
	return b.intern(OpConst, width, 0, 0, 0, v)
}

// Bool is True or False.
func Bool(v bool) Term {
	if v {
		return True
	}
	return False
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
	n.reconcile()
	b.vars = append(b.vars, v)
	return b.add(&n)
}

// Var describes the variable t.
func (b *Builder) Var(t Term) *Var { return &b.vars[b.Node(t).K] }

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
		// Keys are compared in every pair, so one that is put together from pieces is not taken apart.
		if t, u := b.ordered(first[i], second[i]); t != u && b.Node(t).Op == OpConcat && b.Node(u).Op == OpConcat {
			same = b.And(same, b.intern(OpEq, 1, t, u, 0, 0))
		} else {
			same = b.And(same, b.Eq(t, u))
		}
	}
	return same
}

// Select is the cell of a row at a 32-bit offset. Cells of different widths are unrelated.
func (b *Builder) Select(row int32, offset Term, width int) Term {
	return b.intern(OpSelect, width, offset, 0, 0, uint64(row))
}

// Ptr points to offset in a region that starts at the variable address.
func (b *Builder) Ptr(region int, address, offset Term) Term {
	return b.intern(OpPtr, 64, offset, address, 0, uint64(region))
}

// Mix is a provenance in which every bit comes from all of x and y.
func (b *Builder) Mix(width int, x, y Term) Term { return b.intern(OpMix, width, x, y, 0, 0) }

func mix(h uint32, v uint64) uint32 {
	x := (uint64(h)<<32 | uint64(h)) ^ v
	x *= 0x9e3779b97f4a7c15
	x ^= x >> 29
	x *= 0xbf58476d1ce4e5b9
	return uint32(x >> 32)
}

func (b *Builder) intern(op Op, width int, x, y, z Term, k uint64) Term {
	h := uint32(op)<<8 | uint32(width)
	switch op {
	case OpConst:
		h = mix(h, k)
	case OpSelect:
		h = mix(h, uint64(b.rows[k].hash)<<32|uint64(b.Node(x).hash))
	default:
		h = mix(mix(h, uint64(b.Node(x).hash)<<32|uint64(b.Node(y).hash)), uint64(b.Node(z).hash)<<32|k)
	}
	n := Node{Op: op, Width: uint8(width), A: x, B: y, C: z, K: k, hash: h}
	if b.base != nil && int(max(x, y, z)) < b.base.count {
		if found, _ := b.base.probe(&n); found != 0 {
			return found
		}
	}
	found, i := b.probe(&n)
	if found != 0 {
		return found
	}
	n.height = b.heightOf(&n)
	b.describe(&n)
	if op != OpConst && n.Lo == n.Hi {
		return b.Const(width, n.Lo)
	}
	t := b.add(&n)
	b.slots[i] = slot{t, h}
	if b.interned++; 3*b.interned > 2*len(b.slots) {
		b.grow()
	}
	return t
}

// probe finds the term of a node, or else the free slot for it.
func (b *Builder) probe(wanted *Node) (Term, uint32) {
	mask := uint32(len(b.slots) - 1)
	i := wanted.hash & mask
	for ; b.slots[i].term != 0; i = (i + 1) & mask {
		if found := b.slots[i]; found.hash == wanted.hash {
			if n := b.Node(found.term); n.Op == wanted.Op && n.Width == wanted.Width && n.A == wanted.A && n.B == wanted.B && n.C == wanted.C && n.K == wanted.K {
				return found.term, i
			}
		}
	}
	return 0, i
}

func (b *Builder) grow() {
	old := b.slots
	b.slots = make([]slot, 2*len(old))
	mask := uint32(len(b.slots) - 1)
	for _, s := range old {
		if s.term != 0 {
			i := s.hash & mask
			for b.slots[i].term != 0 {
				i = (i + 1) & mask
			}
			b.slots[i] = s
		}
	}
}

// ordered puts a constant second, and otherwise sorts by structure.
func (b *Builder) ordered(x, y Term) (Term, Term) {
	nx, ny := b.Node(x), b.Node(y)
	if nx.Op == OpConst || ny.Op != OpConst && (nx.hash > ny.hash || nx.hash == ny.hash && x > y) {
		return y, x
	}
	return x, y
}
