package object

import (
	"cmp"
	"fmt"
	"strconv"

	"yaksha/analyzer/internal/bpf/abi"
)

// Text writes an instruction in LLVM's syntax, except that a jump shows its target's
// number and a relocated instruction its symbol.
func (c *Code) Text(index int) string {
	in := &c.Insns[index]
	var text string
	switch in.Op & abi.ClassMask {
	case abi.ClassLD:
		text = in.loadText()
	case abi.ClassLDX:
		text = fmt.Sprintf("r%d = *%s", in.Dst, in.address(in.Src))
	case abi.ClassST:
		text = fmt.Sprintf("*%s = %s", in.address(in.Dst), number(in.Imm))
	case abi.ClassSTX:
		text = in.storeText()
	case abi.ClassALU, abi.ClassALU64:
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

func (in *Insn) bits() int { return [...]int{32, 16, 8, 64}[in.Op&abi.SizeMask>>3] }

func (in *Insn) address(base uint8) string {
	sign, operator, off := 'u', '+', int(in.Off)
	if in.Op&abi.ModeMask == abi.ModeMEMSX {
		sign = 's'
	}
	if off < 0 {
		operator, off = '-', -off
	}
	return fmt.Sprintf("(%c%d *)(r%d %c %d)", sign, in.bits(), base, operator, off)
}

// register names all of a register, or its low half.
func (in *Insn) register(n uint8) string {
	if class := in.Op & abi.ClassMask; class == abi.ClassALU || class == abi.ClassJMP32 || class == abi.ClassSTX && in.bits() < 64 {
		return "w" + strconv.Itoa(int(n))
	}
	return "r" + strconv.Itoa(int(n))
}

func (in *Insn) operand() string {
	if in.Op&abi.FromRegister != 0 {
		return in.register(in.Src)
	}
	return number(in.Imm)
}

func (in *Insn) loadText() string {
	switch {
	case in.Op&abi.ModeMask == abi.ModeABS:
		return fmt.Sprintf("r0 = *(u%d *)skb[%s]", in.bits(), number(in.Imm))
	case in.Op&abi.ModeMask == abi.ModeIND && in.Imm == 0:
		return fmt.Sprintf("r0 = *(u%d *)skb[r%d]", in.bits(), in.Src)
	case in.Op&abi.ModeMask == abi.ModeIND:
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
	if in.Op&abi.ModeMask == abi.ModeMEM {
		return fmt.Sprintf("*%s = r%d", to, in.Src)
	}
	switch in.Imm {
	case abi.AtomicLoad:
		return fmt.Sprintf("%s = load_acquire(%s)", in.register(in.Dst), in.address(in.Src))
	case abi.AtomicStore:
		return fmt.Sprintf("store_release(%s, %s)", to, value)
	case abi.AtomicExchange:
		return fmt.Sprintf("%s = xchg(%s, %[1]s)", value, to)
	case abi.AtomicCompare:
		return fmt.Sprintf("%s = cmpxchg(%s, %[1]s, %[3]s)", in.register(0), to, value)
	}
	code := uint8(in.Imm) & abi.CodeMask
	if in.Imm&abi.AtomicFetch != 0 {
		name := [...]string{abi.Add >> 4: "add", abi.Or >> 4: "or", abi.And >> 4: "and", abi.Xor >> 4: "xor"}[code>>4]
		return fmt.Sprintf("%s = atomic_fetch_%s(%s, %[1]s)", value, name, to)
	}
	return fmt.Sprintf("lock *%s %s %s", to, aluOperators[code>>4], value)
}

var aluOperators = [...]string{"+=", "-=", "*=", "/=", "|=", "&=", "<<=", ">>=", "", "%=", "^=", "=", "s>>="}

func (in *Insn) aluText() string {
	dst, code := in.register(in.Dst), in.Op&abi.CodeMask
	switch {
	case code == abi.Neg:
		return fmt.Sprintf("%s = -%[1]s", dst)
	case code == abi.End:
		order := "le"
		if in.Op&abi.ClassMask == abi.ClassALU64 {
			order = "bswap"
		} else if in.Op&abi.FromRegister != 0 {
			order = "be"
		}
		return fmt.Sprintf("r%d = %s%d r%[1]d", in.Dst, order, in.Imm)
	case code == abi.Mov && in.Off == 1:
		return fmt.Sprintf("%s = addr_space_cast(%s, %d, %d)", dst, in.operand(), uint32(in.Imm)>>16, uint16(in.Imm))
	case code == abi.Mov && in.Off != 0:
		return fmt.Sprintf("%s = (s%d)%s", dst, in.Off, in.operand())
	case in.Off != 0:
		return fmt.Sprintf("%s s%s %s", dst, aluOperators[code>>4], in.operand())
	}
	return fmt.Sprintf("%s %s %s", dst, aluOperators[code>>4], in.operand())
}

func (in *Insn) jumpText(target int32) string {
	if in.Ref == RefJumpTable {
		return fmt.Sprintf("gotox r%d (case %d)", in.Dst, target)
	}
	switch in.Op {
	case abi.OpExit:
		return "exit"
	case abi.OpCall:
		return "call " + cmp.Or(in.Symbol, strconv.FormatInt(in.Imm, 10))
	case abi.OpJump:
		return fmt.Sprintf("goto %d", target)
	case abi.OpLongJump:
		return fmt.Sprintf("gotol %d", target)
	case abi.OpMayGoto:
		return fmt.Sprintf("may_goto %d", target)
	}
	test := [...]string{"", "==", ">", ">=", "&", "!=", "s>", "s>=", "", "", "<", "<=", "s<", "s<="}[in.Op>>4]
	return fmt.Sprintf("if %s %s %s goto %d", in.register(in.Dst), test, in.operand(), target)
}
