package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// resizeHelpers models the helpers that move the packet's bounds, or add and remove headers.
type resizeHelpers struct{ *calls }

func (m *resizeHelpers) run(s *state, c *call) bool {
	switch c.model {
	case "xdp_adjust_head":
		m.adjustHead(s, c, m.signedArg(s, c, 2))
	case "xdp_adjust_tail":
		m.adjustTail(s, c, m.signedArg(s, c, 2))
	case "xdp_adjust_meta":
		m.adjustMeta(s, c, m.signedArg(s, c, 2))
	case "skb_adjust_room":
		m.adjustRoom(s, c, m.signedArg(s, c, 2), m.unsignedArg(s, c, 3), m.useArg(s, c, 4, 64))
	case "skb_change_head":
		m.changeHead(s, c, m.signedArg(s, c, 2), m.useArg(s, c, 3, 64))
	case "skb_change_tail":
		m.changeTail(s, c, m.signedArg(s, c, 2), m.useArg(s, c, 3, 64))
	case "skb_change_proto":
		m.changeProtocol(s, c, m.etherType(s, c, 2), m.useArg(s, c, 3, 64))
	case "skb_vlan_push":
		m.try(s, c).then(func(s *state) { m.pushVLAN(s, m.etherType(s, c, 2), m.slice(m.arg(c, 3), 0, 16)) })
	case "skb_vlan_pop":
		m.tryShrink(s, c, term.True).then(m.popVLAN)
	case "skb_pull_data":
		m.try(s, c).refuse(abi.ErrNoMemory, m.outside(s, m.number(0), m.unsignedArg(s, c, 2))).returns(Value{Term: m.number(0)})
	case "xdp_pull_data":
		m.try(s, c).refuse(abi.AsInt(abi.ErrInvalid), m.outside(s, m.number(0), m.unsignedArg(s, c, 2))).returns(Value{Term: m.number(0)})
	default:
		return false
	}
	return true
}

// etherType is a 16-bit argument in the 32 bits of sk_buff.protocol.
func (m *resizeHelpers) etherType(s *state, c *call, n int) Value {
	m.useArg(s, c, n, 16)
	return m.resize(m.slice(m.arg(c, n), 0, 16), 32)
}

// resized records a change to members that follow from the packet's bounds. They are made from the call's second argument.
func (m *resizeHelpers) resized(s *state, c *call, members ...string) {
	by := Value{From: m.madeFrom(m.word(0), m.slice(m.arg(c, 2), 0, 32)).From}
	for _, name := range members {
		m.emit(s, &Event{Kind: Write, Field: m.field(name), Shift: -1, Value: by})
		m.addToGhost(s, name, by)
	}
	if m.hook == object.XDP && members[0] != "data_meta" {
		m.addToGhost(s, "len", by)
	}
}

// tryShrink is try. It also notes the runs on which shrinking fails, whose packet keeps headers that the program meant to remove.
func (m *resizeHelpers) tryShrink(s *state, c *call, shrinks term.Term) *attempt {
	s.scalars[shrinkFailed] = m.b.Or(s.scalars[shrinkFailed], m.b.And(c.Fail, shrinks))
	return m.try(s, c)
}

func (m *resizeHelpers) adjustHead(s *state, c *call, delta term.Term) {
	start := m.b.Add(m.scalar(s, head), delta)
	a := m.tryShrink(s, c, m.exceeds(delta, 0))
	a.refuse(abi.ErrInvalid, m.below(start, -abi.MaxFrame), m.outside(s, delta, m.number(abi.EthernetSize))).then(func(s *state) {
		m.resized(s, c, "data")
		m.moveMeta(s, delta)
		s.scalars[head] = start
	})
}

func (m *resizeHelpers) adjustTail(s *state, c *call, delta term.Term) {
	end := m.b.Add(m.scalar(s, tail), delta)
	a := m.tryShrink(s, c, m.below(delta, 0))
	a.refuse(abi.ErrInvalid, m.b.And(m.exceeds(delta, 0), m.exceeds(end, abi.MaxFrame)), m.b.Slt(end, m.b.Plus(m.scalar(s, head), abi.EthernetSize))).then(func(s *state) {
		m.resized(s, c, "data_end")
		m.moveEnd(s, end, delta)
	})
}

