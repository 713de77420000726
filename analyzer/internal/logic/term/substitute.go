package term

// Operands lists what t is made from. For a Select that is its offset and its row's key.
func (b *Builder) Operands(t Term) []Term {
	switch n := b.Node(t); n.Op {
	case OpConst, OpVar:
		return nil
	case OpSelect:
		return append([]Term{n.A}, b.rows[n.K].Key...)
	default:
		return []Term{n.A, n.B, n.C}
	}
}

// With is the operation of t on other Operands.
func (b *Builder) With(t Term, operands []Term) Term {
	n := b.Node(t)
	if n.Op != OpSelect {
		return b.Rebuild(n, operands[0], operands[1], operands[2])
	}
	row := b.rows[n.K]
	row.Flags = 0
	if row.Array < 0 {
		row.Flags = Forgotten
	}
	return b.Select(b.NewRow(row.Array, operands[1:], row.Flags), operands[0], int(n.Width))
}

// Rebuild is the operation of n on other operands. A Select keeps its row.
func (b *Builder) Rebuild(n *Node, x, y, z Term) Term {
	switch n.Op {
	case OpSelect:
		return b.Select(int32(n.K), x, int(n.Width))
	case OpPtr:
		return b.Ptr(int(n.K), y, x)
	case OpExtract:
		return b.Extract(x, int(n.K), int(n.Width))
	case OpConcat:
		return b.Concat(x, y)
	case OpSignExt:
		return b.SignExt(x, int(n.Width))
	case OpNot:
		return b.Not(x)
	case OpIte:
		return b.Ite(x, y, z)
	case OpMix, OpImage, OpStore, OpPatch, OpMove:
		return b.intern(n.Op, int(n.Width), x, y, z, 0)
	case OpLoad:
		return b.Load(x, y)
	case OpRecall:
		return b.Recall(x, y)
	case OpWordSum:
		return b.WordSum(x, y, z)
	case OpBlank:
		return b.Blank(x, y, z)
	case OpResidue:
		return b.Residue(x)
	default:
		return b.Binary(n.Op, x, y)
	}
}
