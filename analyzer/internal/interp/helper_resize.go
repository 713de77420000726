package interp

// EtherTypes as a program loads them from sk_buff.protocol.
const (
	protocolIPv4 = 0x0008
	protocolIPv6 = 0xdd86
	protocolVLAN = 0x0081
	protocolQinQ = 0xa888
)

const (
	ipv4Size = 20
	ipv6Size = 40
	vlanSize = 4
	macsSize = 12

	maxSKBLength = 16064 // SKB_MAX_ALLOC with 4 KiB pages
	maxMetadata  = 216   // the headroom behind struct xdp_frame
	maxRoomDelta = 0xfff
)

// The flags of bpf_skb_adjust_room.
const (
	roomFixedGSO = 1 << iota
	roomEncapIPv4
	roomEncapIPv6
	roomEncapGRE
	roomEncapUDP
	roomKeepChecksum
	roomEncapEthernet
	roomDecapIPv4
	roomDecapIPv6

	roomInnerMACShift = 56
	roomFlags         = roomDecapIPv6<<1 - 1 | 0xff<<roomInnerMACShift
)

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
			return errNoMemory, true
		}
		return 0, true
	}
	return 0, false
}

func (m *machine) adjustHead(delta int) uint64 {
	if m.packet.start+delta < -maxFrame || m.packet.len()-delta < ethernetSize {
		return errInvalid
	}
	m.packet.moveStart(delta, 0)
	m.changed(xdpData)
	return 0
}

func (m *machine) adjustTail(delta int) uint64 {
	if m.packet.end+delta > maxFrame || m.packet.len()+delta < ethernetSize {
		return errInvalid
	}
	m.packet.setEnd(m.packet.end + delta)
	m.changed(xdpDataEnd)
	return 0
}

func (m *machine) adjustMeta(delta int) uint64 {
	switch size := m.packet.start - m.packet.meta - delta; {
	case size < 0 || size > maxMetadata:
		return errInvalid
	case size%4 != 0:
		return errAccess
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
	case protocolIPv4:
		return ipv4Size
	case protocolIPv6:
		return ipv6Size
	}
	return 0
}

func (m *machine) adjustRoom(delta int, mode uint32, flags uint64) uint64 {
	const behindNetworkHeader, behindLinkHeader = 0, 1
	least := networkHeaderSize(m.member(skbProtocol))
	keep := m.packet.network
	if mode == behindNetworkHeader {
		keep += least
	}
	decap := flags & (roomDecapIPv4 | roomDecapIPv6)
	switch {
	case flags&^roomFlags != 0:
		return errInvalid
	case max(delta, -delta) > maxRoomDelta:
		return errFault
	case least == 0 || mode > behindLinkHeader:
		return errUnsupported
	case decap != 0 && delta >= 0, decap == roomDecapIPv4|roomDecapIPv6:
		return errInvalid
	case delta >= 0:
		return m.grow(keep, delta, flags)
	}
	protocol := m.member(skbProtocol)
	if decap != 0 {
		protocol = chooseIP(decap == roomDecapIPv6)
	}
	switch {
	case m.packet.len()-m.packet.network+delta < networkHeaderSize(protocol):
		return errUnsupported
	case flags&^(roomFixedGSO|roomKeepChecksum|decap) != 0:
		return errInvalid
	case keep-delta > m.packet.len():
		return errNoMemory
	}
	m.splice(keep, delta)
	m.setProtocol(protocol)
	return 0
}

func chooseIP(six bool) uint64 {
	if six {
		return protocolIPv6
	}
	return protocolIPv4
}

func (m *machine) setProtocol(protocol uint64) {
	if protocol != m.member(skbProtocol) {
		m.setMember(skbProtocol, protocol)
	}
}

func (m *machine) grow(keep, delta int, flags uint64) uint64 {
	encap := flags & (roomEncapIPv4 | roomEncapIPv6)
	innerMAC := int(flags >> roomInnerMACShift)
	switch {
	case m.packet.len()+delta > maxSKBLength:
		return errUnsupported
	case encap == 0:
	case encap == roomEncapIPv4|roomEncapIPv6, flags&roomEncapGRE != 0 && flags&roomEncapUDP != 0,
		flags&roomEncapEthernet != 0 && innerMAC < ethernetSize:
		return errInvalid
	case m.packet.encapsulated:
		return errAlready
	case innerMAC > delta:
		return errInvalid
	}
	if keep > m.packet.len() { // the kernel would move bytes that are not the packet's
		return errNoMemory
	}
	m.splice(keep, delta)
	if encap != 0 {
		m.packet.encapsulated = true
		m.setProtocol(chooseIP(encap == roomEncapIPv6))
	}
	return 0
}

func (m *machine) changeHead(size int, flags uint64) uint64 {
	if flags != 0 || size < 0 || m.packet.len()+size > maxSKBLength {
		return errInvalid
	}
	m.splice(0, size)
	m.packet.network += size
	return 0
}

func (m *machine) changeTail(length int, flags uint64) uint64 {
	switch {
	case flags != 0 || length < m.packet.network || length > maxSKBLength:
		return errInvalid
	case m.packet.encapsulated:
		return errUnsupported
	}
	m.packet.setEnd(m.packet.start + length)
	m.changed(skbLen)
	return 0
}

func (m *machine) changeProtocol(protocol, flags uint64) uint64 {
	from, to := networkHeaderSize(m.member(skbProtocol)), networkHeaderSize(protocol)
	switch {
	case flags != 0:
		return errInvalid
	case from == 0 || to == 0 || from == to:
		return errUnsupported
	case m.packet.network+from-to > m.packet.len():
		return errNoMemory
	}
	m.splice(m.packet.network, to-from)
	m.setProtocol(protocol)
	m.setMember(skbHash, 0)
	return 0
}

func isVLAN(protocol uint64) bool { return protocol == protocolVLAN || protocol == protocolQinQ }

func (m *machine) setTag(present, protocol, tci uint64) {
	m.setMember(skbVLANPresent, present)
	m.setMember(skbVLANProto, protocol)
	m.setMember(skbVLANTCI, tci)
}

// pushVLAN keeps the new tag in the context. Only a tag that was already there goes into the packet.
func (m *machine) pushVLAN(protocol, tci uint64) uint64 {
	if !isVLAN(protocol) {
		protocol = protocolVLAN
	}
	if m.member(skbVLANPresent) != 0 {
		m.splice(macsSize, vlanSize)
		putLittle(m.frameBytes(macsSize, vlanSize, true), truncate(m.member(skbVLANProto), 16)|reverse(m.member(skbVLANTCI), 16)<<16)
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
			return errNoMemory
		}
	}
	if protocol := m.member(skbProtocol); isVLAN(protocol) {
		tci, ok := m.stripTag()
		if !ok {
			return errNoMemory
		}
		m.setTag(1, protocol, tci)
	}
	return 0
}

func (m *machine) stripTag() (tci uint64, ok bool) {
	if m.packet.len() < ethernetSize+vlanSize {
		return 0, false
	}
	tag := little(m.packet.bytes(m.packet.start+ethernetSize, vlanSize))
	m.splice(macsSize, -vlanSize)
	m.packet.network = max(m.packet.network-vlanSize, ethernetSize)
	m.setProtocol(tag >> 16)
	return reverse(tag, 16), true
}
