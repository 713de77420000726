package exec

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// handed is all that a function can get at from its arguments.
type handed struct {
	reach  Reach
	stores []*store
	frames [maxFrames]int // how many bytes at the top of each
}

func (m *Machine) unknownHelper(s *state, c *call) {
	m.handOver(s, c, "calls "+c.name+", which the table does not describe", "declare it in a table file")
	c.Result = s.registers[0].Term
}

// handOver lets a call do anything to what its arguments lead to, and return anything.
func (m *Machine) handOver(s *state, c *call, what, fix string) {
	var h handed
	args := c.args[:]
	if c.helper != nil {
		args = args[:len(c.helper.Args)]
	}
	for _, v := range args {
		m.hand(s, &h, v)
	}
	g := m.gap(s, h.reach, what, fix)
	// What one such call is handed, the kernel may keep and give to the next.
	m.swallow(g, args...)
	m.swallow(g, m.ghost(s, kernelGhost))
	m.forget(s, g)
	for _, st := range h.stores {
		if m.forgetStore(s, g, st); st.named != nil && h.reach&UsesMaps == 0 {
			if g.Reach&UsesMaps == 0 {
				g.Map = st.named
			} else if g.Map != st.named {
				g.Map = nil
			}
			g.Reach |= UsesMaps
		}
	}
	for depth, size := range h.frames {
		if size > 0 {
			m.forgetStack(s, g, depth, abi.StackSize-size, abi.StackSize)
		}
	}
	s.registers[0] = m.outOf(g, m.forgotten(g, 64))
	m.addToGhost(s, kernelGhost, s.registers[0])
	if g.Reach == 0 {
		m.foreign[s.registers[0].Term] = true
	}
}

func (m *Machine) hand(s *state, h *handed, p Value) {
	if p.Term == 0 {
		return
	}
	for _, t := range m.follow(s, p) {
		if t.region == nil {
			h.reach |= anything &^ CallsHelpers
			continue
		}
		switch r := t.region; r.kind {
		case contextRegion:
			if m.Context != nil {
				h.reach |= ReadsPacket | WritesPacket | UsesContext
			}
		case packetRegion, metaRegion:
			h.reach |= ReadsPacket | WritesPacket
		case functionRegion:
			h.reach |= UsesMaps | CallsHelpers
		case mapRegion, valueRegion:
			if constant := r.store.section() && r.store.spec.ReadOnly; !constant && !slices.Contains(h.stores, r.store) {
				h.stores = append(h.stores, r.store)
			}
		case stackRegion:
			m.handStack(s, h, t)
		}
	}
}

func (m *Machine) handStack(s *state, h *handed, t target) {
	lo, _ := m.guards.Span(s.path, m.offsetIn(s, t, 0))
	from, depth := int(min(max(lo, 0), abi.StackSize)), t.region.depth
	if depth > s.depth || abi.StackSize-from <= h.frames[depth] {
		return
	}
	h.frames[depth] = abi.StackSize - from
	for _, slot := range s.frames[depth].slots[from/8:] {
		if m.b.Has(slot.Term, term.Pointer) {
			m.hand(s, h, slot)
		}
	}
}
