package term

const pageSize = 256

// slot is an entry of the hash-consing table. It repeats the node's hash, so that a probe seldom has to load the node.
type slot struct {
	term Term
	hash uint32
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

func mix(h uint32, v uint64) uint32 {
	x := (uint64(h)<<32 | uint64(h)) ^ v
	x *= 0x9e3779b97f4a7c15
	x ^= x >> 29
	x *= 0xbf58476d1ce4e5b9
	return uint32(x >> 32)
}

// intern returns the one term with that operator and those operands, and makes it if it is new. A node that can have
// only one value becomes a constant.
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
	b.analyze(&n)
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
