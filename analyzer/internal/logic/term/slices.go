package term

// Extract is width bits of t, from bit lo up.
func (b *Builder) Extract(t Term, lo, width int) Term {
	n := b.Node(t)
	if width == int(n.Width) {
		return t
	}
	if m := Mask(width); (n.Zeros|n.Ones)>>lo&m == m {
		return b.Const(width, n.Ones>>lo)
	}
	switch n.Op {
	case OpExtract:
		return b.Extract(n.A, lo+int(n.K), width)
	case OpConcat:
		low := b.Width(n.B)
		switch {
		case lo+width <= low:
			return b.Extract(n.B, lo, width)
		case lo >= low:
			return b.Extract(n.A, lo-low, width)
		}
		return b.Concat(b.Extract(n.A, 0, lo+width-low), b.Extract(n.B, lo, low-lo))
	case OpSignExt:
		if inner := b.Width(n.A); lo+width <= inner {
			return b.Extract(n.A, lo, width)
		} else if lo < inner {
			return b.SignExt(b.Extract(n.A, lo, inner-lo), width)
		}
	case OpNot:
		return b.Not(b.Extract(n.A, lo, width))
	case OpPtr:
		if lo == 0 {
			return b.Add(b.Extract(n.B, 0, width), b.Extract(n.A, 0, width))
		}
	case OpIte:
		if n.isDeepByteChoice() {
			break
		}
		key := memoKey(OpExtract, uint8(lo), uint8(width), t, 0)
		r, ok := b.memo.Get(key)
		if !ok {
			r = b.Ite(n.A, b.Extract(n.B, lo, width), b.Extract(n.C, lo, width))
			b.memo.Put(key, r)
		}
		return r
	case OpAdd:
		// Adding to the high bits leaves the low ones as they were.
		if low := Mask(lo + width); b.Node(n.B).Zeros&low == low {
			return b.Extract(n.A, lo, width)
		} else if b.Node(n.A).Zeros&low == low {
			return b.Extract(n.B, lo, width)
		} else if k, ok := b.Value(n.B); ok && lo == 0 && width == 32 {
			return b.Add(b.Extract(n.A, 0, width), b.Const(width, k))
		} else if ok && lo > 0 {
			// A count of bits that is shifted into an offset is still a choice between constants.
			if sums, few := b.Choices(t); few {
				return b.Extract(sums, lo, width)
			}
		}
	case OpAnd, OpOr, OpXor:
		if _, ok := b.Value(n.B); ok {
			return b.bitwise(n.Op, b.Extract(n.A, lo, width), b.Extract(n.B, lo, width))
		}
	default:
	}
	return b.intern(OpExtract, width, t, 0, 0, uint64(lo))
}

// Concat is hi above lo. A chain of them leans right, so that equal bits make equal terms.
func (b *Builder) Concat(hi, lo Term) Term {
	h, l := b.Node(hi), b.Node(lo)
	if h.Op == OpConcat {
		return b.Concat(h.A, b.Concat(h.B, lo))
	}
	if l.Op == OpConcat {
		if joined, ok := b.merge(hi, l.A); ok {
			return b.Concat(joined, l.B)
		}
	} else if joined, ok := b.merge(hi, lo); ok {
		return joined
	}
	return b.intern(OpConcat, int(h.Width+l.Width), hi, lo, 0, 0)
}

// merge joins two constants, or two neighbouring slices of one term.
func (b *Builder) merge(hi, lo Term) (Term, bool) {
	h, l := b.Node(hi), b.Node(lo)
	width := int(h.Width + l.Width)
	switch {
	case h.Op == OpConst && l.Op == OpConst:
		return b.Const(width, h.K<<l.Width|l.K), true
	case h.Op == OpExtract && l.Op == OpExtract && h.A == l.A && h.K == l.K+uint64(l.Width):
		if width == b.Width(h.A) {
			return h.A, true
		}
		return b.intern(OpExtract, width, h.A, 0, 0, l.K), true
	}
	return 0, false
}

// Resize cuts t to width, or extends it with zeroes.
func (b *Builder) Resize(t Term, width int) Term {
	if have := b.Width(t); have < width {
		return b.Concat(b.Const(width-have, 0), t)
	}
	return b.Extract(t, 0, width)
}

// SignExt extends t to width with copies of its sign.
func (b *Builder) SignExt(t Term, width int) Term {
	n := b.Node(t)
	have := int(n.Width)
	switch {
	case have == width:
		return t
	case n.Zeros>>(have-1) != 0:
		return b.Resize(t, width)
	case n.Ones>>(have-1) != 0:
		return b.Concat(b.Const(width-have, ^uint64(0)), t)
	case n.Op == OpSignExt:
		return b.SignExt(n.A, width)
	case n.Op == OpIte && n.Flags&constLeaf != 0:
		key := memoKey(OpSignExt, uint8(width), 0, t, 0)
		r, ok := b.memo.Get(key)
		if !ok {
			r = b.Ite(n.A, b.SignExt(n.B, width), b.SignExt(n.C, width))
			b.memo.Put(key, r)
		}
		return r
	}
	return b.intern(OpSignExt, width, t, 0, 0, 0)
}

// Replace is t with the bits from lo up replaced by part.
func (b *Builder) Replace(t Term, lo int, part Term) Term {
	end := lo + b.Width(part)
	if lo > 0 {
		part = b.Concat(part, b.Extract(t, 0, lo))
	}
	if rest := b.Width(t) - end; rest > 0 {
		part = b.Concat(b.Extract(t, end, rest), part)
	}
	return part
}

// Swap reverses t's bytes.
func (b *Builder) Swap(t Term) Term {
	width := b.Width(t)
	r := b.Extract(t, width-8, 8)
	for lo := width - 16; lo >= 0; lo -= 8 {
		r = b.Concat(b.Extract(t, lo, 8), r)
	}
	return r
}

// Narrow strips the zeroes that extend t.
func (b *Builder) Narrow(t Term) Term {
	if n := b.Node(t); n.Op == OpConcat && b.isZero(n.A) {
		return n.B
	}
	return t
}

func (b *Builder) isZero(t Term) bool { return b.Node(t).Op == OpConst && b.Node(t).K == 0 }
