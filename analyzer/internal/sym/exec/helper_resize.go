package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

func (m *Machine) resizeHelper(s *state, c *call) bool {
	switch c.model {
	case "xdp_adjust_head":
		m.adjustHead(s, c, m.integer(s, c, 2))
	case "xdp_adjust_tail":
		m.adjustTail(s, c, m.integer(s, c, 2))
	case "xdp_adjust_meta":
		m.adjustMeta(s, c, m.integer(s, c, 2))
	case "skb_adjust_room":
		m.adjustRoom(s, c, m.integer(s, c, 2), m.natural(s, c, 3), m.consume(s, c, 4, 64))
	case "skb_change_head":
		m.changeHead(s, c, m.integer(s, c, 2), m.consume(s, c, 3, 64))
	case "skb_change_tail":
		m.changeTail(s, c, m.integer(s, c, 2), m.consume(s, c, 3, 64))
	case "skb_change_proto":
		m.changeProtocol(s, c, m.b.Resize(m.consume(s, c, 2, 16), 32), m.consume(s, c, 3, 64))
	case "skb_vlan_push":
		m.try(s, c).then(func(s *state) { m.pushVLAN(s, m.b.Resize(m.consume(s, c, 2, 16), 32), m.slice(m.arg(c, 3), 0, 16)) })
	case "skb_vlan_pop":
		m.tryShrink(s, c, term.True).then(m.popVLAN)
	case "skb_pull_data":
		m.try(s, c).refuse(abi.ErrNoMemory, m.outside(s, m.number(0), m.natural(s, c, 2))).returns(Value{Term: m.number(0)})
	default:
		return false
	}
	return true
}

// tryShrink is try for a helper that takes bytes away where shrinks is true.
func (m *Machine) tryShrink(s *state, c *call, shrinks term.Term) *attempt {
	s.scalars[spoiled] = m.b.Or(s.scalars[spoiled], m.b.And(c.Fail, shrinks))
	return m.try(s, c)
}

func (m *Machine) adjustHead(s *state, c *call, delta term.Term) {
	start := m.b.Add(m.scalar(s, head), delta)
	a := m.tryShrink(s, c, m.exceeds(delta, 0))
	a.refuse(abi.ErrInvalid, m.below(start, -abi.MaxFrame), m.outside(s, delta, m.number(abi.EthernetSize))).then(func(s *state) {
		m.changed(s, m.field("data"))
		s.scalars[head] = start
	})
}

func (m *Machine) adjustTail(s *state, c *call, delta term.Term) {
	end := m.b.Add(m.scalar(s, tail), delta)
	a := m.tryShrink(s, c, m.below(delta, 0))
	a.refuse(abi.ErrInvalid, m.exceeds(end, abi.MaxFrame), m.b.Slt(end, m.b.Plus(m.scalar(s, head), abi.EthernetSize))).then(func(s *state) {
		m.changed(s, m.field("data_end"))
		m.moveEnd(s, end, delta)
	})
}

// moveEnd sets the end, which lies delta behind the old one. New bytes are zero.
func (m *Machine) moveEnd(s *state, end, delta term.Term) {
	if grows := m.guards.Decide(s.path, m.exceeds(delta, 0)); grows != term.False {
		count := m.b.Ite(grows, m.b.Offset(delta), m.word(0))
		s.packet = m.fill(s.packet, m.packet, m.b.Offset(m.scalar(s, tail)), count, zeroes)
	}
	s.scalars[tail] = end
}

func (m *Machine) adjustMeta(s *state, c *call, delta term.Term) {
	size := m.b.Sub(m.scalar(s, metaSize), delta)
	a := m.try(s, c).refuse(abi.ErrInvalid, m.below(size, 0), m.exceeds(size, abi.MaxMetadata))
	a.refuse(abi.ErrAccess, m.hasAny(size, 3)).then(func(s *state) {
		m.changed(s, m.field("data_meta"))
		s.scalars[metaSize] = size
	})
}

