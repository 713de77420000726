package sample

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
)

// Between statements r4, r5, r7 and r8 hold numbers, and r0 to r3 are free.
const (
	ctxReg = asm.R6
	cursor = asm.R9 // somewhere in the packet, not yet checked
)

// The stack: bytes that always hold numbers, and below them slots of 8 bytes.
const (
	scratchSize = 48
	keySlot     = -scratchSize - 8
	spillSlot   = keySlot - 8
	loopSlots   = spillSlot - 8
)

const valueSize = 16

func generatedMaps() map[string]Map {
	const noPrealloc = 1
	return map[string]Map{
		"array":  {ebpf.Array, 4, valueSize, 3, 0},
		"percpu": {ebpf.PerCPUArray, 4, valueSize, 3, 0},
		"hash":   {ebpf.Hash, 4, valueSize, 64, 0},
		"lru":    {ebpf.LRUHash, 4, valueSize, 1024, 0},
		"trie":   {ebpf.LPMTrie, 8, valueSize, 64, noPrealloc},
		"ports":  {ebpf.DevMap, 4, 4, 4, 0},
	}
}

type generator struct {
	*rand.Rand
	tc        bool
	insns     asm.Instructions
	label     string // of the next instruction
	labels    int
	depth     int
	forks     int // how many more statements may branch, which keeps the verifier's work small
	inner     bool
	functions map[string]asm.Instructions
}

// Program makes the ELF object of a random XDP or TC program that the verifier accepts.
func Program(seed uint64) ([]byte, error) {
	return generate(seed, func(g *generator) { g.block(4 + g.IntN(16)) })
}

// Looping is like Program, with a loop of some dozen rounds that may be too much for the verifier.
func Looping(seed uint64) ([]byte, error) {
	return generate(seed, func(g *generator) {
		g.block(g.IntN(3))
		g.longLoop()
	})
}

func generate(seed uint64, body func(*generator)) ([]byte, error) {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), tc: seed%2 == 1, functions: map[string]asm.Instructions{}}
	g.forks = 3 + g.IntN(8)
	g.emit(asm.Mov.Reg(asm.R2, asm.R1), asm.Mov.Imm(asm.R3, g.constant()), asm.Mov.Imm(asm.R4, g.constant()))
	g.prologue()
	body(g)
	g.publish()
	g.exit()
	hook := "xdp"
	if g.tc {
		hook = "tc"
	}
	return Assemble(hook, g.insns, g.functions, generatedMaps())
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g *generator) emit(insns ...asm.Instruction) {
	for _, ins := range insns {
		if g.label != "" {
			ins, g.label = ins.WithSymbol(g.label), ""
		}
		g.insns = append(g.insns, ins)
	}
}

func (g *generator) newLabel() string {
	g.labels++
	return fmt.Sprint("L", g.labels)
}

func (g *generator) place(label string) {
	if g.label != "" {
		g.emit(asm.Mov.Imm(asm.R1, 0))
	}
	g.label = label
}

// skipping emits body, which may jump to its own end.
func (g *generator) skipping(body func(end string)) {
	end := g.newLabel()
	body(end)
	g.place(end)
}

func (g *generator) number() asm.Register { return pick(g.Rand, asm.R4, asm.R5, asm.R7, asm.R8) }

func (g *generator) size() asm.Size { return pick(g.Rand, asm.Byte, asm.Half, asm.Word, asm.DWord) }

func (g *generator) constant() int32 {
	switch g.IntN(4) {
	case 0:
		return g.Int32N(18) - 2
	case 1:
		return pick[int32](g.Rand, 0xff, 0x80, 0xf0, 0xffff, 0x8000, 0x0008, 0xdd86, 0x0081, math.MaxInt32, math.MinInt32, -1)
	case 2:
		return g.Int32N(256)
	}
	return int32(g.Uint32())
}

