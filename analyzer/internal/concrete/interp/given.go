package interp

import (
	"bytes"

	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/object"
)

// Given is entries that a map holds besides those in Entries. They may be millions, so a run takes only those it touches.
type Given struct {
	Map   *object.Map
	Outer []byte // as in an Entry
	Table *contents.Table
	CPU   int
	// Gone is the entries of the Table that earlier runs have taken. Entries says what has become of them.
	Gone map[int]bool
}

// Taken is an entry of Input.Given that a run has touched.
type Taken struct{ Given, Entry int }

// maxWalked is how many given entries a run may walk over.
const maxWalked = 1 << 16

// attachGiven gives a store its given entries.
func (ms *mapSet) attachGiven(s *store) {
	for i := range ms.in.Given {
		if g := &ms.in.Given[i]; g.Map == s.named && bytes.Equal(g.Outer, s.outer) {
			taken := map[int]bool{}
			s.given, s.take = g.Table, func(entry int) {
				if !taken[entry] && !g.Gone[entry] {
					taken[entry], ms.taken = true, append(ms.taken, Taken{i, entry})
					if c := s.put(g.Table.Key(entry), g.Table.Value(entry, g.CPU)); s.holdsMaps() && s.outer == nil {
						ms.innerStore(s, c.key, 4, 0)
					}
				}
			}
		}
	}
}

// fetch takes the given entry that a key finds. In a trie that is the longest match which has not been deleted.
func (s *store) fetch(key []byte) {
	if s.given == nil {
		return
	}
	for entry, ok := s.given.Find(key); ok; entry, ok = s.given.Parent(entry) {
		s.take(entry)
		if s.byKey[s.identity(s.given.Key(entry))] != nil {
			return
		}
	}
}

// fetchAll takes every given entry, for a walk.
func (ms *mapSet) fetchAll(s *store) {
	if s.given != nil && s.given.Len() > maxWalked {
		ms.fail("%s has too many entries to walk over", s.named.Name)
	}
	for i := 0; s.given != nil && i < s.given.Len(); i++ {
		s.take(i)
	}
}
