package interp

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
)

func (m *machine) loopHelper(model string, a args) (uint64, bool) {
	switch model {
	case "loop":
		return m.loop(a), true
	case "for_each_map_elem":
		return m.forEachElement(a), true
	case "iter_num_new":
		return newIterator(m.writable(a[0], 8), int64(int32(a[1])), int64(int32(a[2]))), true
	case "iter_num_next":
		state := m.writable(a[0], 8)
		next := int32(littleEndian(state[:4])) + 1
		if next >= int32(littleEndian(state[4:])) {
			clear(state)
			return 0, true
		}
		putLittleEndian(state[:4], uint64(next))
		return a[0], true
	case "iter_num_destroy":
		return 0, true
	}
	return 0, false
}

// newIterator lays its state out as the kernel does: the current number, then the end.
func newIterator(state []byte, start, end int64) uint64 {
	clear(state)
	switch {
	case start > end:
		return abi.ErrInvalid
	case end-start > abi.MaxLoops:
		return abi.ErrTooBig
	}
	putLittleEndian(state[:4], uint64(start-1))
	putLittleEndian(state[4:], uint64(end))
	return 0
}

func (m *machine) callback(address uint64, values ...uint64) uint64 {
	r, offset := m.resolve(address)
	if r.kind != function || r.code != m.code || offset != 0 {
		m.fail("a function is needed, and %#x is none", address)
	}
	return m.invoke(r.entry, arguments(values...))
}

func (m *machine) loop(a args) uint64 {
	count := truncate(a[0], 32)
	switch {
	case a[3] != 0:
		return abi.ErrInvalid
	case count > abi.MaxLoops:
		return abi.ErrTooBig
	}
	for i := range count {
		if m.callback(a[1], i, a[2]) != 0 {
			return i + 1
		}
	}
	return count
}

func (m *machine) forEachElement(a args) uint64 {
	s := m.storeAt(a[0])
	if a[3] != 0 {
		return abi.ErrInvalid
	}
	if !s.isArray() {
		m.fetchAll(s)
	}
	cells := slices.Clone(s.cells)
	count := uint64(len(cells))
	if s.isArray() {
		count = uint64(s.spec.MaxEntries)
	}
	for i := range count {
		key := make([]byte, s.spec.KeySize)
		if s.isArray() {
			putLittleEndian(key, i)
		} else {
			copy(key, cells[i].key)
		}
		c := m.lookup(s, key)
		if c != nil && m.callback(a[1], a[0], m.allocate(region{kind: plainMemory, data: key}), m.valueAddress(c), a[2]) != 0 {
			return i + 1
		}
	}
	return count
}
