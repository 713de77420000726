package exec

import "yaksha/analyzer/internal/logic/term"

func (v Value) provenance() term.Term {
	if v.From != 0 {
		return v.From
	}
	return v.Term
}

func (m *Machine) marked(from term.Term) term.Term {
	if m.b.Has(from, term.Origin) {
		return from
	}
	return 0
}

// apply does f to a value and to its provenance.
func (m *Machine) apply(v Value, f func(term.Term) term.Term) Value {
	r := Value{Term: f(v.Term)}
	if v.From != 0 {
		r.From = m.marked(f(v.From))
	}
	return r
}

// combine does f to two values and to their provenance.
func (m *Machine) combine(x, y Value, f func(x, y term.Term) term.Term) Value {
	r := Value{Term: f(x.Term, y.Term)}
	if x.From != 0 || y.From != 0 {
		r.From = m.marked(f(x.provenance(), y.provenance()))
	}
	return r
}

// madeFrom is t, every bit of which comes from all the sources.
func (m *Machine) madeFrom(t term.Term, sources ...Value) Value {
	r := Value{Term: t}
	for _, s := range sources {
		if s.From != 0 {
			r.From = m.b.Mix(m.b.Width(t), r.From, s.From)
		}
	}
	return r
}

func (m *Machine) slice(v Value, lo, width int) Value {
	return m.apply(v, func(t term.Term) term.Term { return m.b.Extract(t, lo, width) })
}

func (m *Machine) resize(v Value, width int) Value {
	return m.apply(v, func(t term.Term) term.Term { return m.b.Resize(t, width) })
}

func (m *Machine) signExtend(v Value, width int) Value {
	return m.apply(v, func(t term.Term) term.Term { return m.b.SignExt(t, width) })
}

func (m *Machine) concat(hi, lo Value) Value { return m.combine(hi, lo, m.b.Concat) }

func (m *Machine) choose(c term.Term, x, y Value) Value {
	if x == y {
		return x
	}
	return m.combine(x, y, func(x, y term.Term) term.Term { return m.b.Ite(c, x, y) })
}

// refine drops from v the choices that the state's path rules out.
func (m *Machine) refine(s *state, v Value) Value {
	v.Term = m.guards.Refine(s.path, v.Term)
	for v.From != 0 {
		n := m.b.Node(v.From)
		if n.Op != term.OpIte {
			break
		}
		switch m.guards.Decide(s.path, n.A) {
		case term.True:
			v.From = m.marked(n.B)
		case term.False:
			v.From = m.marked(n.C)
		default:
			return v
		}
	}
	return v
}
