package term

// Sure is true where the truth value t is true whatever its forgotten parts hold.
func (b *Builder) Sure(t Term) Term { return b.surely(t, true) }

func (b *Builder) surely(t Term, value bool) Term {
	n := b.Node(t)
	if n.Flags&Forgotten == 0 {
		if value {
			return t
		}
		return b.Not(t)
	}
	key := question(OpVar, uint8(Bool(value)), 0, t, 0)
	r, ok := b.memo.Get(key)
	if ok {
		return r
	}
	switch n.Op {
	case OpNot:
		r = b.surely(n.A, !value)
	case OpAnd, OpOr:
		if x, y := b.surely(n.A, value), b.surely(n.B, value); (n.Op == OpAnd) == value {
			r = b.And(x, y)
		} else {
			r = b.Or(x, y)
		}
	case OpIte:
		x, y := b.surely(n.B, value), b.surely(n.C, value)
		r = b.Or(b.either(n.A, x, y), b.And(x, y))
	default:
		r = b.And(b.Remembered(t), b.Xor(t, Bool(!value)))
	}
	b.memo.Put(key, r)
	return r
}

func (b *Builder) either(c, x, y Term) Term {
	return b.Or(b.And(b.surely(c, true), x), b.And(b.surely(c, false), y))
}

// Remembered is true where t's value rests on nothing forgotten.
func (b *Builder) Remembered(t Term) Term {
	n := b.Node(t)
	if n.Flags&Forgotten == 0 {
		return True
	}
	key := question(OpMix, 0, 0, t, 0)
	r, ok := b.memo.Get(key)
	if ok {
		return r
	}
	switch {
	case n.Op == OpVar, n.Op == OpSelect && b.rows[n.K].Array < 0:
		r = False
	case n.Op == OpSelect:
		r = b.Remembered(n.A)
		for _, part := range b.rows[n.K].Key {
			r = b.And(r, b.Remembered(part))
		}
	case n.Op == OpIte:
		r = b.either(n.A, b.Remembered(n.B), b.Remembered(n.C))
	default:
		r = b.All(b.Remembered(n.A), b.Remembered(n.B), b.Remembered(n.C))
	}
	b.memo.Put(key, r)
	return r
}
