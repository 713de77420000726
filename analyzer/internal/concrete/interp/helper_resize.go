package interp

import "yaksha/analyzer/internal/bpf/abi"

func (m *machine) resizeHelper(model string, a args) (uint64, bool) {
	delta := int(int32(a[1]))
	switch model {
	case "xdp_adjust_head":
		return m.adjustHead(delta), true
	case "xdp_adjust_tail":
		return m.adjustTail(delta), true
	case "xdp_adjust_meta":
		return m.adjustMeta(delta), true
	case "skb_adjust_room":
		return m.adjustRoom(delta, uint32(a[2]), a[3]), true
	case "skb_change_head":
		return m.changeHead(delta, a[2]), true
	case "skb_change_tail":
		return m.changeTail(delta, a[2]), true
	case "skb_change_proto":
		return m.changeProtocol(truncate(a[1], 16), a[2]), true
	case "skb_vlan_push":
		return m.pushVLAN(truncate(a[1], 16), truncate(a[2], 16)), true
	case "skb_vlan_pop":
		return m.popVLAN(), true
	case "skb_pull_data":
		if !m.packet.holds(0, a[1]) {
			return abi.ErrNoMemory, true
		}
		return 0, true
	}
	return 0, false
}

func (m *machine) adjustHead(delta int) uint64 {
	if m.packet.start+delta < -abi.MaxFrame || m.packet.len()-delta < abi.EthernetSize {
		return abi.ErrInvalid
	}
	m.packet.moveStart(delta, 0)
	m.changed(xdpData)
	return 0
}

func (m *machine) adjustTail(delta int) uint64 {
	if m.packet.end+delta > abi.MaxFrame || m.packet.len()+delta < abi.EthernetSize {
		return abi.ErrInvalid
	}
	m.packet.setEnd(m.packet.end + delta)
	m.changed(xdpDataEnd)
	return 0
}

func (m *machine) adjustMeta(delta int) uint64 {
	switch size := m.packet.start - m.packet.meta - delta; {
	case size < 0 || size > abi.MaxMetadata:
		return abi.ErrInvalid
	case size%4 != 0:
		return abi.ErrAccess
	}
	m.packet.setMeta(m.packet.meta + delta)
	m.changed(xdpDataMeta)
	return 0
}

// splice inserts delta zero bytes behind the first keep bytes, or removes -delta. What follows stays in place.
func (m *machine) splice(keep, delta int) {
	m.packet.moveStart(-delta, keep)
	if delta > 0 {
		clear(m.packet.bytes(m.packet.start+keep, delta))
	}
	m.changed(skbLen)
}

func networkHeaderSize(protocol uint64) int {
	switch protocol {
	case abi.ProtocolIPv4:
		return abi.IPv4Size
	case abi.ProtocolIPv6:
		return abi.IPv6Size
	}
	return 0
}

func (m *machine) adjustRoom(delta int, mode uint32, flags uint64) uint64 {
	least := networkHeaderSize(m.member(skbProtocol))
	keep := m.packet.network
	if mode == abi.BehindNetworkHeader {
		keep += least
	}
	decap := flags & (abi.RoomDecapIPv4 | abi.RoomDecapIPv6)
	switch {
	case flags&^abi.RoomFlags != 0:
		return abi.ErrInvalid
	case max(delta, -delta) > abi.MaxRoomDelta:
		return abi.ErrFault
	case least == 0 || mode > abi.BehindLinkHeader:
		return abi.ErrUnsupported
	case decap != 0 && delta >= 0, decap == abi.RoomDecapIPv4|abi.RoomDecapIPv6:
		return abi.ErrInvalid
	case delta >= 0:
		return m.grow(keep, delta, flags)
	}
	protocol := m.member(skbProtocol)
	if decap != 0 {
		protocol = chooseIP(decap == abi.RoomDecapIPv6)
	}
	switch {
	case m.packet.len()-m.packet.network+delta < networkHeaderSize(protocol):
		return abi.ErrUnsupported
	case flags&^(abi.RoomFixedGSO|abi.RoomKeepChecksum|decap) != 0:
		return abi.ErrInvalid
	case keep-delta > m.packet.len():
		return abi.ErrNoMemory
	}
	m.splice(keep, delta)
	m.setProtocol(protocol)
	return 0
}

func chooseIP(six bool) uint64 {
	if six {
		return abi.ProtocolIPv6
	}
	return abi.ProtocolIPv4
}

func (m *machine) setProtocol(protocol uint64) {
	if protocol != m.member(skbProtocol) {
		m.setMember(skbProtocol, protocol)
	}
}

