package exec

import "yaksha/analyzer/internal/logic/term"

func (m *states) havocBacking(s *state, g *Gap, st *backing) {
	s.setLog(st.log, m.havocMemory(g, m.logOf(s, st)))
}

func (m *states) havocMaps(s *state, g *Gap) {
	for i := 0; i < len(s.maps) && g.Reach != anything; i++ {
		m.flowInto(g, m.stored(s.maps[i]))
	}
	s.maps = nil
	s.setLog(allMaps, m.havocMemory(g, nil))
}

// havocStack forgets the bytes of a frame from one offset up to another.
func (m *states) havocStack(s *state, g *Gap, depth, from, to int) {
	from, to = max(from, 0), min(to, 8*stackSlots)
	if from >= to {
		return
	}
	slots := s.frames[depth].slots[from/8 : (to+7)/8]
	m.mayUse(s, g, slots...)
	m.flowInto(g, slots...)
	for at := from; at < to; at = at&^7 + 8 {
		old := s.frames[depth].slots[at/8]
		v := m.outputOf(g, m.forgotten(g, 8*(min(at&^7+8, to)-at)))
		m.kernelPointers[v.Term] = true
		m.storeSlots(s, depth, at, v)
		// A spilled pointer may survive. If the run goes on to follow this slot it has, or the verifier would have refused.
		if m.b.Has(old.Term, term.Pointer) {
			s.setSlot(depth, at/8, m.choose(m.forgotten(g, 1), old, s.frames[depth].slots[at/8]))
		}
	}
}

// havoc makes s hold anything in the places that g may have changed.
func (m *states) havoc(s *state, g *Gap) {
	if g.Reach&WritesPacket != 0 {
		s.packet, s.meta = m.havocMemory(g, s.packet), m.havocMemory(g, s.meta)
	}
	if g.Reach&UsesContext != 0 {
		for which := range tailCalls {
			m.havocScalar(s, g, which)
		}
		for i, t := range s.context {
			if t != term.False && !Constant(m.Context.Fields[i]) {
				m.flowInto(g, s.member(i))
				s.setMember(i, m.outputOf(g, m.forgotten(g, m.b.Width(t))))
			}
		}
	}
	if g.Reach&UsesMaps != 0 {
		m.havocMaps(s, g)
	}
}

func (m *states) havocScalar(s *state, g *Gap, which int) {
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
