package term

// Table has a value for some terms, and is emptied in constant time. It serves a walk over terms that is made many times,
// where Go's map would take most of the time. It must be emptied before its first use.
type Table[V any] struct {
	entries Sparse[stamped[V]]
	stamp   uint32
}

type stamped[V any] struct {
	stamp uint32
	value V
}

// Reset empties the Table.
func (m *Table[V]) Reset() { m.stamp++ }

// Get returns the value that was put under t.
func (m *Table[V]) Get(t Term) (value V, ok bool) {
	if e := m.entries.At(t); e.stamp == m.stamp {
		return e.value, true
	}
	return value, false
}

// Put sets the value under t.
func (m *Table[V]) Put(t Term, value V) { *m.entries.At(t) = stamped[V]{m.stamp, value} }
