package theory

import (
	"bytes"
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// A million entries cannot be a formula, so the solver learns of them only where its models go.
//
// The sorted ranges of keys form a tree with fanOut children to a node. A node's lemma says that a key which is there,
// and lies between the node's first and last, lies in one of its children; at the bottom it gives the values too. A
// model whose entry is wrong gets the lemmas on the way down to its key. So the solver finds an entry in a few rounds,
// and "no key in 10.0.0.0/8" takes the two ways down to the ends of that gap. project.go adds what the entries under
// a node have in common. A model that lacks a key which is there learns of all the keys around it that are there too.
const (
	fanOut = 32
	// workPerUnit is how many entries can be looked at for the price of a conflict.
	workPerUnit = 1 << 14
)

// query is one row of a Given, for the keys of one prefix length.
type query struct {
	*Given
	row    int32
	length uint64
	ranges *contents.Ranges
	key    []term.Term // bytes
	rank   []term.Term // words of up to 8 bytes, the most significant first
	guard  term.Term   // the key has that length
	work   int
}

func (g *Given) query(row int32, length uint64) *query {
	b := g.b
	q := &query{Given: g, row: row, length: length, ranges: g.table.Ranges(int(length)), key: Bytes(b, b.Row(row).Key), guard: term.True}
	if g.table.IsTrie() {
		q.guard = b.Is(b.Extract(b.Row(row).Key[0], 0, 32), length)
	}
	for chunk := range slices.Chunk(contents.Rank(g.table, nil, q.key), 8) {
		word := chunk[0]
		for _, next := range chunk[1:] {
			word = b.Concat(word, next)
		}
		q.rank = append(q.rank, word)
	}
	return q
}

// within is true where the key lies from the start of one range up to the end of another.
func (q *query) within(first, last int) term.Term {
	b, low, high := q.b, q.ranges.First(first), q.ranges.Last(last)
	same, above, below := term.True, term.True, term.True
	for i, word := range slices.Backward(q.rank) {
		lo, hi := q.word(low, i), q.word(high, i)
		// The words that the ends have in common are equalities, which propagate better than comparisons.
		if end := min(8*i+8, len(low)); bytes.Equal(low[:end], high[:end]) {
			same = b.And(same, b.Eq(word, lo))
		} else if i == len(q.rank)-1 {
			above, below = b.Ule(lo, word), b.Ule(word, hi)
		} else {
			above, below = b.Or(b.Ult(lo, word), b.And(b.Eq(word, lo), above)), b.Or(b.Ult(word, hi), b.And(b.Eq(word, hi), below))
		}
	}
	return b.All(same, above, below)
}

func (q *query) word(rank []byte, i int) term.Term {
	size := q.b.Width(q.rank[i]) / 8
	return q.b.Const(8*size, bits.ReverseBytes64(little(rank[8*i:][:size]))>>(64-8*size))
}

// node is the ranges from first up to last, both included.
type node struct {
	first, last int
	// inside is true where the key is there, and is among them.
	inside term.Term
}

// refuteEntry is for a model with a key that is missing, or has another value.
func (q *query) refuteEntry(m *solve.Model, key []byte, reads []term.Term) (lemmas []term.Term) {
	b, there := q.b, q.b.And(q.guard, Present(q.b, q.row))
	if q.ranges.Len() == 0 {
		return []term.Term{b.Not(there)}
	}
	target, _ := q.ranges.Search(contents.Rank(q.table, nil, key))
	columns := q.columns(m, reads)
	for n := (node{0, q.ranges.Len() - 1, there}); ; {
		step := 1
		for step*fanOut <= n.last-n.first {
			step *= fanOut
		}
		var children []term.Term
		for first := n.first; first <= n.last; first += step {
			children = append(children, q.within(first, min(first+step-1, n.last)))
		}
		if step == 1 {
			return append(lemmas, q.leaves(n, children, columns)...)
		}
		common, enough := q.project(n, columns)
		lemmas = append(lemmas, common...)
		if enough {
			return lemmas
		}
		lemmas = append(lemmas, b.Implies(n.inside, anyOf(b, children)))
		child := (target - n.first) / step
		if child >= len(children) || !m.Holds(children[child]) {
			return lemmas
		}
		n = node{n.first + child*step, min(n.first+(child+1)*step-1, n.last), b.And(there, children[child])}
	}
}

// leaves says exactly which keys a node at the bottom has, and what they have in the columns of the value.
func (q *query) leaves(n node, children []term.Term, columns []column) []term.Term {
	b := q.b
	lemmas := []term.Term{b.Implies(n.inside, anyOf(b, children))}
	for _, c := range columns {
		if c.inKey {
			continue
		}
		cases := make([]term.Term, len(children))
		for i, child := range children {
			cases[i] = b.And(child, b.Is(c.term, q.get(c, n.first+i)))
		}
		lemmas = append(lemmas, b.Implies(n.inside, anyOf(b, cases)))
	}
	return lemmas
}

// refuteAbsence is for a model that lacks a key which is there.
func (q *query) refuteAbsence(key []byte) []term.Term {
	b, present := q.b, Present(q.b, q.row)
	at, _ := q.ranges.Search(contents.Rank(q.table, nil, key))
	first, last := q.ranges.Run(at)
	q.work += last - first
	lemmas := []term.Term{b.Implies(b.And(q.guard, q.within(first, last)), present)}
	if !q.table.IsTrie() && !q.table.IsArray() {
		lemmas = append(lemmas, b.Implies(q.block(key), present))
	}
	return lemmas
}

// block is true of a key and of those that differ from it only in some bits, all of which are there. It finds the
// runs that the order of the bytes hides, as when the keys are addresses in host order, or end in a protocol.
func (q *query) block(key []byte) term.Term {
	const searchCost = 16 // of finding one key, in entries looked at
	b, all := q.b, term.True
	var free []int
	flip := func(key []byte, bit int) { key[bit/8] ^= 1 << (bit % 8) }
	isFull := func(bit int) bool {
		other := slices.Clone(key)
		flip(other, bit)
		// In Gray's order, each key differs from the last in one bit.
		for n := uint(1); ; n++ {
			q.work += searchCost
			if _, ok := q.table.Find(other); !ok || n == 1<<len(free) {
				return ok
			}
			flip(other, free[bits.TrailingZeros(n)])
		}
	}
	for i, octet := range slices.Backward(q.key) {
		mask := uint64(0xff)
		for bit := range 8 {
			if isFull(8*i + bit) {
				free, mask = append(free, 8*i+bit), mask&^(1<<bit)
			}
		}
		all = b.And(all, b.Is(b.And(octet, b.Const(8, mask)), uint64(key[i])&mask))
	}
	return all
}