// aligned is an offset for an access to a buffer of the given length.
func (g *generator) aligned(size asm.Size, length int) int16 {
	return int16(g.IntN(length/size.Sizeof()) * size.Sizeof())
}

// bounded puts some bits of a number into a register.
func (g *generator) bounded(dst asm.Register, mask int32) {
	g.emit(asm.Mov.Reg(dst, g.number()), asm.And.Imm(dst, mask))
}

// prologue starts a function whose arguments are the context in r2 and numbers in r3 and r4.
func (g *generator) prologue() {
	g.emit(asm.Mov.Reg(ctxReg, asm.R2), asm.Mov.Reg(asm.R7, asm.R3), asm.Mov.Imm(asm.R5, g.constant()),
		asm.LoadImm(asm.R8, int64(g.Uint64()), asm.DWord))
	for offset := int16(-scratchSize); offset < 0; offset += 8 {
		g.emit(asm.StoreMem(asm.RFP, offset, g.number(), asm.DWord))
	}
	g.rewind()
	g.emit(asm.Mov.Reg(asm.R0, cursor))
	g.checked(asm.R0, 14, func() {
		g.emit(asm.LoadMem(asm.R7, asm.R0, g.aligned(asm.DWord, 14), asm.DWord), asm.LoadMem(asm.R5, asm.R0, 12, asm.Half))
	})
}

func (g *generator) block(statements int) {
	for range statements {
		if g.forks <= 0 || g.oneIn(2) {
			pick(g.Rand, g.arithmetic, g.arithmetic, g.arithmetic, g.unary, g.stack, g.stack, g.member, g.advance)()
			continue
		}
		g.forks--
		pick(g.Rand, g.branch, g.branch, g.packet, g.packet, g.packet, g.loop, g.subprogram, g.lookup, g.changeMap, g.helper, g.helper)()
	}
}

func (g *generator) nested() {
	g.depth++
	g.block(1 + g.IntN(3))
	g.depth--
}

func (g *generator) arithmetic() {
	op := pick(g.Rand, asm.Add, asm.Sub, asm.And, asm.Or, asm.Xor, asm.LSh, asm.RSh, asm.ArSh, asm.Mov)
	if g.oneIn(6) {
		op = pick(g.Rand, asm.Mul, asm.Div, asm.Mod, asm.SDiv, asm.SMod)
	}
	dst, src, imm := g.number(), g.number(), g.constant()
	wide, narrow := imm, imm
	switch op {
	case asm.LSh, asm.RSh, asm.ArSh:
		wide, narrow = imm&63, imm&31
	case asm.Div, asm.Mod, asm.SDiv, asm.SMod:
		if imm == 0 {
			wide, narrow = -1, -1
		}
	default:
	}
	g.emit(pick(g.Rand, op.Reg(dst, src), op.Reg32(dst, src), op.Imm(dst, wide), op.Imm32(dst, narrow)))
}

func (g *generator) unary() {
	dst, src, size := g.number(), g.number(), pick(g.Rand, asm.Half, asm.Word, asm.DWord)
	g.emit(pick(g.Rand,
		asm.Neg.Imm(dst, 0), asm.Neg.Imm32(dst, 0), asm.HostTo(asm.BE, dst, size), asm.HostTo(asm.LE, dst, size), asm.BSwap(dst, size),
		asm.MovSX8.Reg(dst, src), asm.MovSX16.Reg(dst, src), asm.MovSX32.Reg(dst, src), asm.MovSX8.Reg32(dst, src), asm.MovSX16.Reg32(dst, src)))
}

// access loads or stores at an offset from base.
func (g *generator) access(base asm.Register, offset int16, size asm.Size) {
	switch choice := g.IntN(7); {
	case choice == 0 && size != asm.DWord:
		g.emit(asm.LoadMemSX(g.number(), base, offset, size))
	case choice == 1:
		g.emit(asm.Instruction{OpCode: asm.StoreImmOp(size), Dst: base, Offset: offset, Constant: int64(g.constant())})
	case choice < 5:
		g.emit(asm.LoadMem(g.number(), base, offset, size))
	default:
		g.emit(asm.StoreMem(base, offset, g.number(), size))
	}
}