// moveEnd sets the end, which lies delta behind the old one. New bytes are zero.
func (m *resizeHelpers) moveEnd(s *state, end, delta term.Term) {
	if grows := m.guards.Decide(s.path, m.exceeds(delta, 0)); grows != term.False {
		count := m.b.Ite(grows, m.b.Offset(delta), m.word(0))
		s.packet = m.fill(s.packet, m.packet, m.b.Offset(m.scalar(s, tail)), count, zeroes)
		m.regrow(s, grows, end)
	}
	s.scalars[tail] = end
}

// regrow records as a write the zeroes that take the place of bytes which the run has cut off.
func (m *resizeHelpers) regrow(s *state, grows, end term.Term) {
	b, old, arriving := m.b, m.scalar(s, tail), m.start.scalars[tail]
	m.within(s, b.And(grows, b.Slt(old, arriving)), func() {
		last := b.Ite(b.Slt(end, arriving), end, arriving)
		e := m.touchPacket(s, Write, b.Offset(old), b.Offset(b.Sub(last, old)))
		e.Frame.Tail = end
	})
}

func (m *resizeHelpers) adjustMeta(s *state, c *call, delta term.Term) {
	size := m.b.Sub(m.scalar(s, metaSize), delta)
	a := m.try(s, c).refuse(abi.ErrInvalid, m.below(size, 0), m.exceeds(size, abi.MaxMetadata))
	a.refuse(abi.ErrAccess, m.hasAny(size, 3)).then(func(s *state) {
		m.resized(s, c, "data_meta")
		m.resizeMeta(s, size)
	})
}

// slide moves the start by -delta, and with it the first keep bytes. What follows them stays in place.
func (m *resizeHelpers) slide(s *state, keep, delta term.Term) {
	from := m.fromHead(s, m.number(0))
	s.scalars[head], s.scalars[slid] = m.b.Sub(m.scalar(s, head), delta), term.True
	if count := m.b.Offset(keep); count != m.word(0) {
		s.packet = m.copyAcross(s.packet, m.packet, m.fromHead(s, m.number(0)), s.packet, m.packet, from, count)
	}
}

// insert puts count zero bytes behind the first keep bytes.
func (m *resizeHelpers) insert(s *state, keep, count term.Term) {
	keep, count = m.guards.Refine(s.path, keep), m.guards.Refine(s.path, count)
	m.slide(s, keep, count)
	s.packet = m.fill(s.packet, m.packet, m.fromHead(s, keep), m.b.Offset(count), zeroes)
	m.touchPacket(s, Write, m.fromHead(s, keep), m.b.Offset(count))
}

// remove takes away count bytes behind the first keep bytes.
func (m *resizeHelpers) remove(s *state, keep, count term.Term) {
	keep, count = m.guards.Refine(s.path, keep), m.guards.Refine(s.path, count)
	m.touchPacket(s, Write, m.fromHead(s, keep), m.b.Offset(count))
	m.slide(s, keep, m.negate(count))
}

func (m *resizeHelpers) networkHeaderSize(protocol term.Term) term.Term {
	b := m.b
	return b.Ite(b.Is(protocol, abi.ProtocolIPv4), m.number(abi.IPv4Size), b.Ite(b.Is(protocol, abi.ProtocolIPv6), m.number(abi.IPv6Size), m.number(0)))
}

func (m *resizeHelpers) eitherIP(six term.Term) term.Term {
	return m.b.Ite(six, m.word(abi.ProtocolIPv6), m.word(abi.ProtocolIPv4))
}

func (m *resizeHelpers) setProtocol(s *state, protocol Value) {
	m.when(s, m.b.Not(m.b.Eq(protocol.Term, m.memberValue(s, "protocol"))), func(s *state) { m.assignMember(s, "protocol", protocol) })
}

