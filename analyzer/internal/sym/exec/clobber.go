package exec

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// ClobberByte gives any value to the masked bits of a packet byte, where cond is true. It takes the place of Run.
func (m *Machine) ClobberByte(cond, offset term.Term, mask uint8) {
	s := m.current
	old := m.cell(s.packet, m.packet, offset).Term
	value := m.b.Ite(cond, m.clobbered(old, uint64(mask)), old)
	s.packet = m.storeCells(s, s.packet, m.packet, offset, Value{Term: value})
}

// ClobberRange gives any value to count packet bytes.
func (m *Machine) ClobberRange(offset, count term.Term) {
	m.current.packet = m.fill(m.current.packet, m.packet, offset, count, m.otherRow())
}

// ClobberMember gives any value to the masked bits of a context field.
func (m *Machine) ClobberMember(f *table.Field, mask uint64) {
	for i, member := range m.Context.Fields {
		if s := m.current; member == f && s.context[i] != term.False {
			s.setContext(i, m.clobbered(s.context[i], mask))
		}
	}
}

func (m *Machine) clobbered(old term.Term, mask uint64) term.Term {
	width := m.b.Width(old)
	// On both sides of a comparison, one external member makes the same of the same bits.
	m.results = nil
	if m.called.shared && m.External != "" {
		m.results = m.resultsOf(m.current, "external "+m.External, []term.Term{old})
	}
	chosen := m.chosen(term.Var{Width: width, Tag: m.tag(Variable{Bits: true})})
	return m.b.Xor(old, m.b.And(chosen, m.b.Const(width, mask)))
}
