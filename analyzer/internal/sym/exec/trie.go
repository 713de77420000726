package exec

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
)

// match is what a lookup in an LPM trie finds.
//
// It is worked out along the trie's history. An insert is found if it covers the key, unless what was there before
// is longer. If what was there before has been deleted, the lookup is made again with a length just short of that
// prefix: without 10.66.0.0/16, 10.66.1.1/32 finds what 10.66.1.1/15 did. The value lies in the row of the prefix
// that is found, so stores and updates treat a trie like a hash of its prefixes.
type match struct {
	hit, length term.Term
	// again says that some lookup was made again, so that the starting trie may have been asked for a shorter key.
	again bool
}

type matchKey struct {
	log *Memory
	row int32
}

func (m *mapContents) prefixOf(st *backing, row int32) theory.Prefix {
	return theory.PrefixOf(m.b, row, m.Arrays[st.array].Outer)
}

func (m *mapContents) chooseMatch(c term.Term, x, y match) match {
	return match{m.b.Ite(c, x.hit, y.hit), m.b.Ite(c, x.length, y.length), x.again || y.again}
}

// longestMatch is what a lookup of the key of row finds after the changes in log, if the key's length is valid.
func (m *mapContents) longestMatch(st *backing, log *Memory, row int32) match {
	for log != nil && log.op != opJoin && log.op < opInsert {
		log = log.prev
	}
	if log == nil {
		return m.matchIn(m.world, st, row)
	}
	found, known := st.matches[matchKey{log, row}]
	if known {
		return found
	}
	m.logReads++
	switch b, key := m.b, m.prefixOf(st, row); log.op {
	case opJoin:
		found = m.chooseMatch(log.cond, m.longestMatch(st, log.prev, row), m.longestMatch(st, log.other, row))
	case opHavoc:
		lost := m.rowIn(log.row, row)
		found = match{hit: theory.Present(b, lost), length: theory.FoundLength(b, lost, key.Length)}
	case opInsert:
		added, before := m.prefixOf(st, log.row), m.longestMatch(st, log.prev, row)
		wins := b.And(added.Covers(key), b.Implies(before.hit, b.Ule(before.length, added.Length)))
		found = m.chooseMatch(wins, match{hit: term.True, length: added.Length}, before)
	default:
		deleted := m.prefixOf(st, log.row)
		found = m.longestMatch(st, log.prev, row)
		if gone := b.All(found.hit, b.Eq(found.length, deleted.Length), deleted.Covers(key)); gone != term.False {
			shorter := m.longestMatch(st, log.prev, key.WithLength(b.Plus(deleted.Length, -1)).Row())
			shorter.hit, shorter.again = b.And(b.Not(b.Is(deleted.Length, 0)), shorter.hit), true
			found = m.chooseMatch(gone, shorter, found)
		}
	}
	if st.matches == nil {
		st.matches = map[matchKey]match{}
	}
	st.matches[matchKey{log, row}] = found
	return found
}

// matchIn is what a lookup of the key of row finds in w.
func (m *mapContents) matchIn(w *World, st *backing, row int32) match {
	for ; w.before != nil; w = w.before {
		if own, log := w.history(st); log != nil && w.reached == term.True {
			return w.ran.longestMatch(own, log, row)
		} else if log != nil {
			return m.chooseMatch(w.reached, w.ran.longestMatch(own, log, row), w.ran.longestMatch(own, nil, row))
		}
	}
	b, length := m.b, m.prefixOf(st, row).Length
	short := m.givenOr(b.Select(row, m.word(0), theory.ShortfallWidth), st, row, m.word(0))
	return match{hit: m.startingKey(st, row), length: theory.Shortened(b, length, short)}
}

// hasPrefix is true where a trie has an entry for the very prefix of row, which must be valid.
func (m *mapContents) hasPrefix(st *backing, log *Memory, row int32) term.Term {
	found := m.longestMatch(st, log, row)
	return m.b.And(found.hit, m.b.Eq(found.length, m.prefixOf(st, row).Length))
}

// valueRows returns the row of the entry that a lookup of row finds, and the row that finds it in the given contents.
func (m *mapContents) valueRows(st *backing, log *Memory, row int32) (entry, given int32) {
	if !st.isTrie() {
		return row, row
	}
	found := m.longestMatch(st, log, row)
	entry = m.prefixOf(st, row).WithLength(found.length).Masked().Row()
	if found.again {
		return entry, entry
	}
	return entry, row
}
