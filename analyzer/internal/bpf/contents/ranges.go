package contents

import (
	"bytes"
	"slices"
	"sort"
)

// Ranges lists the keys that find an entry, as ranges that are sorted and disjoint.
//
// They are ranges of ranks. A key's rank is its bytes with the most significant first: an index reversed, a trie's
// key without its length, and any other as it is. A hash has one range for each entry. A trie has up to two:
// 10.0.0.0/8 and 10.66.0.0/16 make three ranges, of which the first and the last find the /8.
type Ranges struct {
	size        int
	first, last []byte
	entries     []int32 // nil where range i is entry i
}

// RankSize is the number of bytes in a rank.
func (t *Table) RankSize() int {
	if t.IsTrie() {
		return t.Map.KeySize - lengthSize
	}
	return t.Map.KeySize
}

// Rank appends the rank of a key of t. Its bytes may be values, or terms for them.
func Rank[Byte any](t *Table, to, key []Byte) []Byte {
	if t.IsTrie() {
		return append(to, key[lengthSize:]...)
	}
	to = append(to, key...)
	if t.indexed() {
		slices.Reverse(to[len(to)-len(key):])
	}
	return to
}

// maxViews bounds the memory of a trie that is looked up with many prefix lengths.
const maxViews = 4

// Ranges lists the keys that find an entry. In a trie those are the keys of the prefix length given.
func (t *Table) Ranges(length int) *Ranges {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.IsTrie() {
		length = 0
	}
	if r := t.views[length]; r != nil {
		return r
	}
	r := &Ranges{size: t.RankSize(), first: t.keys, last: t.keys}
	if t.IsTrie() {
		r = t.flatten(length)
	} else if t.indexed() {
		r.first = make([]byte, 0, len(t.keys))
		for i := range t.Len() {
			r.first = Rank(t, r.first, t.Key(i))
		}
		r.last = r.first
	}
	if len(t.views) >= maxViews {
		clear(t.views)
	}
	t.views[length] = r
	return r
}

// flatten sweeps over the prefixes in order, with a stack of those that cover the place that it has reached.
func (t *Table) flatten(length int) *Ranges {
	r := &Ranges{size: t.RankSize(), entries: []int32{}}
	var open []int
	next, last, done := make([]byte, r.size), make([]byte, r.size), false
	emit := func(entry int) { // from next up to last
		if !done && bytes.Compare(next, last) <= 0 {
			r.first, r.last, r.entries = append(r.first, next...), append(r.last, last...), append(r.entries, int32(entry))
			copy(next, last)
			done = !Step(next, 1)
		}
	}
	closeUpTo := func(key []byte) {
		for len(open) > 0 && (key == nil || !Matches(t.Key(open[len(open)-1]), key)) {
			top := t.Key(open[len(open)-1])
			copy(last, top[lengthSize:])
			fillFrom(last, prefixLength(top), 0xff)
			emit(open[len(open)-1])
			open = open[:len(open)-1]
		}
	}
	for i := range t.Len() {
		if key := t.Key(i); prefixLength(key) <= length {
			closeUpTo(key)
			copy(last, key[lengthSize:])
			if len(open) > 0 && Step(last, -1) {
				emit(open[len(open)-1])
			}
			copy(next, key[lengthSize:])
			open = append(open, i)
		}
	}
	closeUpTo(nil)
	return r
}

// Step adds 1 or -1 to a rank in place. It is false if that wraps around.
func Step(rank []byte, by int) bool {
	for i := len(rank) - 1; i >= 0; i-- {
		sum := int(rank[i]) + by
		rank[i] = byte(sum)
		if sum >= 0 && sum <= 0xff {
			return true
		}
	}
	return false
}

// Len is the number of ranges.
func (r *Ranges) Len() int { return len(r.first) / r.size }

// First is the lowest rank in range i. It must not be changed.
func (r *Ranges) First(i int) []byte { return r.first[i*r.size : (i+1)*r.size] }

// Last is the highest rank in range i. It must not be changed.
func (r *Ranges) Last(i int) []byte { return r.last[i*r.size : (i+1)*r.size] }

// Entry is the entry that the keys of range i find.
func (r *Ranges) Entry(i int) int {
	if r.entries == nil {
		return i
	}
	return int(r.entries[i])
}

// Search returns the first range that does not end before rank, or Len, and whether rank lies in it.
func (r *Ranges) Search(rank []byte) (i int, inside bool) {
	i = sort.Search(r.Len(), func(i int) bool { return bytes.Compare(r.Last(i), rank) >= 0 })
	return i, i < r.Len() && bytes.Compare(r.First(i), rank) <= 0
}

// Run returns the first and the last of the ranges around range i between which no key is missing.
func (r *Ranges) Run(i int) (first, last int) {
	after := make([]byte, r.size)
	touches := func(i int) bool {
		copy(after, r.Last(i))
		return Step(after, 1) && bytes.Equal(after, r.First(i+1))
	}
	for first = i; first > 0 && touches(first-1); {
		first--
	}
	for last = i; last+1 < r.Len() && touches(last); {
		last++
	}
	return first, last
}
