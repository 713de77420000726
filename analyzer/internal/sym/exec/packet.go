package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

func (m *Machine) loadPacket(s *state, offset term.Term, size int) Value {
	v := m.loadCells(s.packet, m.packet, offset, size)
	return m.mark(m.emit(s, &Event{Kind: Read, Offset: offset, Size: size, Frame: m.frame(s), Through: v.From}), v.Term)
}

func (m *Machine) storePacket(s *state, offset term.Term, v Value) {
	v.Term = m.matched(s.path, "stored", v.Term)
	m.emit(s, &Event{Kind: Write, Offset: offset, Size: m.b.Width(v.Term) / 8, Frame: m.frame(s), Value: v})
	s.packet = m.storeCells(s, s.packet, m.packet, offset, v)
}

// peek is bytes that a helper consults, at a 64-bit offset from the current start. That is no read by the program.
func (m *Machine) peek(s *state, offset term.Term, size int) term.Term {
	return m.loadCells(s.packet, m.packet, m.fromHead(s, offset), size).Term
}

// touchPacket records an access in bulk to count bytes, whose values are not followed.
func (m *Machine) touchPacket(s *state, kind Kind, offset, count term.Term) *Event {
	_, most := m.guards.Range(s.path, count)
	return m.emit(s, &Event{Kind: kind, Offset: offset, Size: int(min(most, 1<<lengthBits)), Count: count, Frame: m.frame(s)})
}

// inPacket points to a 64-bit offset from the packet's current start.
func (m *Machine) inPacket(s *state, offset Value) Value {
	return Value{m.pointer(m.packet, m.b.Add(m.scalar(s, head), offset.Term)), offset.From}
}

// fits is true where count bytes at offset, both natural numbers of 64 bits, lie in the packet.
func (m *Machine) fits(s *state, offset, count term.Term) term.Term {
	return m.b.Sle(m.b.Add(m.scalar(s, head), m.b.Add(offset, count)), m.scalar(s, tail))
}

// rebase lets a pointer to the metadata be compared with one to the packet.
func (m *Machine) rebase(s *state, p, other term.Term) term.Term {
	if n := *m.b.Node(p); n.Op == term.OpPtr && m.regions[n.K] == m.meta {
		if o := m.b.Node(other); o.Op != term.OpPtr || m.regions[o.K] != m.meta {
			return m.pointer(m.packet, m.b.Add(m.scalar(s, head), n.A))
		}
	}
	return p
}

// noteCheck records a comparison of a pointer with the end of the packet.
func (m *Machine) noteCheck(s *state, x, y term.Term) {
	if m.b.Has(x, term.Length) {
		x, y = y, x
	}
	if !m.b.Has(y, term.Length) || m.b.Has(x, term.Length) {
		return
	}
	for _, t := range m.resolve(x) {
		if t.region == m.packet {
			m.emit(s, &Event{Kind: Check, Offset: m.b.Offset(t.offset), Frame: m.frame(s)})
		}
	}
}

// absoluteLoad is LD_ABS or LD_IND. It returns the state of the runs on which the bytes are not there.
func (m *Machine) absoluteLoad(s *state, offset Value, size int) (loaded, outside *state) {
	b := m.b
	m.use(s, offset)
	at := b.SignExt(offset.Term, 64)
	m.within(s, m.below(at, 0), func() {
		fromLink, fromNetwork := b.Plus(at, -abi.FromLinkHeader), b.Add(b.Plus(at, -abi.FromNetworkHeader), m.networkHeader(s))
		at = b.Ite(m.below(at, 0), b.Ite(m.below(at, abi.FromNetworkHeader), fromLink, fromNetwork), at)
	})
	loaded, outside = m.split(s, b.And(b.Sle(m.number(0), at), m.fits(s, at, m.number(size))))
	if loaded != nil {
		v := m.load(loaded, m.inPacket(loaded, Value{Term: at}), 0, size)
		loaded.returnFromCall(m.resize(m.apply(v, b.Swap), 64))
	}
	return loaded, outside
}