// fromHead is the offset in the arriving packet of a 64-bit offset from the current start.
func (m *Machine) fromHead(s *state, offset term.Term) term.Term {
	return m.b.Offset(m.b.Add(m.scalar(s, head), offset))
}

// slide moves the start by -delta, and with it the first keep bytes. What follows them stays in place.
func (m *Machine) slide(s *state, keep, delta term.Term) {
	m.changed(s, m.field("data"), m.field("len"))
	from := m.fromHead(s, m.number(0))
	s.scalars[head] = m.b.Sub(m.scalar(s, head), delta)
	if count := m.b.Offset(keep); count != m.word(0) {
		s.packet = m.record(Memory{op: opCopy, prev: s.packet, at: m.packet, offset: m.fromHead(s, m.number(0)), count: count, from: from})
	}
}

// insert puts count zero bytes behind the first keep bytes.
func (m *Machine) insert(s *state, keep, count term.Term) {
	keep, count = m.guards.Refine(s.path, keep), m.guards.Refine(s.path, count)
	m.slide(s, keep, count)
	s.packet = m.fill(s.packet, m.packet, m.fromHead(s, keep), m.b.Offset(count), zeroes)
	m.touchPacket(s, Write, m.fromHead(s, keep), m.b.Offset(count))
}

// remove takes away count bytes behind the first keep bytes.
func (m *Machine) remove(s *state, keep, count term.Term) {
	keep, count = m.guards.Refine(s.path, keep), m.guards.Refine(s.path, count)
	m.touchPacket(s, Write, m.fromHead(s, keep), m.b.Offset(count))
	m.slide(s, keep, m.negate(count))
}

func (m *Machine) networkHeaderSize(protocol term.Term) term.Term {
	b := m.b
	return b.Ite(b.Is(protocol, abi.ProtocolIPv4), m.number(abi.IPv4Size), b.Ite(b.Is(protocol, abi.ProtocolIPv6), m.number(abi.IPv6Size), m.number(0)))
}

func (m *Machine) eitherIP(six term.Term) term.Term {
	return m.b.Ite(six, m.word(abi.ProtocolIPv6), m.word(abi.ProtocolIPv4))
}

func (m *Machine) setProtocol(s *state, protocol Value) {
	m.when(s, m.b.Not(m.b.Eq(protocol.Term, m.get(s, "protocol"))), func(s *state) { m.set(s, "protocol", protocol) })
}

func (m *Machine) adjustRoom(s *state, c *call, delta, mode, flags term.Term) {
	b := m.b
	least, shrinks := m.networkHeaderSize(m.get(s, "protocol")), m.below(delta, 0)
	keep := b.Add(m.scalar(s, network), b.Ite(b.Is(mode, abi.BehindNetworkHeader), least, m.number(0)))
	toIPv4, toIPv6 := m.hasAny(flags, abi.RoomDecapIPv4), m.hasAny(flags, abi.RoomDecapIPv6)
	a := m.tryShrink(s, c, shrinks).refuse(abi.ErrInvalid, m.hasAny(flags, ^uint64(abi.RoomFlags)))
	a.refuse(abi.ErrFault, m.exceeds(delta, abi.MaxRoomDelta), m.below(delta, -abi.MaxRoomDelta))
	a.refuse(abi.ErrUnsupported, b.Is(least, 0), m.exceeds(mode, abi.BehindLinkHeader))
	a.refuse(abi.ErrInvalid, b.And(b.Or(toIPv4, toIPv6), b.Not(shrinks)), b.And(toIPv4, toIPv6)).then(func(s *state) {
		m.when(s, b.Not(shrinks), func(s *state) { m.grow(s, keep, delta, flags) })
		m.when(s, shrinks, func(s *state) {
			protocol, count := b.Ite(b.Or(toIPv4, toIPv6), m.eitherIP(toIPv6), m.get(s, "protocol")), m.negate(delta)
			a := m.attempt(s).refuse(abi.ErrUnsupported, m.outside(s, b.Add(m.scalar(s, network), count), m.networkHeaderSize(protocol)))
			a.refuse(abi.ErrInvalid, m.hasAny(flags, ^uint64(abi.RoomFixedGSO|abi.RoomKeepChecksum|abi.RoomDecapIPv4|abi.RoomDecapIPv6)))
			a.refuse(abi.ErrNoMemory, m.outside(s, keep, count)).then(func(s *state) {
				m.remove(s, keep, count)
				m.when(s, b.Or(toIPv4, toIPv6), func(s *state) { m.setProtocol(s, Value{Term: m.eitherIP(toIPv6)}) })
			})
		})
	})
}

