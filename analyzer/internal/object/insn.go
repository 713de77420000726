package object

// The parts of an opcode, as RFC 9669 names them.
const (
	classMask  = 0x07
	classLD    = 0x00
	classLDX   = 0x01
	classST    = 0x02
	classSTX   = 0x03
	classALU   = 0x04
	classJMP   = 0x05
	classJMP32 = 0x06
	classALU64 = 0x07

	sizeMask = 0x18
	sizeW    = 0x00
	sizeDW   = 0x18

	modeMask   = 0xe0
	modeABS    = 0x20
	modeIND    = 0x40
	modeMEM    = 0x60
	modeMEMSX  = 0x80
	modeATOMIC = 0xc0

	codeMask  = 0xf0
	sourceReg = 0x08
	aluADD    = 0x00
	aluDIV    = 0x30
	aluOR     = 0x40
	aluAND    = 0x50
	aluNEG    = 0x80
	aluMOD    = 0x90
	aluXOR    = 0xa0
	aluMOV    = 0xb0
	aluEND    = 0xd0

	atomicFetch           = 0x01
	atomicExchange        = 0xe1
	atomicCompareExchange = 0xf1
	atomicLoad            = 0x100
	atomicStore           = 0x110

	opJump     = 0x05
	opLongJump = 0x06
	opWideLoad = 0x18
	opCall     = 0x85
	opCallReg  = 0x8d
	opExit     = 0x95
	opMayGoto  = 0xe5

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
	if in.Op != opWideLoad {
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
	class := in.Op & classMask
	return (class == classJMP || class == classJMP32) && in.Op != opCall && in.Op != opExit
}

// fallsThrough reports whether the next instruction can follow this one.
func (in *Insn) fallsThrough() bool {
	return in.Op != opExit && in.Op != opJump && in.Op != opLongJump
}

// valid reports whether the instruction is one that the kernel knows.
func (in *Insn) valid() bool {
	if in.Dst > framePointer || in.Src > framePointer {
		return false
	}
	mode, size := in.Op&modeMask, in.Op&sizeMask
	switch in.Op & classMask {
	case classLD:
		return in.Op == opWideLoad && in.Dst != framePointer || (mode == modeABS || mode == modeIND) && size != sizeDW
	case classLDX:
		return in.Dst != framePointer && (mode == modeMEM || mode == modeMEMSX && size != sizeDW)
	case classST:
		return mode == modeMEM
	case classSTX:
		return mode == modeMEM || mode == modeATOMIC && in.validAtomic()
	case classALU, classALU64:
		return in.Dst != framePointer && in.validALU()
	}
	return in.validJump()
}

func (in *Insn) validAtomic() bool {
	size := in.Op & sizeMask
	switch in.Imm {
	case atomicLoad:
		return in.Dst != framePointer
	case atomicStore:
		return true
	case aluADD, aluOR, aluAND, aluXOR, atomicCompareExchange:
		return size == sizeW || size == sizeDW
	case aluADD | atomicFetch, aluOR | atomicFetch, aluAND | atomicFetch, aluXOR | atomicFetch, atomicExchange:
		return (size == sizeW || size == sizeDW) && in.Src != framePointer
	}
	return false
}

func (in *Insn) validALU() bool {
	wide, fromRegister := in.Op&classMask == classALU64, in.Op&sourceReg != 0
	switch code := in.Op & codeMask; code {
	case aluDIV, aluMOD:
		return in.Off == 0 || in.Off == 1
	case aluNEG:
		return in.Off == 0 && !fromRegister
	case aluMOV:
		// An offset of 1 casts an arena's pointer; the others extend a sign.
		return in.Off == 0 || fromRegister && (in.Off == 8 || in.Off == 16 || wide && (in.Off == 32 || in.Off == 1))
	case aluEND:
		return in.Off == 0 && (in.Imm == 16 || in.Imm == 32 || in.Imm == 64) && (!wide || !fromRegister)
	default:
		return in.Off == 0 && code < aluEND
	}
}

func (in *Insn) validJump() bool {
	switch in.Op & codeMask {
	case opJump & codeMask:
		return in.Op == opJump || in.Op == opLongJump
	case opCall & codeMask:
		return in.Op == opCall && in.Src <= callKfunc
	case opExit & codeMask:
		return in.Op == opExit
	case opMayGoto & codeMask:
		return in.Op == opMayGoto
	}
	return in.Op&codeMask != codeMask
}
