package contents

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/cilium/ebpf"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/internal/testenv"
)

// randomKey has few bits that vary, at both ends, so that prefixes nest and touch.
func randomKey(r *rand.Rand, size int) []byte {
	key := binary.LittleEndian.AppendUint32(nil, uint32(r.IntN(8*size+1)))
	for range size {
		key = append(key, []byte{0, 0, 1, 0x80, 0xfe, 0xff, 0xff}[r.IntN(7)])
	}
	return key
}

// A Table, its Ranges and the kernel's trie find the same entry for every key.
func TestTrieAgainstKernel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for round := range 60 {
		size := []int{1, 4, 16}[round%3]
		trie, err := ebpf.NewMap(&ebpf.MapSpec{Type: ebpf.LPMTrie, KeySize: uint32(4 + size), ValueSize: 1, MaxEntries: 256, Flags: 1})
		if err != nil {
			testenv.Skip(t, "the kernel makes no trie: %v", err)
		}
		b := NewBuilder(&object.Map{Type: abi.LPMTrie, KeySize: 4 + size, ValueSize: 1})
		for i := range 1 + 2*round {
			key, value := randomKey(r, size), []byte{byte(i + 1)}
			if err := trie.Put(key, value); err != nil {
				t.Fatal(err)
			} else if err := b.Add(key, value); err != nil {
				t.Fatal(err)
			}
		}
		table, _ := b.Table()
		for range 300 {
			key := randomKey(r, size)
			want, _ := trie.LookupBytes(key)
			var found, ranged []byte
			if i, ok := table.Find(key); ok {
				found = table.Values(i)
			}
			ranges := table.Ranges(prefixLength(key))
			if i, ok := ranges.Search(Rank(table, nil, key)); ok {
				ranged = table.Values(ranges.Entry(i))
			}
			if !bytes.Equal(found, want) || !bytes.Equal(ranged, want) {
				t.Fatalf("round %d: %x finds %x, and %x by range; the kernel finds %x", round, key, found, ranged, want)
			}
		}
		trie.Close()
	}
}

func TestLaterPartsReplace(t *testing.T) {
	b := NewBuilder(&object.Map{Type: abi.Array, KeySize: 4, ValueSize: 1, MaxEntries: 1000})
	for _, part := range [][][2]int{{{0, 0}, {255, 1}, {256, 2}, {257, 3}, {300, 4}}, {{300, 0}, {256, 9}}} {
		b.NextPart()
		for _, e := range part {
			if err := b.Add(binary.LittleEndian.AppendUint32(nil, uint32(e[0])), []byte{byte(e[1])}); err != nil {
				t.Fatal(err)
			}
		}
	}
	table, _ := b.Table()
	if !bytes.Equal(table.values, []byte{1, 9, 3}) {
		t.Errorf("the values are %v", table.values)
	}
	if part, entry := table.Origin(1); part != 1 || entry != 1 {
		t.Errorf("key 256 comes from entry %d of part %d", entry, part)
	}
	if first, last := table.Ranges(0).Run(1); first != 0 || last != 2 {
		t.Errorf("the run is from %d to %d", first, last)
	}
}
