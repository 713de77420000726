package interp

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
)

// sendHelper covers the helpers that steer the packet, or send data to user space.
func (k *kernel) sendHelper(model string, a args) (uint64, bool) {
	switch model {
	case "redirect":
		if k.in.Hook == object.XDP {
			return k.redirect(a[0], a[1] == 0, abi.XDPRedirect, abi.XDPAborted), true
		}
		return k.redirect(a[0], a[1]&^abi.RedirectIngress == 0, abi.TCRedirect, abi.TCShot), true
	case "redirect_peer":
		return k.redirect(a[0], a[1]&^abi.RedirectEgress == 0, abi.TCRedirect, abi.TCShot), true
	case "redirect_neigh":
		size := len(k.readable(a[1], truncate(a[2], 32)))
		return k.redirect(a[0], a[3] == 0 && (size == 0 || size >= abi.NextHopSize), abi.TCRedirect, abi.TCShot), true
	case "redirect_map":
		return k.redirectMap(k.storeAt(a[0]), a[1], a[2]), true
	case "clone_redirect":
		if a[2]&^abi.RedirectIngress != 0 {
			return abi.ErrInvalid, true
		}
	case "skb_change_type":
		if max(k.member(skbPktType), truncate(a[1], 32)) > abi.MaxPacketType {
			return abi.ErrInvalid, true
		}
		k.setMember(skbPktType, a[1])
	case "skb_ecn_set_ce":
		return k.markCongestion(), true
	case "set_hash":
		k.setMember(skbHash, a[1])
	case "perf_event_output":
		return k.outputEvent(a), true
	case "ringbuf_reserve":
		if s := k.storeAt(a[0]); a[2] == 0 {
			return k.allocate(region{kind: mapValue, store: s, data: k.buffer(a[1])}), true
		}
	case "ringbuf_submit", "ringbuf_discard", "ringbuf_submit_dynptr", "ringbuf_discard_dynptr":
	default:
		return 0, false
	}
	return 0, true
}

func (k *kernel) redirect(port uint64, valid bool, success, failure uint64) uint64 {
	if !valid {
		return failure
	}
	k.port = uint32(port)
	return success
}

func (k *kernel) redirectMap(s *store, key, flags uint64) uint64 {
	allowed := uint64(abi.RedirectOnMiss)
	if s.spec.Type.HoldsDevices() {
		allowed |= abi.RedirectBroadcast | abi.RedirectExclude
	}
	if flags&^allowed != 0 {
		return abi.XDPAborted
	}
	var index [4]byte
	putLittleEndian(index[:], key)
	found := k.lookup(s, index[:]) != nil
	return k.redirect(key, found || flags&abi.RedirectBroadcast != 0, abi.XDPRedirect, flags&abi.RedirectOnMiss)
}

// outputEvent is bpf_perf_event_output. The high half of its flags is how much of the packet goes along.
func (k *kernel) outputEvent(a args) uint64 {
	length := a[2] >> 32
	switch {
	case length > abi.MaxEventPacket:
		return abi.ErrInvalid
	case !k.packet.holds(0, length):
		return abi.ErrFault
	}
	k.readable(a[3], a[4])
	k.frameBytes(0, length, false)
	return 0
}
