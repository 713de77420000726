package contents

import (
	"bytes"
	"encoding/binary"
	"math"
)

// KeyBits is the length of a trie's longest prefix.
func (t *Table) KeyBits() int { return 8 * (t.Map.KeySize - lengthSize) }

func prefixLength(key []byte) int { return int(min(binary.LittleEndian.Uint32(key), math.MaxInt32)) }

// Matches reports whether a lookup of key in a trie may find the entry whose key is prefix.
func Matches(prefix, key []byte) bool {
	n := prefixLength(prefix)
	if n > prefixLength(key) || n > 8*(len(key)-lengthSize) {
		return false
	}
	x, y := prefix[lengthSize:], key[lengthSize:]
	return bytes.Equal(x[:n/8], y[:n/8]) && (n%8 == 0 || (x[n/8]^y[n/8])>>(8-n%8) == 0)
}

// Shorten returns a trie's key with the prefix length n, and zeroes behind the prefix.
func Shorten(key []byte, n int) []byte {
	out := append(binary.LittleEndian.AppendUint32(nil, uint32(n)), key[lengthSize:]...)
	fillFrom(out[lengthSize:], n, 0)
	return out
}

// fillFrom makes the bits of data from bit n on, counted from the left, like those of with.
func fillFrom(data []byte, n int, with byte) {
	for i := n / 8; i < len(data); i++ {
		rest := byte(0xff) >> max(n-8*i, 0)
		data[i] = data[i]&^rest | with&rest
	}
}

// Parent returns the longest prefix that covers an entry of a trie, if there is one.
func (t *Table) Parent(entry int) (parent int, ok bool) {
	if t.parents == nil {
		return -1, false
	}
	return int(t.parents[entry]), t.parents[entry] >= 0
}

// link finds each prefix's parent. In sorted order that is its predecessor, or one of the predecessor's ancestors.
func (t *Table) link() {
	t.parents = make([]int32, t.Len())
	for i := range t.parents {
		parent := int32(i - 1)
		for parent >= 0 && !Matches(t.Key(int(parent)), t.Key(i)) {
			parent = t.parents[parent]
		}
		t.parents[i] = parent
	}
}