func (m *Machine) grow(s *state, keep, delta, flags term.Term) {
	b := m.b
	inIPv4, inIPv6 := m.hasAny(flags, abi.RoomEncapIPv4), m.hasAny(flags, abi.RoomEncapIPv6)
	wraps, innerMAC := b.Or(inIPv4, inIPv6), b.Resize(b.Extract(flags, abi.RoomInnerMACShift, 8), 64)
	a := m.attempt(s).refuse(abi.ErrUnsupported, m.exceeds(b.Add(m.length(s), delta), abi.MaxSKBLength))
	a.refuse(abi.ErrInvalid, b.And(inIPv4, inIPv6),
		b.All(wraps, m.hasAny(flags, abi.RoomEncapGRE), m.hasAny(flags, abi.RoomEncapUDP)),
		b.All(wraps, m.hasAny(flags, abi.RoomEncapEthernet), m.below(innerMAC, abi.EthernetSize)))
	a.refuse(abi.ErrAlready, b.And(wraps, s.scalars[encapsulated]))
	a.refuse(abi.ErrInvalid, b.And(wraps, b.Slt(delta, innerMAC)))
	a.refuse(abi.ErrNoMemory, m.outside(s, m.number(0), keep)).then(func(s *state) {
		m.insert(s, keep, delta)
		s.scalars[encapsulated] = b.Or(s.scalars[encapsulated], wraps)
		m.when(s, wraps, func(s *state) { m.setProtocol(s, Value{Term: m.eitherIP(inIPv6)}) })
	})
}

func (m *Machine) changeHead(s *state, c *call, size, flags term.Term) {
	tooLong := m.exceeds(m.b.Add(m.length(s), size), abi.MaxSKBLength)
	m.try(s, c).refuse(abi.ErrInvalid, m.nonzero(flags), m.below(size, 0), tooLong).then(func(s *state) {
		m.insert(s, m.number(0), size)
		s.scalars[network] = m.b.Add(m.scalar(s, network), size)
	})
}

func (m *Machine) changeTail(s *state, c *call, length, flags term.Term) {
	delta := m.b.Sub(length, m.length(s))
	a := m.tryShrink(s, c, m.below(delta, 0))
	a.refuse(abi.ErrInvalid, m.nonzero(flags), m.b.Slt(length, m.scalar(s, network)), m.exceeds(length, abi.MaxSKBLength))
	a.refuse(abi.ErrUnsupported, s.scalars[encapsulated]).then(func(s *state) {
		m.changed(s, m.field("data_end"), m.field("len"))
		m.moveEnd(s, m.b.Add(m.scalar(s, head), length), delta)
	})
}

