// Package contents holds the entries that a map is given to start with: up to millions, in a few flat arrays.
//
// A Builder collects entries, and makes a Table that is sorted by key. A Table finds a key as the kernel's map of
// that type does, and lists the ranges of keys that find an entry, from which the solver learns many keys at a time.
package contents

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"sort"
	"sync"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// The limits on one map's given contents.
const (
	MaxEntries = 4 << 20   // an array's zeroes do not count
	MaxBytes   = 256 << 20 // of keys and values
)

// lengthSize is the bytes of the prefix length with which a trie's key starts.
const lengthSize = 4

// Table is a map's entries, in the order of their keys. It never changes, and is safe for concurrent use.
type Table struct {
	Map *object.Map
	// CPUs is how many values each entry has: 1, unless a per-CPU map's differ.
	CPUs int

	keys, values []byte
	order        []uint32 // by entry: how many were added before it
	parts        []uint32 // how many entries were added before each part
	digest       func() [sha256.Size]byte

	parents []int32 // of a trie, by entry: the longest prefix that covers it, or -1
	mu      sync.Mutex
	views   map[int]*Ranges
}

// Builder collects the entries of a Table.
type Builder struct {
	t     *Table
	added uint32
	end   uint64 // of an array: past its highest key so far
}

// CanHold reports whether maps of m's type have entries that a key finds and a dump shows.
func CanHold(m *object.Map) bool {
	t := m.Type
	return t.IsHash() && m.KeySize > 0 || t.IsIndexed() && m.KeySize == 4 && t != abi.ProgArray || t == abi.LPMTrie && m.KeySize > lengthSize
}

// NewBuilder starts with no entries for a map that CanHold some.
func NewBuilder(m *object.Map) *Builder { return &Builder{t: &Table{Map: m, CPUs: 1}} }

// NextPart starts a part, such as a file, within which Origin counts the entries.
func (b *Builder) NextPart() { b.t.parts = append(b.t.parts, b.added) }

// Skip counts a slot that holds nothing.
func (b *Builder) Skip() { b.added++ }

// Add adds an entry, which replaces any earlier one with its key. The values are one, or one for each CPU in a row.
func (b *Builder) Add(key, values []byte) error {
	t, m := b.t, b.t.Map
	var word [4]byte
	copy(word[:], key)
	switch first := binary.LittleEndian.Uint32(word[:]); {
	case t.indexed() && m.MaxEntries != 0 && first >= m.MaxEntries:
		return fmt.Errorf("the key %d is past the end of %s, whose keys are 0 to %d", first, m.Name, m.MaxEntries-1)
	case t.IsTrie() && first > uint32(t.KeyBits()):
		return fmt.Errorf("a prefix of %d bits is longer than the %d of a key of %s", first, t.KeyBits(), m.Name)
	}
	if size := m.ValueSize; len(values) > size && bytes.Equal(values[size:], values[:len(values)-size]) {
		values = values[:size]
	}
	b.added++
	if t.IsArray() {
		// A zero is kept only where it may replace an entry.
		index := uint64(binary.LittleEndian.Uint32(key))
		if isZero(values) && index >= b.end {
			return nil
		}
		b.end = max(b.end, index+1)
	}
	cpus := max(len(values)/max(m.ValueSize, 1), t.CPUs)
	if t.Len() >= MaxEntries || (t.Len()+1)*(m.KeySize+cpus*m.ValueSize) > MaxBytes {
		return fmt.Errorf("%s is given more than the limit of %d entries or %d MiB; give only the entries that the claims are about", m.Name, MaxEntries, MaxBytes>>20)
	}
	if err := b.widen(cpus, values); err != nil {
		return err
	}
	t.keys, t.order = append(t.keys, key...), append(t.order, b.added-1)
	for range t.stride() / max(len(values), 1) {
		t.values = append(t.values, values...)
	}
	if t.IsTrie() {
		added := t.Key(t.Len() - 1)
		fillFrom(added[lengthSize:], prefixLength(added), 0)
	}
	return nil
}

// widen gives the entries so far a value for each CPU.
func (b *Builder) widen(cpus int, values []byte) error {
	t, size := b.t, b.t.Map.ValueSize
	if t.CPUs > 1 && len(values) != size && len(values) != t.stride() {
		return fmt.Errorf("an entry of %s has values for %d CPUs, and an earlier one for %d", t.Map.Name, len(values)/size, t.CPUs)
	}
	if cpus > t.CPUs {
		wide := make([]byte, 0, cpus*len(t.values))
		for value := range slices.Chunk(t.values, size) {
			for range cpus {
				wide = append(wide, value...)
			}
		}
		t.values, t.CPUs = wide, cpus
	}
	return nil
}

