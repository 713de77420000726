package object

import (
	"cmp"
	"fmt"
	"strconv"
)

// Text writes an instruction in LLVM's syntax, except that a jump shows its target's
// number and a relocated instruction its symbol.
func (c *Code) Text(index int) string {
	in := &c.Insns[index]
	var text string
	switch in.Op & classMask {
	case classLD:
		text = in.loadText()
	case classLDX:
		text = fmt.Sprintf("r%d = *%s", in.Dst, in.address(in.Src))
	case classST:
		text = fmt.Sprintf("*%s = %s", in.address(in.Dst), number(in.Imm))
	case classSTX:
		text = in.storeText()
	case classALU, classALU64:
		text = in.aluText()
	default:
		text = in.jumpText(c.Insns[in.Target].Number)
	}
	if in.Ref == RefCORE {
		text += " (CO-RE)"
	}
	return text
}

// number writes small values in decimal, and those that are likely to be masks or addresses in hex.
func number(n int64) string {
	if n > -4096 && n < 4096 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%#x", n)
}

func (in *Insn) bits() int { return [...]int{32, 16, 8, 64}[in.Op&sizeMask>>3] }

func (in *Insn) address(base uint8) string {
	sign, operator, off := 'u', '+', int(in.Off)
	if in.Op&modeMask == modeMEMSX {
		sign = 's'
	}
	if off < 0 {
		operator, off = '-', -off
	}
	return fmt.Sprintf("(%c%d *)(r%d %c %d)", sign, in.bits(), base, operator, off)
}

// register names all of a register, or its low half.
func (in *Insn) register(n uint8) string {
	if class := in.Op & classMask; class == classALU || class == classJMP32 || class == classSTX && in.bits() < 64 {
		return "w" + strconv.Itoa(int(n))
	}
	return "r" + strconv.Itoa(int(n))
}

func (in *Insn) operand() string {
	if in.Op&sourceReg != 0 {
		return in.register(in.Src)
	}
	return number(in.Imm)
}

func (in *Insn) loadText() string {
	switch {
	case in.Op&modeMask == modeABS:
		return fmt.Sprintf("r0 = *(u%d *)skb[%s]", in.bits(), number(in.Imm))
	case in.Op&modeMask == modeIND && in.Imm == 0:
		return fmt.Sprintf("r0 = *(u%d *)skb[r%d]", in.bits(), in.Src)
	case in.Op&modeMask == modeIND:
		return fmt.Sprintf("r0 = *(u%d *)skb[r%d + %s]", in.bits(), in.Src, number(in.Imm))
	case in.Ref == RefMapValue:
		return fmt.Sprintf("r%d = &%s ll", in.Dst, cmp.Or(in.Symbol, fmt.Sprintf("%s[%d]", in.Map.Name, in.Imm)))
	case in.Symbol != "":
		return fmt.Sprintf("r%d = &%s ll", in.Dst, in.Symbol)
	}
	return fmt.Sprintf("r%d = %s ll", in.Dst, number(in.Imm))
}

func (in *Insn) storeText() string {
	to, value := in.address(in.Dst), in.register(in.Src)
	if in.Op&modeMask == modeMEM {
		return fmt.Sprintf("*%s = r%d", to, in.Src)
	}
	switch in.Imm {
	case atomicLoad:
		return fmt.Sprintf("%s = load_acquire(%s)", in.register(in.Dst), in.address(in.Src))
	case atomicStore:
		return fmt.Sprintf("store_release(%s, %s)", to, value)
	case atomicExchange:
		return fmt.Sprintf("%s = xchg(%s, %[1]s)", value, to)
	case atomicCompareExchange:
		return fmt.Sprintf("%s = cmpxchg(%s, %[1]s, %[3]s)", in.register(0), to, value)
	}
	code := uint8(in.Imm) & codeMask
	if in.Imm&atomicFetch != 0 {
		name := [...]string{aluADD >> 4: "add", aluOR >> 4: "or", aluAND >> 4: "and", aluXOR >> 4: "xor"}[code>>4]
		return fmt.Sprintf("%s = atomic_fetch_%s(%s, %[1]s)", value, name, to)
	}
	return fmt.Sprintf("lock *%s %s %s", to, aluOperators[code>>4], value)
}

var aluOperators = [...]string{"+=", "-=", "*=", "/=", "|=", "&=", "<<=", ">>=", "", "%=", "^=", "=", "s>>="}

func (in *Insn) aluText() string {
	dst, code := in.register(in.Dst), in.Op&codeMask
	switch {
	case code == aluNEG:
		return fmt.Sprintf("%s = -%[1]s", dst)
	case code == aluEND:
		order := "le"
		if in.Op&classMask == classALU64 {
			order = "bswap"
		} else if in.Op&sourceReg != 0 {
			order = "be"
		}
		return fmt.Sprintf("r%d = %s%d r%[1]d", in.Dst, order, in.Imm)
	case code == aluMOV && in.Off == 1:
		return fmt.Sprintf("%s = addr_space_cast(%s, %d, %d)", dst, in.operand(), uint32(in.Imm)>>16, uint16(in.Imm))
	case code == aluMOV && in.Off != 0:
		return fmt.Sprintf("%s = (s%d)%s", dst, in.Off, in.operand())
	case in.Off != 0:
		return fmt.Sprintf("%s s%s %s", dst, aluOperators[code>>4], in.operand())
	}
	return fmt.Sprintf("%s %s %s", dst, aluOperators[code>>4], in.operand())
}

func (in *Insn) jumpText(target int32) string {
	switch in.Op {
	case opExit:
		return "exit"
	case opCall:
		return "call " + cmp.Or(in.Symbol, strconv.FormatInt(in.Imm, 10))
	case opJump:
		return fmt.Sprintf("goto %d", target)
	case opLongJump:
		return fmt.Sprintf("gotol %d", target)
	case opMayGoto:
		return fmt.Sprintf("may_goto %d", target)
	}
	test := [...]string{"", "==", ">", ">=", "&", "!=", "s>", "s>=", "", "", "<", "<=", "s<", "s<="}[in.Op>>4]
	return fmt.Sprintf("if %s %s %s goto %d", in.register(in.Dst), test, in.operand(), target)
}
