package object

import "yaksha/analyzer/internal/bpf/abi"

const (
	// What Src says of a call.
	callHelper   = 0
	callFunction = 1
	callKfunc    = 2

	framePointer = 10
)

// decode reads the instruction at the start of code, which has at least one slot.
// It returns how many slots that takes, or 0 for half a wide load.
func decode(code []byte) (Insn, int) {
	in := Insn{
		Op: code[0], Dst: code[1] & 15, Src: code[1] >> 4,
		Off: int16(le.Uint16(code[2:])), Imm: int64(int32(le.Uint32(code[4:]))),
	}
	if in.Op != abi.OpWideLoad {
		return in, 1
	}
	if len(code) < 2*slotSize || le.Uint32(code[slotSize:]) != 0 {
		return in, 0
	}
	in.Imm = int64(uint64(uint32(in.Imm)) | uint64(le.Uint32(code[slotSize+4:]))<<32)
	return in, 2
}

// Jumps reports whether the instruction is a jump, conditional or not, to Target.
func (in *Insn) Jumps() bool {
	class := in.Op & abi.ClassMask
	return (class == abi.ClassJMP || class == abi.ClassJMP32) && in.Op != abi.OpCall && in.Op != abi.OpExit && in.Op != abi.OpIndirectJump
}

// fallsThrough reports whether the next instruction can follow this one.
func (in *Insn) fallsThrough() bool {
	return in.Op != abi.OpExit && in.Op != abi.OpJump && in.Op != abi.OpLongJump && in.Op != abi.OpIndirectJump
}

// valid reports whether the instruction is one that the kernel knows.
func (in *Insn) valid() bool {
	if in.Dst > framePointer || in.Src > framePointer {
		return false
	}
	mode, size := in.Op&abi.ModeMask, in.Op&abi.SizeMask
	switch in.Op & abi.ClassMask {
	case abi.ClassLD:
		return in.Op == abi.OpWideLoad && in.Dst != framePointer || (mode == abi.ModeABS || mode == abi.ModeIND) && size != abi.SizeDW
	case abi.ClassLDX:
		return in.Dst != framePointer && (mode == abi.ModeMEM || mode == abi.ModeMEMSX && size != abi.SizeDW)
	case abi.ClassST:
		return mode == abi.ModeMEM
	case abi.ClassSTX:
		return mode == abi.ModeMEM || mode == abi.ModeATOMIC && in.validAtomic()
	case abi.ClassALU, abi.ClassALU64:
		return in.Dst != framePointer && in.validALU()
	}
	return in.validJump()
}

func (in *Insn) validAtomic() bool {
	size := in.Op & abi.SizeMask
	switch in.Imm {
	case abi.AtomicLoad:
		return in.Dst != framePointer
	case abi.AtomicStore:
		return true
	case abi.Add, abi.Or, abi.And, abi.Xor, abi.AtomicCompare:
		return size == abi.SizeW || size == abi.SizeDW
	case abi.Add | abi.AtomicFetch, abi.Or | abi.AtomicFetch, abi.And | abi.AtomicFetch, abi.Xor | abi.AtomicFetch, abi.AtomicExchange:
		return (size == abi.SizeW || size == abi.SizeDW) && in.Src != framePointer
	}
	return false
}

func (in *Insn) validALU() bool {
	wide, fromRegister := in.Op&abi.ClassMask == abi.ClassALU64, in.Op&abi.FromRegister != 0
	switch code := in.Op & abi.CodeMask; code {
	case abi.Div, abi.Mod:
		return in.Off == 0 || in.Off == 1
	case abi.Neg:
		return in.Off == 0 && !fromRegister
	case abi.Mov:
		// An offset of 1 casts an arena's pointer; the others extend a sign.
		return in.Off == 0 || fromRegister && (in.Off == 8 || in.Off == 16 || wide && (in.Off == 32 || in.Off == 1))
	case abi.End:
		return in.Off == 0 && (in.Imm == 16 || in.Imm == 32 || in.Imm == 64) && (!wide || !fromRegister)
	default:
		return in.Off == 0 && code < abi.End
	}
}

func (in *Insn) validJump() bool {
	switch in.Op & abi.CodeMask {
	case abi.OpJump & abi.CodeMask:
		return in.Op == abi.OpJump || in.Op == abi.OpLongJump || in.Op == abi.OpIndirectJump
	case abi.OpCall & abi.CodeMask:
		return in.Op == abi.OpCall && in.Src <= callKfunc
	case abi.OpExit & abi.CodeMask:
		return in.Op == abi.OpExit
	case abi.OpMayGoto & abi.CodeMask:
		return in.Op == abi.OpMayGoto
	}
	return in.Op&abi.CodeMask != abi.CodeMask
}
