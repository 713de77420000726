package exec

import "yaksha/analyzer/internal/logic/term"

func (m *regionAccess) loadValue(s *state, r *region, offset term.Term, size int) Value {
	v := m.loadCells(m.logOf(s, r.backing), r, offset, size)
	if r.backing.section() || r.backing.named == nil {
		return v
	}
	if reused := m.reused(s, r); reused != term.False {
		g := m.reuseGap(s, r.backing)
		m.flowInto(g, m.stored(m.logOf(s, r.backing)))
		v = m.choose(reused, m.outputOf(g, m.forgotten(g, 8*size)), v)
	}
	v.Term = m.matched(s.path, "in "+r.backing.named.Name, v.Term)
	return m.mark(m.emit(s, &Event{Kind: MapLoad, Map: r.backing.named, Outer: m.outerKey(r), Offset: offset, Through: v.From, element: r}), v.Term)
}

func (m *regionAccess) storeValue(s *state, r *region, offset term.Term, v Value) {
	if e := m.wroteValue(s, r, v); e != nil {
		e.Offset, e.element = offset, r
	}
	log := m.logOf(s, r.backing)
	if log.wideStoreCount() >= maxWideStores {
		log = m.havocMemory(m.gap(s, 0, "stores to a value at too many computed offsets", "use constant offsets, or a map of its own for the buffer"), log)
	}
	s.setLog(r.backing.log, m.storeCells(s, log, r, offset, v))
	m.when(s, m.reused(s, r), func(s *state) { m.havocBacking(s, m.reuseGap(s, r.backing), r.backing) })
}

// StoresInPlace reports whether e is a store of one word through a pointer to a value.
func (e *Event) StoresInPlace() bool { return e.Kind == MapWrite && e.element != nil }

// StoresBack reports whether e stores to where a load came from.
func (e *Event) StoresBack(load *Event) bool {
	return e.element == load.element && e.Offset == load.Offset && e.Loop == nil && load.Loop == nil
}

// wroteValue records a write to the map that r lies in, if there is one, at an offset in the value that is not known.
func (m *regionAccess) wroteValue(s *state, r *region, data ...Value) *Event {
	if r.backing.named == nil {
		return nil
	}
	m.use(s, data...)
	anywhere := m.b.NamedVar("offset in a value", term.Var{Width: 32})
	return m.emit(s, &Event{Kind: MapWrite, Map: r.backing.named, Outer: m.outerKey(r), Key: r.key, Data: data, Offset: anywhere})
}

// outerKey is the key of the inner map that r lies in, or nil.
func (m *regionAccess) outerKey(r *region) (key []Value) {
	for _, piece := range m.b.Row(r.row).Key[:m.Arrays[r.backing.array].Outer] {
		key = append(key, Value{Term: piece})
	}
	return key
}

// reused is true where the element that r points into may now hold another entry.
func (m *regionAccess) reused(s *state, r *region) term.Term {
	st := r.backing
	if st.spec == nil || !st.isTrie() && !st.spec.Type.IsHash() {
		return term.False
	}
	return m.guards.Decide(s.path, m.lifetimeOf(m.logOf(s, st), r).reused)
}

func (m *regionAccess) reuseGap(s *state, st *backing) *Gap {
	return m.gap(s, 0, "uses a value of "+st.named.Name+" after its entry was deleted or replaced, and a later update may have reused the element",
		"look the key up again after the update")
}