// buffer makes any kind of access to length bytes at an offset from base, which is neither r0 nor r1.
func (g *generator) buffer(base asm.Register, offset int16, length int) {
	switch size := g.size(); g.IntN(6) {
	case 0:
		g.bounded(asm.R1, 7)
		g.emit(asm.Add.Reg(asm.R1, base))
		g.access(asm.R1, offset+g.aligned(asm.Byte, length-7), asm.Byte)
	case 1:
		size = pick(g.Rand, asm.Word, asm.DWord)
		op := pick(g.Rand, asm.AddAtomic, asm.AndAtomic, asm.OrAtomic, asm.XorAtomic,
			asm.FetchAdd, asm.FetchAnd, asm.FetchOr, asm.FetchXor, asm.Xchg, asm.CmpXchg)
		offset += g.aligned(size, length)
		g.emit(pick(g.Rand, asm.Mov.Reg(asm.R0, g.number()), asm.LoadMem(asm.R0, base, offset, size)),
			op.Mem(base, g.number(), size, offset), asm.Xor.Reg(g.number(), asm.R0))
	default:
		g.access(base, offset+g.aligned(size, length), size)
	}
}

func (g *generator) stack() { g.buffer(asm.RFP, -scratchSize, scratchSize) }

func (g *generator) jump(label string) {
	op := pick(g.Rand, asm.JEq, asm.JNE, asm.JGT, asm.JGE, asm.JLT, asm.JLE, asm.JSGT, asm.JSGE, asm.JSLT, asm.JSLE, asm.JSet)
	a, b, imm := g.number(), g.number(), g.constant()
	if g.oneIn(3) || a == b {
		g.emit(asm.Mov.Reg(asm.R1, a), asm.And.Imm(asm.R1, 3))
		a, imm = asm.R1, imm&3
	}
	g.emit(pick(g.Rand, op.Reg(a, b, label), op.Reg32(a, b, label), op.Imm(a, imm, label), op.Imm32(a, imm, label)))
}

func (g *generator) branch() {
	g.skipping(func(end string) {
		g.skipping(func(otherwise string) {
			g.jump(otherwise)
			g.nested()
			if g.oneIn(4) {
				g.exit()
				return
			}
			g.emit(pick(g.Rand, asm.Ja.Label(end), asm.LongJump(end)))
		})
		g.nested()
	})
}

func (g *generator) loop() {
	counter := int16(loopSlots - 8*g.depth)
	if g.oneIn(2) {
		g.bounded(asm.R1, 1)
	} else {
		g.emit(asm.Mov.Imm(asm.R1, g.Int32N(2)))
	}
	g.emit(asm.StoreMem(asm.RFP, counter, asm.R1, asm.DWord))
	top := g.newLabel()
	g.place(top)
	later := g.forks / 2
	g.forks = min(g.forks, 1)
	g.skipping(func(end string) {
		g.nested()
		if g.oneIn(3) {
			g.jump(end)
		}
		g.emit(asm.LoadMem(asm.R1, asm.RFP, counter, asm.DWord), asm.Add.Imm(asm.R1, 1),
			asm.StoreMem(asm.RFP, counter, asm.R1, asm.DWord), asm.JLT.Imm(asm.R1, 3, top))
	})
	g.forks = later
}

