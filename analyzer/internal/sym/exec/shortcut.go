package exec

import "yaksha/analyzer/internal/logic/term"

// A log has a node for each store and each join, and most loads have nothing to do with most of them. So each node has a
// shortcut to its dominator, the latest change that all its runs have made before, with the bytes that are changed on
// the way. After `if (c) v[4] = 1; else v[5] = 2;` a load of v[0] passes the join and both stores in one step.
type shortcut struct {
	to      *Memory
	changed byteSet
}

// byteSet includes some bytes at constant distances from one base. Distances count modulo 512.
type byteSet struct {
	base      term.Term // zero if it is empty
	unbounded bool
	bits      [8]uint64
}

func (s *byteSet) has(base term.Term, distance uint64) bool {
	return s.unbounded || s.base != 0 && (s.base != base || s.bits[distance/64%8]>>(distance%64)&1 != 0)
}

func (s *byteSet) include(other *byteSet) {
	s.unbounded = s.unbounded || other.unbounded || s.base != 0 && other.base != 0 && s.base != other.base
	s.base = max(s.base, other.base)
	for i, word := range other.bits {
		s.bits[i] |= word
	}
}

func (m *histories) shortcutOf(change *Memory) (s shortcut) {
	s.to = change.prev
	switch change.op {
	case opStore:
		base, first := m.b.Split(change.offset)
		s.changed.base = base
		for at := first; at != first+uint64(m.b.Width(change.value.Term)/8); at++ {
			s.changed.bits[at/64%8] |= 1 << (at % 64)
		}
	case opJoin:
		for other := change.other; s.to != other; {
			if s.to == nil || other != nil && other.serial > s.to.serial {
				s.to, other = other, s.to
			}
			s.changed.include(&s.to.shortcut.changed)
			s.to = s.to.shortcut.to
		}
	case opDelete:
	default:
		s.changed.unbounded = true
	}
	return s
}

// latestAt drops the newest changes of a log that leave the byte at an offset alone.
func (m *histories) latestAt(log *Memory, offset term.Term) *Memory {
	lo, hi := m.b.SignedRange(offset)
	base, distance := m.b.Split(offset)
	for log != nil {
		switch {
		case !log.shortcut.changed.has(base, distance):
			log = log.shortcut.to
		case log.recent.since != log && (hi < log.recent.lo || lo >= log.recent.hi):
			log = log.recent.since
		default:
			return log
		}
	}
	return nil
}
