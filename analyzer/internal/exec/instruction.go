package exec

import (
	"yaksha/analyzer/internal/object"
	"yaksha/analyzer/internal/term"
)

// The parts of an opcode, as RFC 9669 names them.
const (
	classLD, classLDX, classST, classSTX       = 0, 1, 2, 3
	classALU, classJMP, classJMP32, classALU64 = 4, 5, 6, 7

	fromRegister = 0x08

	modeIMM, modeIND, modeMEMSX, modeATOMIC = 0x00, 0x40, 0x80, 0xc0

	aluADD, aluSUB, aluMUL, aluDIV, aluOR, aluAND, aluLSH   = 0, 1, 2, 3, 4, 5, 6
	aluRSH, aluNEG, aluMOD, aluXOR, aluMOV, aluARSH, aluEND = 7, 8, 9, 10, 11, 12, 13

	jumpAlways, jumpEQ, jumpGT, jumpGE, jumpSET, jumpNE, jumpSGT, jumpSGE = 0, 1, 2, 3, 4, 5, 6, 7
	jumpCall, jumpExit, jumpLT, jumpLE, jumpSLT, jumpSLE, jumpMay         = 8, 9, 10, 11, 12, 13, 14

	atomicFetch, atomicExchange, atomicCompare, atomicLoad, atomicStore = 0x01, 0xe1, 0xf1, 0x100, 0x110
)

var aluOps = [16]term.Op{
	aluADD: term.OpAdd, aluSUB: term.OpSub, aluMUL: term.OpMul, aluDIV: term.OpDiv, aluOR: term.OpOr, aluAND: term.OpAnd,
	aluLSH: term.OpShl, aluRSH: term.OpShr, aluMOD: term.OpRem, aluXOR: term.OpXor, aluARSH: term.OpSar,
}

func accessSize(in *object.Insn) int { return [4]int{4, 2, 1, 8}[in.Op>>3&3] }

// operand is an instruction's second operand, in 64 bits.
func (m *Machine) operand(s *state, in *object.Insn) Value {
	switch {
	case in.Op&fromRegister != 0:
		return m.register(s, in.Src)
	case in.Ref == object.RefCORE:
		return Value{Term: m.b.SignExt(m.relocated(32, in.Imm), 64)}
	}
	return Value{Term: m.b.Const(64, uint64(in.Imm))}
}

// relocated is a number that depends on the running kernel.
func (m *Machine) relocated(width int, compiled int64) term.Term {
	return m.b.NewVar(term.Var{Width: width, Prefer: uint64(compiled) & term.Mask(width)})
}

// alu is the paper's rules R1 and R2.
func (m *Machine) alu(s *state, in *object.Insn) {
	b, code, width := m.b, in.Op>>4, 64
	if in.Op&7 == classALU && code != aluEND {
		width = 32
	}
	var r Value
	switch code {
	case aluMOV:
		if r = m.slice(m.operand(s, in), 0, width); in.Off >= 8 {
			r = m.signExtend(m.slice(r, 0, int(in.Off)), width)
		}
	case aluEND:
		if r = m.slice(m.register(s, in.Dst), 0, int(in.Imm)); in.Op&7 == classALU64 || in.Op&fromRegister != 0 {
			r = m.apply(r, b.Swap)
		}
	case aluNEG:
		r = m.apply(m.slice(m.register(s, in.Dst), 0, width), m.negate)
	default:
		r = m.arithmetic(s, code, in.Off == 1, width, m.register(s, in.Dst), m.operand(s, in))
	}
	s.registers[in.Dst] = m.resize(r, 64)
}

func (m *Machine) negate(t term.Term) term.Term { return m.b.Sub(m.b.Const(m.b.Width(t), 0), t) }

func (m *Machine) arithmetic(s *state, code uint8, signed bool, width int, x, y Value) Value {
	b, op := m.b, aluOps[code]
	if (b.Has(x.Term, term.Pointer) || b.Has(y.Term, term.Pointer)) && (op == term.OpAdd || op == term.OpSub) {
		if op == term.OpSub && b.Has(y.Term, term.Pointer) {
			x, y = m.refine(s, x), m.refine(s, y)
			x.Term, y.Term = m.rebase(s, x.Term, y.Term), m.rebase(s, y.Term, x.Term)
		}
		t := b.Extract(b.Binary(op, x.Term, y.Term), 0, width)
		if y.From == 0 && width == 64 {
			return Value{t, x.From}
		}
		return m.madeFrom(t, x, y)
	}
	return m.combine(m.slice(x, 0, width), m.slice(y, 0, width), func(x, y term.Term) term.Term {
		if !signed {
			return b.Binary(op, x, y)
		}
		zero := b.Const(width, 0)
		negX, negY := b.Slt(x, zero), b.Slt(y, zero)
		r := b.Binary(op, b.Ite(negX, m.negate(x), x), b.Ite(negY, m.negate(y), y))
		if op == term.OpDiv {
			negX = b.Xor(negX, negY)
		}
		return b.Ite(negX, m.negate(r), r)
	})
}

