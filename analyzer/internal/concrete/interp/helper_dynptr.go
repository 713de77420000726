package interp

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// dynptr is a pointer with a size. The program's struct bpf_dynptr holds its number from 1, or 0 for a null one.
type dynptr struct {
	address uint64 // contextAddress for the packet
	size    uint64
	start   uint64 // how far bpf_dynptr_adjust has moved it
}

func (m *machine) dynptrHelper(model string, a args) (uint64, bool) {
	switch model {
	case "dynptr_from_skb", "dynptr_from_xdp":
		return m.newDynptr(a[2], dynptr{address: a[0], size: uint64(m.packet.len())}, a[1]), true
	case "dynptr_from_mem":
		return m.newDynptr(a[3], dynptr{address: a[0], size: truncate(a[1], 32)}, a[2]), true
	case "ringbuf_reserve_dynptr":
		size := truncate(a[1], 32)
		record := m.allocate(region{kind: mapValue, store: m.storeAt(a[0]), data: m.buffer(size)})
		return m.newDynptr(a[3], dynptr{address: record, size: size}, a[2]), true
	case "dynptr_read":
		return m.dynptrRead(m.dynptrAt(a[2]), truncate(a[3], 32), a[0], truncate(a[1], 32), a[4]), true
	case "dynptr_write":
		return m.dynptrWrite(m.dynptrAt(a[0]), truncate(a[1], 32), a[2], truncate(a[3], 32), a[4]), true
	case "dynptr_data":
		if d := m.dynptrAt(a[0]); d.address != contextAddress {
			return m.slice(d, truncate(a[1], 32), truncate(a[2], 32)), true
		}
		return 0, true
	case "dynptr_slice", "dynptr_slice_rdwr":
		return m.slice(m.dynptrAt(a[0]), truncate(a[1], 32), truncate(a[3], 32)), true
	case "dynptr_size":
		if d := m.dynptrAt(a[0]); d.address != 0 {
			return d.size, true
		}
		return abi.AsInt(abi.ErrInvalid), true
	case "dynptr_is_null":
		if m.dynptrAt(a[0]).address == 0 {
			return 1, true
		}
		return 0, true
	case "dynptr_clone":
		d := m.dynptrAt(a[0])
		m.newDynptr(a[1], d, 0)
		if d.address == 0 {
			return abi.AsInt(abi.ErrInvalid), true
		}
		return 0, true
	case "dynptr_adjust":
		return abi.AsInt(m.adjustDynptr(a[0], truncate(a[1], 32), truncate(a[2], 32))), true
	}
	return 0, false
}

func (m *machine) adjustDynptr(address, from, to uint64) uint64 {
	d := m.dynptrAt(address)
	switch {
	case d.address == 0 || from > to:
		return abi.ErrInvalid
	case to > d.size:
		return abi.ErrRange
	}
	return m.newDynptr(address, dynptr{d.address, to - from, d.start + from}, 0)
}

func (m *machine) newDynptr(address uint64, d dynptr, flags uint64) uint64 {
	handle := m.writable(address, abi.DynptrSize)
	clear(handle)
	switch {
	case d.size > abi.MaxDynptrSize:
		return abi.ErrTooBig
	case flags != 0:
		return abi.ErrInvalid
	}
	m.dynptrs = append(m.dynptrs, d)
	putLittle(handle, uint64(len(m.dynptrs)))
	return 0
}

func (m *machine) dynptrAt(address uint64) dynptr {
	n := little(m.readable(address, abi.DynptrSize))
	if n == 0 || n > uint64(len(m.dynptrs)) {
		return dynptr{}
	}
	return m.dynptrs[n-1]
}

func (m *machine) dynptrRead(d dynptr, offset, to, size, flags uint64) uint64 {
	switch {
	case d.address == 0 || flags != 0:
		return abi.ErrInvalid
	case offset+size > d.size:
		return abi.ErrTooBig
	case d.address != contextAddress:
		copy(m.writable(to, size), m.readable(d.address+d.start+offset, size))
		return 0
	case m.in.Hook == object.XDP:
		return m.xdpCopy(d.start+offset, to, size, false)
	}
	return m.skbLoad(d.start+offset, m.writable(to, size))
}

func (m *machine) dynptrWrite(d dynptr, offset, from, size, flags uint64) uint64 {
	switch {
	case d.address == 0:
		return abi.ErrInvalid
	case offset+size > d.size:
		return abi.ErrTooBig
	case d.address == contextAddress && m.in.Hook != object.XDP:
		return m.skbStore(d.start+offset, m.readable(from, size), flags)
	case flags != 0:
		return abi.ErrInvalid
	case d.address == contextAddress:
		return m.xdpCopy(d.start+offset, from, size, true)
	}
	copy(m.writable(d.address+d.start+offset, size), m.readable(from, size))
	return 0
}

// slice points into the memory itself, as the packet is linear.
func (m *machine) slice(d dynptr, offset, size uint64) uint64 {
	switch {
	case d.address == 0 || offset+size > d.size:
		return 0
	case d.address != contextAddress:
		return d.address + d.start + offset
	case !m.packet.holds(d.start+offset, size):
		return 0
	}
	return packetAddress + uint64(m.packet.start) + d.start + offset
}
