package mdd

import (
	"maps"
	"math"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// maxNodes bounds a diagram that Limit returns. Two parsers of eight extension headers take about 500.
const maxNodes = 2000

// Limit returns a diagram of at most maxNodes nodes that includes the given one.
//
// A list of filter rules has a node for each rule at the levels of its addresses, and few at those of its protocol numbers.
// So Limit forgets the bytes that have the most nodes, and of those that have equally many, the later ones.
func (t *Table) Limit(root Node) Node {
	if t.nodes[root].bound <= maxNodes {
		return root
	}
	size := t.Size(root)
	if size <= maxNodes {
		return root
	}
	key := operation{op: opLimit, x: root}
	r, ok := t.results.get(key)
	if !ok {
		r = t.Limit(t.forget(root, t.crowded(root, size-maxNodes/4)))
		t.results.put(key, r)
	}
	return r
}

// Size is the number of nodes in a diagram that test a byte.
func (t *Table) Size(root Node) int {
	if n := &t.nodes[root]; !n.counted {
		size := 0
		t.visit(root, func(n Node) bool {
			size += int(term.Bool(n > True))
			return true
		})
		n.bound, n.counted = uint16(min(size, math.MaxUint16)), true
	}
	return int(t.nodes[root].bound)
}

// Weight is Size in whole units of some nodes. It spares counting those of a small diagram.
func (t *Table) Weight(root Node, unit int) int {
	if int(t.nodes[root].bound) < unit {
		return 0
	}
	return t.Size(root) / unit
}

// crowded picks levels of a diagram that have at least count nodes together.
func (t *Table) crowded(root Node, count int) *Variables {
	nodes := map[Level]int{}
	t.visit(root, func(n Node) bool {
		if n > True {
			nodes[t.nodes[n].level]++
		}
		return true
	})
	levels := slices.SortedFunc(maps.Keys(nodes), func(x, y Level) int {
		if nodes[x] != nodes[y] {
			return nodes[y] - nodes[x]
		}
		return int(y - x)
	})
	picked := &Variables{dropped: make([]bool, slices.Max(levels)+1)}
	for i := 0; count > 0; i++ {
		picked.dropped[levels[i]] = true
		count -= nodes[levels[i]]
	}
	return picked
}

// Variables is some of the levels, and what has been made of diagrams by forgetting the rest.
type Variables struct {
	dropped []bool
	done    term.Memo[Node]
}

// forget lets the bytes that are not kept have any value.
func (t *Table) forget(n Node, kept *Variables) Node {
	if n <= True {
		return n
	}
	r, ok := kept.done.Get(term.Key{A: uint32(n)})
	if ok {
		return r
	}
	if level, from := t.nodes[n].level, len(t.pending); kept.dropped[level] {
		for _, e := range t.edgesOf(n) {
			if r != True {
				r = t.Or(r, t.forget(e.child, kept))
			}
		}
	} else {
		for _, e := range t.edgesOf(n) {
			t.push(from, e.values, t.forget(e.child, kept))
		}
		r = t.finish(level, from)
	}
	kept.done.Put(term.Key{A: uint32(n)}, r)
	return r
}
