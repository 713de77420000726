package interp

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
)

func (ms *mapSet) mapHelper(model string, a args) (uint64, bool) {
	switch model {
	case "map_lookup_elem", "map_lookup_percpu_elem":
		s, key := ms.mapAndKey(a)
		return ms.valueAddress(ms.lookup(s, key)), true
	case "map_update_elem":
		s, key := ms.mapAndKey(a)
		return s.update(key, ms.readable(a[2], uint64(s.spec.ValueSize)), a[3]), true
	case "map_delete_elem":
		s, key := ms.mapAndKey(a)
		return s.delete(key), true
	}
	return 0, false
}

func (ms *mapSet) mapAndKey(a args) (*store, []byte) {
	s := ms.storeAt(a[0])
	return s, ms.readable(a[1], uint64(s.spec.KeySize))
}

// overfills reports whether an update would add a key to a full hash map. Given entries are counted by the caller's Choice.
func (ms *mapSet) overfills(a args) bool {
	s := ms.storeAt(a[0])
	kind := s.spec.Type
	if !kind.IsHash() || kind.IsLRU() || kind == abi.ResizableHash || s.given != nil || s.outer != nil || s.spec.MaxEntries == 0 || len(s.cells) < int(s.spec.MaxEntries) {
		return false
	}
	_, key := ms.mapAndKey(a)
	return a[3] <= abi.UpdateNew && s.byKey[s.identity(key)] == nil
}

func (ms *mapSet) lookup(s *store, key []byte) *cell {
	c := s.find(key)
	ms.record(Step{Kind: Lookup, Map: s.named, Outer: s.outer, Key: slices.Clone(key), Taken: c != nil})
	return c
}

func (s *store) update(key, value []byte, flags uint64) uint64 {
	locked := flags&abi.UpdateLocked != 0
	flags &^= abi.UpdateLocked
	if flags > abi.UpdateExisting || s.isTrie() && prefixLength(key) > s.keyBits() {
		return abi.ErrInvalid
	}
	s.fetch(key)
	old := s.byKey[s.identity(key)]
	if s.isArray() {
		old = s.find(key)
		if old == nil {
			return abi.ErrTooBig
		}
	}
	switch {
	case old != nil && flags == abi.UpdateNew:
		return abi.ErrExists
	case old == nil && flags == abi.UpdateExisting:
		return abi.ErrNoEntry
	case old != nil && (locked || s.isArray() || s.spec.Type.IsPerCPU()):
		copy(old.value, value)
	default:
		s.put(key, value)
	}
	return 0
}

func (s *store) delete(key []byte) uint64 {
	s.fetch(key)
	switch {
	case s.isArray() || s.isTrie() && prefixLength(key) > s.keyBits():
		return abi.ErrInvalid
	case !s.remove(key):
		return abi.ErrNoEntry
	}
	return 0
}
