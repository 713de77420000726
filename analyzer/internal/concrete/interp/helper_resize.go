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
	case "xdp_pull_data":
		if !m.packet.holds(0, a[1]) {
			return abi.AsInt(abi.ErrInvalid), true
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
	if delta > 0 && m.packet.end+delta > abi.MaxFrame || m.packet.len()+delta < abi.EthernetSize {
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
	decap, tunnel := flags&(abi.RoomDecapIPv4|abi.RoomDecapIPv6), flags&abi.RoomDecapTunnel
	switch {
	case flags&^abi.RoomFlags != 0:
		return abi.ErrInvalid
	case max(delta, -delta) > abi.MaxRoomDelta:
		return abi.ErrFault
	case least == 0 || mode > abi.BehindLinkHeader:
		return abi.ErrUnsupported
	case flags&abi.RoomDecap != 0 && delta >= 0, decap == abi.RoomDecapIPv4|abi.RoomDecapIPv6,
		tunnel&(tunnel-1) != 0, tunnel != 0 && -delta < tunnelSize(tunnel, least):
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
	case flags&^abi.RoomShrinkFlags != 0:
		return abi.ErrInvalid
	case keep-delta > m.packet.len():
		return abi.ErrNoMemory
	}
	m.splice(keep, delta)
	m.setProtocol(protocol)
	m.resizeSegments(delta, flags)
	m.packet.encapsulated = m.packet.encapsulated && tunnel == 0
	return 0
}

// tunnelSize is the least that a tunnel's headers take, where the outer IP header takes outer bytes.
func tunnelSize(flag uint64, outer int) int {
	switch flag {
	case abi.RoomDecapGRE:
		return outer + abi.GRESize
	case abi.RoomDecapUDP:
		return outer + abi.UDPSize
	case abi.RoomDecapIPinIPv4:
		return abi.IPv4Size
	}
	return abi.IPv6Size
}

func (m *machine) isGSO() bool { return m.member(skbGSOSize) != 0 }

// tooLong reports whether growing by delta would pass the limit, which spares a GSO packet.
func (m *machine) tooLong(delta int) bool {
	return m.packet.len()+delta > abi.MaxSKBLength && !m.isGSO()
}

// resizeSegments keeps the segments of a GSO packet as long as they were, now that their headers have grown by delta.
func (m *machine) resizeSegments(delta int, flags uint64) {
	if !m.isGSO() {
		return
	}
	if flags&abi.RoomFixedGSO == 0 {
		m.setMember(skbGSOSize, truncate(m.member(skbGSOSize)-uint64(delta), 16))
	}
	m.setMember(skbGSOSegs, 0)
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
	case m.tooLong(delta):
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
	m.resizeSegments(delta, flags)
	if encap != 0 {
		m.packet.encapsulated = true
		m.setProtocol(chooseIP(encap == abi.RoomEncapIPv6))
	}
	return 0
}

func (m *machine) changeHead(size int, flags uint64) uint64 {
	if flags != 0 || size < 0 || m.tooLong(size) {
		return abi.ErrInvalid
	}
	if size > abi.MaxFrame {
		return abi.ErrNoMemory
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
	if m.isGSO() {
		m.setMember(skbGSOSize, 0)
		m.setMember(skbGSOSegs, 0)
	}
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
