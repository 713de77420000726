package mdd

import (
	"iter"
	"math/bits"
)

// Set is some values of a byte.
type Set [4]uint64

var everyValue = Set{^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0)}

// Interval is the values from lo up to and including hi.
func Interval(lo, hi uint8) Set { return below(uint64(hi) + 1).and(below(uint64(lo)).not()) }

func below(limit uint64) (s Set) {
	for i := range s {
		s[i] = 1<<(limit-min(limit, 64*uint64(i))) - 1
	}
	return s
}

func (s Set) and(t Set) Set { return Set{s[0] & t[0], s[1] & t[1], s[2] & t[2], s[3] & t[3]} }

func (s Set) or(t Set) Set { return Set{s[0] | t[0], s[1] | t[1], s[2] | t[2], s[3] | t[3]} }

func (s Set) not() Set { return Set{^s[0], ^s[1], ^s[2], ^s[3]} }

func (s Set) empty() bool { return s[0]|s[1]|s[2]|s[3] == 0 }

// Has reports whether v is in s.
func (s Set) Has(v uint8) bool { return s[v/64]>>(v%64)&1 != 0 }

func (s *Set) add(v uint8) { s[v/64] |= 1 << (v % 64) }

// All yields the values in order.
func (s Set) All() iter.Seq[uint8] {
	return func(yield func(uint8) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(uint8(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// setID numbers a Set, so that an edge is small. A Set and its complement differ in the lowest bit.
type setID uint32

const (
	noValues setID = iota
	allValues
)

func (id setID) not() setID { return id ^ 1 }

// setTable numbers the Sets of a Table. A program tests few.
type setTable struct {
	all    []Set
	ids    map[Set]setID
	recent *[256][3]setID // intersections: two operands and the result
}

func newSetTable() setTable {
	return setTable{[]Set{{}, everyValue}, map[Set]setID{{}: noValues, everyValue: allValues}, new([256][3]setID)}
}

func (t *setTable) intern(s Set) setID {
	id, ok := t.ids[s]
	if !ok {
		id, t.all = setID(len(t.all)), append(t.all, s, s.not())
		t.ids[s], t.ids[s.not()] = id, id.not()
	}
	return id
}

func (t *setTable) and(x, y setID) setID {
	if x == y {
		return x
	} else if x == y.not() {
		return noValues
	}
	both := t.all[x].and(t.all[y])
	switch both {
	case Set{}:
		return noValues
	case t.all[x]:
		return x
	case t.all[y]:
		return y
	}
	known := &t.recent[uint8(37*x+y)]
	if known[0] != x || known[1] != y {
		*known = [3]setID{x, y, t.intern(both)}
	}
	return known[2]
}

func (t *setTable) or(x, y setID) setID { return t.and(x.not(), y.not()).not() }
