package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// instructions has the transfer functions of the instructions that do not change the flow of control.
type instructions struct{ calls }

var aluOps = [256]term.Op{
	abi.Add: term.OpAdd, abi.Sub: term.OpSub, abi.Mul: term.OpMul, abi.Div: term.OpDiv, abi.Or: term.OpOr, abi.And: term.OpAnd,
	abi.Lsh: term.OpShl, abi.Rsh: term.OpShr, abi.Mod: term.OpRem, abi.Xor: term.OpXor, abi.Arsh: term.OpSar,
}

// operand is an instruction's second operand, in 64 bits.
func (m *instructions) operand(s *state, in *object.Insn) Value {
	switch {
	case in.Op&abi.FromRegister != 0:
		return m.register(s, in.Src)
	case in.Ref == object.RefCORE:
		return Value{Term: m.b.SignExt(m.relocated(32, in.Imm), 64)}
	}
	return Value{Term: m.b.Const(64, uint64(in.Imm))}
}

// relocated is a number that depends on the running kernel.
func (m *instructions) relocated(width int, compiled int64) term.Term {
	return m.b.NewVar(term.Var{Width: width, Prefer: uint64(compiled) & term.Mask(width)})
}

// alu is the transfer function of the arithmetic instructions.
func (m *instructions) alu(s *state, in *object.Insn) {
	b, code, width := m.b, in.Op&abi.CodeMask, 64
	if in.Op&abi.ClassMask == abi.ClassALU && code != abi.End {
		width = 32
	}
	var r Value
	switch code {
	case abi.Mov:
		r = m.slice(m.operand(s, in), 0, width)
		if in.Off >= 8 {
			r = m.signExtend(m.slice(r, 0, int(in.Off)), width)
		} else if in.Off == abi.AddressSpaceCast {
			r = m.madeFrom(m.forgotten(m.gap(s, 0, "uses a pointer into an arena", "keep the data in a map"), 64), r)
		}
	case abi.End:
		r = m.slice(m.register(s, in.Dst), 0, int(in.Imm))
		if in.Op&abi.ClassMask == abi.ClassALU64 || in.Op&abi.FromRegister != 0 {
			r = m.apply(r, b.Swap)
		}
	case abi.Neg:
		r = m.apply(m.slice(m.register(s, in.Dst), 0, width), m.negate)
	default:
		r = m.arithmetic(s, code, in.Off == 1, width, m.register(s, in.Dst), m.operand(s, in))
		if aluOps[code] == term.OpAdd && b.Node(r.Term).Op == term.OpAdd {
			r.Term = m.matched(s.path, "sum", r.Term)
		}
	}
	s.registers[in.Dst] = m.resize(r, 64)
}

