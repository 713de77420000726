package interp

import "yaksha/analyzer/internal/bpf/abi"

// markCongestion is bpf_skb_ecn_set_ce. It returns 1 if the packet is marked afterwards.
func (c *packetContext) markCongestion() uint64 {
	const maxTags, congested = 2, 3
	protocol, header := c.member(skbProtocol), uint64(c.packet.network)
	for tag := range maxTags {
		if at := abi.EthernetSize + tag*abi.VLANSize; isVLAN(protocol) && c.packet.holds(uint64(at), abi.VLANSize) {
			protocol = c.peek(at+2, 2)
		}
	}
	size := networkHeaderSize(protocol)
	if size == 0 || !c.packet.holds(header, uint64(size)) {
		return 0
	}
	shift := 0
	if protocol == abi.ProtocolIPv6 {
		shift = 4
	}
	ecn := c.frameBytes(header+1, 1, false)[0] >> shift & congested
	switch ecn {
	case 0:
		return 0
	case congested:
		return 1
	}
	c.frameBytes(header+1, 1, true)[0] |= congested << shift
	if protocol == abi.ProtocolIPv4 {
		const checksumOffset = 10
		old := littleEndian(c.frameBytes(header+checksumOffset, 2, false))
		putLittleEndian(c.frameBytes(header+checksumOffset, 2, true), uint64(fold(uint32(old)+uint32(^(uint16(congested-ecn)<<8)))))
	}
	return 1
}
