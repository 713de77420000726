package exec

import (
	"yaksha/analyzer/internal/logic/term"
)

// A hash map or a trie reuses an element as soon as it is deleted or replaced. A pointer to the old value stays
// valid, and from the next update on it may lead to the value of any other key.

// fate is what has become of an element since it was looked up.
type fate struct{ freed, reused term.Term }

type fateKey struct {
	log   *Memory
	value *region
}

// reused is true where the element that r points into may now hold another entry.
func (m *Machine) reused(s *state, r *region) term.Term {
	st := r.store
	if st.spec == nil || !st.isTrie() && !st.spec.Type.IsHash() {
		return term.False
	}
	return m.guards.Decide(s.path, m.fateOf(m.logOf(s, st), r).reused)
}

func (m *Machine) fateOf(log *Memory, r *region) fate {
	if log = log.latest().since; log == nil || log.serial <= r.serial {
		return fate{}
	}
	b, st := m.b, r.store
	f, known := st.fates[fateKey{log, r}]
	if known {
		return f
	}
	m.recalls++
	switch f = m.fateOf(log.prev, r); log.op {
	case opMerge:
		other := m.fateOf(log.other, r)
		f = fate{b.Ite(log.cond, f.freed, other.freed), b.Ite(log.cond, f.reused, other.reused)}
	case opInsert:
		f = fate{b.Or(f.freed, b.And(term.Bool(st.replaces), b.SameKey(r.row, log.row))), f.freed}
	case opDelete:
		f.freed = b.Or(f.freed, b.SameKey(r.row, log.row))
	case opForget:
		f.freed = m.Forgotten(m.lostRows[-1-log.row], 1)
	default:
	}
	if st.fates == nil {
		st.fates = map[fateKey]fate{}
	}
	st.fates[fateKey{log, r}] = f
	return f
}

func (m *Machine) reuseGap(s *state, st *store) *Gap {
	return m.gap(s, 0, "uses a value of "+st.named.Name+" after its entry was deleted or replaced, and a later update may have reused the element",
		"look the key up again after the update")
}
