package term

import "math/bits"

// Not inverts every bit.
func (b *Builder) Not(t Term) Term {
	switch n := b.Node(t); n.Op {
	case OpConst:
		return b.Const(int(n.Width), ^n.K)
	case OpNot:
		return n.A
	case OpConcat:
		lo := n.B
		return b.Concat(b.Not(n.A), b.Not(lo))
	default:
		return b.intern(OpNot, int(n.Width), t, 0, 0, 0)
	}
}

// And is the bitwise, or logical, conjunction.
func (b *Builder) And(x, y Term) Term { return b.bitwise(OpAnd, x, y) }

// Or is the bitwise, or logical, disjunction.
func (b *Builder) Or(x, y Term) Term { return b.bitwise(OpOr, x, y) }

// Xor is the bitwise difference.
func (b *Builder) Xor(x, y Term) Term { return b.bitwise(OpXor, x, y) }

// All is the conjunction of truth values.
func (b *Builder) All(ts ...Term) Term {
	all := True
	for _, t := range ts {
		all = b.And(all, t)
	}
	return all
}

// Implies is false only where x is true and y is not.
func (b *Builder) Implies(x, y Term) Term { return b.Or(b.Not(x), y) }

func (b *Builder) opposite(x, y Term) bool {
	nx, ny := b.Node(x), b.Node(y)
	return nx.Op == OpNot && nx.A == y || ny.Op == OpNot && ny.A == x
}

func (b *Builder) bitwise(op Op, x, y Term) Term {
	x, y = b.ordered(x, y)
	if r, ok := b.trivial(op, x, y); ok {
		return r
	}
	width := b.Width(x)
	if width == 1 {
		if r, ok := b.absorb(op, x, y); ok {
			return r
		}
		if r, ok := b.absorb(op, y, x); ok {
			return r
		}
	} else if r, ok := b.overLeaves(op, x, y); ok {
		return r
	} else if r, ok := b.piecewise(op, x, y); ok {
		return r
	}
	return b.intern(op, width, x, y, 0, 0)
}

// trivial simplifies a bitwise operation whose result is a constant, an operand or its negation.
func (b *Builder) trivial(op Op, x, y Term) (Term, bool) {
	nx, ny := b.Node(x), b.Node(y)
	width := int(nx.Width)
	m := Mask(width)
	switch {
	case nx.Op == OpConst && ny.Op == OpConst:
		return b.Const(width, Apply(op, width, nx.K, ny.K)), true
	case op == OpXor && x == y, op == OpAnd && b.opposite(x, y):
		return b.Const(width, 0), true
	case b.opposite(x, y):
		return b.Const(width, m), true
	case x == y, op == OpAnd && nx.Zeros|ny.Ones == m, op == OpOr && nx.Ones|ny.Zeros == m, op == OpXor && ny.Zeros == m:
		return x, true
	case op == OpAnd && ny.Zeros|nx.Ones == m, op == OpOr && ny.Ones|nx.Zeros == m:
		return y, true
	case op == OpXor && ny.Ones == m:
		return b.Not(x), true
	}
	return 0, false
}

// absorb applies the absorption laws one level deep, such as (a & b) | a = a and (a & b) | (a & ~b) = a. The second
// restores the path condition where the two arms of a branch meet.
func (b *Builder) absorb(op Op, x, y Term) (Term, bool) {
	n := b.Node(x)
	if op == OpXor || n.Op != OpAnd && n.Op != OpOr {
		return 0, false
	}
	for _, p := range [2][2]Term{{n.A, n.B}, {n.B, n.A}} {
		switch {
		case p[0] == y && n.Op == op:
			return x, true
		case p[0] == y:
			return y, true
		case b.opposite(p[0], y) && n.Op == op:
			return Bool(op == OpOr), true
		case b.opposite(p[0], y):
			return b.bitwise(op, p[1], y), true
		}
		if o := b.Node(y); o.Op == n.Op && n.Op != op &&
			(o.A == p[0] && b.opposite(o.B, p[1]) || o.B == p[0] && b.opposite(o.A, p[1])) {
			return p[0], true
		}
	}
	return 0, false
}

// maxPieces is the most slices that piecewise makes. A mask such as 0x5555 would give one for every bit.
const maxPieces = 9

