package term

import "math/bits"

// Apply computes a binary operator on operands of width bits.
func Apply(op Op, width int, x, y uint64) uint64 {
	var r uint64
	switch op {
	case OpAnd:
		r = x & y
	case OpOr:
		r = x | y
	case OpXor:
		r = x ^ y
	case OpAdd, OpPtr:
		r = x + y
	case OpSub:
		r = x - y
	case OpMul:
		r = x * y
	case OpDiv:
		if y != 0 {
			r = x / y
		}
	case OpRem:
		r = x
		if y != 0 {
			r = x % y
		}
	case OpShl:
		r = x << (y % uint64(width))
	case OpShr:
		r = x >> (y % uint64(width))
	case OpSar:
		r = uint64(Signed(x, width) >> (y % uint64(width)))
	case OpEq:
		return uint64(Bool(x == y))
	case OpUlt:
		return uint64(Bool(x < y))
	case OpSlt:
		return uint64(Bool(Signed(x, width) < Signed(y, width)))
	default:
	}
	return r & Mask(width)
}

// Binary applies any operator of two operands of one width. A shift's width is a power of two.
func (b *Builder) Binary(op Op, x, y Term) Term {
	switch op {
	case OpAnd, OpOr, OpXor:
		return b.bitwise(op, x, y)
	case OpAdd:
		return b.Add(x, y)
	case OpSub:
		return b.Sub(x, y)
	case OpEq:
		return b.Eq(x, y)
	case OpUlt:
		return b.Ult(x, y)
	case OpSlt:
		return b.Slt(x, y)
	case OpMul:
		x, y = b.ordered(x, y)
	default:
	}
	width := b.Width(x)
	k, constant := b.Value(y)
	if !constant {
		// Compilers merge "times 4" and "times 8" into one shift by a choice; apart, each is a linear offset.
		const fewScales = 8
		if n := b.Node(y); (op == OpShl || op == OpMul) && n.Flags&constTree != 0 && n.leaves <= fewScales {
			return b.lift(op, y, x, true)
		} else if n := b.Node(x); op == OpMul && n.Flags&constTree != 0 && n.leaves <= fewScales {
			return b.lift(op, x, y, false)
		}
		return b.intern(op, width, x, y, 0, 0)
	}
	if v, ok := b.Value(x); ok {
		return b.Const(width, Apply(op, width, v, k))
	}
	if op == OpShl || op == OpShr || op == OpSar {
		return b.shift(op, x, int(k%uint64(width)))
	}
	if r, ok := b.overLeaves(op, x, y); ok {
		return r
	}
	_, hi := b.Range(x)
	switch power := bits.OnesCount64(k) == 1; {
	case op == OpRem && (k == 0 || hi < k):
		return x
	case k == 0:
		return y
	case power && op == OpMul:
		return b.shift(OpShl, x, bits.TrailingZeros64(k))
	case power && op == OpDiv:
		return b.shift(OpShr, x, bits.TrailingZeros64(k))
	case power:
		return b.And(x, b.Const(width, k-1))
	}
	return b.intern(op, width, x, y, 0, 0)
}

func (b *Builder) shift(op Op, x Term, by int) Term {
	width := b.Width(x)
	switch {
	case by == 0:
		return x
	case op == OpShl:
		return b.Concat(b.Extract(x, 0, width-by), b.Const(by, 0))
	case op == OpShr:
		return b.Resize(b.Extract(x, by, width-by), width)
	}
	return b.SignExt(b.Extract(x, by, width-by), width)
}

// Split returns t as base plus a constant; the base of a constant is zero.
func (b *Builder) Split(t Term) (base Term, k uint64) {
	switch n := b.Node(t); {
	case n.Op == OpConst:
		k = n.K
		return b.Const(int(n.Width), 0), k
	case n.Op == OpAdd && b.Node(n.B).Op == OpConst:
		return n.A, b.Node(n.B).K
	}
	return t, 0
}

// Plus adds a constant.
func (b *Builder) Plus(t Term, k int) Term {
	if k == 0 {
		return t
	}
	return b.Add(t, b.Const(b.Width(t), uint64(k)))
}

// Add keeps the constant of a sum outermost, and a pointer's offset inside it.
func (b *Builder) Add(x, y Term) Term {
	x, y = b.ordered(x, y)
	width := b.Width(x)
	switch {
	case b.isZero(y):
		return x
	case b.Node(x).Op == OpConst:
		return b.Const(width, b.Node(x).K+b.Node(y).K)
	case b.Has(x, Pointer) && (b.Node(x).Op == OpPtr || b.Node(y).Op != OpPtr):
		return b.onPointer(OpAdd, x, y)
	case b.Has(y, Pointer):
		return b.onPointer(OpAdd, y, x)
	}
	// Without 32-bit instructions, compilers count in the upper half of a register.
	if n, k := *b.Node(x), b.Node(y); n.Op == OpConcat && k.Op == OpConst && b.Width(n.B) == 32 && uint32(k.K) == 0 {
		return b.Concat(b.Add(n.A, b.Const(width-32, k.K>>32)), n.B)
	}
	bx, kx := b.Split(x)
	by, ky := b.Split(y)
	sum := bx
	switch nx, ny := b.Node(bx), b.Node(by); {
	case ny.Op == OpConst:
	case nx.Op == OpSub && nx.B == by:
		sum = nx.A
	case ny.Op == OpSub && ny.B == bx:
		sum = ny.A
	default:
		bx, by = b.ordered(bx, by)
		sum = b.intern(OpAdd, width, bx, by, 0, 0)
	}
	return b.offset(sum, kx+ky)
}