// Table sorts the entries. It fails if they are more than the map holds. The Builder must not be used again.
func (b *Builder) Table() (*Table, error) {
	added := b.t
	t := &Table{Map: added.Map, CPUs: added.CPUs, parts: added.parts, views: map[int]*Ranges{}}
	t.keys, t.values = make([]byte, 0, len(added.keys)), make([]byte, 0, len(added.values))
	sorted := added.sorted()
	for n, i := range sorted {
		replaced := n+1 < len(sorted) && bytes.Equal(added.Key(i), added.Key(sorted[n+1]))
		if !replaced && !(t.IsArray() && isZero(added.Values(i))) {
			t.keys, t.values, t.order = append(t.keys, added.Key(i)...), append(t.values, added.Values(i)...), append(t.order, added.order[i])
		}
	}
	if limit := t.Map.MaxEntries; limit != 0 && t.Len() > int(limit) {
		return nil, fmt.Errorf("%s is given %d entries, but holds at most %d; use the object that was loaded, or fewer entries", t.Map.Name, t.Len(), limit)
	}
	if t.IsTrie() {
		t.link()
	}
	t.digest = sync.OnceValue(func() [sha256.Size]byte {
		keys, values := sha256.Sum256(t.keys), sha256.Sum256(t.values)
		return sha256.Sum256(append(keys[:], values[:]...))
	})
	return t, nil
}

// sorted orders the entries by key, and then as they were added. The first 8 bytes settle most comparisons without a cache miss.
func (t *Table) sorted() []int {
	type item struct {
		lead  uint64
		entry int
	}
	items := make([]item, t.Len())
	for i := range items {
		var lead [8]byte
		Rank(t, lead[:0:8], t.Key(i)[:min(t.Map.KeySize, 8+t.Map.KeySize-t.RankSize())])
		items[i] = item{binary.BigEndian.Uint64(lead[:]), i}
	}
	slices.SortFunc(items, func(x, y item) int {
		if x.lead != y.lead {
			return cmp.Compare(x.lead, y.lead)
		}
		return cmp.Or(t.compare(t.Key(x.entry), t.Key(y.entry)), x.entry-y.entry)
	})
	order := make([]int, len(items))
	for i, it := range items {
		order[i] = it.entry
	}
	return order
}

func (t *Table) compare(x, y []byte) int {
	switch {
	case t.indexed():
		return cmp.Compare(binary.LittleEndian.Uint32(x), binary.LittleEndian.Uint32(y))
	case t.IsTrie():
		return cmp.Or(bytes.Compare(x[lengthSize:], y[lengthSize:]), prefixLength(x)-prefixLength(y))
	}
	return bytes.Compare(x, y)
}

func isZero(data []byte) bool { return !slices.ContainsFunc(data, func(b byte) bool { return b != 0 }) }

func (t *Table) indexed() bool { return t.Map.Type.IsIndexed() }

// IsArray reports whether a key with no entry has a value all the same: zero.
func (t *Table) IsArray() bool { return t.Map.Type.IsArray() }

// IsTrie reports whether the keys are prefixes.
func (t *Table) IsTrie() bool { return t.Map.Type == abi.LPMTrie }

// Len is the number of entries.
func (t *Table) Len() int { return len(t.order) }

// Slots is how many slots an indexed map needs for the entries.
func (t *Table) Slots() int {
	if t.Len() == 0 || !t.indexed() {
		return 0
	}
	return int(binary.LittleEndian.Uint32(t.Key(t.Len()-1))) + 1
}

// Key is the key of entry i. It must not be changed.
func (t *Table) Key(i int) []byte { return t.keys[i*t.Map.KeySize : (i+1)*t.Map.KeySize] }

func (t *Table) stride() int { return t.CPUs * t.Map.ValueSize }

// Values is the values of entry i, one for each of the CPUs. They must not be changed.
func (t *Table) Values(i int) []byte { return t.values[i*t.stride() : (i+1)*t.stride()] }

// Value is the value of entry i on one CPU. A CPU that the host did not have is like its last.
func (t *Table) Value(i, cpu int) []byte {
	return t.Values(i)[min(cpu, t.CPUs-1)*t.Map.ValueSize:][:t.Map.ValueSize]
}

// Origin says which entry of which part gave entry i. Both count from 0.
func (t *Table) Origin(i int) (part, entry int) {
	part = sort.Search(len(t.parts), func(p int) bool { return t.parts[p] > t.order[i] }) - 1
	if part < 0 {
		return 0, int(t.order[i])
	}
	return part, int(t.order[i] - t.parts[part])
}

// Digest is the same for two Tables of one map if and only if they hold the same entries.
func (t *Table) Digest() [sha256.Size]byte { return t.digest() }

// Find returns the entry that a lookup of key finds: in a trie, the longest prefix that matches.
func (t *Table) Find(key []byte) (entry int, ok bool) {
	i := sort.Search(t.Len(), func(i int) bool { return t.compare(t.Key(i), key) > 0 }) - 1
	if !t.IsTrie() {
		return i, i >= 0 && bytes.Equal(t.Key(i), key)
	}
	if prefixLength(key) > t.KeyBits() {
		return -1, false
	}
	// Every prefix that matches sorts before key, and covers whatever lies between the two.
	for i >= 0 && !Matches(t.Key(i), key) {
		i = int(t.parents[i])
	}
	return i, i >= 0
}
