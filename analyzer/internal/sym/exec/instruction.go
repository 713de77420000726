package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

var aluOps = [256]term.Op{
	abi.Add: term.OpAdd, abi.Sub: term.OpSub, abi.Mul: term.OpMul, abi.Div: term.OpDiv, abi.Or: term.OpOr, abi.And: term.OpAnd,
	abi.Lsh: term.OpShl, abi.Rsh: term.OpShr, abi.Mod: term.OpRem, abi.Xor: term.OpXor, abi.Arsh: term.OpSar,
}

// operand is an instruction's second operand, in 64 bits.
func (m *Machine) operand(s *state, in *object.Insn) Value {
	switch {
	case in.Op&abi.FromRegister != 0:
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
	b, code, width := m.b, in.Op&abi.CodeMask, 64
	if in.Op&abi.ClassMask == abi.ClassALU && code != abi.End {
		width = 32
	}
	var r Value
	switch code {
	case abi.Mov:
		if r = m.slice(m.operand(s, in), 0, width); in.Off >= 8 {
			r = m.signExtend(m.slice(r, 0, int(in.Off)), width)
		} else if in.Off == abi.AddressSpaceCast {
			r = m.madeFrom(m.forgotten(m.gap(s, 0, "uses a pointer into an arena", "keep the data in a map"), 64), r)
		}
	case abi.End:
		if r = m.slice(m.register(s, in.Dst), 0, int(in.Imm)); in.Op&abi.ClassMask == abi.ClassALU64 || in.Op&abi.FromRegister != 0 {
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

// unsigned applies an operator. A remainder also says that it is below its divisor, which is too hard for the solver
// to find out from a divider's circuit.
func (m *Machine) unsigned(op term.Op, x, y term.Term) term.Term {
	b := m.b
	r := b.Binary(op, x, y)
	n := b.Node(r)
	if n.Op != term.OpRem || op != term.OpRem && op != term.OpSub || b.Node(n.B).Op == term.OpConst || b.Has(r, term.Origin) {
		return r
	}
	y = n.B
	return b.Ite(b.Or(b.Ult(r, y), b.Is(y, 0)), r, b.Const(b.Width(r), 0))
}

// wideLoad loads a constant, or the address of a map, a global or a function (R6).
func (m *Machine) wideLoad(in *object.Insn) term.Term {
	switch in.Ref {
	case object.RefMap, object.RefMapValue:
		r := m.handle(in.Map)
		if in.Ref == object.RefMapValue {
			return m.pointer(r, m.b.Const(64, uint64(in.Imm)))
		} else if r.kind != mapRegion { // a data section, used as a map
			r = m.newRegion(region{kind: mapRegion, store: r.store})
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
	if size := abi.AccessSize(in.Op); in.Op&abi.ModeMask == abi.ModeMEMSX {
		s.registers[in.Dst] = m.signExtend(m.load(s, p, plus, size), 64)
	} else {
		s.registers[in.Dst] = m.loadRegister(s, p, plus, size)
	}
}

// storeInstruction is R3 to R5.
func (m *Machine) storeInstruction(s *state, in *object.Insn) {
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
		// The kernel compares the whole register with its "no queue".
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

// condition is true where a conditional jump is taken (R11 and R12).
func (m *Machine) condition(s *state, in *object.Insn) Value {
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

func (m *Machine) compare(code uint8, x, y term.Term) term.Term {
	b := m.b
	switch code {
	case abi.JEQ:
		return b.Eq(x, y)
	case abi.JNE:
		return b.Not(b.Eq(x, y))
	case abi.JSET:
		return b.Not(b.Is(b.And(x, y), 0))
	case abi.JGT:
		return b.Ult(y, x)
	case abi.JGE:
		return b.Ule(y, x)
	case abi.JLT:
		return b.Ult(x, y)
	case abi.JLE:
		return b.Ule(x, y)
	case abi.JSGT:
		return b.Slt(y, x)
	case abi.JSGE:
		return b.Sle(y, x)
	case abi.JSLT:
		return b.Slt(x, y)
	}
	return b.Sle(x, y)
}
