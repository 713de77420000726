package exec

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// escaped is all that a function can get at from its arguments.
type escaped struct {
	reach    Reach
	backings []*backing
	frames   [maxFrames]int // how many bytes at the top of each
}

func (m *describedHelpers) unknownHelper(s *state, c *call) {
	m.escape(s, c, "calls "+c.name+", which the table does not describe", "declare it in a table file")
	c.Result = s.registers[0].Term
}

// escape lets a call do anything to what its arguments lead to, and return anything.
func (m *describedHelpers) escape(s *state, c *call, what, fix string) {
	var h escaped
	args := c.args[:]
	if c.helper != nil {
		args = args[:len(c.helper.Args)]
	}
	for _, v := range args {
		m.markEscaped(s, &h, v)
	}
	g := m.gap(s, h.reach, what, fix)
	// What one such call is handed, the kernel may keep and give to the next.
	m.flowInto(g, args...)
	m.flowInto(g, m.ghost(s, kernelGhost))
	m.havoc(s, g)
	for _, st := range h.backings {
		m.havocBacking(s, g, st)
		if st.named != nil && h.reach&UsesMaps == 0 {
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
			m.havocStack(s, g, depth, abi.StackSize-size, abi.StackSize)
		}
	}
	s.registers[0] = m.outputOf(g, m.forgotten(g, 64))
	m.addToGhost(s, kernelGhost, s.registers[0])
	if g.Reach == 0 {
		m.kernelPointers[s.registers[0].Term] = true
	}
}

// markEscaped adds to h what p leads to.
func (m *describedHelpers) markEscaped(s *state, h *escaped, p Value) {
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
			if constant := r.backing.section() && r.backing.spec.ReadOnly; !constant && !slices.Contains(h.backings, r.backing) {
				h.backings = append(h.backings, r.backing)
			}
		case stackRegion:
			m.markEscapedStack(s, h, t)
		}
	}
}

// markEscapedStack adds a frame from t upwards, since the size of the object is not known, and what pointers in it lead to.
func (m *describedHelpers) markEscapedStack(s *state, h *escaped, t target) {
	lo, _ := m.guards.Span(s.path, m.offsetIn(s, t, 0))
	from, depth := int(min(max(lo, 0), abi.StackSize)), t.region.depth
	if depth > s.depth || abi.StackSize-from <= h.frames[depth] {
		return
	}
	h.frames[depth] = abi.StackSize - from
	for _, slot := range s.frames[depth].slots[from/8:] {
		if m.b.Has(slot.Term, term.Pointer) {
			m.markEscaped(s, h, slot)
		}
	}
}
