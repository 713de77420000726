package exec

import (
	"yaksha/analyzer/internal/logic/term"
)

// A hash map or a trie reuses an element as soon as it is deleted or replaced. A pointer to the old value stays
// valid, and from the next update on it may lead to the value of any other key.

// lifetime is what has become of an element since it was looked up.
type lifetime struct{ freed, reused term.Term }

type lifetimeKey struct {
	log   *Memory
	value *region
}

func (m *mapContents) lifetimeOf(log *Memory, r *region) lifetime {
	log = log.recentStores().since
	if log == nil || log.serial <= r.serial {
		return lifetime{}
	}
	b, st := m.b, r.backing
	f, known := st.lifetimes[lifetimeKey{log, r}]
	if known {
		return f
	}
	m.logReads++
	f = m.lifetimeOf(log.prev, r)
	switch log.op {
	case opJoin:
		other := m.lifetimeOf(log.other, r)
		f = lifetime{b.Ite(log.cond, f.freed, other.freed), b.Ite(log.cond, f.reused, other.reused)}
	case opInsert:
		f = lifetime{b.Or(f.freed, b.And(term.Bool(st.replaces), b.SameKey(r.row, log.row))), f.freed}
	case opDelete:
		f.freed = b.Or(f.freed, b.SameKey(r.row, log.row))
	case opHavoc:
		f.freed = m.Forgotten(m.lostRows[-1-log.row], 1)
	default:
	}
	if st.lifetimes == nil {
		st.lifetimes = map[lifetimeKey]lifetime{}
	}
	st.lifetimes[lifetimeKey{log, r}] = f
	return f
}