func (m *resizeHelpers) adjustRoom(s *state, c *call, delta, mode, flags term.Term) {
	b := m.b
	least, shrinks := m.networkHeaderSize(m.useMember(s, "protocol")), m.below(delta, 0)
	keep := b.Add(m.scalar(s, network), b.Ite(b.Is(mode, abi.BehindNetworkHeader), least, m.number(0)))
	toIPv4, toIPv6 := m.hasAny(flags, abi.RoomDecapIPv4), m.hasAny(flags, abi.RoomDecapIPv6)
	a := m.tryShrink(s, c, shrinks).refuse(abi.ErrInvalid, m.undefinedFlags(s, c, flags, abi.RoomFlags))
	a.refuse(abi.ErrFault, m.exceeds(delta, abi.MaxRoomDelta), m.below(delta, -abi.MaxRoomDelta))
	a.refuse(abi.ErrUnsupported, b.Is(least, 0), m.exceeds(mode, abi.BehindLinkHeader))
	a.refuse(abi.ErrInvalid, b.And(m.hasAny(flags, abi.RoomDecap), b.Not(shrinks)), b.And(toIPv4, toIPv6), m.wrongTunnel(flags, m.negate(delta), least))
	a.then(func(s *state) {
		m.when(s, b.Not(shrinks), func(s *state) { m.grow(s, c, keep, delta, flags) })
		m.when(s, shrinks, func(s *state) {
			protocol, count := b.Ite(b.Or(toIPv4, toIPv6), m.eitherIP(toIPv6), m.memberValue(s, "protocol")), m.negate(delta)
			a := m.attempt(s).refuse(abi.ErrUnsupported, m.outside(s, b.Add(m.scalar(s, network), count), m.networkHeaderSize(protocol)))
			a.refuse(abi.ErrInvalid, m.hasAny(flags, abi.RoomFlags&^abi.RoomShrinkFlags))
			a.refuse(abi.ErrNoMemory, m.outside(s, keep, count)).then(func(s *state) {
				m.remove(s, keep, count)
				m.roomAdjusted(s, c, delta, flags)
				s.scalars[encapsulated] = b.And(s.scalars[encapsulated], b.Not(m.hasAny(flags, abi.RoomDecapTunnel)))
				m.when(s, b.Or(toIPv4, toIPv6), func(s *state) { m.setProtocol(s, Value{Term: m.eitherIP(toIPv6)}) })
			})
		})
	})
}

// wrongTunnel is true where the flags name two kinds of tunnel, or one whose headers take more than count bytes.
func (m *resizeHelpers) wrongTunnel(flags, count, outer term.Term) term.Term {
	b, wrong, named := m.b, term.False, term.False
	for _, tunnel := range []struct {
		flag uint64
		size term.Term
	}{
		{abi.RoomDecapGRE, b.Plus(outer, abi.GRESize)}, {abi.RoomDecapUDP, b.Plus(outer, abi.UDPSize)},
		{abi.RoomDecapIPinIPv4, m.number(abi.IPv4Size)}, {abi.RoomDecapIPinIPv6, m.number(abi.IPv6Size)},
	} {
		this := m.hasAny(flags, tunnel.flag)
		wrong, named = b.Or(wrong, b.And(this, b.Or(named, b.Slt(count, tunnel.size)))), b.Or(named, this)
	}
	return wrong
}

func (m *resizeHelpers) isGSO(s *state) term.Term { return m.nonzero(m.memberValue(s, "gso_size")) }

// outgrows is true where growing by delta would pass the limit, which spares a GSO packet.
func (m *resizeHelpers) outgrows(s *state, delta term.Term) term.Term {
	long := m.exceeds(m.b.Add(m.length(s), delta), abi.MaxSKBLength)
	m.within(s, long, func() { m.useMember(s, "gso_size") })
	return m.b.And(long, m.b.Not(m.isGSO(s)))
}

// roomAdjusted is what bpf_skb_adjust_room does to the context. The segments of a GSO packet stay as long as they were.
func (m *resizeHelpers) roomAdjusted(s *state, c *call, delta, flags term.Term) {
	m.resized(s, c, "data", "len")
	m.when(s, m.isGSO(s), func(s *state) {
		m.when(s, m.b.Not(m.hasAny(flags, abi.RoomFixedGSO)), func(s *state) {
			old := m.loadMember(s, "gso_size")
			m.assignMember(s, "gso_size", m.madeFrom(m.b.Sub(old.Term, m.b.Extract(delta, 0, 32)), old, m.slice(m.arg(c, 2), 0, 32)))
		})
		m.assignMember(s, "gso_segs", Value{Term: m.word(0)})
	})
}

