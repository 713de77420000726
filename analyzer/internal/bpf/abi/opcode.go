package abi

// The classes of instruction, as RFC 9669 names them.
const (
	ClassLD = iota
	ClassLDX
	ClassST
	ClassSTX
	ClassALU
	ClassJMP
	ClassJMP32
	ClassALU64

	ClassMask = 0x07
)

// The sizes and modes of a load or a store.
const (
	SizeMask = 0x18
	SizeW    = 0x00
	SizeDW   = 0x18

	ModeMask   = 0xe0
	ModeIMM    = 0x00
	ModeABS    = 0x20
	ModeIND    = 0x40
	ModeMEM    = 0x60
	ModeMEMSX  = 0x80
	ModeATOMIC = 0xc0
)

// AccessSize is how many bytes a load or a store with that opcode moves.
func AccessSize(opcode uint8) int { return [4]int{4, 2, 1, 8}[opcode&SizeMask>>3] }

// SizeBits is the inverse of AccessSize.
func SizeBits(bytes int) (bits uint8, ok bool) {
	for bits = 0; bits <= SizeMask; bits += 1 << 3 {
		if AccessSize(bits) == bytes {
			return bits, true
		}
	}
	return 0, false
}

// The parts of an arithmetic operation or a jump.
const (
	CodeMask     = 0xf0
	FromRegister = 0x08
)

// The arithmetic operations.
const (
	Add = iota << 4
	Sub
	Mul
	Div
	Or
	And
	Lsh
	Rsh
	Neg
	Mod
	Xor
	Mov
	Arsh
	End
)

// The jumps.
const (
	JA = iota << 4
	JEQ
	JGT
	JGE
	JSET
	JNE
	JSGT
	JSGE
	Call
	Exit
	JLT
	JLE
	JSLT
	JSLE
	MayGoto
)

// The atomic operations that are not arithmetic.
const (
	AtomicFetch    = 0x01
	AtomicExchange = 0xe1
	AtomicCompare  = 0xf1
	AtomicLoad     = 0x100
	AtomicStore    = 0x110
)

// Whole opcodes.
const (
	OpWideLoad     = ClassLD | ModeIMM | SizeDW
	OpJump         = ClassJMP | JA
	OpLongJump     = ClassJMP32 | JA
	OpIndirectJump = OpJump | FromRegister // gotox
	OpCall         = ClassJMP | Call
	OpCallReg      = OpCall | FromRegister
	OpExit         = ClassJMP | Exit
	OpMayGoto      = ClassJMP | MayGoto
)

// Offsets of LD_ABS and LD_IND that count from a header.
const (
	FromNetworkHeader = -0x100000
	FromLinkHeader    = -0x200000
)

// AddressSpaceCast is the offset of a Mov that converts a pointer into an arena.
const AddressSpaceCast = 1
