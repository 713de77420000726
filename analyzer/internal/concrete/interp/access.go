package interp

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

func (m *machine) load(f *frame, ins *object.Insn) {
	size := abi.AccessSize(ins.Op)
	address := m.get(f, ins.Src) + uint64(ins.Off)
	var v uint64
	if r, offset := m.resolve(address); r.kind == contextMemory {
		v = m.loadContext(offset, size)
	} else {
		v = littleEndian(m.readable(address, uint64(size)))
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
	putLittleEndian(m.writable(address, uint64(abi.AccessSize(ins.Op))), v)
}

func (m *machine) atomic(f *frame, ins *object.Insn) {
	size := abi.AccessSize(ins.Op)
	if ins.Imm == abi.AtomicLoad {
		m.set(f, ins.Dst, littleEndian(m.readable(m.get(f, ins.Src)+uint64(ins.Off), uint64(size))))
		return
	}
	v := m.get(f, ins.Src)
	cell := m.writable(m.get(f, ins.Dst)+uint64(ins.Off), uint64(size))
	old := littleEndian(cell)
	switch ins.Imm {
	case abi.AtomicStore, abi.AtomicExchange:
	case abi.AtomicCompare:
		if old == truncate(m.get(f, 0), 8*size) {
			putLittleEndian(cell, v)
		}
		m.set(f, 0, old)
		return
	case abi.Add, abi.Or, abi.And, abi.Xor, abi.Add | abi.AtomicFetch, abi.Or | abi.AtomicFetch, abi.And | abi.AtomicFetch, abi.Xor | abi.AtomicFetch:
		v = m.arithmetic(uint8(ins.Imm)&abi.CodeMask, old, v, 8*size, false)
	default:
		m.fail("%#x is no atomic operation", ins.Imm)
	}
	putLittleEndian(cell, v)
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
	f.returned(reverse(littleEndian(m.packetBytes(m.packet.start+offset, size, false)), 8*size))
	return true
}
