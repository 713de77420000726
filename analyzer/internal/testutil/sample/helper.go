package sample

import "github.com/cilium/ebpf/asm"

// mapAndKey puts a map in r1, and in r2 one of a few keys, so that calls meet each other's entries.
func (g *generator) mapAndKey() {
	name := pick(g.Rand, "array", "percpu", "hash", "hash", "lru", "trie")
	if g.oneIn(2) {
		g.bounded(asm.R1, 3)
	} else {
		g.emit(asm.Mov.Imm(asm.R1, g.Int32N(2)))
	}
	if name == "trie" {
		g.emit(asm.StoreImm(asm.RFP, keySlot, pick[int64](g.Rand, 0, 7, 8, 32, 32, 33), asm.Word), asm.StoreMem(asm.RFP, keySlot+4, asm.R1, asm.Word))
	} else {
		g.emit(asm.StoreMem(asm.RFP, keySlot, asm.R1, asm.Word))
	}
	g.emit(mapPointer(name), asm.Mov.Reg(asm.R2, asm.RFP), asm.Add.Imm(asm.R2, keySlot))
}

func mapPointer(name string) asm.Instruction { return asm.LoadMapPtr(asm.R1, 0).WithReference(name) }

func (g *generator) lookup() {
	g.mapAndKey()
	g.emit(asm.FnMapLookupElem.Call())
	g.reload(asm.R4)
	g.reload(asm.R5)
	g.skipping(func(miss string) {
		g.emit(asm.JEq.Imm(asm.R0, 0, miss), asm.Mov.Reg(asm.R2, asm.R0))
		for range 1 + g.IntN(3) {
			g.buffer(asm.R2, 0, valueSize)
		}
	})
}

func (g *generator) changeMap() {
	g.mapAndKey()
	g.scratchPointer(asm.R3)
	g.emit(asm.Mov.Imm(asm.R4, pick[int32](g.Rand, 0, 0, 0, 1, 2, 3)), pick(g.Rand, asm.FnMapUpdateElem, asm.FnMapUpdateElem, asm.FnMapDeleteElem).Call())
	g.afterCall()
}

// argument loads one argument of a helper. It may use r7 and r8.
type argument func(asm.Register)

func (g *generator) among(values ...int32) argument {
	return func(r asm.Register) { g.emit(asm.Mov.Imm(r, pick(g.Rand, values...))) }
}

// around is a number from base to base+mask, fixed or not.
func (g *generator) around(base, mask int32) argument {
	return func(r asm.Register) {
		if g.oneIn(3) {
			g.emit(asm.Mov.Reg(r, pick(g.Rand, asm.R7, asm.R8)), asm.And.Imm(r, mask), asm.Add.Imm(r, base))
		} else {
			g.emit(asm.Mov.Imm(r, base+g.Int32()&mask))
		}
	}
}

type call struct {
	helper    asm.BuiltinFunc
	arguments []argument
}

func calling(helper asm.BuiltinFunc, arguments ...argument) call { return call{helper, arguments} }

func (g *generator) helper() {
	c := pick(g.Rand, g.calls()...)
	for i, load := range c.arguments {
		load(asm.R1 + asm.Register(i))
	}
	g.emit(c.helper.Call())
	g.afterCall()
	g.rewind()
}

func (g *generator) calls() []call {
	var (
		ctx    = func(r asm.Register) { g.emit(asm.Mov.Reg(r, ctxReg)) }
		ports  = func(asm.Register) { g.emit(mapPointer("ports")) }
		number = func(r asm.Register) { g.emit(asm.Mov.Reg(r, pick(g.Rand, asm.R7, asm.R8))) }
		buffer = g.scratchPointer
		offset = g.around(0, 0x3f)
		even   = g.around(0, 0x3e)
		size   = g.among(1, 2, 4, 6, 16)
		words  = g.among(0, 4, 8, 16)
		zero   = g.among(0)
		flags  = g.among(0, 0, 0, 0, 0, 1, 2, 0x1000)
	)
	common := []call{
		calling(asm.FnCsumDiff, buffer, words, buffer, words, number),
		calling(asm.FnRedirect, number, flags),
		calling(asm.FnGetPrandomU32),
	}
	if !g.tc {
		return append(common,
			calling(asm.FnXdpAdjustHead, ctx, g.around(-16, 0x1f)),
			calling(asm.FnXdpAdjustHead, ctx, g.among(-20, -4, 4, 20)),
			calling(asm.FnXdpAdjustTail, ctx, g.around(-32, 0x3f)),
			calling(asm.FnXdpAdjustMeta, ctx, g.among(-12, -8, -8, -3, 4)),
			calling(asm.FnXdpLoadBytes, ctx, offset, buffer, size),
			calling(asm.FnXdpStoreBytes, ctx, offset, buffer, size),
			calling(asm.FnXdpGetBuffLen, ctx),
			calling(asm.FnRedirectMap, ports, g.around(0, 7), g.among(0, 1, 2, 3, 4, 8, 24)))
	}
	return append(common,
		calling(asm.FnSkbLoadBytes, ctx, offset, buffer, size),
		calling(asm.FnSkbLoadBytesRelative, ctx, offset, buffer, size, flags),
		calling(asm.FnSkbStoreBytes, ctx, offset, buffer, size, flags),
		calling(asm.FnL3CsumReplace, ctx, offset, number, number, g.among(0, 2, 2, 4, 4, 3, 0x12)),
		calling(asm.FnL3CsumReplace, ctx, even, zero, number, g.among(0, 2, 4)),
		calling(asm.FnL4CsumReplace, ctx, even, number, number, g.among(0, 2, 4, 0x14, 0x22, 0x34, 0x64, 0x104)),
		calling(asm.FnL4CsumReplace, ctx, even, zero, number, g.among(0, 0x10, 0x20, 0x60)),
		calling(asm.FnSkbAdjustRoom, ctx, g.among(-20, -8, 0, 8, 20, 28, 5000), g.among(0, 1, 1, 2), g.among(0, 0, 0, 1, 2, 4, 6, 0x12, 0x20, 0x42, 0x80, 0x100)),
		calling(asm.FnSkbChangeHead, ctx, g.around(0, 0x0e), flags),
		calling(asm.FnSkbChangeTail, ctx, g.around(8, 0x7f), flags),
		calling(asm.FnSkbChangeProto, ctx, g.among(0x0008, 0xdd86, 0xdd86, 0x0608), flags),
		calling(asm.FnSkbChangeType, ctx, g.around(0, 7)),
		calling(asm.FnSkbPullData, ctx, g.around(0, 0x7f)),
		calling(asm.FnSkbVlanPush, ctx, g.among(0x0081, 0xa888, 5), number),
		calling(asm.FnSkbVlanPop, ctx),
		calling(asm.FnSetHash, ctx, number),
		calling(asm.FnRedirectPeer, number, flags),
		calling(asm.FnRedirectNeigh, number, buffer, g.among(0, 0, 16), flags))
}