func (b *Builder) offset(t Term, k uint64) Term {
	width := b.Width(t)
	if v, ok := b.Value(t); ok {
		return b.Const(width, v+k)
	}
	if k&Mask(width) == 0 {
		return t
	}
	return b.intern(OpAdd, width, t, b.Const(width, k), 0, 0)
}

// Sub cancels what its operands have in common, such as a region's address.
func (b *Builder) Sub(x, y Term) Term {
	width := b.Width(x)
	if k, ok := b.Value(y); ok {
		return b.Add(x, b.Const(width, -k))
	}
	if b.Has(x, Pointer) {
		return b.onPointer(OpSub, x, y)
	}
	if r, ok := b.remainder(x, y); ok {
		return r
	}
	bx, kx := b.Split(x)
	by, ky := b.Split(y)
	zero := b.Const(width, 0)
	for _, p := range b.summands(bx, zero) {
		for _, q := range b.summands(by, zero) {
			if p[0] == q[0] && p[0] != zero {
				return b.Add(b.Sub(p[1], q[1]), b.Const(width, kx-ky))
			}
		}
	}
	return b.offset(b.intern(OpSub, width, bx, by, 0, 0), kx-ky)
}

// remainder reads x - x/k*k, which older compilers write for x % k. They may divide only the low half of x.
func (b *Builder) remainder(x, product Term) (Term, bool) {
	n, width := b.Node(product), b.Width(x)
	if n.Op != OpMul {
		return False, false
	}
	for _, factors := range [...][2]Term{{n.A, n.B}, {n.B, n.A}} {
		quotient := b.Node(factors[0])
		if quotient.Op != OpDiv || quotient.B != factors[1] {
			continue
		}
		if quotient.A == x {
			return b.Binary(OpRem, x, quotient.B), true
		} else if half := width / 2; width == 64 && quotient.A == b.Resize(b.Extract(x, 0, half), width) {
			return b.Concat(b.Extract(x, half, half), b.Extract(b.Binary(OpRem, quotient.A, quotient.B), 0, half)), true
		}
	}
	return False, false
}

// summands lists the ways to write t as a sum of two terms.
func (b *Builder) summands(t, zero Term) [3][2]Term {
	if n := b.Node(t); n.Op == OpAdd {
		return [3][2]Term{{t, zero}, {n.A, n.B}, {n.B, n.A}}
	}
	return [3][2]Term{{t, zero}, {t, zero}, {t, zero}}
}

// onPointer adds to, or subtracts from, each pointer that p may be.
func (b *Builder) onPointer(op Op, p, y Term) Term {
	n, ny := b.Node(p), b.Node(y)
	switch {
	case n.Op == OpIte:
		return b.lift(op, p, y, false)
	case op == OpSub && ny.Op == OpIte && ny.Flags&Pointer != 0:
		return b.lift(op, y, p, true)
	case op == OpSub && ny.Op == OpPtr && ny.K == n.K:
		return b.Sub(n.A, ny.A)
	case ny.Op == OpPtr:
		return b.Binary(op, b.Add(n.B, n.A), b.Add(ny.B, ny.A))
	}
	return b.Ptr(int(n.K), n.B, b.Binary(op, n.A, b.Scalar(y)))
}

// Scalar is t as a plain number, with no pointer among its leaves.
func (b *Builder) Scalar(t Term) Term {
	n := b.Node(t)
	switch {
	case n.Flags&Pointer == 0:
		return t
	case n.Op == OpPtr:
		return b.Add(n.B, n.A)
	}
	key := memoKey(OpPtr, 0, 0, t, 0)
	r, ok := b.memo.Get(key)
	if !ok {
		r = b.Ite(n.A, b.Scalar(n.B), b.Scalar(n.C))
		b.memo.Put(key, r)
	}
	return r
}

// lift pushes an operator into a choice: (c ? x : y) op other becomes c ? x op other : y op other. If flipped, the
// choice is the second operand.
func (b *Builder) lift(op Op, choice, other Term, flipped bool) Term {
	key := memoKey(op, uint8(Bool(flipped)), 0, choice, other)
	if r, ok := b.memo.Get(key); ok {
		return r
	}
	n := b.Node(choice)
	var r Term
	if flipped {
		r = b.Ite(n.A, b.Binary(op, other, n.B), b.Binary(op, other, n.C))
	} else {
		r = b.Ite(n.A, b.Binary(op, n.B, other), b.Binary(op, n.C, other))
	}
	b.memo.Put(key, r)
	return r
}
