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

func (k *kernel) dynptrHelper(model string, a args) (uint64, bool) {
	switch model {
	case "dynptr_from_skb", "dynptr_from_xdp":
		return k.newDynptr(a[2], dynptr{address: a[0], size: uint64(k.packet.len())}, a[1]), true
	case "dynptr_from_mem":
		return k.newDynptr(a[3], dynptr{address: a[0], size: truncate(a[1], 32)}, a[2]), true
	case "ringbuf_reserve_dynptr":
		size := truncate(a[1], 32)
		record := k.allocate(region{kind: mapValue, store: k.storeAt(a[0]), data: k.buffer(size)})
		return k.newDynptr(a[3], dynptr{address: record, size: size}, a[2]), true
	case "dynptr_read":
		return k.dynptrRead(k.dynptrAt(a[2]), truncate(a[3], 32), a[0], truncate(a[1], 32), a[4]), true
	case "dynptr_write":
		return k.dynptrWrite(k.dynptrAt(a[0]), truncate(a[1], 32), a[2], truncate(a[3], 32), a[4]), true
	case "dynptr_data":
		if d := k.dynptrAt(a[0]); d.address != contextAddress {
			return k.slice(d, truncate(a[1], 32), truncate(a[2], 32)), true
		}
		return 0, true
	case "dynptr_slice", "dynptr_slice_rdwr":
		return k.slice(k.dynptrAt(a[0]), truncate(a[1], 32), truncate(a[3], 32)), true
	case "dynptr_size":
		if d := k.dynptrAt(a[0]); d.address != 0 {
			return d.size, true
		}
		return abi.AsInt(abi.ErrInvalid), true
	case "dynptr_is_null":
		if k.dynptrAt(a[0]).address == 0 {
			return 1, true
		}
		return 0, true
	case "dynptr_clone":
		d := k.dynptrAt(a[0])
		k.newDynptr(a[1], d, 0)
		if d.address == 0 {
			return abi.AsInt(abi.ErrInvalid), true
		}
		return 0, true
	case "dynptr_adjust":
		return abi.AsInt(k.adjustDynptr(a[0], truncate(a[1], 32), truncate(a[2], 32))), true
	}
	return 0, false
}

func (k *kernel) adjustDynptr(address, from, to uint64) uint64 {
	d := k.dynptrAt(address)
	switch {
	case d.address == 0 || from > to:
		return abi.ErrInvalid
	case to > d.size:
		return abi.ErrRange
	}
	return k.newDynptr(address, dynptr{d.address, to - from, d.start + from}, 0)
}

func (k *kernel) newDynptr(address uint64, d dynptr, flags uint64) uint64 {
	handle := k.writable(address, abi.DynptrSize)
	clear(handle)
	switch {
	case d.size > abi.MaxDynptrSize:
		return abi.ErrTooBig
	case flags != 0:
		return abi.ErrInvalid
	}
	k.dynptrs = append(k.dynptrs, d)
	putLittleEndian(handle, uint64(len(k.dynptrs)))
	return 0
}

func (k *kernel) dynptrAt(address uint64) dynptr {
	n := littleEndian(k.readable(address, abi.DynptrSize))
	if n == 0 || n > uint64(len(k.dynptrs)) {
		return dynptr{}
	}
	return k.dynptrs[n-1]
}

func (k *kernel) dynptrRead(d dynptr, offset, to, size, flags uint64) uint64 {
	switch {
	case d.address == 0 || flags != 0:
		return abi.ErrInvalid
	case offset+size > d.size:
		return abi.ErrTooBig
	case d.address != contextAddress:
		copy(k.writable(to, size), k.readable(d.address+d.start+offset, size))
		return 0
	case k.in.Hook == object.XDP:
		return k.xdpCopy(d.start+offset, to, size, false)
	}
	return k.skbLoad(d.start+offset, k.writable(to, size))
}

func (k *kernel) dynptrWrite(d dynptr, offset, from, size, flags uint64) uint64 {
	switch {
	case d.address == 0:
		return abi.ErrInvalid
	case offset+size > d.size:
		return abi.ErrTooBig
	case d.address == contextAddress && k.in.Hook != object.XDP:
		return k.skbStore(d.start+offset, k.readable(from, size), flags)
	case flags != 0:
		return abi.ErrInvalid
	case d.address == contextAddress:
		return k.xdpCopy(d.start+offset, from, size, true)
	}
	copy(k.writable(d.address+d.start+offset, size), k.readable(from, size))
	return 0
}

// slice points into the memory itself, as the packet is linear.
func (k *kernel) slice(d dynptr, offset, size uint64) uint64 {
	switch {
	case d.address == 0 || offset+size > d.size:
		return 0
	case d.address != contextAddress:
		return d.address + d.start + offset
	case !k.packet.holds(d.start+offset, size):
		return 0
	}
	return packetAddress + uint64(k.packet.start) + d.start + offset
}
