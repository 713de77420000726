package interp

import "yaksha/analyzer/internal/bpf/abi"

func isVLAN(protocol uint64) bool {
	return protocol == abi.ProtocolVLAN || protocol == abi.ProtocolQinQ
}

func (c *packetContext) setTag(present, protocol, tci uint64) {
	c.setMember(skbVLANPresent, present)
	c.setMember(skbVLANProto, protocol)
	c.setMember(skbVLANTCI, tci)
}

// pushVLAN keeps the new tag in the context. Only a tag that was already there goes into the packet.
func (c *packetContext) pushVLAN(protocol, tci uint64) uint64 {
	if !isVLAN(protocol) {
		protocol = abi.ProtocolVLAN
	}
	if c.member(skbVLANPresent) != 0 {
		c.splice(abi.MACsSize, abi.VLANSize)
		putLittleEndian(c.frameBytes(abi.MACsSize, abi.VLANSize, true), truncate(c.member(skbVLANProto), 16)|reverse(c.member(skbVLANTCI), 16)<<16)
		c.setProtocol(c.member(skbVLANProto))
	}
	c.setTag(1, protocol, tci)
	return 0
}

// popVLAN drops the outermost tag, and moves the next one from the packet to the context.
func (c *packetContext) popVLAN() uint64 {
	if c.member(skbVLANPresent) != 0 {
		c.setTag(0, 0, 0)
	} else if isVLAN(c.member(skbProtocol)) {
		if _, ok := c.stripTag(); !ok {
			return abi.ErrNoMemory
		}
	}
	if protocol := c.member(skbProtocol); isVLAN(protocol) {
		tci, ok := c.stripTag()
		if !ok {
			return abi.ErrNoMemory
		}
		c.setTag(1, protocol, tci)
	}
	return 0
}

func (c *packetContext) stripTag() (tci uint64, ok bool) {
	if c.packet.len() < abi.EthernetSize+abi.VLANSize {
		return 0, false
	}
	tag := c.peek(abi.EthernetSize, abi.VLANSize)
	c.splice(abi.MACsSize, -abi.VLANSize)
	c.packet.network = max(c.packet.network-abi.VLANSize, abi.EthernetSize)
	switch protocol := tag >> 16; {
	case byte(protocol) >= abi.LeastTypeByte:
		c.setProtocol(protocol)
	case c.packet.holds(abi.EthernetSize, 2) && c.peek(abi.EthernetSize, 2) == 0xffff:
		c.setProtocol(abi.ProtocolRaw8023)
	default:
		c.setProtocol(abi.ProtocolLLC)
	}
	return reverse(tag, 16), true
}