// longLoop counts up or down in strides. Its rounds use the counter, and some of them set a number to a constant.
func (g *generator) longLoop() {
	counter, stride, first := int16(loopSlots-8*g.depth), pick[int32](g.Rand, 1, 1, 2, 4, 6, -1, -4), pick[int32](g.Rand, 0, 1, 20, 60)
	at := func(round int32) int32 { return first + round*stride }
	count := func(r asm.Register) { g.emit(asm.LoadMem(r, asm.RFP, counter, asm.DWord)) }
	g.emit(asm.Mov.Imm(asm.R1, first), asm.StoreMem(asm.RFP, counter, asm.R1, asm.DWord), asm.Mov.Imm(g.number(), g.constant()))
	top := g.newLabel()
	g.place(top)
	g.forks = 2
	g.skipping(func(end string) {
		g.nested()
		if g.oneIn(2) {
			count(g.number())
		}
		g.skipping(func(skip string) {
			count(asm.R1)
			g.emit(asm.JNE.Imm(asm.R1, at(g.Int32N(12)), skip), asm.Mov.Imm(g.number(), g.constant()))
			if g.oneIn(2) {
				g.emit(asm.Ja.Label(end))
			}
		})
		count(asm.R0)
		if g.oneIn(2) && at(12) >= 0 {
			g.emit(asm.Add.Reg(asm.R0, cursor))
			g.checked(asm.R0, 8, func() { g.access(asm.R0, 0, g.size()) })
		}
		count(asm.R1)
		goesOn := pick(g.Rand, asm.JNE, map[bool]asm.JumpOp{true: asm.JSLT, false: asm.JSGT}[stride > 0])
		g.emit(asm.Add.Imm(asm.R1, stride), asm.StoreMem(asm.RFP, counter, asm.R1, asm.DWord), goesOn.Imm(asm.R1, at(12), top))
	})
}

// subprogram calls a new function, which also gets a pointer to its caller's stack.
func (g *generator) subprogram() {
	if g.inner {
		return
	}
	callee := &generator{Rand: g.Rand, tc: g.tc, forks: 1, inner: true, labels: 1000 * (len(g.functions) + 1)}
	callee.emit(asm.StoreMem(asm.RFP, spillSlot, asm.R1, asm.DWord))
	callee.prologue()
	callee.block(3)
	callee.emit(asm.LoadMem(asm.R2, asm.RFP, spillSlot, asm.DWord))
	callee.buffer(asm.R2, 0, valueSize)
	callee.exit()
	name := fmt.Sprint("function", len(g.functions))
	g.functions[name] = callee.insns
	g.forks--

	g.scratchPointer(asm.R1)
	g.emit(asm.Mov.Reg(asm.R2, ctxReg), asm.Mov.Reg(asm.R3, g.number()), asm.Call.Label(name))
	g.afterCall()
	g.rewind()
}

// afterCall keeps a call's result, and gives the registers that it clobbered a number again.
func (g *generator) afterCall() {
	g.emit(asm.Mov.Reg(asm.R4, asm.R0), asm.Add.Reg(asm.R8, asm.R0))
	g.reload(asm.R5)
}

func (g *generator) reload(r asm.Register) {
	g.emit(asm.LoadMem(r, asm.RFP, g.aligned(asm.DWord, scratchSize)-scratchSize, asm.DWord))
}

// scratchPointer points at valueSize bytes of the stack.
func (g *generator) scratchPointer(r asm.Register) {
	g.emit(asm.Mov.Reg(r, asm.RFP), asm.Add.Imm(r, int32(g.aligned(asm.DWord, scratchSize-valueSize+8))-scratchSize))
}

// publish stores the numbers in the packet, so that a mistake in any of them shows.
func (g *generator) publish() {
	g.rewind()
	g.checked(cursor, 32, func() {
		for i, r := range []asm.Register{asm.R4, asm.R5, asm.R7, asm.R8} {
			if !g.oneIn(4) {
				g.emit(asm.StoreMem(cursor, int16(8*i), r, asm.DWord))
			}
		}
	})
}

func (g *generator) exit() {
	switch g.IntN(3) {
	case 0:
		g.emit(asm.Mov.Imm(asm.R0, g.Int32N(5)))
	case 1:
		g.bounded(asm.R0, 7)
	default:
		g.emit(asm.Mov.Reg(asm.R0, g.number()))
	}
	g.emit(asm.Return())
}
