package checksum

import "yaksha/analyzer/internal/logic/term"

// byteSet is a set of the values of a byte.
type byteSet [4]uint64

func (s byteSet) has(v uint64) bool { return s[v/64]>>(v%64)&1 != 0 }

// valueSets bounds some bytes. "The EtherType is 0x8100 or 0x88a8" is no single fact, but it does rule out IPv4.
type valueSets map[term.Term]byteSet

// intersect narrows v by other.
func (v valueSets) intersect(other valueSets) {
	for t, set := range other {
		if old, ok := v[t]; ok {
			for i := range set {
				set[i] &= old[i]
			}
		}
		v[t] = set
	}
}

// valuesWhere bounds the bytes that t, if it has that truth value, compares with constants on every way to it.
func valuesWhere(b *term.Builder, t term.Term, truth bool, fuel *int) valueSets {
	n := b.Node(t)
	if *fuel--; *fuel < 0 {
		return nil
	}
	switch k, constant := b.Value(n.B); {
	case n.Op == term.OpNot:
		return valuesWhere(b, n.A, !truth, fuel)
	case n.Op == term.OpEq && truth && constant && b.Width(n.A) == 8:
		var set byteSet
		set[k/64] = 1 << (k % 64)
		return valueSets{n.A: set}
	case n.Op != term.OpAnd && n.Op != term.OpOr:
		return nil
	}
	x := valuesWhere(b, n.A, truth, fuel)
	if both := (n.Op == term.OpAnd) == truth; both && len(x) == 0 {
		return valuesWhere(b, n.B, truth, fuel)
	} else if both {
		x.intersect(valuesWhere(b, n.B, truth, fuel))
		return x
	} else if len(x) == 0 {
		return nil
	}
	y := valuesWhere(b, n.B, truth, fuel)
	for t, set := range x {
		other, ok := y[t]
		for i := range set {
			set[i] |= other[i]
		}
		if x[t] = set; !ok {
			delete(x, t)
		}
	}
	return x
}

// isSelectorTest reports whether t compares one or two bytes with constants.
func isSelectorTest(b *term.Builder, t term.Term) bool {
	isByteTest := func(t term.Term) bool { return b.Node(t).Op == term.OpEq && b.Node(b.Node(t).B).Op == term.OpConst }
	n := b.Node(t)
	return isByteTest(t) || n.Op == term.OpAnd && isByteTest(n.A) && isByteTest(n.B)
}
