package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// congested is the ECN code point CE. Zero means that the packet takes no part in ECN.
const congested = 3

// markCongestion is bpf_skb_ecn_set_ce. It returns 1 if the packet is marked afterwards.
// It takes the protocol from behind any tags, but the header from the sk_buff's own offset.
func (m *byteHelpers) markCongestion(s *state) {
	b, protocol, header := m.b, m.protocolBehindTags(s), m.networkHeader(s)
	at := func(s *state, plus int) term.Term { return m.fromHead(s, b.Plus(header, plus)) }
	// mark sets the two bits that lie shift bits up the header's second byte.
	mark := func(etherType uint64, size, shift int, also func(s *state, ecn Value)) {
		m.when(s, b.And(b.Is(protocol, etherType), m.fits(s, header, m.number(size))), func(s *state) {
			old := m.loadPacket(s, at(s, 1), 1)
			ecn := m.slice(old, shift, 2)
			m.use(s, ecn)
			s.registers[0] = m.resize(m.apply(ecn, m.nonzero), 64)
			m.when(s, b.And(m.nonzero(ecn.Term), b.Not(b.Is(ecn.Term, congested))), func(s *state) {
				m.storePacket(s, at(s, 1), m.apply(old, func(t term.Term) term.Term { return b.Replace(t, shift, b.Const(2, congested)) }))
				also(s, ecn)
			})
		})
	}
	mark(abi.ProtocolIPv6, abi.IPv6Size, 4, func(*state, Value) {})
	mark(abi.ProtocolIPv4, abi.IPv4Size, 0, func(s *state, ecn Value) {
		const checksumOffset = 10
		old := m.loadPacket(s, at(s, checksumOffset), 2)
		added := b.Concat(b.Resize(b.Not(ecn.Term), 8), b.Const(8, 0))
		sum := m.fold(b.Add(b.Resize(old.Term, 32), b.Resize(b.Not(added), 32)), 16)
		m.storePacket(s, at(s, checksumOffset), m.madeFrom(sum, old, ecn))
	})
}

// protocolBehindTags is sk_buff.protocol or, if that is a tag's, the EtherType behind the tags.
func (m *byteHelpers) protocolBehindTags(s *state) term.Term {
	const maxTags = 2
	b, member := m.b, m.loadMember(s, "protocol")
	m.use(s, member)
	protocol := m.guards.Refine(s.path, member.Term)
	moved := b.And(m.isVLAN(protocol), b.Not(b.Is(m.scalar(s, network), abi.EthernetSize)))
	for tag := range maxTags {
		at := m.number(abi.EthernetSize + tag*abi.VLANSize)
		tagged := b.And(m.isVLAN(protocol), m.fits(s, at, m.number(abi.VLANSize)))
		m.within(s, tagged, func() {
			inner := m.loadPacket(s, m.fromHead(s, b.Plus(at, 2)), 2)
			m.use(s, inner)
			protocol = b.Ite(tagged, b.Resize(inner.Term, 32), protocol)
		})
	}
	if lost, g := m.unusualRuns(s, b.Or(m.isVLAN(protocol), moved), "calls bpf_skb_ecn_set_ce on a packet whose tags are not followed",
		"test sk_buff.protocol first, or narrow the claim to (eth.type, ipv4)"); g != nil {
		return b.Ite(lost, m.forgotten(g, 32), protocol)
	}
	return protocol
}