func (m *machine) grow(keep, delta int, flags uint64) uint64 {
	encap := flags & (abi.RoomEncapIPv4 | abi.RoomEncapIPv6)
	innerMAC := int(flags >> abi.RoomInnerMACShift)
	switch {
	case m.packet.len()+delta > abi.MaxSKBLength:
		return abi.ErrUnsupported
	case encap == 0:
	case encap == abi.RoomEncapIPv4|abi.RoomEncapIPv6, flags&abi.RoomEncapGRE != 0 && flags&abi.RoomEncapUDP != 0,
		flags&abi.RoomEncapEthernet != 0 && innerMAC < abi.EthernetSize:
		return abi.ErrInvalid
	case m.packet.encapsulated:
		return abi.ErrAlready
	case innerMAC > delta:
		return abi.ErrInvalid
	}
	if keep > m.packet.len() { // the kernel would move bytes that are not the packet's
		return abi.ErrNoMemory
	}
	m.splice(keep, delta)
	if encap != 0 {
		m.packet.encapsulated = true
		m.setProtocol(chooseIP(encap == abi.RoomEncapIPv6))
	}
	return 0
}

func (m *machine) changeHead(size int, flags uint64) uint64 {
	if flags != 0 || size < 0 || m.packet.len()+size > abi.MaxSKBLength {
		return abi.ErrInvalid
	}
	m.splice(0, size)
	m.packet.network += size
	return 0
}

func (m *machine) changeTail(length int, flags uint64) uint64 {
	switch {
	case flags != 0 || length < m.packet.network || length > abi.MaxSKBLength:
		return abi.ErrInvalid
	case m.packet.encapsulated:
		return abi.ErrUnsupported
	}
	m.packet.setEnd(m.packet.start + length)
	m.changed(skbLen)
	return 0
}

func (m *machine) changeProtocol(protocol, flags uint64) uint64 {
	from, to := networkHeaderSize(m.member(skbProtocol)), networkHeaderSize(protocol)
	switch {
	case flags != 0:
		return abi.ErrInvalid
	case from == 0 || to == 0 || from == to:
		return abi.ErrUnsupported
	case m.packet.network+from-to > m.packet.len():
		return abi.ErrNoMemory
	}
	m.splice(m.packet.network, to-from)
	m.setProtocol(protocol)
	m.setMember(skbHash, 0)
	return 0
}

func isVLAN(protocol uint64) bool {
	return protocol == abi.ProtocolVLAN || protocol == abi.ProtocolQinQ
}

func (m *machine) setTag(present, protocol, tci uint64) {
	m.setMember(skbVLANPresent, present)
	m.setMember(skbVLANProto, protocol)
	m.setMember(skbVLANTCI, tci)
}

// pushVLAN keeps the new tag in the context. Only a tag that was already there goes into the packet.
func (m *machine) pushVLAN(protocol, tci uint64) uint64 {
	if !isVLAN(protocol) {
		protocol = abi.ProtocolVLAN
	}
	if m.member(skbVLANPresent) != 0 {
		m.splice(abi.MACsSize, abi.VLANSize)
		putLittle(m.frameBytes(abi.MACsSize, abi.VLANSize, true), truncate(m.member(skbVLANProto), 16)|reverse(m.member(skbVLANTCI), 16)<<16)
		m.setProtocol(m.member(skbVLANProto))
	}
	m.setTag(1, protocol, tci)
	return 0
}

// popVLAN drops the outermost tag, and moves the next one from the packet to the context.
func (m *machine) popVLAN() uint64 {
	if m.member(skbVLANPresent) != 0 {
		m.setTag(0, 0, 0)
	} else if isVLAN(m.member(skbProtocol)) {
		if _, ok := m.stripTag(); !ok {
			return abi.ErrNoMemory
		}
	}
	if protocol := m.member(skbProtocol); isVLAN(protocol) {
		tci, ok := m.stripTag()
		if !ok {
			return abi.ErrNoMemory
		}
		m.setTag(1, protocol, tci)
	}
	return 0
}

func (m *machine) stripTag() (tci uint64, ok bool) {
	if m.packet.len() < abi.EthernetSize+abi.VLANSize {
		return 0, false
	}
	tag := little(m.packet.bytes(m.packet.start+abi.EthernetSize, abi.VLANSize))
	m.splice(abi.MACsSize, -abi.VLANSize)
	m.packet.network = max(m.packet.network-abi.VLANSize, abi.EthernetSize)
	m.setProtocol(tag >> 16)
	return reverse(tag, 16), true
}
