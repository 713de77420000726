package interp

import "yaksha/analyzer/internal/bpf/abi"

func (c *packetContext) resizeHelper(model string, a args) (uint64, bool) {
	delta := int(int32(a[1]))
	switch model {
	case "xdp_adjust_head":
		return c.adjustHead(delta), true
	case "xdp_adjust_tail":
		return c.adjustTail(delta), true
	case "xdp_adjust_meta":
		return c.adjustMeta(delta), true
	case "skb_adjust_room":
		return c.adjustRoom(delta, uint32(a[2]), a[3]), true
	case "skb_change_head":
		return c.changeHead(delta, a[2]), true
	case "skb_change_tail":
		return c.changeTail(delta, a[2]), true
	case "skb_change_proto":
		return c.changeProtocol(truncate(a[1], 16), a[2]), true
	case "skb_vlan_push":
		return c.pushVLAN(truncate(a[1], 16), truncate(a[2], 16)), true
	case "skb_vlan_pop":
		return c.popVLAN(), true
	case "skb_pull_data":
		if !c.packet.holds(0, a[1]) {
			return abi.ErrNoMemory, true
		}
		return 0, true
	case "xdp_pull_data":
		if !c.packet.holds(0, a[1]) {
			return abi.AsInt(abi.ErrInvalid), true
		}
		return 0, true
	}
	return 0, false
}

func (c *packetContext) adjustHead(delta int) uint64 {
	if c.packet.start+delta < -abi.MaxFrame || c.packet.len()-delta < abi.EthernetSize {
		return abi.ErrInvalid
	}
	c.packet.moveStart(delta, 0)
	c.recordMemberWrite(xdpData)
	return 0
}

func (c *packetContext) adjustTail(delta int) uint64 {
	if delta > 0 && c.packet.end+delta > abi.MaxFrame || c.packet.len()+delta < abi.EthernetSize {
		return abi.ErrInvalid
	}
	c.packet.setEnd(c.packet.end + delta)
	c.recordMemberWrite(xdpDataEnd)
	return 0
}

func (c *packetContext) adjustMeta(delta int) uint64 {
	switch size := c.packet.start - c.packet.meta - delta; {
	case size < 0 || size > abi.MaxMetadata:
		return abi.ErrInvalid
	case size%4 != 0:
		return abi.ErrAccess
	}
	c.packet.setMeta(c.packet.meta + delta)
	c.recordMemberWrite(xdpDataMeta)
	return 0
}

// splice inserts delta zero bytes behind the first keep bytes, or removes -delta. What follows stays in place.
func (c *packetContext) splice(keep, delta int) {
	c.packet.moveStart(-delta, keep)
	if delta > 0 {
		clear(c.packet.bytes(c.packet.start+keep, delta))
	}
	c.recordMemberWrite(skbLen)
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

func (c *packetContext) adjustRoom(delta int, mode uint32, flags uint64) uint64 {
	least := networkHeaderSize(c.member(skbProtocol))
	keep := c.packet.network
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
		return c.grow(keep, delta, flags)
	}
	protocol := c.member(skbProtocol)
	if decap != 0 {
		protocol = chooseIP(decap == abi.RoomDecapIPv6)
	}
	switch {
	case c.packet.len()-c.packet.network+delta < networkHeaderSize(protocol):
		return abi.ErrUnsupported
	case flags&^abi.RoomShrinkFlags != 0:
		return abi.ErrInvalid
	case keep-delta > c.packet.len():
		return abi.ErrNoMemory
	}
	c.splice(keep, delta)
	c.setProtocol(protocol)
	c.resizeSegments(delta, flags)
	c.packet.encapsulated = c.packet.encapsulated && tunnel == 0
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

func (c *packetContext) isGSO() bool { return c.member(skbGSOSize) != 0 }

// tooLong reports whether growing by delta would pass the limit, which spares a GSO packet.
func (c *packetContext) tooLong(delta int) bool {
	return c.packet.len()+delta > abi.MaxSKBLength && !c.isGSO()
}

// resizeSegments keeps the segments of a GSO packet as long as they were, now that their headers have grown by delta.
func (c *packetContext) resizeSegments(delta int, flags uint64) {
	if !c.isGSO() {
		return
	}
	if flags&abi.RoomFixedGSO == 0 {
		c.setMember(skbGSOSize, truncate(c.member(skbGSOSize)-uint64(delta), 16))
	}
	c.setMember(skbGSOSegs, 0)
}

func chooseIP(six bool) uint64 {
	if six {
		return abi.ProtocolIPv6
	}
	return abi.ProtocolIPv4
}

func (c *packetContext) setProtocol(protocol uint64) {
	if protocol != c.member(skbProtocol) {
		c.setMember(skbProtocol, protocol)
	}
}

func (c *packetContext) grow(keep, delta int, flags uint64) uint64 {
	encap := flags & (abi.RoomEncapIPv4 | abi.RoomEncapIPv6)
	innerMAC := int(flags >> abi.RoomInnerMACShift)
	switch {
	case c.tooLong(delta):
		return abi.ErrUnsupported
	case encap == 0:
	case encap == abi.RoomEncapIPv4|abi.RoomEncapIPv6, flags&abi.RoomEncapGRE != 0 && flags&abi.RoomEncapUDP != 0,
		flags&abi.RoomEncapEthernet != 0 && innerMAC < abi.EthernetSize:
		return abi.ErrInvalid
	case c.packet.encapsulated:
		return abi.ErrAlready
	case innerMAC > delta:
		return abi.ErrInvalid
	}
	if keep > c.packet.len() { // the kernel would move bytes that are not the packet's
		return abi.ErrNoMemory
	}
	c.splice(keep, delta)
	c.resizeSegments(delta, flags)
	if encap != 0 {
		c.packet.encapsulated = true
		c.setProtocol(chooseIP(encap == abi.RoomEncapIPv6))
	}
	return 0
}

func (c *packetContext) changeHead(size int, flags uint64) uint64 {
	if flags != 0 || size < 0 || c.tooLong(size) {
		return abi.ErrInvalid
	}
	if size > abi.MaxFrame {
		return abi.ErrNoMemory
	}
	c.splice(0, size)
	c.packet.network += size
	return 0
}

func (c *packetContext) changeTail(length int, flags uint64) uint64 {
	switch {
	case flags != 0 || length < c.packet.network || length > abi.MaxSKBLength:
		return abi.ErrInvalid
	case c.packet.encapsulated:
		return abi.ErrUnsupported
	}
	c.packet.setEnd(c.packet.start + length)
	c.recordMemberWrite(skbLen)
	if c.isGSO() {
		c.setMember(skbGSOSize, 0)
		c.setMember(skbGSOSegs, 0)
	}
	return 0
}

func (c *packetContext) changeProtocol(protocol, flags uint64) uint64 {
	from, to := networkHeaderSize(c.member(skbProtocol)), networkHeaderSize(protocol)
	switch {
	case flags != 0:
		return abi.ErrInvalid
	case from == 0 || to == 0 || from == to:
		return abi.ErrUnsupported
	case c.packet.network+from-to > c.packet.len():
		return abi.ErrNoMemory
	}
	c.splice(c.packet.network, to-from)
	c.setProtocol(protocol)
	c.setMember(skbHash, 0)
	return 0
}
