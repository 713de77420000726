package interp

import (
	"encoding/binary"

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

// memory is the address space of a run: the packet, and the regions that pointers lead to.
type memory struct {
	trace
	in      *Input
	regions []region
	packet  packet

	readsUnset, usesFreed bool // as in an Outcome
}

func (m *memory) allocate(r region) uint64 {
	m.regions = append(m.regions, r)
	return uint64(len(m.regions)-1)<<regionShift + regionMiddle
}

func (m *memory) resolve(address uint64) (*region, int) {
	index := address >> regionShift
	if index >= uint64(len(m.regions)) {
		index = 0
	}
	return &m.regions[index], int(int64(truncate(address, regionShift)) - regionMiddle)
}

func (m *memory) buffer(size uint64) []byte {
	if size > maxAllocation {
		m.fail("%d bytes are too many to hold", size)
	}
	return make([]byte, size)
}

func (m *memory) readable(address, size uint64) []byte { return m.access(address, size, false) }

func (m *memory) writable(address, size uint64) []byte { return m.access(address, size, true) }

// access checks and records an access, and returns the bytes themselves.
func (m *memory) access(address, size uint64, write bool) []byte {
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

func littleEndian(b []byte) uint64 {
	var word [8]byte
	copy(word[:], b)
	return binary.LittleEndian.Uint64(word[:])
}

func putLittleEndian(b []byte, v uint64) {
	var word [8]byte
	binary.LittleEndian.PutUint64(word[:], v)
	copy(b, word[:])
}
