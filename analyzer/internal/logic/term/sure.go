package term

// Sure is true where the truth value t is true whatever its forgotten parts hold.
func (b *Builder) Sure(t Term) Term { return b.surelyIs(t, true) }

// surelyIs is true where t has that value whatever its forgotten parts hold.
func (b *Builder) surelyIs(t Term, value bool) Term {
	n := b.Node(t)
	if n.Flags&Forgotten == 0 {
		if value {
			return t
		}
		return b.Not(t)
	}
	key := memoKey(OpVar, uint8(Bool(value)), 0, t, 0)
	r, ok := b.memo.Get(key)
	if ok {
		return r
	}
	switch n.Op {
	case OpNot:
		r = b.surelyIs(n.A, !value)
	case OpAnd, OpOr:
		if x, y := b.surelyIs(n.A, value), b.surelyIs(n.B, value); (n.Op == OpAnd) == value {
			r = b.And(x, y)
		} else {
			r = b.Or(x, y)
		}
	case OpIte:
		x, y := b.surelyIs(n.B, value), b.surelyIs(n.C, value)
		r = b.Or(b.surelyChosen(n.A, x, y), b.And(x, y))
	default:
		r = b.And(b.Remembered(t), b.Xor(t, Bool(!value)))
	}
	b.memo.Put(key, r)
	return r
}

// surelyChosen is true where c is surely true and x holds, or c is surely false and y holds.
func (b *Builder) surelyChosen(c, x, y Term) Term {
	return b.Or(b.And(b.surelyIs(c, true), x), b.And(b.surelyIs(c, false), y))
}

// Remembered is true where t's value rests on nothing forgotten.
func (b *Builder) Remembered(t Term) Term {
	n := b.Node(t)
	if n.Flags&Forgotten == 0 {
		return True
	}
	key := memoKey(OpMix, 0, 0, t, 0)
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
	case n.Op == OpRecall:
		r = b.And(b.Remembered(n.B), b.Extract(b.Recall(b.rememberedBytes(n.A), n.B), 0, 1))
	case n.Op == OpIte:
		r = b.surelyChosen(n.A, b.Remembered(n.B), b.Remembered(n.C))
	default:
		r = b.All(b.Remembered(n.A), b.Remembered(n.B), b.Remembered(n.C))
	}
	b.memo.Put(key, r)
	return r
}