// wideLoad loads a constant, or the address of a map, a global or a function (R6).
func (m *Machine) wideLoad(in *object.Insn) term.Term {
	switch in.Ref {
	case object.RefMap, object.RefMapValue:
		if r := m.handle(in.Map); in.Ref == object.RefMapValue {
			return m.pointer(r, m.b.Const(64, uint64(in.Imm)))
		} else if r.kind == mapRegion {
			return m.pointer(r, m.number(0))
		} else {
			return m.pointer(m.newRegion(region{kind: mapRegion, store: r.store}), m.number(0))
		}
	case object.RefFunc:
		return m.pointer(m.newRegion(region{kind: functionRegion, entry: Site{m.site.Unit, in.Target}}), m.number(0))
	case object.RefExtern:
		return m.b.NamedVar("extern "+in.Symbol, term.Var{Width: 64, Prefer: 1, Tag: m.tag(Input{Extern: in.Symbol})})
	case object.RefCORE:
		return m.relocated(64, in.Imm)
	default:
		return m.b.Const(64, uint64(in.Imm))
	}
}

// address is the pointer that a load or store goes through, and the constant added to it.
func (m *Machine) address(s *state, in *object.Insn, register uint8) (Value, int) {
	p := m.register(s, register)
	if in.Ref == object.RefCORE {
		p.Term = m.b.Add(p.Term, m.b.Resize(m.relocated(15, int64(in.Off)), 64))
		return p, 0
	}
	return p, int(in.Off)
}

// loadInstruction is R8 to R10.
func (m *Machine) loadInstruction(s *state, in *object.Insn) {
	p, plus := m.address(s, in, in.Src)
	v := m.load(s, p, plus, accessSize(in))
	if in.Op&0xe0 == modeMEMSX {
		v = m.signExtend(v, 64)
	}
	s.registers[in.Dst] = m.resize(v, 64)
}

// storeInstruction is R3 to R5.
func (m *Machine) storeInstruction(s *state, in *object.Insn) {
	width := 8 * accessSize(in)
	if in.Op&0xe0 == modeATOMIC && in.Imm == atomicLoad {
		m.loadInstruction(s, in)
		return
	}
	p, plus := m.address(s, in, in.Dst)
	if in.Op&7 == classST {
		m.store(s, p, plus, Value{Term: m.b.Const(width, uint64(in.Imm))})
		return
	}
	v := m.slice(m.register(s, in.Src), 0, width)
	if m.hook == object.TC && 8*plus == m.field("queue_mapping").Offset && p.Term == m.pointer(m.context, m.number(0)) {
		// The kernel compares the whole register with its "no queue".
		v = m.choose(m.b.Ult(m.register(s, in.Src).Term, m.number(1<<32)), v, Value{Term: m.b.Const(width, noQueue)})
	}
	if in.Op&0xe0 != modeATOMIC || in.Imm == atomicStore {
		m.store(s, p, plus, v)
		return
	}
	old, result := m.slice(m.load(s, p, plus, width/8), 0, width), in.Src
	switch in.Imm {
	case atomicExchange:
	case atomicCompare:
		expected := m.slice(m.register(s, 0), 0, width)
		m.use(s, expected, old)
		v, result = m.choose(m.b.Eq(old.Term, expected.Term), v, old), 0
	default:
		v = m.arithmetic(s, uint8(in.Imm>>4), false, width, m.resize(old, 64), m.resize(v, 64))
	}
	m.store(s, p, plus, v)
	if in.Imm&atomicFetch != 0 {
		s.registers[result] = m.resize(old, 64)
	}
}

// condition is true where a conditional jump is taken (R11 and R12).
func (m *Machine) condition(s *state, in *object.Insn) Value {
	b, code := m.b, in.Op>>4
	if code == jumpMay {
		// The kernel takes it only after millions of iterations, which only a summary stands for.
		if m.loop == nil {
			return Value{}
		}
		return Value{Term: m.forgotten(m.loop, 1)}
	}
	x, y := m.refine(s, m.register(s, in.Dst)), m.refine(s, m.operand(s, in))
	compare := func(x, y term.Term) term.Term {
		if in.Op&7 == classJMP32 {
			x, y = b.Extract(x, 0, 32), b.Extract(y, 0, 32)
		}
		return m.compare(code, x, y)
	}
	if !b.Has(x.Term, term.Pointer) && !b.Has(y.Term, term.Pointer) {
		return m.combine(x, y, compare)
	}
	if b.Has(x.Term, term.Pointer) && b.Has(y.Term, term.Pointer) {
		x.Term, y.Term = m.rebase(s, x.Term, y.Term), m.rebase(s, y.Term, x.Term)
		m.noteCheck(s, x.Term, y.Term)
	}
	return m.madeFrom(compare(x.Term, y.Term), x, y)
}

func (m *Machine) compare(code uint8, x, y term.Term) term.Term {
	b := m.b
	switch code {
	case jumpEQ:
		return b.Eq(x, y)
	case jumpNE:
		return b.Not(b.Eq(x, y))
	case jumpSET:
		return b.Not(b.Is(b.And(x, y), 0))
	case jumpGT:
		return b.Ult(y, x)
	case jumpGE:
		return b.Ule(y, x)
	case jumpLT:
		return b.Ult(x, y)
	case jumpLE:
		return b.Ule(x, y)
	case jumpSGT:
		return b.Slt(y, x)
	case jumpSGE:
		return b.Sle(y, x)
	case jumpSLT:
		return b.Slt(x, y)
	}
	return b.Sle(x, y)
}
