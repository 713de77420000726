package interp

import (
	"encoding/binary"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// A pointer is a number: its region in the high bits, and in the low ones an offset from the region's middle.
const (
	regionShift  = 40
	regionMiddle = 1<<(regionShift-1) | 1<<31

	packetAddress  = 1<<regionShift + regionMiddle // of the first byte of the arriving packet
	contextAddress = 2<<regionShift + regionMiddle
	kernelAddress  = 3<<regionShift + regionMiddle // of every kernel object

	maxAllocation = 1 << 26
)

type regionKind uint8

const (
	nowhere regionKind = iota
	packetMemory
	contextMemory
	kernelMemory // reads as zero and forgets what is written
	plainMemory
	mapValue
	mapHandle
	function
)

// region is what a pointer leads to.
type region struct {
	kind  regionKind
	data  []byte
	set   []bool       // of a stack: the bytes that its function has stored to
	store *store       // of a mapValue or a mapHandle
	cell  *cell        // of a mapValue that a lookup found
	code  *object.Code // of a function
	entry int
}

func (m *machine) allocate(r region) uint64 {
	m.regions = append(m.regions, r)
	return uint64(len(m.regions)-1)<<regionShift + regionMiddle
}

func (m *machine) resolve(address uint64) (*region, int) {
	index := address >> regionShift
	if index >= uint64(len(m.regions)) {
		index = 0
	}
	return &m.regions[index], int(int64(truncate(address, regionShift)) - regionMiddle)
}

func (m *machine) buffer(size uint64) []byte {
	if size > maxAllocation {
		m.fail("%d bytes are too many to hold", size)
	}
	return make([]byte, size)
}

func (m *machine) readable(address, size uint64) []byte { return m.access(address, size, false) }

func (m *machine) writable(address, size uint64) []byte { return m.access(address, size, true) }

// access checks and records an access, and returns the bytes themselves.
func (m *machine) access(address, size uint64, write bool) []byte {
	if size == 0 {
		return nil
	}
	if size > maxAllocation {
		m.fail("an access of %d bytes is too large", size)
	}
	r, offset := m.resolve(address)
	n := int(size)
	switch r.kind {
	case packetMemory:
		if offset < m.packet.meta || offset+n > m.packet.end {
			m.fail("%d bytes at offset %d are outside the packet", n, offset)
		}
		return m.packetBytes(offset, n, write)
	case kernelMemory:
		return m.buffer(size)
	case plainMemory, mapValue:
		if offset < 0 || offset+n > len(r.data) {
			m.fail("%d bytes at offset %d are outside a buffer of %d", n, offset, len(r.data))
		}
		if write && r.kind == mapValue {
			if r.store.spec.ReadOnly {
				m.fail("%s is read-only", r.store.spec.Name)
			}
			m.record(Step{Kind: WriteMap, Map: r.store.named, Offset: offset, Size: n})
		}
		m.usesFreed = m.usesFreed || r.cell != nil && r.cell.freed
		for i := offset; r.set != nil && i < offset+n; i++ {
			r.set[i] = r.set[i] || write
			m.readsUnset = m.readsUnset || !r.set[i]
		}
		return r.data[offset : offset+n]
	default:
		m.fail("%#x does not point to memory", address)
		return nil
	}
}

func little(b []byte) uint64 {
	var word [8]byte
	copy(word[:], b)
	return binary.LittleEndian.Uint64(word[:])
}

func putLittle(b []byte, v uint64) {
	var word [8]byte
	binary.LittleEndian.PutUint64(word[:], v)
	copy(b, word[:])
}

func (m *machine) load(f *frame, ins *object.Insn) {
	size := abi.AccessSize(ins.Op)
	address := m.get(f, ins.Src) + uint64(ins.Off)
	var v uint64
	if r, offset := m.resolve(address); r.kind == contextMemory {
		v = m.loadContext(offset, size)
	} else {
		v = little(m.readable(address, uint64(size)))
	}
	switch ins.Op & abi.ModeMask {
	case abi.ModeMEM:
	case abi.ModeMEMSX:
		v = uint64(signed(v, 8*size))
	default:
		m.fail("%#x is no load", ins.Op)
	}
	m.set(f, ins.Dst, v)
}

func (m *machine) store(f *frame, ins *object.Insn) {
	if ins.Op&(abi.ModeMask|abi.ClassMask) == abi.ModeATOMIC|abi.ClassSTX {
		m.atomic(f, ins)
		return
	}
	if ins.Op&abi.ModeMask != abi.ModeMEM {
		m.fail("%#x is no store", ins.Op)
	}
	v := uint64(ins.Imm)
	if ins.Op&abi.ClassMask == abi.ClassSTX {
		v = m.get(f, ins.Src)
	}
	address := m.get(f, ins.Dst) + uint64(ins.Off)
	if r, offset := m.resolve(address); r.kind == contextMemory {
		m.storeContext(offset, abi.AccessSize(ins.Op), v)
		return
	}
	putLittle(m.writable(address, uint64(abi.AccessSize(ins.Op))), v)
}

func (m *machine) atomic(f *frame, ins *object.Insn) {
	size := abi.AccessSize(ins.Op)
	if ins.Imm == abi.AtomicLoad {
		m.set(f, ins.Dst, little(m.readable(m.get(f, ins.Src)+uint64(ins.Off), uint64(size))))
		return
	}
	v := m.get(f, ins.Src)
	cell := m.writable(m.get(f, ins.Dst)+uint64(ins.Off), uint64(size))
	old := little(cell)
	switch ins.Imm {
	case abi.AtomicStore, abi.AtomicExchange:
	case abi.AtomicCompare:
		if old == truncate(m.get(f, 0), 8*size) {
			putLittle(cell, v)
		}
		m.set(f, 0, old)
		return
	case abi.Add, abi.Or, abi.And, abi.Xor, abi.Add | abi.AtomicFetch, abi.Or | abi.AtomicFetch, abi.And | abi.AtomicFetch, abi.Xor | abi.AtomicFetch:
		v = m.arithmetic(uint8(ins.Imm)&abi.CodeMask, old, v, 8*size, false)
	default:
		m.fail("%#x is no atomic operation", ins.Imm)
	}
	putLittle(cell, v)
	if ins.Imm&abi.AtomicFetch != 0 {
		m.set(f, ins.Src, old)
	}
}

// legacyLoad executes LD_ABS or LD_IND, and reports whether the bytes are in the packet.
func (m *machine) legacyLoad(f *frame, ins *object.Insn) bool {
	mode, size := ins.Op&abi.ModeMask, abi.AccessSize(ins.Op)
	if mode != abi.ModeABS && mode != abi.ModeIND || size == 8 || m.in.Hook == object.XDP {
		m.fail("%#x is no load on this hook", ins.Op)
	}
	m.needContext(m.get(f, 6))
	sum := int32(ins.Imm)
	if mode == abi.ModeIND {
		sum += int32(m.get(f, ins.Src))
	}
	offset := int(sum)
	switch {
	case offset >= 0:
	case offset >= abi.FromNetworkHeader:
		offset += m.packet.network - abi.FromNetworkHeader
	default:
		offset -= abi.FromLinkHeader
	}
	if offset < 0 || offset+size > m.packet.len() {
		return false
	}
	f.returned(reverse(little(m.packetBytes(m.packet.start+offset, size, false)), 8*size))
	return true
}
