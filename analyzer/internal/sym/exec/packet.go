package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// regionAccess loads and stores at an offset in the packet, its metadata, the context or a map value, and records the events.
type regionAccess struct {
	states

	context, packet, meta *region
	members               map[string]int // the index of each context field, by its name without the prefix
	uncovered             []uncoveredMeta
}

func (m *regionAccess) loadPacket(s *state, offset term.Term, size int) Value {
	before := m.b.Len()
	v := m.loadCells(s.packet, m.packet, offset, size)
	if s.packet != nil {
		m.loadTerms += m.b.Len() - before
	}
	return m.mark(m.emit(s, &Event{Kind: Read, Offset: offset, Size: size, Frame: m.packetFrame(s), Through: v.From}), v.Term)
}

func (m *regionAccess) storePacket(s *state, offset term.Term, v Value) {
	v.Term = m.matched(s.path, "stored", v.Term)
	m.emit(s, &Event{Kind: Write, Offset: offset, Size: m.b.Width(v.Term) / 8, Frame: m.packetFrame(s), Value: v})
	if _, fixed := m.b.Choices(offset); !fixed {
		m.computedStores++
	}
	s.packet = m.storeCells(s, s.packet, m.packet, offset, v)
}

// peek is bytes that a helper consults, at a 64-bit offset from the current start. That is no read by the program.
func (m *regionAccess) peek(s *state, offset term.Term, size int) term.Term {
	return m.loadCells(s.packet, m.packet, m.fromHead(s, offset), size).Term
}

// touchPacket records an access in bulk to count bytes, whose values are not followed.
func (m *regionAccess) touchPacket(s *state, kind Kind, offset, count term.Term) *Event {
	_, most := m.guards.Range(s.path, count)
	return m.emit(s, &Event{Kind: kind, Offset: offset, Size: int(min(most, 1<<lengthBits)), Count: count, Frame: m.packetFrame(s)})
}

// inPacket points to a 64-bit offset from the packet's current start.
func (m *regionAccess) inPacket(s *state, offset Value) Value {
	return Value{m.pointer(m.packet, m.b.Add(m.scalar(s, head), offset.Term)), offset.From}
}

// fits is true where count bytes at offset, both natural numbers of 64 bits, lie in the packet.
func (m *regionAccess) fits(s *state, offset, count term.Term) term.Term {
	return m.b.Sle(m.b.Add(m.scalar(s, head), m.b.Add(offset, count)), m.scalar(s, tail))
}

// rebase lets a pointer to the metadata be compared with one to the packet.
func (m *regionAccess) rebase(s *state, p, other term.Term) term.Term {
	if n := *m.b.Node(p); n.Op == term.OpPtr && m.regions[n.K] == m.meta {
		if o := m.b.Node(other); o.Op != term.OpPtr || m.regions[o.K] != m.meta {
			return m.pointer(m.packet, m.b.Add(m.scalar(s, head), n.A))
		}
	}
	return p
}

func (m *regionAccess) outside(s *state, offset, size term.Term) term.Term {
	return m.b.Not(m.fits(s, offset, size))
}

// fromHead is the offset in the arriving packet of a 64-bit offset from the current start.
func (m *regionAccess) fromHead(s *state, offset term.Term) term.Term {
	return m.b.Offset(m.b.Add(m.scalar(s, head), offset))
}

// networkHeader is where the kernel takes the network header to start, from the packet's start.
//
// For a packet with tags in its bytes that depends on where it comes from. The receive path, and a test run,
// put the header at the first tag. A VLAN device that sends the packet puts it behind the tags.
func (m *regionAccess) networkHeader(s *state) term.Term {
	b, at := m.b, m.scalar(s, network)
	if m.hook != object.TC {
		return at
	}
	tagged := m.isVLAN(m.memberValue(s, "protocol"))
	behind := func(cond term.Term) term.Term {
		return m.unusual(s, cond, "finds the network header of a tagged packet, which depends on where the packet comes from",
			"test sk_buff.protocol first, or narrow the claim to (eth.type, ipv4)")
	}
	first := behind(tagged)
	if first == term.False {
		return at
	}
	second := behind(b.And(tagged, m.isVLAN(m.peek(s, b.Plus(at, 2), 2))))
	return b.Add(at, b.Ite(first, b.Ite(second, m.number(2*abi.VLANSize), m.number(abi.VLANSize)), m.number(0)))
}

func (m *regionAccess) packetFrame(s *state) Frame {
	return m.framed(Frame{Memory: s.packet, Head: m.scalar(s, head), Tail: m.scalar(s, tail)}, s)
}
