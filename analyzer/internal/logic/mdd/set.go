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
