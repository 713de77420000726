package cond

import (
	"slices"
	"sort"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/internal/uint128"
)

// Interval is the numbers from Low to High, both included.
type Interval struct{ Low, High schema.Value }

// openBits says how many low bits may be anything, if i is a prefix or one value.
func (i Interval) openBits() (count int, isPrefix bool) {
	open := i.Low.Xor(i.High)
	return open.BitLen(), open == uint128.Ones(open.BitLen()) && i.Low.And(open).IsZero()
}

// Set is a set of numbers. It is immutable.
type Set struct {
	intervals []Interval // ascending, with a gap between any two
}

// NewSet is the union of intervals, which it takes over.
func NewSet(intervals []Interval) Set {
	slices.SortFunc(intervals, func(a, b Interval) int { return a.Low.Cmp(b.Low) })
	merged := intervals[:0]
	for _, next := range intervals {
		last := len(merged) - 1
		switch {
		case last < 0 || next.Low.Cmp(merged[last].High) > 0 && next.Low.Sub(merged[last].High) != uint128.From64(1):
			merged = append(merged, next)
		case next.High.Cmp(merged[last].High) > 0:
			merged[last].High = next.High
		}
	}
	return Set{merged}
}

// Covers reports whether all of i is in the set.
func (s Set) Covers(i Interval) bool {
	at := sort.Search(len(s.intervals), func(k int) bool { return s.intervals[k].High.Cmp(i.High) >= 0 })
	return at < len(s.intervals) && s.intervals[at].Low.Cmp(i.Low) <= 0
}

// Among is true if X, which has Width bits, is in Set or within one of Bounds. With Not, it is in none of them.
type Among struct {
	X      Expr
	Width  int
	Set    Set
	Bounds [][2]Expr // the lowest and the highest number of ranges that depend on the run
	Not    bool
}

func (t Among) holds(s *Scope) claim.Claim {
	b, x := s.B, t.X.eval(s)
	in, present := s.within(x, t.Width, t.Set.intervals), []claim.Claim{x.present}
	for _, bounds := range t.Bounds {
		low, high := bounds[0].eval(s), bounds[1].eval(s)
		between := s.equal(x, low)
		if low != high {
			between = b.Not(b.Or(s.less(x, low), s.less(high, x)))
		}
		in, present = b.Or(in, between), append(present, low.present, high.present)
	}
	return s.And(append(present, claim.Certain(b.Xor(in, term.Bool(t.Not))))...)
}

// fewIntervals is how many intervals are tested one by one, in the form that a program's own tests have.
const fewIntervals = 16

func (s *Scope) within(x number, width int, intervals []Interval) term.Term {
	if len(intervals) > fewIntervals {
		return s.rememberedTrie(x, width, intervals)
	}
	in := term.False
	for _, i := range intervals {
		in = s.B.Or(in, s.inInterval(x, i))
	}
	return in
}

func (s *Scope) inInterval(x number, i Interval) term.Term {
	low, high := Literal{i.Low}.eval(s), Literal{i.High}.eval(s)
	if open, ok := i.openBits(); ok {
		mask := Literal{uint128.Ones(open).Not()}.eval(s)
		return s.equal(number{hi: s.B.And(x.hi, mask.hi), lo: s.B.And(x.lo, mask.lo)}, low)
	}
	return s.B.Not(s.B.Or(s.less(x, low), s.less(high, x)))
}

// builtTrie is the term for one large set, which a statement tests again for its warnings and its evidence.
type builtTrie struct {
	hi, lo, in term.Term
	intervals  []Interval
}

const rememberedTries = 8

func (s *Scope) rememberedTrie(x number, width int, intervals []Interval) term.Term {
	for _, t := range *s.tries {
		if t.hi == x.hi && t.lo == x.lo && slices.Equal(t.intervals, intervals) {
			return t.in
		}
	}
	in := s.trie(x, width, schema.Value{}, intervals)
	*s.tries = append((*s.tries)[max(len(*s.tries)-rememberedTries+1, 0):], builtTrie{x.hi, x.lo, in, intervals})
	return in
}

// trie is true if x is in one of intervals, given that x is base but for its low bits.
//
// It is a decision diagram on the bits of x from the top, in which equal subtrees are one term. For 4..6 in three
// bits that is "bit 2, and if bit 1 then not bit 0". A solver that has chosen some bits sees at once which subtree is
// left, where in a row of comparisons it would have to refute each.
func (s *Scope) trie(x number, bits int, base schema.Value, intervals []Interval) term.Term {
	switch {
	case len(intervals) == 0:
		return term.False
	case intervals[0].Low.Cmp(base) <= 0 && intervals[0].High.Cmp(base.Or(uint128.Ones(bits))) >= 0:
		return term.True
	}
	bits--
	middle, half, value := base.Or(uint128.Bit(bits)), x.lo, intervals[0].Low.Lo
	if bits >= 64 {
		half, value = x.hi, intervals[0].Low.Hi
	}
	// The rest of a lone prefix is one comparison, where it would be a node for each bit.
	if open, ok := intervals[0].openBits(); ok && len(intervals) == 1 && open/64 == bits/64 {
		count := bits + 1 - open
		return s.B.Is(s.B.Extract(half, open%64, count), value>>(open%64)&term.Mask(count))
	}
	below := sort.Search(len(intervals), func(i int) bool { return intervals[i].Low.Cmp(middle) >= 0 })
	above := below
	if below > 0 && intervals[below-1].High.Cmp(middle) >= 0 {
		above--
	}
	return s.B.Ite(s.B.Extract(half, bits%64, 1), s.trie(x, bits, middle, intervals[above:]), s.trie(x, bits, base, intervals[:below]))
}
