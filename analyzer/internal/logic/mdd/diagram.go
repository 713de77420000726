// Package mdd answers "can these conditions hold together?" for conditions on a few bytes, with no search.
//
// A multi-valued decision diagram is a set of assignments to some bytes. Each node tests one byte, and each of its edges
// has the values that lead to one child. Nodes are shared and test the bytes in one order, so equal sets are the same
// Node, and a set is empty just when it is False. A parser's path has a small diagram:
//
//	byte 12 ─ 0x08 ─► byte 13 ─ 0x00 ─► byte 23 ─ 6, 17 ─► True
//	        └ 0x86 ─► byte 13 ─ 0xdd ─► byte 20 ─ 6, 17 ─► True
//
// A Projection turns a term into the diagram of the assignments on which it may be true. It errs only towards "may".
// Every result depends on its operands alone, and not on what was computed before.
package mdd

import (
	"math"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// Node is a diagram of a Table.
type Node uint32

// The empty set, and the set of all assignments.
const (
	False Node = iota
	True
)

// Level numbers a byte. Those with small numbers are tested first.
type Level int32

const leafLevel Level = math.MaxInt32

type node struct {
	level      Level
	first, end uint32 // its edges, which cover every value, and are sorted by child
	bound      uint16 // on the number of nodes from here down
	counted    bool   // bound is that number
	mark       uint32 // of the last walk that came here
	parent     slot   // the first node that has this one for its newest child
}

// slot files a node. It has the node's hash, so that a probe seldom has to load the node.
type slot struct {
	node Node
	hash uint32
}

type edge struct {
	values setID
	child  Node
}

// maxTableNodes is about 300 MB. The largest public programs need a tenth of it.
const maxTableNodes = 1 << 22

// Table owns diagrams. It panics with term.Full when it has no room left. It is not safe for concurrent use.
type Table struct {
	nodes   []node
	edges   []edge
	slots   []slot
	taken   int // of slots
	results cache
	sets    setTable
	pending []edge // a stack with the edges of the nodes that are being made
	walk    uint32
}

// NewTable makes a Table.
func NewTable() *Table {
	return &Table{nodes: []node{{level: leafLevel}, {level: leafLevel}}, slots: make([]slot, 256), results: make(cache, 256), sets: newSetTable()}
}

// Test is the assignments in which a byte has one of some values.
func (t *Table) Test(level Level, values Set) Node {
	from, id := len(t.pending), t.sets.intern(values)
	t.push(from, id, True)
	t.push(from, id.not(), False)
	return t.finish(level, from)
}

// push adds an edge to the node whose edges start at from.
func (t *Table) push(from int, values setID, child Node) {
	if values == noValues {
		return
	}
	at := from
	for at < len(t.pending) && t.pending[at].child < child {
		at++
	}
	if at < len(t.pending) && t.pending[at].child == child {
		t.pending[at].values = t.sets.or(t.pending[at].values, values)
		return
	}
	t.pending = append(t.pending, edge{})
	for i := len(t.pending) - 1; i > at; i-- {
		t.pending[i] = t.pending[i-1]
	}
	t.pending[at] = edge{values, child}
}

// finish pops the edges from an index on, and returns the one node that has them.
func (t *Table) finish(level Level, from int) Node {
	edges := t.pending[from:]
	t.pending = t.pending[:from]
	if len(edges) == 1 {
		return edges[0].child
	}
	h, bound := uint64(level), uint32(1)
	for _, e := range edges {
		h = (h ^ h>>32 ^ uint64(e.values)<<32 ^ uint64(e.child)) * 0xbf58476d1ce4e5b9
		bound = min(bound+uint32(t.nodes[e.child].bound), math.MaxUint16)
	}
	hash := uint32(h >> 32)
	free, inTable := t.find(hash, level, edges)
	if free.node != False {
		return free.node
	} else if len(t.nodes) == maxTableNodes {
		panic(term.Full{})
	}
	made, first := Node(len(t.nodes)), uint32(len(t.edges))
	*free = slot{made, hash}
	t.edges = append(roomFor(t.edges, len(edges)), edges...)
	t.nodes = append(roomFor(t.nodes, 1), node{level: level, first: first, end: uint32(len(t.edges)), bound: uint16(bound)})
	if inTable {
		t.countSlot()
	}
	if len(t.nodes) > 2*len(t.results) {
		t.results = t.results.grown(4 * len(t.results))
	}
	return made
}

// find returns the slot that has a node, or else the free one in which to file it. As with terms, that is beside its
// newest child if there is room, which spares a miss of the processor's cache.
func (t *Table) find(hash uint32, level Level, edges []edge) (_ *slot, inTable bool) {
	fits := func(s *slot) bool {
		return s.node == False || s.hash == hash && t.nodes[s.node].level == level && slices.Equal(t.edgesOf(s.node), edges)
	}
	if s := &t.nodes[edges[len(edges)-1].child].parent; fits(s) {
		return s, false
	}
	for i, mask := hash, uint32(len(t.slots)-1); ; i++ {
		if s := &t.slots[i&mask]; fits(s) {
			return s, true
		}
	}
}

// countSlot notes that one more slot of the table is taken, and keeps half of them free.
func (t *Table) countSlot() {
	if t.taken++; 2*t.taken <= len(t.slots) {
		return
	}
	old := t.slots
	t.slots = make([]slot, 2*len(old))
	for _, s := range old {
		if s.node == False {
			continue
		}
		i, mask := s.hash, uint32(len(t.slots)-1)
		for t.slots[i&mask].node != False {
			i++
		}
		t.slots[i&mask] = s
	}
}

// roomFor doubles a list that has no room for more. Append would grow a large one by a quarter, and copy it more often.
func roomFor[T any](list []T, more int) []T {
	if len(list)+more <= cap(list) {
		return list
	}
	return slices.Grow(list, len(list)+more)
}

func (t *Table) edgesOf(n Node) []edge { return t.edges[t.nodes[n].first:t.nodes[n].end] }

// The operations whose results a Table remembers.
const (
	opAnd uint32 = iota + 1
	opOr
	opWithout
	opMeets
	opLimit
)

// And is the intersection.
func (t *Table) And(x, y Node) Node { return t.apply(opAnd, x, y) }

// Or is the union.
func (t *Table) Or(x, y Node) Node { return t.apply(opOr, x, y) }

// Implies reports whether x is a subset of y.
func (t *Table) Implies(x, y Node) bool { return t.apply(opWithout, x, y) == False }

// Meets reports whether two sets intersect. It makes no nodes, and stops at the first assignment that is in both.
func (t *Table) Meets(x, y Node) bool {
	if x > y {
		x, y = y, x
	}
	if x <= True || x == y {
		return x != False
	}
	key := operation{opMeets, x, y}
	if r, ok := t.results.get(key); ok {
		return r == True
	}
	if t.nodes[y].level < t.nodes[x].level {
		x, y = y, x
	}
	meets, sameLevel := false, t.nodes[x].level == t.nodes[y].level
	for _, e := range t.edgesOf(x) {
		if !sameLevel {
			meets = meets || t.Meets(e.child, y)
			continue
		}
		for _, f := range t.edgesOf(y) {
			meets = meets || e.child != False && f.child != False && t.sets.and(e.values, f.values) != noValues && t.Meets(e.child, f.child)
		}
	}
	t.results.put(key, Node(term.Bool(meets)))
	return meets
}

func (t *Table) apply(op uint32, x, y Node) Node {
	if op != opWithout && x > y {
		x, y = y, x
	}
	switch {
	case op == opWithout && (x == False || y == True || x == y):
		return False
	case op == opWithout && y == False, op == opAnd && x == False, op == opOr && x == True, x == y:
		return x
	case op != opWithout && x <= True:
		return y
	}
	key := operation{op, x, y}
	if r, ok := t.results.get(key); ok {
		return r
	}
	from, xLevel, yLevel := len(t.pending), t.nodes[x].level, t.nodes[y].level
	switch {
	case xLevel < yLevel:
		for _, e := range t.edgesOf(x) {
			t.push(from, e.values, t.apply(op, e.child, y))
		}
	case yLevel < xLevel:
		for _, e := range t.edgesOf(y) {
			t.push(from, e.values, t.apply(op, x, e.child))
		}
	default:
		for _, e := range t.edgesOf(x) {
			for _, f := range t.edgesOf(y) {
				if both := t.sets.and(e.values, f.values); both != noValues {
					t.push(from, both, t.apply(op, e.child, f.child))
				}
			}
		}
	}
	r := t.finish(min(xLevel, yLevel), from)
	t.results.put(key, r)
	return r
}

// visit calls f once for each node of a diagram, and goes on below those for which it is true.
func (t *Table) visit(root Node, f func(Node) bool) {
	t.walk++
	var descend func(n Node)
	descend = func(n Node) {
		if t.nodes[n].mark == t.walk {
			return
		}
		t.nodes[n].mark = t.walk
		if f(n) {
			for _, e := range t.edgesOf(n) {
				descend(e.child)
			}
		}
	}
	descend(root)
}

// Values is the values that one byte has in the assignments of a diagram.
func (t *Table) Values(root Node, level Level) (values Set) {
	t.visit(root, func(n Node) bool {
		switch own := t.nodes[n].level; {
		case n == False:
		case own < level:
			return true
		case own > level:
			values = everyValue
		default:
			for _, e := range t.edgesOf(n) {
				if e.child != False {
					values = values.or(t.sets.all[e.values])
				}
			}
		}
		return false
	})
	return values
}
