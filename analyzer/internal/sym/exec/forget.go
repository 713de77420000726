package exec

import "yaksha/analyzer/internal/logic/term"

// swallow notes that what comes out of g may be made from the values.
// That goes without saying for a Gap that may do anything.
func (m *Machine) swallow(g *Gap, values ...Value) {
	for _, v := range values {
		if v.From != 0 && g.Reach != anything {
			e := m.swallowedBy(g)
			e.Through = m.b.Mix(64, e.Through, v.From)
		}
	}
}

func (m *Machine) swallowedBy(g *Gap) *Event {
	if g.swallowed == nil {
		g.swallowed = lostAt(g)
		m.mark(g.swallowed, m.number(0))
	}
	return g.swallowed
}

func lostAt(g *Gap) *Event { return &Event{Kind: Lost, Point: Point{g.Site, g.Path, g}} }

// outOf is t, which comes out of g.
func (m *Machine) outOf(g *Gap, t term.Term) Value {
	if g.swallowed == nil {
		return Value{Term: t}
	}
	return m.madeFrom(t, g.swallowed.Value)
}

// stored has the provenance of everything that a history has stored.
func (m *Machine) stored(log *Memory) Value {
	if log == nil {
		return Value{}
	}
	if !log.summed {
		parts := append([]Value{m.stored(log.prev), m.stored(log.other), m.stored(log.source), log.value}, log.data...)
		switch log.op {
		case opForget:
			parts = append(parts, m.outOf(m.lostRows[-1-log.row], m.number(0)))
		case opInsert:
			parts = append(parts, m.cellOf(log.rest, m.word(0)))
		case opFill:
			if log.row != zeroes {
				parts = append(parts, m.cellOf(log.row, m.word(0)))
			}
		default:
		}
		log.summed, log.sources = true, m.madeFrom(m.number(0), parts...).From
	}
	return Value{From: log.sources}
}

func (m *Machine) lostArray(g *Gap) int32 {
	m.lostRows = append(m.lostRows, g)
	return -int32(len(m.lostRows))
}

func (m *Machine) lostRow(g *Gap) int32 { return m.b.NewRow(m.lostArray(g), nil, term.Forgotten) }

// cellOf is a byte of a row, which may be a forgotten one.
func (m *Machine) cellOf(row int32, offset term.Term) Value {
	t := m.b.Select(row, offset, 8)
	if array := m.b.Row(row).Array; array < 0 {
		return m.outOf(m.lostRows[-1-array], t)
	}
	return Value{Term: t}
}

// forgetMemory is what is left of the history old after g.
func (m *Machine) forgetMemory(g *Gap, old *Memory) *Memory {
	if g.Reach != anything {
		m.swallow(g, m.stored(old))
	}
	return m.record(Memory{op: opForget, row: m.lostArray(g)})
}

func (m *Machine) forgetStore(s *state, g *Gap, st *store) {
	s.setLog(st.log, m.forgetMemory(g, m.logOf(s, st)))
}

func (m *Machine) forgetMaps(s *state, g *Gap) {
	for i := 0; i < len(s.maps) && g.Reach != anything; i++ {
		m.swallow(g, m.stored(s.maps[i]))
	}
	s.maps = nil
	s.setLog(allMaps, m.forgetMemory(g, nil))
}

// forgetStack forgets the bytes of a frame from one offset up to another.
func (m *Machine) forgetStack(s *state, g *Gap, depth, from, to int) {
	from, to = max(from, 0), min(to, 8*stackSlots)
	if from >= to {
		return
	}
	slots := s.frames[depth].slots[from/8 : (to+7)/8]
	m.mayUse(s, g, slots...)
	m.swallow(g, slots...)
	for at := from; at < to; at = at&^7 + 8 {
		old := s.frames[depth].slots[at/8]
		v := m.outOf(g, m.forgotten(g, 8*(min(at&^7+8, to)-at)))
		m.foreign[v.Term] = true
		m.storeSlots(s, depth, at, v)
		// The verifier lets no run follow a pointer that was overwritten, so one that is followed is the old one.
		if m.b.Has(old.Term, term.Pointer) {
			s.setSlot(depth, at/8, m.choose(m.forgotten(g, 1), old, s.frames[depth].slots[at/8]))
		}
	}
}

// forget makes s hold anything in the places that g may have changed.
func (m *Machine) forget(s *state, g *Gap) {
	if g.Reach&WritesPacket != 0 {
		s.packet, s.meta = m.forgetMemory(g, s.packet), m.forgetMemory(g, s.meta)
	}
	if g.Reach&UsesContext != 0 {
		for which := range tailCalls {
			m.forgetScalar(s, g, which)
		}
		for i, t := range s.context {
			if t != term.False && !Constant(m.Context.Fields[i]) {
				m.swallow(g, s.member(i))
				s.setMember(i, m.outOf(g, m.forgotten(g, m.b.Width(t))))
			}
		}
	}
	if g.Reach&UsesMaps != 0 {
		m.forgetMaps(s, g)
	}
}

func (m *Machine) forgetScalar(s *state, g *Gap, which int) {
	switch which {
	case head:
		s.scalars[which] = m.b.SignExt(m.forgotten(g, lengthBits+2), 64)
	case tail:
		end := m.b.NewVar(term.Var{Width: lengthBits + 2, Flags: term.Forgotten | term.Length, Tag: m.tag(Variable{Gap: g})})
		s.scalars[which] = m.b.SignExt(end, 64)
	case metaSize, network:
		s.scalars[which] = m.b.Resize(m.forgotten(g, 16), 64)
	default:
		s.scalars[which] = m.forgotten(g, m.b.Width(s.scalars[which]))
	}
}

// ForgottenOutcome is a packet, a context and a port that stand for any that g may hide.
func (m *Machine) ForgottenOutcome(g *Gap) *Outcome {
	s := *m.current
	m.forgetScalar(&s, g, tail)
	out := &Outcome{Frame: Frame{Memory: m.record(Memory{op: opForget, row: m.lostArray(g)}), Head: m.number(0), Tail: s.scalars[tail]}, Port: m.forgotten(g, 32)}
	if m.NoLink {
		out.Frame.Linked, out.Frame.EtherType = m.forgotten(g, 1), m.forgotten(g, 16)
	}
	out.Context = m.contextTerms(&s)
	for i, t := range out.Context {
		if t != term.False && !Constant(m.Context.Fields[i]) {
			out.Context[i] = m.forgotten(g, m.b.Width(t))
		}
	}
	return out
}
