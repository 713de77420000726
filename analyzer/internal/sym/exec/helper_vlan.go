package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
)

func (m *resizeHelpers) setTag(s *state, present int, protocol, tci Value) {
	m.assignMember(s, "vlan_present", Value{Term: m.word(present)})
	m.assignMember(s, "vlan_proto", protocol)
	m.assignMember(s, "vlan_tci", tci)
}

// pushVLAN keeps the new tag in the context. Only a tag that was already there goes into the packet.
func (m *resizeHelpers) pushVLAN(s *state, protocol, tci Value) {
	m.when(s, m.nonzero(m.useMember(s, "vlan_present")), func(s *state) {
		oldProtocol := m.loadContext(s, m.word(m.field("vlan_proto").Offset/8), 2)
		oldTCI := m.loadContext(s, m.word(m.field("vlan_tci").Offset/8), 2)
		m.changed(s, m.field("data"), m.field("len"))
		m.slide(s, m.number(abi.MACsSize), m.number(abi.VLANSize))
		m.storePacket(s, m.fromHead(s, m.number(abi.MACsSize)), m.concat(m.apply(oldTCI, m.b.Swap), oldProtocol))
		m.setProtocol(s, m.resize(oldProtocol, 32))
	})
	m.setTag(s, 1, m.choose(m.isVLAN(protocol.Term), protocol, Value{Term: m.word(abi.ProtocolVLAN)}), tci)
}

// popVLAN drops the outermost tag, and moves the next one from the packet to the context.
func (m *resizeHelpers) popVLAN(s *state) {
	present, tagged := m.nonzero(m.useMember(s, "vlan_present")), m.isVLAN(m.useMember(s, "protocol"))
	m.when(s, present, func(s *state) { m.setTag(s, 0, Value{Term: m.word(0)}, Value{Term: m.word(0)}) })
	m.when(s, m.b.And(m.b.Not(present), tagged), func(s *state) { m.stripTag(s, false) })
	m.when(s, m.isVLAN(m.memberValue(s, "protocol")), func(s *state) { m.stripTag(s, true) })
}

func (m *resizeHelpers) stripTag(s *state, keep bool) {
	const tagged = abi.EthernetSize + abi.VLANSize
	m.attempt(s).refuse(abi.ErrNoMemory, m.outside(s, m.number(0), m.number(tagged))).then(func(s *state) {
		tag := m.loadPacket(s, m.fromHead(s, m.number(abi.EthernetSize)), abi.VLANSize)
		if keep {
			m.setTag(s, 1, m.loadMember(s, "protocol"), m.apply(m.slice(tag, 0, 16), m.b.Swap))
		}
		// The tag goes, and eth.type becomes the tag's type.
		m.touchPacket(s, Write, m.fromHead(s, m.number(abi.MACsSize)), m.word(tagged-abi.MACsSize))
		m.changed(s, m.field("data"), m.field("len"))
		m.slide(s, m.number(abi.MACsSize), m.number(-abi.VLANSize))
		nearer := m.b.Plus(m.scalar(s, network), -abi.VLANSize)
		s.scalars[network] = m.b.Ite(m.below(nearer, abi.EthernetSize), m.number(abi.EthernetSize), nearer)
		m.setProtocol(s, m.protocolOf(s, m.slice(tag, 16, 16)))
	})
}

// protocolOf is sk_buff.protocol for a frame with that EtherType, which may be the length of an 802.3 frame instead.
func (m *resizeHelpers) protocolOf(s *state, etherType Value) Value {
	b, protocol := m.b, m.resize(etherType, 32)
	isLength := b.Ult(b.Extract(etherType.Term, 0, 8), b.Const(8, abi.LeastTypeByte))
	m.within(s, isLength, func() {
		raw := b.Is(m.peek(s, m.number(abi.EthernetSize), 2), 0xffff)
		empty := m.outside(s, m.number(abi.EthernetSize), m.number(2))
		raw = b.Ite(empty, m.unusual(s, empty, "pops the tag of a frame so short that the kernel reads past its end", "check the length first"), raw)
		protocol.Term = b.Ite(isLength, b.Ite(raw, m.word(abi.ProtocolRaw8023), m.word(abi.ProtocolLLC)), protocol.Term)
	})
	return protocol
}