func (m *instructions) arithmetic(s *state, code uint8, signed bool, width int, x, y Value) Value {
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
			return m.unsigned(op, x, y)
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

// wideLoad loads a constant, or the address of a map, a global or a function.
func (m *instructions) wideLoad(in *object.Insn) term.Term {
	switch in.Ref {
	case object.RefMap, object.RefMapValue:
		r := m.handle(in.Map)
		if in.Ref == object.RefMapValue {
			return m.pointer(r, m.b.Const(64, uint64(in.Imm)))
		} else if r.kind != mapRegion { // a data section, used as a map
			r = m.newRegion(region{kind: mapRegion, backing: r.backing})
		}
		return m.pointer(r, m.number(0))
	case object.RefFunc:
		return m.pointer(m.newRegion(region{kind: functionRegion, entry: Site{m.site.Unit, in.Target}}), m.number(0))
	case object.RefExtern:
		return m.b.NamedVar("extern "+in.Symbol, term.Var{Width: 64, Prefer: 1, Tag: m.tag(Variable{Extern: in.Symbol})})
	case object.RefCORE:
		return m.relocated(64, in.Imm)
	default:
		return m.b.Const(64, uint64(in.Imm))
	}
}

// address is the pointer that a load or store goes through, and the constant added to it.
func (m *instructions) address(s *state, in *object.Insn, register uint8) (Value, int) {
	p := m.register(s, register)
	if in.Ref == object.RefCORE {
		p.Term = m.b.Add(p.Term, m.b.Resize(m.relocated(15, int64(in.Off)), 64))
		return p, 0
	}
	return p, int(in.Off)
}

// loadInstruction is the transfer function of LDX.
func (m *instructions) loadInstruction(s *state, in *object.Insn) {
	p, plus := m.address(s, in, in.Src)
	if size := abi.AccessSize(in.Op); in.Op&abi.ModeMask == abi.ModeMEMSX {
		s.registers[in.Dst] = m.signExtend(m.load(s, p, plus, size), 64)
	} else {
		s.registers[in.Dst] = m.loadRegister(s, p, plus, size)
	}
}

// storeInstruction is the transfer function of ST and STX, atomics included.
func (m *instructions) storeInstruction(s *state, in *object.Insn) {
	width := 8 * abi.AccessSize(in.Op)
	if in.Op&abi.ModeMask == abi.ModeATOMIC && in.Imm == abi.AtomicLoad {
		m.loadInstruction(s, in)
		return
	}
	p, plus := m.address(s, in, in.Dst)
	if in.Op&abi.ClassMask == abi.ClassST {
		m.store(s, p, plus, Value{Term: m.b.Const(width, uint64(in.Imm))})
		return
	}
	v := m.slice(m.register(s, in.Src), 0, width)
	if m.Hook == object.TC && 8*plus == m.field("queue_mapping").Offset && p.Term == m.pointer(m.context, m.number(0)) {
		// The kernel ignores a store of noQueue or more, and it compares all 64 bits of the register.
		v = m.choose(m.b.Ult(m.register(s, in.Src).Term, m.number(1<<32)), v, Value{Term: m.b.Const(width, noQueue)})
	}
	if in.Op&abi.ModeMask != abi.ModeATOMIC || in.Imm == abi.AtomicStore {
		m.store(s, p, plus, v)
		return
	}
	old, result := m.load(s, p, plus, width/8), in.Src
	switch in.Imm {
	case abi.AtomicExchange:
	case abi.AtomicCompare:
		expected := m.slice(m.register(s, 0), 0, width)
		m.use(s, expected, old)
		v, result = m.choose(m.b.Eq(old.Term, expected.Term), v, old), 0
	default:
		v = m.arithmetic(s, uint8(in.Imm)&abi.CodeMask, false, width, m.resize(old, 64), m.resize(v, 64))
	}
	m.store(s, p, plus, v)
	if in.Imm&abi.AtomicFetch != 0 {
		s.registers[result] = m.resize(old, 64)
	}
}

// condition is true where a conditional jump is taken.
func (m *instructions) condition(s *state, in *object.Insn) Value {
	b, code := m.b, in.Op&abi.CodeMask
	if code == abi.MayGoto {
		return Value{Term: s.scalars[budgetSpent]}
	}
	x, y := m.refine(s, m.register(s, in.Dst)), m.refine(s, m.operand(s, in))
	compare := func(x, y term.Term) term.Term {
		if in.Op&abi.ClassMask == abi.ClassJMP32 {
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

// absoluteLoad is LD_ABS or LD_IND. It returns the state of the runs on which the bytes are not there.
func (m *instructions) absoluteLoad(s *state, offset Value, size int) (loaded, outside *state) {
	b := m.b
	m.use(s, offset)
	at := b.SignExt(offset.Term, 64)
	m.within(s, m.below(at, 0), func() {
		fromLink, fromNetwork := b.Plus(at, -abi.FromLinkHeader), b.Add(b.Plus(at, -abi.FromNetworkHeader), m.networkHeader(s))
		at = b.Ite(m.below(at, 0), b.Ite(m.below(at, abi.FromNetworkHeader), fromLink, fromNetwork), at)
	})
	loaded, outside = m.split(s, b.And(b.Sle(m.number(0), at), m.fits(s, at, m.number(size))))
	if loaded != nil {
		v := m.load(loaded, m.inPacket(loaded, Value{Term: at}), 0, size)
		loaded.returnFromCall(m.resize(m.apply(v, b.Swap), 64))
	}
	return loaded, outside
}
