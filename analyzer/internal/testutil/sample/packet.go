package sample

import "github.com/cilium/ebpf/asm"

// pointers gives the offsets in the context of data, data_end and data_meta.
func (g *generator) pointers() (data, end, meta int16) {
	if g.tc {
		return 76, 80, 140
	}
	return 0, 4, 8
}

// rewind points the cursor at the start, as is needed once a helper may have moved the packet.
func (g *generator) rewind() {
	data, _, _ := g.pointers()
	g.emit(asm.LoadMem(cursor, ctxReg, data, asm.Word))
}

func (g *generator) advance() {
	if g.oneIn(2) {
		g.emit(asm.Add.Imm(cursor, pick[int32](g.Rand, 1, 4, 14, 14, 20)))
		return
	}
	g.bounded(asm.R1, pick[int32](g.Rand, 1, 4, 0x0c, 0x3c))
	g.emit(asm.Add.Reg(cursor, asm.R1))
}

// checked runs body if the packet has length bytes at base, which is neither r2 nor r3.
func (g *generator) checked(base asm.Register, length int32, body func()) {
	_, end, _ := g.pointers()
	g.emit(asm.LoadMem(asm.R3, ctxReg, end, asm.Word))
	g.within(base, length, body)
}

// within is checked with the limit already in r3.
func (g *generator) within(base asm.Register, length int32, body func()) {
	g.skipping(func(skip string) {
		g.emit(asm.Mov.Reg(asm.R2, base), asm.Add.Imm(asm.R2, length), pick(g.Rand,
			asm.JGT.Reg(asm.R2, asm.R3, skip), asm.JLT.Reg(asm.R3, asm.R2, skip), asm.JGE.Reg(asm.R2, asm.R3, skip)))
		body()
	})
}

func (g *generator) packet() {
	length := 8 + g.IntN(32)
	accesses := func(base asm.Register) func() {
		return func() {
			for range 1 + g.IntN(3) {
				size := g.size()
				g.access(base, int16(g.IntN(length-size.Sizeof()+1)), size)
			}
		}
	}
	data, _, meta := g.pointers()
	switch choice := g.IntN(10); {
	case choice == 0 && !g.tc:
		length = 8
		g.emit(asm.LoadMem(asm.R0, ctxReg, meta, asm.Word), asm.LoadMem(asm.R3, ctxReg, data, asm.Word))
		g.within(asm.R0, int32(length), accesses(asm.R0))
	case choice == 0 && !g.inner && len(g.functions) == 0:
		g.legacyLoad()
	case choice == 1:
		g.emit(asm.StoreMem(asm.RFP, keySlot, cursor, asm.DWord), asm.LoadMem(asm.R0, asm.RFP, keySlot, asm.DWord))
		g.checked(asm.R0, int32(length), accesses(asm.R0))
	case choice == 2:
		_, end, _ := g.pointers()
		r := g.number()
		g.emit(asm.LoadMem(r, ctxReg, end, asm.Word), asm.LoadMem(asm.R1, ctxReg, data, asm.Word), asm.Sub.Reg(r, asm.R1))
	default:
		g.checked(cursor, int32(length), accesses(cursor))
	}
}

func (g *generator) legacyLoad() {
	size, offset := pick(g.Rand, asm.Byte, asm.Half, asm.Word), g.Int32N(40)+pick[int32](g.Rand, 0, 0, 0, -0x100000, -0x200000)
	g.bounded(asm.R1, 0x3c)
	g.emit(pick(g.Rand, asm.LoadAbs(offset, size), asm.LoadInd(asm.R0, asm.R1, offset, size)))
	g.afterCall()
}

// member reads or writes a member of the context that is a number.
func (g *generator) member() {
	switch {
	case !g.tc:
		g.emit(asm.LoadMem(g.number(), ctxReg, pick[int16](g.Rand, 12, 16), asm.Word))
	case g.oneIn(3): // cb
		size := g.size()
		offset := 48 + g.aligned(size, 16)
		g.emit(pick(g.Rand, asm.LoadMem(g.number(), ctxReg, offset, size), asm.StoreMem(ctxReg, offset, g.number(), size)))
	case g.oneIn(3): // mark, queue_mapping, priority, tc_index, tc_classid
		g.emit(asm.StoreMem(ctxReg, pick[int16](g.Rand, 8, 12, 32, 44, 72), g.number(), asm.Word))
	default:
		size := pick(g.Rand, asm.Byte, asm.Half, asm.Word, asm.Word)
		member := pick[int16](g.Rand, 0, 0, 4, 8, 12, 16, 16, 20, 24, 28, 32, 36, 40, 44, 68)
		g.emit(asm.LoadMem(g.number(), ctxReg, member, size))
	}
}