func (m *Machine) changeProtocol(s *state, c *call, protocol, flags term.Term) {
	b, old, difference := m.b, m.get(s, "protocol"), m.number(abi.IPv6Size-abi.IPv4Size)
	grows := b.And(b.Is(old, abi.ProtocolIPv4), b.Is(protocol, abi.ProtocolIPv6))
	shrinks := b.And(b.Is(old, abi.ProtocolIPv6), b.Is(protocol, abi.ProtocolIPv4))
	a := m.tryShrink(s, c, shrinks).refuse(abi.ErrInvalid, m.nonzero(flags)).refuse(abi.ErrUnsupported, b.Not(b.Or(grows, shrinks)))
	a.refuse(abi.ErrNoMemory, b.And(shrinks, m.outside(s, m.scalar(s, network), difference))).then(func(s *state) {
		m.when(s, grows, func(s *state) { m.insert(s, m.scalar(s, network), difference) })
		m.when(s, shrinks, func(s *state) { m.remove(s, m.scalar(s, network), difference) })
		m.set(s, "protocol", Value{Term: protocol})
		m.set(s, "hash", Value{Term: m.word(0)})
	})
}

func (m *Machine) isVLAN(protocol term.Term) term.Term {
	return m.b.Or(m.b.Is(protocol, abi.ProtocolVLAN), m.b.Is(protocol, abi.ProtocolQinQ))
}

func (m *Machine) setTag(s *state, present int, protocol term.Term, tci Value) {
	m.set(s, "vlan_present", Value{Term: m.word(present)})
	m.set(s, "vlan_proto", Value{Term: protocol})
	m.set(s, "vlan_tci", tci)
}

// pushVLAN keeps the new tag in the context. Only a tag that was already there goes into the packet.
func (m *Machine) pushVLAN(s *state, protocol term.Term, tci Value) {
	m.when(s, m.nonzero(m.get(s, "vlan_present")), func(s *state) {
		oldProtocol := m.loadContext(s, m.word(m.field("vlan_proto").Offset/8), 2)
		oldTCI := m.loadContext(s, m.word(m.field("vlan_tci").Offset/8), 2)
		m.slide(s, m.number(abi.MACsSize), m.number(abi.VLANSize))
		m.storePacket(s, m.fromHead(s, m.number(abi.MACsSize)), m.concat(m.apply(oldTCI, m.b.Swap), oldProtocol))
		m.setProtocol(s, m.resize(oldProtocol, 32))
	})
	m.setTag(s, 1, m.b.Ite(m.isVLAN(protocol), protocol, m.word(abi.ProtocolVLAN)), tci)
}

// popVLAN drops the outermost tag, and moves the next one from the packet to the context.
func (m *Machine) popVLAN(s *state) {
	present := m.nonzero(m.get(s, "vlan_present"))
	m.when(s, present, func(s *state) { m.setTag(s, 0, m.word(0), Value{Term: m.word(0)}) })
	m.when(s, m.b.And(m.b.Not(present), m.isVLAN(m.get(s, "protocol"))), func(s *state) { m.stripTag(s, false) })
	m.when(s, m.isVLAN(m.get(s, "protocol")), func(s *state) { m.stripTag(s, true) })
}

func (m *Machine) stripTag(s *state, keep bool) {
	const tagged = abi.EthernetSize + abi.VLANSize
	m.attempt(s).refuse(abi.ErrNoMemory, m.outside(s, m.number(0), m.number(tagged))).then(func(s *state) {
		protocol, tag := m.get(s, "protocol"), m.loadPacket(s, m.fromHead(s, m.number(abi.EthernetSize)), abi.VLANSize)
		// The tag goes, and eth.type becomes the tag's type.
		m.touchPacket(s, Write, m.fromHead(s, m.number(abi.MACsSize)), m.word(tagged-abi.MACsSize))
		m.slide(s, m.number(abi.MACsSize), m.number(-abi.VLANSize))
		nearer := m.b.Plus(m.scalar(s, network), -abi.VLANSize)
		s.scalars[network] = m.b.Ite(m.below(nearer, abi.EthernetSize), m.number(abi.EthernetSize), nearer)
		m.setProtocol(s, m.resize(m.slice(tag, 16, 16), 32))
		if keep {
			m.setTag(s, 1, protocol, m.apply(m.slice(tag, 0, 16), m.b.Swap))
		}
	})
}