func (m *resizeHelpers) grow(s *state, c *call, keep, delta, flags term.Term) {
	b := m.b
	inIPv4, inIPv6 := m.hasAny(flags, abi.RoomEncapIPv4), m.hasAny(flags, abi.RoomEncapIPv6)
	wraps, innerMAC := b.Or(inIPv4, inIPv6), b.Resize(b.Extract(flags, abi.RoomInnerMACShift, 8), 64)
	a := m.attempt(s).refuse(abi.ErrUnsupported, m.outgrows(s, delta))
	a.refuse(abi.ErrInvalid, b.And(inIPv4, inIPv6),
		b.All(wraps, m.hasAny(flags, abi.RoomEncapGRE), m.hasAny(flags, abi.RoomEncapUDP)),
		b.All(wraps, m.hasAny(flags, abi.RoomEncapEthernet), m.below(innerMAC, abi.EthernetSize)))
	a.refuse(abi.ErrAlready, b.And(wraps, s.scalars[encapsulated]))
	a.refuse(abi.ErrInvalid, b.And(wraps, b.Slt(delta, innerMAC)))
	a.refuse(abi.ErrNoMemory, m.outside(s, m.number(0), keep)).then(func(s *state) {
		m.insert(s, keep, delta)
		m.roomAdjusted(s, c, delta, flags)
		s.scalars[encapsulated] = b.Or(s.scalars[encapsulated], wraps)
		m.when(s, wraps, func(s *state) { m.setProtocol(s, Value{Term: m.eitherIP(inIPv6)}) })
	})
}

func (m *resizeHelpers) changeHead(s *state, c *call, size, flags term.Term) {
	a := m.try(s, c).refuse(abi.ErrInvalid, m.undefinedFlags(s, c, flags, 0), m.below(size, 0), m.outgrows(s, size))
	a.refuse(abi.ErrNoMemory, m.exceeds(size, abi.MaxFrame)).then(func(s *state) {
		m.insert(s, m.number(0), size)
		m.resized(s, c, "data", "len")
		s.scalars[network] = m.b.Add(m.scalar(s, network), size)
	})
}

func (m *resizeHelpers) changeTail(s *state, c *call, length, flags term.Term) {
	delta := m.b.Sub(length, m.length(s))
	a := m.tryShrink(s, c, m.below(delta, 0))
	a.refuse(abi.ErrInvalid, m.undefinedFlags(s, c, flags, 0), m.b.Slt(length, m.scalar(s, network)), m.exceeds(length, abi.MaxSKBLength))
	a.refuse(abi.ErrUnsupported, s.scalars[encapsulated]).then(func(s *state) {
		m.resized(s, c, "data_end", "len")
		m.moveEnd(s, m.b.Add(m.scalar(s, head), length), delta)
		m.when(s, m.isGSO(s), func(s *state) {
			m.assignMember(s, "gso_size", Value{Term: m.word(0)})
			m.assignMember(s, "gso_segs", Value{Term: m.word(0)})
		})
	})
}

func (m *resizeHelpers) changeProtocol(s *state, c *call, protocol Value, flags term.Term) {
	b, old, difference := m.b, m.useMember(s, "protocol"), m.number(abi.IPv6Size-abi.IPv4Size)
	grows := b.And(b.Is(old, abi.ProtocolIPv4), b.Is(protocol.Term, abi.ProtocolIPv6))
	shrinks := b.And(b.Is(old, abi.ProtocolIPv6), b.Is(protocol.Term, abi.ProtocolIPv4))
	a := m.tryShrink(s, c, shrinks).refuse(abi.ErrInvalid, m.undefinedFlags(s, c, flags, 0)).refuse(abi.ErrUnsupported, b.Not(b.Or(grows, shrinks)))
	a.refuse(abi.ErrNoMemory, b.And(shrinks, m.outside(s, m.scalar(s, network), difference))).then(func(s *state) {
		m.when(s, grows, func(s *state) { m.insert(s, m.scalar(s, network), difference) })
		m.when(s, shrinks, func(s *state) { m.remove(s, m.scalar(s, network), difference) })
		m.changed(s, m.field("data"), m.field("len"))
		m.assignMember(s, "protocol", protocol)
		m.assignMember(s, "hash", Value{Term: m.word(0)})
	})
}
