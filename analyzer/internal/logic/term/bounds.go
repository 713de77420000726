package term

import "math/bits"

// Range returns bounds on t as an unsigned number.
func (b *Builder) Range(t Term) (lo, hi uint64) { return b.Node(t).unsigned() }

// SignedRange returns bounds on t as a signed number.
func (b *Builder) SignedRange(t Term) (lo, hi int64) { return b.Node(t).signed() }

func (n *Node) unsigned() (lo, hi uint64) {
	if n.Lo <= n.Hi {
		return n.Lo, n.Hi
	}
	return n.Ones, Mask(int(n.Width)) &^ n.Zeros
}

func (n *Node) signed() (lo, hi int64) {
	w := int(n.Width)
	if lo, hi = Signed(n.Lo, w), Signed(n.Hi, w); lo <= hi {
		return lo, hi
	}
	return Signed(1<<(w-1), w), int64(Mask(w) >> 1)
}

// excludes reports whether what is known of two nodes keeps them from being equal.
func (n *Node) excludes(other *Node) bool {
	xlo, xhi := n.unsigned()
	ylo, yhi := other.unsigned()
	return n.Zeros&other.Ones|n.Ones&other.Zeros != 0 || xhi < ylo || yhi < xlo
}

// Admits reports whether what is known of t leaves the value v possible.
func (b *Builder) Admits(t Term, v uint64) bool {
	n := b.Node(t)
	m := Mask(int(n.Width))
	return v&n.Zeros == 0 && n.Ones&^v == 0 && (v-n.Lo)&m <= (n.Hi-n.Lo)&m
}

// analyze computes the flags, known bits and interval of a new node from those of its operands.
func (b *Builder) analyze(n *Node) {
	m := Mask(int(n.Width))
	n.leaves = 1
	if n.Op == OpConst {
		n.Flags, n.Zeros, n.Ones, n.Lo, n.Hi = constLeaf|constTree, m&^n.K, n.K, n.K, n.K
		return
	}
	x, y, z := b.Node(n.A), b.Node(n.B), b.Node(n.C)
	n.Flags = (x.Flags | y.Flags | z.Flags) & inherited
	n.Depth = max(x.Depth, y.Depth)
	n.Hi = m
	switch n.Op {
	case OpSelect:
		n.Flags, n.Depth = x.Flags&(Forgotten|Bulk)|b.rows[n.K].Flags, 0
	case OpPtr:
		n.Flags |= Pointer
	case OpEq, OpUlt, OpSlt:
		n.Flags, n.Depth = n.Flags&(Forgotten|Origin|Bulk), 0
	case OpIte:
		n.Flags |= (y.Flags|z.Flags)&(Pointer|constLeaf) | y.Flags&z.Flags&constTree
		n.leaves = uint8(min(int(y.leaves)+int(z.leaves), 255))
		n.Depth = max(y.Depth, z.Depth)
		n.join(y, z)
	case OpExtract, OpConcat, OpSignExt, OpNot, OpAnd, OpOr, OpXor:
		n.boundBits(x, y)
	case OpMix:
	case OpImage, OpStore, OpPatch, OpMove, OpLoad, OpWordSum, OpBlank, OpResidue:
		n.Flags, n.Depth = n.Flags&(Forgotten|Origin)|Bulk, 0
	case OpRecall:
		n.Flags, n.Depth = n.Flags&(Forgotten|Origin)|y.Flags&Bulk, 0
	default:
		n.Depth = uint8(min(int(n.Depth)+1, 255))
		n.boundArithmetic(x, y)
	}
	n.reduce()
}

// join sets n's abstract value to one that includes those of x and y. It keeps the narrower of the signed and the
// unsigned interval.
func (n *Node) join(x, y *Node) {
	n.Zeros, n.Ones = x.Zeros&y.Zeros, x.Ones&y.Ones
	xlo, xhi := x.unsigned()
	ylo, yhi := y.unsigned()
	n.Lo, n.Hi = min(xlo, ylo), max(xhi, yhi)
	sxlo, sxhi := x.signed()
	sylo, syhi := y.signed()
	if lo, hi := min(sxlo, sylo), max(sxhi, syhi); uint64(hi-lo) < n.Hi-n.Lo {
		n.Lo, n.Hi = uint64(lo)&Mask(int(n.Width)), uint64(hi)&Mask(int(n.Width))
	}
}

