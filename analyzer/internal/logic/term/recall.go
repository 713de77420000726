package term

// A load after hundreds of stores at computed offsets is a choice between all of them, for each of its bytes. Written out,
// those choices are most of the terms of a large program, and no one run needs more than a few. A Recall stands for the
// choice in one node. A run is evaluated on it directly, and a search unfolds it only along the way that it takes:
//
//	Recall(Store(image, i, v), j)  unfolds to  j == i ? v : Recall(image, j)
//	Recall(c ? x : y, j)           unfolds to  c ? Recall(x, j) : Recall(y, j)

// Recall is Load, for goals that the circuit is to decide.
func (b *Builder) Recall(image, offset Term) Term {
	if b.Node(image).Op == OpImage {
		return b.Load(image, offset)
	}
	return b.intern(OpRecall, 8, image, offset, 0, 0)
}

// Repeated is the image that has a byte, which is no cell, at every offset.
func (b *Builder) Repeated(value Term) Term { return b.intern(OpImage, 8, value, 0, 0, 0) }

// Unfold is a Recall with the latest change of its image written out.
func (b *Builder) Unfold(recall *Node) Term {
	n, offset := b.Node(recall.A), recall.B
	switch n.Op {
	case OpIte:
		return b.Ite(n.A, b.Recall(n.B, offset), b.Recall(n.C, offset))
	case OpMove:
		return b.Recall(n.A, b.Offset(b.Add(offset, n.B)))
	case OpPatch:
		start, count := b.Patched(n)
		return b.Ite(b.Ult(b.Offset(b.Sub(offset, start)), count), b.Recall(n.C, offset), b.Recall(n.A, offset))
	default:
	}
	size, distance := b.Width(n.C)/8, b.Offset(b.Sub(offset, n.B))
	hit := b.Ult(distance, b.Const(32, uint64(size)))
	if hit == False {
		return b.Recall(n.A, offset)
	}
	stored := b.Extract(n.C, 0, 8)
	for i := 1; i < size; i++ {
		stored = b.Ite(b.Is(distance, uint64(i)), b.Extract(n.C, 8*i, 8), stored)
	}
	return b.Ite(hit, stored, b.Recall(n.A, offset))
}

// rememberedBytes is the image that has 1 where the byte of another rests on nothing forgotten, and 0 elsewhere.
func (b *Builder) rememberedBytes(image Term) Term {
	n, none := b.Node(image), b.Filled(0)
	if n.Flags&Forgotten == 0 {
		return b.Filled(1)
	}
	key := memoKey(OpImage, 0, 0, image, 0)
	r, ok := b.memo.Get(key)
	if ok {
		return r
	}
	switch n.Op {
	case OpIte:
		r = b.Ite(b.surelyIs(n.A, true), b.rememberedBytes(n.B), b.Ite(b.surelyIs(n.A, false), b.rememberedBytes(n.C), none))
	case OpStore:
		marks := b.Resize(b.Remembered(b.Extract(n.C, 0, 8)), 8)
		for at := 8; at < b.Width(n.C); at += 8 {
			marks = b.Concat(b.Resize(b.Remembered(b.Extract(n.C, at, 8)), 8), marks)
		}
		r = b.Ite(b.Remembered(n.B), b.Store(b.rememberedBytes(n.A), n.B, marks), none)
	case OpPatch:
		start, count := b.Patched(n)
		r = b.Ite(b.Remembered(n.B), b.Patch(b.rememberedBytes(n.A), start, count, b.rememberedBytes(n.C)), none)
	case OpMove:
		r = b.Ite(b.Remembered(n.B), b.Move(b.rememberedBytes(n.A), n.B), none)
	default:
		r = none
	}
	b.memo.Put(key, r)
	return r
}
