package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

func (m *Machine) isVLAN(protocol term.Term) term.Term {
	return m.b.Or(m.b.Is(protocol, abi.ProtocolVLAN), m.b.Is(protocol, abi.ProtocolQinQ))
}

func (m *Machine) setTag(s *state, present int, protocol, tci Value) {
	m.set(s, "vlan_present", Value{Term: m.word(present)})
	m.set(s, "vlan_proto", protocol)
	m.set(s, "vlan_tci", tci)
}

// pushVLAN keeps the new tag in the context. Only a tag that was already there goes into the packet.
func (m *Machine) pushVLAN(s *state, protocol, tci Value) {
	m.when(s, m.nonzero(m.consult(s, "vlan_present")), func(s *state) {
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
func (m *Machine) popVLAN(s *state) {
	present, tagged := m.nonzero(m.consult(s, "vlan_present")), m.isVLAN(m.consult(s, "protocol"))
	m.when(s, present, func(s *state) { m.setTag(s, 0, Value{Term: m.word(0)}, Value{Term: m.word(0)}) })
	m.when(s, m.b.And(m.b.Not(present), tagged), func(s *state) { m.stripTag(s, false) })
	m.when(s, m.isVLAN(m.get(s, "protocol")), func(s *state) { m.stripTag(s, true) })
}

func (m *Machine) stripTag(s *state, keep bool) {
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
func (m *Machine) protocolOf(s *state, etherType Value) Value {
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

// networkHeader is where the kernel takes the network header to start, from the packet's start.
//
// For a packet with tags in its bytes that depends on where it comes from. The receive path, and a test run,
// put the header at the first tag. A VLAN device that sends the packet puts it behind the tags.
func (m *Machine) networkHeader(s *state) term.Term {
	b, at := m.b, m.scalar(s, network)
	if m.hook != object.TC {
		return at
	}
	tagged := m.isVLAN(m.get(s, "protocol"))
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