// piecewise writes a bitwise operation as a concatenation, if each bit of the result is a constant or a bit of one
// operand. For a 16-bit x, x & 0x0ff0 is 0 : bits 4..11 of x : 0. That shows which bits of a field a program uses.
func (b *Builder) piecewise(op Op, x, y Term) (Term, bool) {
	nx, ny := b.Node(x), b.Node(y)
	width := int(nx.Width)
	if nx.Op != OpConcat && ny.Op != OpConcat && ny.Op != OpConst {
		return 0, false
	}
	// Cut wherever the operand that decides a bit changes.
	keepX, keepY, fixed := ny.Zeros, nx.Zeros, uint64(0)
	switch op {
	case OpAnd:
		keepX, keepY, fixed = ny.Ones, nx.Ones, nx.Zeros|ny.Zeros
	case OpOr:
		fixed = nx.Ones | ny.Ones
	default:
	}
	fixed |= (nx.Zeros | nx.Ones) & (ny.Zeros | ny.Ones)
	keepX &^= fixed
	keepY &^= fixed
	if mixed := Mask(width) &^ (keepX | keepY | fixed); mixed != 0 {
		// Only the zeroes that extend both operands are worth taking off.
		narrow := max(b.Width(b.Narrow(x)), b.Width(b.Narrow(y)))
		if ny.Op == OpConst {
			narrow = max(b.Width(b.Narrow(x)), bits.Len64(ny.K))
		}
		if narrow == width {
			return 0, false
		}
		return b.Resize(b.bitwise(op, b.Extract(x, 0, narrow), b.Extract(y, 0, narrow)), width), true
	}
	cuts := ((keepX ^ keepX>>1) | (keepY ^ keepY>>1) | 1<<(width-1)) & Mask(width)
	if bits.OnesCount64(cuts) > maxPieces {
		return 0, false
	}
	var r Term
	for lo := 0; lo < width; {
		size := bits.TrailingZeros64(cuts>>lo) + 1
		var piece Term
		switch {
		case keepX>>lo&1 != 0:
			piece = b.Extract(x, lo, size)
		case keepY>>lo&1 != 0:
			piece = b.Extract(y, lo, size)
		default:
			piece = b.Const(size, Apply(op, width, nx.Ones, ny.Ones)>>lo)
		}
		if lo > 0 {
			piece = b.Concat(piece, r)
		}
		r, lo = piece, lo+size
	}
	return r, true
}

// maxLeaves bounds the choices that an operation is copied into.
const maxLeaves = 16

// overLeaves applies an operation with a constant to each leaf of a small choice between constants.
func (b *Builder) overLeaves(op Op, x, y Term) (Term, bool) {
	n := b.Node(x)
	if n.Op != OpIte || n.Flags&constTree == 0 || n.leaves > maxLeaves || b.Node(y).Op != OpConst {
		return 0, false
	}
	return b.Ite(n.A, b.Binary(op, n.B, y), b.Binary(op, n.C, y)), true
}

// Ite is x where c is true, and y elsewhere.
func (b *Builder) Ite(c, x, y Term) Term {
	switch {
	case c == True || x == y:
		return x
	case c == False:
		return y
	case b.Node(c).Op == OpNot:
		return b.Ite(b.Node(c).A, y, x)
	}
	nx, ny := b.Node(x), b.Node(y)
	width := int(nx.Width)
	switch {
	case nx.Op == OpIte && nx.A == c:
		return b.Ite(c, nx.B, y)
	case ny.Op == OpIte && ny.A == c:
		return b.Ite(c, x, ny.C)
	case width == 1 && (x == True || x == c):
		return b.Or(c, y)
	case width == 1 && x == False:
		return b.And(b.Not(c), y)
	case width == 1 && y == True:
		return b.Or(b.Not(c), x)
	case width == 1 && (y == False || y == c):
		return b.And(c, x)
	case nx.Op == OpPtr && ny.Op == OpPtr && nx.K == ny.K:
		region, address := int(nx.K), nx.B
		return b.Ptr(region, address, b.Ite(c, nx.A, ny.A))
	case width > 1 && (nx.Zeros&ny.Zeros)|1 == Mask(width):
		return b.Resize(b.Ite(c, b.Extract(x, 0, 1), b.Extract(y, 0, 1)), width)
	}
	return b.intern(OpIte, width, c, x, y, 0)
}
