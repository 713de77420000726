package interp

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// sendHelper covers the helpers that steer the packet, or send data to user space.
func (m *machine) sendHelper(model string, a args) (uint64, bool) {
	switch model {
	case "redirect":
		if m.in.Hook == object.XDP {
			return m.redirect(a[0], a[1] == 0, abi.XDPRedirect, abi.XDPAborted), true
		}
		return m.redirect(a[0], a[1]&^abi.RedirectIngress == 0, abi.TCRedirect, abi.TCShot), true
	case "redirect_peer":
		return m.redirect(a[0], a[1]&^abi.RedirectEgress == 0, abi.TCRedirect, abi.TCShot), true
	case "redirect_neigh":
		size := len(m.readable(a[1], truncate(a[2], 32)))
		return m.redirect(a[0], a[3] == 0 && (size == 0 || size >= abi.NextHopSize), abi.TCRedirect, abi.TCShot), true
	case "redirect_map":
		return m.redirectMap(m.storeAt(a[0]), a[1], a[2]), true
	case "clone_redirect":
		if a[2]&^abi.RedirectIngress != 0 {
			return abi.ErrInvalid, true
		}
	case "skb_change_type":
		if max(m.member(skbPktType), truncate(a[1], 32)) > abi.MaxPacketType {
			return abi.ErrInvalid, true
		}
		m.setMember(skbPktType, a[1])
	case "skb_ecn_set_ce":
		return m.markCongestion(), true
	case "set_hash":
		m.setMember(skbHash, a[1])
	case "perf_event_output":
		return m.outputEvent(a), true
	case "ringbuf_reserve":
		if s := m.storeAt(a[0]); a[2] == 0 {
			return m.allocate(region{kind: mapValue, store: s, data: m.buffer(a[1])}), true
		}
	case "ringbuf_submit", "ringbuf_discard", "ringbuf_submit_dynptr", "ringbuf_discard_dynptr":
	default:
		return 0, false
	}
	return 0, true
}

func (m *machine) redirect(port uint64, valid bool, success, failure uint64) uint64 {
	if !valid {
		return failure
	}
	m.port = uint32(port)
	return success
}

func (m *machine) redirectMap(s *store, key, flags uint64) uint64 {
	allowed := uint64(abi.RedirectOnMiss)
	if s.spec.Type.HoldsDevices() {
		allowed |= abi.RedirectBroadcast | abi.RedirectExclude
	}
	if flags&^allowed != 0 {
		return abi.XDPAborted
	}
	var index [4]byte
	putLittle(index[:], key)
	found := m.lookup(s, index[:]) != nil
	return m.redirect(key, found || flags&abi.RedirectBroadcast != 0, abi.XDPRedirect, flags&abi.RedirectOnMiss)
}

// outputEvent is bpf_perf_event_output. The high half of its flags is how much of the packet goes along.
func (m *machine) outputEvent(a args) uint64 {
	length := a[2] >> 32
	switch {
	case length > abi.MaxEventPacket:
		return abi.ErrInvalid
	case !m.packet.holds(0, length):
		return abi.ErrFault
	}
	m.readable(a[3], a[4])
	m.frameBytes(0, length, false)
	return 0
}
