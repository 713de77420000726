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
	hash       uint32
	bound      uint16 // on the number of nodes from here down
	counted    bool   // bound is that number
	mark       uint32 // of the last walk that came here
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
	slots   []Node
	results cache
	sets    setTable
	pending []edge // a stack with the edges of the nodes that are being made
	walk    uint32
}

// NewTable makes a Table.
func NewTable() *Table {
	return &Table{nodes: []node{{level: leafLevel}, {level: leafLevel}}, slots: make([]Node, 256), results: make(cache, 256), sets: newSetTable()}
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
	hash, mask := uint32(h>>32), uint32(len(t.slots)-1)
	i := hash & mask
	for ; t.slots[i] != False; i = (i + 1) & mask {
		if n := &t.nodes[t.slots[i]]; n.hash == hash && n.level == level && slices.Equal(t.edges[n.first:n.end], edges) {
			return t.slots[i]
		}
	}
	if len(t.nodes) == maxTableNodes {
		panic(term.Full{})
	}
	made, first := Node(len(t.nodes)), uint32(len(t.edges))
	t.edges = append(t.edges, edges...)
	t.nodes = append(t.nodes, node{level: level, first: first, end: uint32(len(t.edges)), hash: hash, bound: uint16(bound)})
	t.slots[i] = made
	if 2*len(t.nodes) > len(t.slots) {
		t.grow()
	}
	return made
}

func (t *Table) grow() {
	t.slots = make([]Node, 2*len(t.slots))
	t.nodes, t.edges = slices.Grow(t.nodes, len(t.nodes)), slices.Grow(t.edges, len(t.edges))
	t.results = t.results.grown(len(t.slots))
	mask := uint32(len(t.slots) - 1)
	for n := True + 1; int(n) < len(t.nodes); n++ {
		i := t.nodes[n].hash & mask
		for t.slots[i] != False {
			i = (i + 1) & mask
		}
		t.slots[i] = n
	}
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
