package object

import (
	"strconv"
	"strings"

	"github.com/cilium/ebpf/btf"

	"yaksha/analyzer/internal/bpf/abi"
)

// The kinds of CO-RE relocation that can be resolved without a kernel.
const (
	coreFieldOffset = 0
	coreFieldSize   = 1
	coreFieldSigned = 3
	coreFieldLShift = 4
	coreFieldRShift = 5
	coreLocalTypeID = 6
	coreTypeSize    = 9
)

// relocate applies a CO-RE relocation whose result is the same on every kernel, and marks any other.
//
// A program may declare only the members of a kernel struct that it needs, and the loader then finds
// each by its name. With "struct iphdr { __u8 ttl; }" the compiler puts ttl at 0, and the loader at 8.
// So the relocation's path is followed twice, in the program's type and in the kernel's,
// and the instruction changes by the difference.
func (t *types) relocate(in *Insn, e *extension, r record) {
	typeID, accessor, kind := btf.TypeID(r.a), e.text(r.b), r.c
	if kind == coreLocalTypeID {
		return
	}
	field, found := t.findField(typeID, accessor)
	if !found || !field.apply(in, kind) {
		in.Ref = RefCORE
	}
}

// coreField is what a relocation's path leads to, in the program's type and in the kernel's. Offsets are in bits.
type coreField struct {
	local        btf.Type
	localOffset  int
	bitfieldSize int
	kernel       kernelType
	kernelOffset int
}

// findField follows an accessor such as "0:3:0:1": an index into an array of the root type, and then
// indexes of members and elements. It fails unless the root has the same layout in every kernel.
func (t *types) findField(root btf.TypeID, accessor string) (f coreField, ok bool) {
	spec, err := t.spec()
	if err != nil {
		return f, false
	}
	typ, err := spec.TypeByID(root)
	if err != nil {
		return f, false
	}
	local, ok := btf.As[*btf.Struct](typ)
	if !ok {
		return f, false
	}
	name := withoutFlavour(local.Name)
	if kernelMembers(name) == "" {
		return f, false
	}
	f = coreField{local: &btf.Array{Type: local}, kernel: kernelType("0x" + name)}
	for step := range strings.SplitSeq(accessor, ":") {
		index, err := strconv.ParseUint(step, 10, 16)
		if err != nil || !f.enter(int(index)) {
			return f, false
		}
	}
	return f, true
}

// enter moves to an element or a member.
func (f *coreField) enter(index int) bool {
	switch t := btf.UnderlyingType(f.local).(type) {
	case *btf.Array:
		size, err := btf.Sizeof(t.Type)
		element, isArray := f.kernel.element()
		if err != nil || !isArray || index > 0 && element.grows() {
			return false
		}
		f.local, f.localOffset = t.Type, f.localOffset+8*size*index
		f.kernel, f.kernelOffset = element, f.kernelOffset+element.bits()*index
		return true
	case *btf.Struct:
		return index < len(t.Members) && f.enterMember(t.Members[index])
	case *btf.Union:
		return index < len(t.Members) && f.enterMember(t.Members[index])
	}
	return false
}

func (f *coreField) enterMember(m btf.Member) bool {
	f.local, f.localOffset, f.bitfieldSize = m.Type, f.localOffset+int(m.Offset), int(m.BitfieldSize)
	if m.Name == "" { // loaders look through anonymous members
		return true
	}
	member, offset, found := f.kernel.member(m.Name)
	f.kernel, f.kernelOffset = member, f.kernelOffset+offset
	return found
}

// apply changes an instruction as a loader would. It returns false, and changes nothing, if it cannot tell how.
func (f *coreField) apply(in *Insn, kind uint32) bool {
	localSize, err := btf.Sizeof(f.local)
	if err != nil || f.kernel.grows() {
		return false
	}
	width := f.kernel.bits()
	isBitfield := f.bitfieldSize != 0 || f.kernelOffset%8 != 0 || width%8 != 0
	switch kind {
	case coreFieldOffset, coreFieldSize, coreTypeSize, coreFieldLShift, coreFieldRShift:
	case coreFieldSigned:
		return isUnsigned(f.local)
	default:
		return false
	}
	switch {
	case isBitfield:
		return f.localOffset == f.kernelOffset && f.bitfieldSize == width
	case kind == coreFieldOffset:
		return f.moveAccess(in, localSize)
	case kind == coreFieldSize || kind == coreTypeSize:
		in.Imm += int64(width/8 - localSize)
		return true
	}
	return width == 8*localSize
}

// moveAccess gives an instruction the kernel's offset, and a load or a store the kernel's width too.
func (f *coreField) moveAccess(in *Insn, localSize int) bool {
	shift, size := (f.kernelOffset-f.localOffset)/8, f.kernel.bits()/8
	if class := in.Op & abi.ClassMask; class != abi.ClassLDX && class != abi.ClassST && class != abi.ClassSTX {
		in.Imm += int64(shift)
		return true
	}
	offset := int(in.Off) + shift
	if offset != int(int16(offset)) {
		return false
	}
	if _, isNumber := btf.As[*btf.Int](f.local); isNumber && size != localSize {
		sizeBits, exists := abi.SizeBits(size)
		if !exists || !isUnsigned(f.local) || abi.AccessSize(in.Op) != localSize {
			return false
		}
		in.Op = in.Op&^abi.SizeMask | sizeBits
	}
	in.Off = int16(offset)
	return true
}

func isUnsigned(typ btf.Type) bool {
	number, ok := btf.As[*btf.Int](typ)
	return ok && number.Encoding != btf.Signed
}
