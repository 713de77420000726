package interp

import (
	"math/bits"

	"yaksha/analyzer/internal/object"
)

// The parts of an opcode, from RFC 9669.
const (
	classMask  = 0x07
	classLD    = 0x00
	classLDX   = 0x01
	classST    = 0x02
	classSTX   = 0x03
	classALU   = 0x04
	classJMP32 = 0x06
	classALU64 = 0x07

	fromRegister  = 0x08
	operationMask = 0xf0

	opWideLoad = 0x18
	opCall     = 0x85
	opExit     = 0x95
	opMayGoto  = 0xe5
)

// The arithmetic operations.
const (
	aluAdd = iota << 4
	aluSub
	aluMul
	aluDiv
	aluOr
	aluAnd
	aluLsh
	aluRsh
	aluNeg
	aluMod
	aluXor
	aluMov
	aluArsh
	aluEnd
)

// The jumps.
const (
	jumpAlways = iota << 4
	jumpEq
	jumpGT
	jumpGE
	jumpSet
	jumpNE
	jumpSGT
	jumpSGE
	_
	_
	jumpLT
	jumpLE
	jumpSLT
	jumpSLE
)

func truncate(v uint64, width int) uint64 { return v << (64 - width) >> (64 - width) }

func signed(v uint64, width int) int64 { return int64(v) << (64 - width) >> (64 - width) }

func (m *machine) operand(f *frame, ins *object.Insn) uint64 {
	if ins.Op&fromRegister != 0 {
		return m.get(f, ins.Src)
	}
	return uint64(ins.Imm)
}

func (m *machine) alu(f *frame, ins *object.Insn) {
	width := 32
	if ins.Op&classMask == classALU64 {
		width = 64
	}
	var result uint64
	switch operation := ins.Op & operationMask; operation {
	case aluEnd:
		m.set(f, ins.Dst, m.swap(m.get(f, ins.Dst), ins))
		return
	case aluNeg:
		result = -m.get(f, ins.Dst)
	case aluMov:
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
	case aluAdd:
		return a + b
	case aluSub:
		return a - b
	case aluMul:
		return a * b
	case aluOr:
		return a | b
	case aluAnd:
		return a & b
	case aluXor:
		return a ^ b
	case aluLsh:
		return a << (b % uint64(width))
	case aluRsh:
		return a >> (b % uint64(width))
	case aluArsh:
		return uint64(signed(a, width) >> (b % uint64(width)))
	case aluDiv:
		quotient, _ := divide(a, b, width, isSigned)
		return quotient
	case aluMod:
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
	if ins.Op == classALU|aluEnd { // to little-endian, which it is
		return truncate(v, int(ins.Imm))
	}
	return reverse(v, int(ins.Imm))
}

func reverse(v uint64, width int) uint64 { return bits.ReverseBytes64(v) >> (64 - width) }

// jumps reports whether a jump is taken.
func (m *machine) jumps(f *frame, ins *object.Insn) bool {
	operation := ins.Op & operationMask
	if operation == jumpAlways {
		return true
	}
	taken := false // the kernel's allowance for may_goto outlasts maxInstructions
	if ins.Op != opMayGoto {
		width := 64
		if ins.Op&classMask == classJMP32 {
			width = 32
		}
		taken = m.compare(operation, truncate(m.get(f, ins.Dst), width), truncate(m.operand(f, ins), width), width)
	}
	m.record(Step{Kind: Branch, Taken: taken})
	return taken
}

func (m *machine) compare(operation uint8, a, b uint64, width int) bool {
	switch operation {
	case jumpEq:
		return a == b
	case jumpNE:
		return a != b
	case jumpSet:
		return a&b != 0
	case jumpGT:
		return a > b
	case jumpGE:
		return a >= b
	case jumpLT:
		return a < b
	case jumpLE:
		return a <= b
	case jumpSGT:
		return signed(a, width) > signed(b, width)
	case jumpSGE:
		return signed(a, width) >= signed(b, width)
	case jumpSLT:
		return signed(a, width) < signed(b, width)
	case jumpSLE:
		return signed(a, width) <= signed(b, width)
	}
	m.fail("%#x is no jump", operation)
	return false
}