// boundBits is the transfer function of the bitwise operators.
func (n *Node) boundBits(x, y *Node) {
	m := Mask(int(n.Width))
	xlo, xhi := x.unsigned()
	ylo, yhi := y.unsigned()
	switch n.Op {
	case OpExtract:
		n.Zeros, n.Ones = x.Zeros>>n.K&m, x.Ones>>n.K&m
		if n.K == 0 && (x.Hi-x.Lo)&Mask(int(x.Width)) <= m {
			n.Lo, n.Hi = x.Lo&m, x.Hi&m
		} else if xhi>>n.K-xlo>>n.K <= m {
			n.Lo, n.Hi = xlo>>n.K&m, xhi>>n.K&m
		}
	case OpConcat:
		n.Zeros, n.Ones = x.Zeros<<y.Width|y.Zeros, x.Ones<<y.Width|y.Ones
		n.Lo, n.Hi = xlo<<y.Width|ylo, xhi<<y.Width|yhi
	case OpSignExt:
		n.Zeros, n.Ones = uint64(Signed(x.Zeros, int(x.Width)))&m, uint64(Signed(x.Ones, int(x.Width)))&m
		lo, hi := x.signed()
		n.Lo, n.Hi = uint64(lo)&m, uint64(hi)&m
	case OpNot:
		n.Zeros, n.Ones, n.Lo, n.Hi = x.Ones, x.Zeros, ^x.Hi&m, ^x.Lo&m
	case OpAnd:
		n.Zeros, n.Ones, n.Hi = x.Zeros|y.Zeros, x.Ones&y.Ones, min(xhi, yhi)
	case OpOr:
		n.Zeros, n.Ones, n.Lo = x.Zeros&y.Zeros, x.Ones|y.Ones, max(xlo, ylo)
	default:
		n.Zeros, n.Ones = x.Zeros&y.Zeros|x.Ones&y.Ones, x.Zeros&y.Ones|x.Ones&y.Zeros
	}
}

// boundArithmetic is the transfer function of the arithmetic operators.
func (n *Node) boundArithmetic(x, y *Node) {
	m := Mask(int(n.Width))
	xlo, xhi := x.unsigned()
	ylo, yhi := y.unsigned()
	switch n.Op {
	case OpAdd, OpSub:
		lo, hi, value := x.Lo+y.Lo, x.Hi+y.Hi, x.Ones+y.Ones
		unknown := ^(x.Zeros | x.Ones) | ^(y.Zeros | y.Ones)
		unknown |= value ^ (m&^x.Zeros + m&^y.Zeros)
		if n.Op == OpSub {
			lo, hi, value = x.Lo-y.Hi, x.Hi-y.Lo, x.Ones-y.Ones
			unknown = ^(x.Zeros | x.Ones) | ^(y.Zeros | y.Ones) | ((m&^x.Zeros - y.Ones) ^ (x.Ones - m&^y.Zeros))
		}
		n.Zeros, n.Ones = m&^value&^unknown, m&value&^unknown
		if span, carry := bits.Add64((x.Hi-x.Lo)&m, (y.Hi-y.Lo)&m, 0); carry == 0 && span < m {
			n.Lo, n.Hi = lo&m, hi&m
		}
	case OpMul:
		if low := bits.TrailingZeros64(^x.Zeros) + bits.TrailingZeros64(^y.Zeros); low > 0 {
			n.Zeros = Mask(min(low, int(n.Width)))
		}
		if over, hi := bits.Mul64(xhi, yhi); over == 0 && hi <= m {
			n.Lo, n.Hi = xlo*ylo, hi
		}
	case OpDiv:
		n.Hi = xhi / max(ylo, 1)
	case OpRem:
		n.Hi = xhi
		if ylo > 0 {
			n.Hi = min(xhi, yhi-1)
		}
	case OpShr:
		n.Hi = xhi
	case OpShl:
		if yhi < uint64(n.Width) && xhi <= m>>yhi {
			n.Lo, n.Hi = xlo<<ylo, xhi<<yhi
		}
	default:
	}
}

// reduce tightens the known bits and the interval by each other: 0x10..0x1f fixes all bits but the low four.
func (n *Node) reduce() {
	m := Mask(int(n.Width))
	lo, hi := n.Ones, m&^n.Zeros
	if n.Lo <= n.Hi {
		n.Lo, n.Hi = max(n.Lo, lo), min(n.Hi, hi)
	} else if hi-lo <= (n.Hi-n.Lo)&m {
		n.Lo, n.Hi = lo, hi
	}
	if n.Lo <= n.Hi {
		same := m &^ (1<<bits.Len64(n.Lo^n.Hi) - 1)
		n.Zeros |= same &^ n.Lo
		n.Ones |= same & n.Lo
	}
}
