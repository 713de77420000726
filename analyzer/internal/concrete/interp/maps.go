package interp

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/object"
)

// store is the contents of a map.
type store struct {
	spec    *object.Map
	named   *object.Map // what steps call it: for an inner map, the outer one
	outer   []byte      // an inner map's key in the outer one
	address uint64
	cells   []*cell // in the order of insertion
	byKey   map[string]*cell
	given   *contents.Table
	take    func(entry int) // puts a given entry among the cells, once
}

// cell is an entry of a map.
type cell struct {
	store      *store
	key, value []byte
	inner      *store
	address    uint64 // of value, once a program has it
	freed      bool   // it has been deleted or replaced
}

// mapSet is the maps that a run has used.
type mapSet struct {
	*memory
	maps  []*store
	taken []Taken
}

func (ms *mapSet) newStore(spec, named *object.Map, outer []byte) *store {
	if spec.KeySize > maxAllocation || spec.ValueSize > maxAllocation {
		ms.fail("the entries of %s are too large to hold", named.Name)
	}
	s := &store{spec: spec, named: named, outer: outer, byKey: map[string]*cell{}}
	s.address = ms.allocate(region{kind: mapHandle, store: s})
	ms.maps = append(ms.maps, s)
	ms.attachGiven(s)
	return s
}

func (ms *mapSet) storeOf(spec *object.Map) *store {
	for _, s := range ms.maps {
		if s.named == spec && s.outer == nil {
			return s
		}
	}
	s := ms.newStore(spec, spec, nil)
	if spec.Section {
		data := s.put(make([]byte, 4), spec.Data).value
		for _, g := range ms.in.Object.Globals {
			if value, ok := ms.in.Globals[g.Name]; ok && g.Map == spec {
				copy(data[g.Offset:g.Offset+g.Size], value)
			}
		}
	}
	return s
}

func (ms *mapSet) storeAt(address uint64) *store {
	r, offset := ms.resolve(address)
	if r.kind != mapHandle || offset != 0 {
		ms.fail("a map is needed, and %#x is none", address)
	}
	return r.store
}

func (ms *mapSet) fillMaps() {
	for _, e := range ms.in.Entries {
		s := ms.storeOf(e.Map)
		switch {
		case e.Outer != nil:
			ms.innerStore(s, e.Outer, len(e.Key), len(e.Value)).put(e.Key, e.Value)
		case !s.holdsMaps():
			s.put(e.Key, e.Value)
		}
	}
	for _, e := range ms.in.Entries {
		if s := ms.storeOf(e.Map); s.holdsMaps() && e.Outer == nil {
			ms.innerStore(s, e.Key, 4, 0)
		}
	}
}

// innerStore finds or makes the map under a key. Without a template it is a hash with the given sizes.
func (ms *mapSet) innerStore(outer *store, key []byte, keySize, valueSize int) *store {
	c := outer.byKey[outer.identity(key)]
	if c == nil {
		outer.fetch(key)
		c = outer.byKey[outer.identity(key)]
	}
	if c == nil {
		c = outer.put(key, nil)
	}
	if c.inner == nil {
		spec := outer.spec.Inner
		if spec == nil {
			spec = &object.Map{Type: abi.Hash, KeySize: keySize, ValueSize: valueSize}
		}
		for _, e := range ms.in.Entries {
			if e.Map == outer.spec && e.Outer == nil && e.Slots != 0 && bytes.Equal(e.Key, c.key) {
				sized := *spec
				spec, sized.MaxEntries = &sized, e.Slots
			}
		}
		c.inner = ms.newStore(spec, outer.spec, c.key)
	}
	return c.inner
}

func (s *store) holdsMaps() bool { return s.spec.Type.HoldsMaps() }

func (s *store) isArray() bool {
	return s.spec.Type.IsArray() || s.spec.Section
}

func (s *store) isTrie() bool { return s.spec.Type == abi.LPMTrie && s.spec.KeySize >= 4 }

// resized is a copy of b with exactly size bytes.
func resized(b []byte, size int) []byte {
	out := make([]byte, size)
	copy(out, b)
	return out
}

// identity is the same for keys that name one entry. A trie ignores the bits behind the prefix.
func (s *store) identity(key []byte) string {
	key = resized(key, s.spec.KeySize)
	if s.isTrie() {
		prefix := int(min(prefixLength(key), s.keyBits()))
		for i := prefix; i < int(s.keyBits()); i++ {
			key[4+i/8] &^= 0x80 >> (i % 8)
		}
	}
	return string(key)
}

func (s *store) keyBits() uint32 { return 8 * uint32(s.spec.KeySize-4) }

func prefixLength(key []byte) uint32 { return binary.LittleEndian.Uint32(key) }

// put makes a new entry. A pointer to the value that it replaces keeps the old bytes.
func (s *store) put(key, value []byte) *cell {
	s.remove(key)
	c := &cell{store: s, key: resized(key, s.spec.KeySize), value: resized(value, s.spec.ValueSize)}
	s.cells = append(s.cells, c)
	s.byKey[s.identity(key)] = c
	return c
}

func (s *store) remove(key []byte) bool {
	id := s.identity(key)
	c := s.byKey[id]
	if c != nil {
		c.freed = true
		delete(s.byKey, id)
		s.cells = slices.DeleteFunc(s.cells, func(other *cell) bool { return other == c })
	}
	return c != nil
}

func (s *store) find(key []byte) *cell {
	s.fetch(key)
	if s.isTrie() {
		return s.longestPrefix(key)
	}
	c := s.byKey[string(key)]
	if c == nil && s.isArray() && littleEndian(key) < uint64(s.spec.MaxEntries) {
		return s.put(key, nil)
	}
	return c
}

func (s *store) longestPrefix(key []byte) (best *cell) {
	if prefixLength(key) > s.keyBits() {
		return nil
	}
	for _, c := range s.cells {
		length := prefixLength(c.key)
		if length <= min(prefixLength(key), commonBits(c.key[4:], key[4:])) && (best == nil || length > prefixLength(best.key)) {
			best = c
		}
	}
	return best
}

func commonBits(a, b []byte) uint32 {
	for i := range a {
		if a[i] != b[i] {
			return uint32(8*i + bits.LeadingZeros8(a[i]^b[i]))
		}
	}
	return uint32(8 * len(a))
}

// valueAddress is what a lookup that finds c returns.
func (ms *mapSet) valueAddress(c *cell) uint64 {
	switch {
	case c == nil:
		return 0
	case c.inner != nil:
		return c.inner.address
	case c.address == 0:
		c.address = ms.allocate(region{kind: mapValue, data: c.value, store: c.store, cell: c})
	}
	return c.address
}

func (ms *mapSet) entries() []Entry {
	var all []Entry
	for _, s := range ms.maps {
		for _, c := range s.cells {
			e := Entry{Map: s.named, Outer: s.outer, Key: c.key}
			if c.inner == nil {
				e.Value = c.value
			}
			all = append(all, e)
		}
	}
	slices.SortStableFunc(all, func(a, b Entry) int {
		if byName := strings.Compare(a.Map.Name, b.Map.Name); byName != 0 {
			return byName
		}
		return bytes.Compare(a.Outer, b.Outer)
	})
	return all
}
