package term

import "math"

// liftable reports whether comparing each leaf of a choice with a constant is likely to simplify it.
func (b *Builder) liftable(t Term) bool {
	n := b.Node(t)
	return n.Op == OpIte && (n.Flags&(constLeaf|Pointer) != 0 || n.leaves <= maxLeaves) && !n.isDeepByteChoice()
}

// isDeepByteChoice reports whether n chooses between 255 or more bytes, as a load does after many stores that may alias
// it. Pushing an operation into every leaf of such a choice costs more than it saves.
func (n *Node) isDeepByteChoice() bool {
	return n.leaves == math.MaxUint8 && n.Width <= 8 && n.Flags&constTree == 0
}

// Is compares t with a constant.
func (b *Builder) Is(t Term, k uint64) Term {
	if k > Mask(b.Width(t)) {
		return False
	}
	return b.Eq(t, b.Const(b.Width(t), k))
}

// Eq is true where x and y are equal.
func (b *Builder) Eq(x, y Term) Term {
	if x == y {
		return True
	}
	x, y = b.ordered(x, y)
	nx, ny := b.Node(x), b.Node(y)
	width := int(nx.Width)
	if ny.Op == OpConst {
		return b.eqConst(x, y)
	}
	if nx.excludes(ny) {
		return False
	}
	if r, ok := b.comparePointers(OpEq, x, y); ok {
		return r
	}
	if width == 1 {
		return b.Not(b.Xor(x, y))
	}
	if nx.Op == OpConcat && ny.Op == OpConcat && b.Width(nx.B) == b.Width(ny.B) {
		return b.And(b.Eq(nx.A, ny.A), b.Eq(nx.B, ny.B))
	}
	bx, kx := b.Split(x)
	if by, ky := b.Split(y); bx == by {
		return Bool(kx == ky)
	}
	return b.intern(OpEq, 1, x, y, 0, 0)
}

func (b *Builder) eqConst(x, y Term) Term {
	n, k := b.Node(x), b.Node(y).K
	width := int(n.Width)
	switch {
	case !b.Admits(x, k), n.Op == OpPtr && k == 0:
		return False
	case width == 1 && k == 1:
		return x
	case width == 1:
		return b.Not(x)
	case b.liftable(x):
		return b.lift(OpEq, x, y, false)
	}
	switch other, constant := b.Value(n.B); {
	case n.Op == OpConcat:
		low := b.Width(n.B)
		return b.And(b.Is(n.A, k>>low), b.Is(n.B, k&Mask(low)))
	case n.Op == OpSignExt && Signed(k, b.Width(n.A)) == Signed(k, width):
		return b.Is(n.A, k&Mask(b.Width(n.A)))
	case n.Op == OpNot:
		return b.Is(n.A, ^k&Mask(width))
	case n.Op == OpAdd && constant:
		return b.Is(n.A, (k-other)&Mask(width))
	case n.Op == OpXor && constant:
		return b.Is(n.A, k^other)
	case (n.Op == OpXor || n.Op == OpSub) && k == 0:
		return b.Eq(n.A, n.B)
	}
	return b.intern(OpEq, 1, x, y, 0, 0)
}

// comparePointers compares offsets in place of addresses. No region lies near either end of the address space.
func (b *Builder) comparePointers(op Op, x, y Term) (Term, bool) {
	nx, ny := b.Node(x), b.Node(y)
	switch {
	case nx.Flags&ny.Flags&Pointer == 0:
		return 0, false
	case nx.Op == OpIte:
		return b.lift(op, x, y, false), true
	case ny.Op == OpIte:
		return b.lift(op, y, x, true), true
	case nx.K != ny.K:
		return 0, false
	case op == OpEq:
		return b.Eq(nx.A, ny.A), true
	}
	return b.Slt(nx.A, ny.A), true
}

// Ule is true where x is at most y, unsigned.
func (b *Builder) Ule(x, y Term) Term { return b.Not(b.Ult(y, x)) }

// Sle is true where x is at most y, signed.
func (b *Builder) Sle(x, y Term) Term { return b.Not(b.Slt(y, x)) }

// Ult is true where x is less than y, unsigned. A constant ends up on the right.
func (b *Builder) Ult(x, y Term) Term {
	nx, ny := b.Node(x), b.Node(y)
	width := int(nx.Width)
	xlo, xhi := nx.unsigned()
	ylo, yhi := ny.unsigned()
	switch {
	case xhi < ylo:
		return True
	case xlo >= yhi || x == y:
		return False
	case nx.Op == OpConst:
		return b.Not(b.Ult(y, b.Const(width, nx.K+1)))
	case ny.Op == OpConst && ny.K == xlo+1:
		return b.Is(x, xlo)
	case ny.Op == OpConst && b.liftable(x):
		return b.lift(OpUlt, x, y, false)
	}
	if r, ok := b.comparePointers(OpUlt, x, y); ok {
		return r
	}
	narrow := b.Width(b.Narrow(x))
	if ny.Op != OpConst {
		narrow = max(narrow, b.Width(b.Narrow(y)))
	}
	if narrow < width {
		return b.Ult(b.Extract(x, 0, narrow), b.Extract(y, 0, narrow))
	}
	if base, k := b.Split(x); ny.Op == OpConst && k != 0 {
		if _, hi := b.Range(base); hi <= Mask(width)-k && k <= ny.K {
			return b.Ult(base, b.Const(width, ny.K-k))
		}
	}
	return b.intern(OpUlt, 1, x, y, 0, 0)
}

// Slt is true where x is less than y, signed.
func (b *Builder) Slt(x, y Term) Term {
	nx, ny := b.Node(x), b.Node(y)
	width := int(nx.Width)
	xlo, xhi := nx.signed()
	ylo, yhi := ny.signed()
	switch {
	case xhi < ylo:
		return True
	case xlo >= yhi || x == y:
		return False
	case nx.Op == OpConst:
		return b.Not(b.Slt(y, b.Const(width, nx.K+1)))
	case ny.Op == OpConst && b.liftable(x):
		return b.lift(OpSlt, x, y, false)
	}
	if r, ok := b.comparePointers(OpUlt, x, y); ok {
		return r
	}
	if r, ok := b.compareSums(x, y); ok {
		return r
	}
	switch {
	case xlo >= 0 && ylo >= 0 || xhi < 0 && yhi < 0:
		return b.Ult(x, y)
	case nx.Op == OpSignExt && ny.Op == OpConst:
		return b.Slt(nx.A, b.Const(b.Width(nx.A), ny.K))
	case b.isZero(y):
		return b.Extract(x, width-1, 1)
	}
	return b.intern(OpSlt, 1, x, y, 0, 0)
}

// compareSums compares a+j with b+k, where nothing is large enough to wrap, by subtracting the lesser constant from
// both. So bounds checks that differ only in where the compiler put the constant become one term.
func (b *Builder) compareSums(x, y Term) (Term, bool) {
	width := b.Width(x)
	if width < 32 {
		return 0, false
	}
	bx, kx := b.Split(x)
	by, ky := b.Split(y)
	small := int64(1) << (width - 4)
	sx, sy := Signed(kx, width), Signed(ky, width)
	_, xhi := b.Range(bx)
	_, yhi := b.Range(by)
	if xhi > uint64(small) || yhi > uint64(small) || max(sx, sy) > small || min(sx, sy) < -small {
		return 0, false
	}
	if bx == by {
		return Bool(sx < sy), true
	}
	least := min(sx, sy)
	return b.Ult(b.offset(bx, uint64(sx-least)), b.offset(by, uint64(sy-least))), true
}
