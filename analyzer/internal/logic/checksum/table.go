package checksum

import "yaksha/analyzer/internal/logic/term"

// table has a value for some terms, and is emptied in constant time. It must be emptied before its first use.
type table[V any] struct {
	entries term.Sparse[stamped[V]]
	stamp   uint32
}

type stamped[V any] struct {
	stamp uint32
	value V
}

func (m *table[V]) reset() { m.stamp++ }

func (m *table[V]) get(t term.Term) (value V, ok bool) {
	if e := m.entries.At(t); e.stamp == m.stamp {
		return e.value, true
	}
	return value, false
}

func (m *table[V]) put(t term.Term, value V) { *m.entries.At(t) = stamped[V]{m.stamp, value} }

// scratch is the memory of one rewriter at a time.
type scratch struct {
	given, done table[term.Term] // the values that the facts give, and all results
	spans       table[interval]
	affines     table[affine]
}
