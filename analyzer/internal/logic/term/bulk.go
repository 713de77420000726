package term

// An image is a term that stands for a whole memory: a byte at every 32-bit offset. An Ite chooses between images.
// Loads and sums of an image take one node, however long its history and however many bytes they cover.
// No circuit is built for them; package checksum decides the goals that have them.

// Modulus is that of the Internet checksum: one's complement addition of 16 bits is addition modulo 65535.
const Modulus = 0xffff

// Image has the cells of a row.
func (b *Builder) Image(row int32) Term {
	return b.intern(OpImage, 8, b.Select(row, b.Const(32, 0), 8), 0, 0, 0)
}

// Filled is the image that has one value in every byte.
func (b *Builder) Filled(value uint8) Term { return b.Repeated(b.Const(8, uint64(value))) }

// Store is image with the bytes of value at offset, the least significant first.
func (b *Builder) Store(image, offset, value Term) Term {
	return b.intern(OpStore, 8, image, offset, value, 0)
}

// Patch is image with count bytes at offset taken from the same offsets of source.
func (b *Builder) Patch(image, offset, count, source Term) Term {
	if b.isZero(count) {
		return image
	}
	return b.intern(OpPatch, 8, image, b.Concat(offset, count), source, 0)
}

// Patched returns the offset and the count of an OpPatch.
func (b *Builder) Patched(n *Node) (offset, count Term) {
	return b.Extract(n.B, 32, 32), b.Extract(n.B, 0, 32)
}

// Move has at each offset the byte that image has distance further on.
func (b *Builder) Move(image, distance Term) Term { return b.intern(OpMove, 8, image, distance, 0, 0) }

// Load is the byte of image at offset.
func (b *Builder) Load(image, offset Term) Term {
	n := b.Node(image)
	if n.Op != OpImage {
		return b.intern(OpLoad, 8, image, offset, 0, 0)
	} else if cell := b.Node(n.A); cell.Op == OpSelect {
		return b.Select(int32(cell.K), offset, 8)
	}
	return n.A
}

// WordSum adds, modulo Modulus, the big-endian 16-bit words of image from one offset up to another.
// An odd last byte is padded with zero. Offsets are signed, and a range that ends before it starts is empty.
func (b *Builder) WordSum(image, from, to Term) Term {
	if from == to || image == b.Filled(0) {
		return b.Const(16, 0)
	}
	return b.intern(OpWordSum, 16, image, from, to, 0)
}

// Blank is true where image has only zeroes from one offset up to another.
func (b *Builder) Blank(image, from, to Term) Term {
	if from == to || image == b.Filled(0) {
		return True
	}
	return b.intern(OpBlank, 1, image, from, to, 0)
}

// Residue is t modulo Modulus, in 16 bits.
func (b *Builder) Residue(t Term) Term {
	if k, ok := b.Value(t); ok {
		return b.Const(16, k%Modulus)
	}
	return b.intern(OpResidue, 16, t, 0, 0, 0)
}

// Which chooses between two alternatives that exclude each other, for a value that matters only where one of them holds.
// It is true where x is and false where y is. Elsewhere it is open, so that Settled can drop the one that is ruled out.
func (b *Builder) Which(x, y Term) Term { return b.Or(x, b.And(b.Not(y), b.open())) }

func (b *Builder) open() Term {
	if b.either == False {
		b.either = b.NamedVar("either way", Var{Width: 1})
	}
	return b.either
}

// Settled is True or False for what is left of a Which once an alternative is false, and c for anything else.
// For a Which that has both, first is the first alternative, and c otherwise.
func (b *Builder) Settled(c Term) (settled, first Term) {
	n, open := b.Node(c), b.either
	has := func(t Term, op Op) bool { return b.Node(t).Op == op && (b.Node(t).A == open || b.Node(t).B == open) }
	switch {
	case open == False:
	case c == open || has(c, OpOr):
		return True, c
	case has(c, OpAnd):
		return False, c
	case n.Op == OpOr && has(n.A, OpAnd):
		return c, n.B
	case n.Op == OpOr && has(n.B, OpAnd):
		return c, n.A
	}
	return c, c
}
