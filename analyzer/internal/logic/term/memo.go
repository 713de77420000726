package term

// Key names an entry of a Memo. The zero Key names none.
type Key struct{ A, B, C uint32 }

// Memo is an open-addressed hash table that only grows. Symbolic execution spends much of its time in these look-ups,
// and Go's map is slower. The zero Memo is empty.
type Memo[V any] struct {
	entries []memoEntry[V]
	count   int
	base    *Memo[V] // of a fork: searched after entries, and never written
}

type memoEntry[V any] struct {
	key   Key
	value V
}

func (m *Memo[V]) find(key Key) *memoEntry[V] {
	mask := uint64(len(m.entries) - 1)
	hash := uint64(key.A)*0x9e3779b97f4a7c15 + uint64(key.B)*0xbf58476d1ce4e5b9 + uint64(key.C)*0x94d049bb133111eb
	for i := hash >> 32 & mask; ; i = (i + 1) & mask {
		if e := &m.entries[i]; e.key == key || e.key == (Key{}) {
			return e
		}
	}
}

// Get returns the value that was put under key.
func (m *Memo[V]) Get(key Key) (value V, ok bool) {
	if m.count > 0 {
		if e := m.find(key); e.key == key {
			return e.value, true
		}
	}
	if m.base != nil {
		return m.base.Get(key)
	}
	return value, false
}

// Put sets the value under key.
func (m *Memo[V]) Put(key Key, value V) {
	if old := m.entries; 3*m.count >= 2*len(old) {
		m.entries = make([]memoEntry[V], max(2*len(old), 128))
		for _, e := range old {
			if e.key != (Key{}) {
				*m.find(e.key) = e
			}
		}
	}
	e := m.find(key)
	if e.key != key {
		m.count++
	}
	*e = memoEntry[V]{key, value}
}

// memoKey is the key under which the Builder remembers a rewrite of a and b. The operator only tells the rewrites
// apart, and x and y are small parameters of one, such as the position and width of an Extract.
func memoKey(op Op, x, y uint8, a, b Term) Key {
	return Key{uint32(a), uint32(b), 1<<24 | uint32(op)<<16 | uint32(x)<<8 | uint32(y)}
}
