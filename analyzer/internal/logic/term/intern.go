package term

// Hash-consing is most of the cost of making a term, and in one large table nearly every look-up misses the processor's
// cache. But most terms have few users, and those are made soon after them. So a node is filed beside its newest operand,
// which is in the cache already, and in the table only if that has its share of users. For `packet[12] == 8`, that is
// beside `packet[12]`; the third comparison of that byte goes into the table.

const pageSize = 256

// page holds neighbouring terms. It never moves, so that growing copies nothing.
type page struct {
	nodes [pageSize]Node
	users [pageSize][2]slot
}

// slot files a term. It repeats the node's hash, so that a probe seldom has to load the node.
type slot struct {
	term Term
	hash uint32
}

// recentConst is an entry of the cache of constants, which are looked up far more often than they are made.
type recentConst struct {
	value uint64
	width uint32
	term  Term
}

func (b *Builder) add(n *Node) Term {
	if b.count%pageSize == 0 {
		if b.limit > 0 && b.count > b.limit {
			panic(Full{})
		}
		b.pages = append(b.pages, new(page))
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
	nx, ny, nz := b.Node(x), b.Node(y), b.Node(z)
	h := uint32(op)<<8 | uint32(width)
	switch op {
	case OpConst:
		h = mix(h, k)
	case OpSelect:
		h = mix(h, uint64(b.rows[k].hash)<<32|uint64(nx.hash))
	default:
		h = mix(mix(h, uint64(nx.hash)<<32|uint64(ny.hash)), uint64(nz.hash)<<32|k)
	}
	n := Node{Op: op, Width: uint8(width), A: x, B: y, C: z, K: k, hash: h}
	free, inTable := b.find(&n, max(unlessConst(x, nx), unlessConst(y, ny), unlessConst(z, nz)))
	if free.term != 0 {
		return free.term
	}
	n.height = b.heightOf(&n)
	b.analyze(&n)
	if op != OpConst && n.Lo == n.Hi {
		return b.Const(width, n.Lo)
	}
	t := b.add(&n)
	*free = slot{t, h}
	if inTable {
		if b.interned++; 2*b.interned > len(b.slots) {
			b.grow()
		}
	}
	return t
}

func unlessConst(t Term, n *Node) Term {
	if n.Op == OpConst {
		return 0
	}
	return t
}

// find returns the slot that has a node, or else the free one in which to file it. Newest is the last of its operands
// that is no constant, or 0. A fork files nothing beside the terms of its base, which other forks may be reading.
func (b *Builder) find(wanted *Node, newest Term) (_ *slot, inTable bool) {
	inBase := b.base != nil && int(newest) < b.base.count
	if newest != 0 {
		users := &b.pages[newest/pageSize].users[newest%pageSize]
		for i := range users {
			if s := &users[i]; b.files(s, wanted) || s.term == 0 && !inBase {
				return s, false
			} else if s.term == 0 {
				return b.probe(wanted), true
			}
		}
	}
	if inBase {
		if s := b.base.probe(wanted); s.term != 0 {
			return s, true
		}
	}
	return b.probe(wanted), true
}

func (b *Builder) files(s *slot, wanted *Node) bool {
	if s.hash != wanted.hash || s.term == 0 {
		return false
	}
	n := b.Node(s.term)
	return n.Op == wanted.Op && n.Width == wanted.Width && n.A == wanted.A && n.B == wanted.B && n.C == wanted.C && n.K == wanted.K
}

// probe returns the slot of the table that has a node, or else the free one for it.
func (b *Builder) probe(wanted *Node) *slot {
	mask := uint32(len(b.slots) - 1)
	for i := wanted.hash & mask; ; i = (i + 1) & mask {
		if s := &b.slots[i]; s.term == 0 || s.hash == wanted.hash && b.files(s, wanted) {
			return s
		}
	}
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
