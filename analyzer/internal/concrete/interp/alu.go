package interp

import (
	"math/bits"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

func truncate(v uint64, width int) uint64 { return v << (64 - width) >> (64 - width) }

func signed(v uint64, width int) int64 { return int64(v) << (64 - width) >> (64 - width) }

func (m *machine) operand(f *frame, ins *object.Insn) uint64 {
	if ins.Op&abi.FromRegister != 0 {
		return m.get(f, ins.Src)
	}
	return uint64(ins.Imm)
}

func (m *machine) alu(f *frame, ins *object.Insn) {
	width := 32
	if ins.Op&abi.ClassMask == abi.ClassALU64 {
		width = 64
	}
	var result uint64
	switch operation := ins.Op & abi.CodeMask; operation {
	case abi.End:
		m.set(f, ins.Dst, m.swap(m.get(f, ins.Dst), ins))
		return
	case abi.Neg:
		result = -m.get(f, ins.Dst)
	case abi.Mov:
		result = m.operand(f, ins)
		if ins.Off > 1 { // 1 is a cast between address spaces
			result = uint64(signed(result, min(int(ins.Off), 64)))
		}
	default:
		a, b := truncate(m.get(f, ins.Dst), width), truncate(m.operand(f, ins), width)
		result = m.arithmetic(operation, a, b, width, ins.Off == 1)
	}
	m.set(f, ins.Dst, truncate(result, width))
}

func (m *machine) arithmetic(operation uint8, a, b uint64, width int, isSigned bool) uint64 {
	switch operation {
	case abi.Add:
		return a + b
	case abi.Sub:
		return a - b
	case abi.Mul:
		return a * b
	case abi.Or:
		return a | b
	case abi.And:
		return a & b
	case abi.Xor:
		return a ^ b
	case abi.Lsh:
		return a << (b % uint64(width))
	case abi.Rsh:
		return a >> (b % uint64(width))
	case abi.Arsh:
		return uint64(signed(a, width) >> (b % uint64(width)))
	case abi.Div:
		quotient, _ := divide(a, b, width, isSigned)
		return quotient
	case abi.Mod:
		_, remainder := divide(a, b, width, isSigned)
		return remainder
	}
	m.fail("%#x is no arithmetic operation", operation)
	return 0
}

func divide(a, b uint64, width int, isSigned bool) (quotient, remainder uint64) {
	switch {
	case b == 0:
		return 0, a
	case isSigned:
		return uint64(signed(a, width) / signed(b, width)), uint64(signed(a, width) % signed(b, width))
	}
	return a / b, a % b
}

func (m *machine) swap(v uint64, ins *object.Insn) uint64 {
	if ins.Imm != 16 && ins.Imm != 32 && ins.Imm != 64 {
		m.fail("a byte swap cannot be %d bits wide", ins.Imm)
	}
	if ins.Op == abi.ClassALU|abi.End { // to little-endian, which it is
		return truncate(v, int(ins.Imm))
	}
	return reverse(v, int(ins.Imm))
}

func reverse(v uint64, width int) uint64 { return bits.ReverseBytes64(v) >> (64 - width) }

// jumps reports whether a jump is taken.
func (m *machine) jumps(f *frame, ins *object.Insn) bool {
	operation := ins.Op & abi.CodeMask
	if operation == abi.JA {
		return true
	}
	taken := false // the kernel's allowance for may_goto outlasts maxInstructions
	if ins.Op != abi.OpMayGoto {
		width := 64
		if ins.Op&abi.ClassMask == abi.ClassJMP32 {
			width = 32
		}
		taken = m.compare(operation, truncate(m.get(f, ins.Dst), width), truncate(m.operand(f, ins), width), width)
	}
	m.record(Step{Kind: Branch, Taken: taken})
	return taken
}

func (m *machine) compare(operation uint8, a, b uint64, width int) bool {
	switch operation {
	case abi.JEQ:
		return a == b
	case abi.JNE:
		return a != b
	case abi.JSET:
		return a&b != 0
	case abi.JGT:
		return a > b
	case abi.JGE:
		return a >= b
	case abi.JLT:
		return a < b
	case abi.JLE:
		return a <= b
	case abi.JSGT:
		return signed(a, width) > signed(b, width)
	case abi.JSGE:
		return signed(a, width) >= signed(b, width)
	case abi.JSLT:
		return signed(a, width) < signed(b, width)
	case abi.JSLE:
		return signed(a, width) <= signed(b, width)
	}
	m.fail("%#x is no jump", operation)
	return false
}
