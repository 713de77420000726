package object

import (
	"fmt"
	"sync"

	"yaksha/analyzer/internal/bpf/abi"

	"github.com/cilium/ebpf/btf"
)

// The limits, all far above what the kernel's users ship.
const (
	MaxSize     = 64 << 20  // bytes in a file
	MaxInsns    = 1_000_000 // instructions in a program, as in the kernel
	maxPrograms = 10_000
	maxName     = 1024
)

// Hook is where a program runs.
type Hook string

// The hooks. Unknown is a program whose hook could not be told.
const (
	Unknown Hook = ""
	XDP     Hook = "xdp"
	TC      Hook = "tc"
	Other   Hook = "other" // a kprobe, a socket filter, ...
)

// Object is one ELF file. It is safe for concurrent use.
type Object struct {
	Programs []*Program // in file order
	Maps     []*Map     // sorted by name; data sections included
	Globals  []*Global  // sorted by name

	file     *file
	types    *types
	mapAt    map[location]*Map
	dataMaps map[*section]*Map
	kconfig  map[string]*Global
}

// Open reads an object, and keeps data, which must not change. Its error says what is wrong and what to do.
func Open(data []byte) (*Object, error) {
	f, err := parseFile(data)
	if err != nil {
		return nil, err
	}
	o := &Object{file: f, types: newTypes(f), mapAt: map[location]*Map{}, dataMaps: map[*section]*Map{}}
	for _, step := range []func() error{o.checkTypeBytes, o.findPrograms, o.restoreSymbols, o.readMaps, o.readData, o.readKconfig, o.checkNames} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	o.fillSlots()
	o.findHooks()
	return o, nil
}

// damaged is the error for a file that no compiler would have written.
func damaged(format string, args ...any) error {
	return fmt.Errorf("the object is damaged: %w; rebuild it or copy it again", fmt.Errorf(format, args...))
}

// Program is an entry point.
type Program struct {
	Name    string
	Section string
	Hook    Hook
	Kind    string // for Other: "kprobe", "socket filter", ...
	// Inferred is set if Hook comes from the code, names or neighbours, not from a section name that loaders know.
	Inferred bool

	object *Object
	entry  location
	once   sync.Once
	code   *Code
	err    error
}

// Code links the program on first use.
func (p *Program) Code() (*Code, error) {
	p.once.Do(func() {
		if p.code, p.err = p.object.link(p.entry); p.err != nil {
			p.err = fmt.Errorf("program %q: %w", p.Name, p.err)
		}
	})
	return p.code, p.err
}

// Code is a program with every function that it can reach. The entry is Insns[0].
type Code struct {
	Insns []Insn
	Funcs []Func // in the order of Insns
}

// Func is the range of instructions [Start, End) of one function.
type Func struct {
	Name       string
	Section    string
	Start, End int
}

// Insn is one instruction; a 64-bit load is one Insn. Jump and call targets and
// register numbers have been checked, and no function runs off its end.
type Insn struct {
	Op       uint8 // the opcode byte of RFC 9669
	Dst, Src uint8
	Ref      Ref
	Off      int16
	Spare    uint8 // of a RefKfunc: how many of the last argument registers its prototype leaves unused
	Imm      int64 // sign-extended, or all 64 bits of a wide load
	Target   int32 // index into Insns of a jump's, a call's or a RefFunc's target
	Number   int32 // what llvm-objdump -d prints
	Map      *Map
	Symbol   string
	Source   *Source // nil without BTF
}

// Ref says what the loader puts into an instruction.
type Ref uint8

// The kinds of reference.
const (
	RefNone      Ref = iota
	RefMap           // wide load of Map
	RefMapValue      // wide load of the address of byte Imm in the data section Map
	RefFunc          // call to, or wide load of the address of, the function at Target
	RefKfunc         // call to the kernel function, or unresolved function, Symbol
	RefExtern        // wide load of a value that only the loader knows, named Symbol
	RefCORE          // Imm (ALU, wide load) or Off (load, store) depends on the running kernel
	RefJumpTable     // one of the jumps that stand for a gotox, all of which have its Number
)

// Source is a line of the program's source.
type Source struct {
	File string
	Line int
	Text string
}

// Map is a map, or a data section such as ".rodata".
type Map struct {
	Name       string
	Type       abi.MapType
	KeySize    int
	ValueSize  int
	MaxEntries uint32 // 0 where the loader chooses
	Flags      uint32
	Pinned     bool
	Inner      *Map                // template of a map of maps, if the object has one
	Members    []*Map              // what the object puts in a map of maps
	Slots      map[uint32]*Program // what the object puts in a prog_array

	Section  bool   // a data section: an array of one value
	ReadOnly bool   // of a data section
	Data     []byte // a data section's initial bytes; nil for zeroes

	id         uint32   // by which iproute2's section names refer to it
	key, value btf.Type // nil if the definition gives only sizes
}

// Global is a named variable. Bytes of a data section that no Global covers are compiler-made constants.
type Global struct {
	Name         string
	Map          *Map
	Offset, Size int
}
