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
	if row.Flags = 0; row.Array < 0 {
		row.Flags = Forgotten
	}
	return b.Select(b.NewRow(row.Array, operands[1:], row.Flags), operands[0], int(n.Width))
}
