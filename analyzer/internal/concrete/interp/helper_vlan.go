package interp

import "yaksha/analyzer/internal/bpf/abi"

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
	tag := m.peek(abi.EthernetSize, abi.VLANSize)
	m.splice(abi.MACsSize, -abi.VLANSize)
	m.packet.network = max(m.packet.network-abi.VLANSize, abi.EthernetSize)
	switch protocol := tag >> 16; {
	case byte(protocol) >= abi.LeastTypeByte:
		m.setProtocol(protocol)
	case m.packet.holds(abi.EthernetSize, 2) && m.peek(abi.EthernetSize, 2) == 0xffff:
		m.setProtocol(abi.ProtocolRaw8023)
	default:
		m.setProtocol(abi.ProtocolLLC)
	}
	return reverse(tag, 16), true
}
