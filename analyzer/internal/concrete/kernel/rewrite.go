package kernel

import (
	"slices"

	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/btf"

	"yaksha/analyzer/internal/bpf/object"
)

// locate finds an instruction of code in the loader's list, whose functions may be in another order. It is -1 if absent.
func locate(code *object.Code, index int, insns asm.Instructions) int {
	for i, f := range code.Funcs {
		if index < f.Start || index >= f.End {
			continue
		}
		start := 0
		if i > 0 {
			start = slices.IndexFunc(insns, func(ins asm.Instruction) bool { return ins.Symbol() == f.Name })
		}
		if at := start + index - f.Start; start >= 0 && at < len(insns) && uint8(insns[at].OpCode) == code.Insns[index].Op {
			return at
		}
	}
	return -1
}

func slotsOf(insns ...asm.Instruction) int {
	return int(asm.Instructions(insns).Size() / asm.InstructionSize)
}

// skip makes a jump go over some instructions.
func skip(jump asm.Instruction, over asm.Instructions) asm.Instruction {
	jump.Offset = int16(slotsOf(over...))
	return jump
}

// withoutEntry is ins as it is in the middle of a function.
func withoutEntry(ins asm.Instruction) asm.Instruction {
	return btf.WithFuncMetadata(ins.WithSymbol(""), nil)
}

// inPlaceOf gives ins what marks the start of a function or a line, if old has it.
func inPlaceOf(old, ins asm.Instruction) asm.Instruction {
	return btf.WithFuncMetadata(ins.WithSymbol(old.Symbol()), btf.FuncMetadata(&old)).WithSource(old.Source())
}

func prepend(front, insns asm.Instructions) asm.Instructions {
	front[0], insns[0] = inPlaceOf(insns[0], front[0]), withoutEntry(insns[0])
	return append(front, insns...)
}

// replace puts sequences in place of single instructions, and keeps every jump on its target.
func replace(insns asm.Instructions, replacements map[int]asm.Instructions) asm.Instructions {
	moved := map[int]int{} // from the old slot of an instruction to its new one
	from, to := 0, 0
	for i, ins := range insns {
		moved[from] = to
		from += slotsOf(ins)
		if sequence, ok := replacements[i]; ok {
			to += slotsOf(sequence...)
		} else {
			to += slotsOf(ins)
		}
	}
	var out asm.Instructions
	for it := insns.Iterate(); it.Next(); {
		ins, at := *it.Ins, int(it.Offset)
		if sequence, ok := replacements[it.Index]; ok {
			out = append(append(out, inPlaceOf(ins, sequence[0])), sequence[1:]...)
			continue
		}
		switch op := ins.OpCode.JumpOp(); {
		case !ins.OpCode.Class().IsJump() || op == asm.Call || op == asm.Exit:
		case op == asm.Ja && ins.OpCode.Class() == asm.Jump32Class:
			ins.Constant = int64(moved[at+1+int(ins.Constant)] - moved[at] - 1)
		default:
			ins.Offset = int16(moved[at+1+int(ins.Offset)] - moved[at] - 1)
		}
		out = append(out, ins)
	}
	return out
}
