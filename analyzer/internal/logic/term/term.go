package term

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

	OpRecall // OpLoad, for the circuit; see recall.go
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
	hash    uint32 // of the structure alone, not of term numbers
	K       uint64
	Zeros   uint64 // bits known to be 0
	Ones    uint64 // bits known to be 1
	Lo, Hi  uint64 // the value is in the interval from Lo up to Hi, which wraps if Lo > Hi
}

// Builder owns terms. It is not safe for concurrent use.
type Builder struct {
	pages  []*page
	count  int
	slots  []slot
	consts [256]recentConst
	memo   Memo[Term]
	vars   []Var
	named  map[string]Term
	rows   []Row
	rowID  map[uint32][]int32

	support []uint64
	either  Term // the variable that leaves a Which open, once there is one

	base     *Builder // the Builder that this is a fork of
	limit    int
	sealed   Term
	interned int // how many slots are taken
}

// NewBuilder makes a Builder with room for about size terms.
func NewBuilder(size int) *Builder {
	slots := 256
	for slots < size {
		slots *= 2
	}
	b := &Builder{slots: make([]slot, slots), named: map[string]Term{}, rowID: map[uint32][]int32{}}
	b.add(&Node{Width: 1, Flags: constLeaf | constTree, leaves: 1, Zeros: 1, hash: 1})
	b.add(&Node{Width: 1, Flags: constLeaf | constTree, leaves: 1, K: 1, Ones: 1, Lo: 1, Hi: 1, hash: 2})
	return b
}

// Len is the number of terms.
func (b *Builder) Len() int { return b.count }

// Node returns t's node, which must not be changed. It stays in place.
func (b *Builder) Node(t Term) *Node { return &b.pages[t/pageSize].nodes[t%pageSize] }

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
	recent := &b.consts[(v+uint64(width)<<48)*0x9e3779b97f4a7c15>>56]
	if recent.value != v || recent.width != uint32(width) {
		*recent = recentConst{v, uint32(width), b.intern(OpConst, width, 0, 0, 0, v)}
	}
	return recent.term
}

// Bool is True or False.
func Bool(v bool) Term {
	if v {
		return True
	}
	return False
}

// Ptr is a pointer to an offset in a region, whose base address is the variable address.
func (b *Builder) Ptr(region int, address, offset Term) Term {
	return b.intern(OpPtr, 64, offset, address, 0, uint64(region))
}

// Mix is a provenance in which every bit comes from all of x and y.
func (b *Builder) Mix(width int, x, y Term) Term { return b.intern(OpMix, width, x, y, 0, 0) }
