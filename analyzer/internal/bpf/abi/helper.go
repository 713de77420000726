package abi

// The kernel's error numbers, as a helper returns them.
const (
	ErrNoEntry     = 1<<64 - 2
	ErrTooBig      = 1<<64 - 7
	ErrNoMemory    = 1<<64 - 12
	ErrAccess      = 1<<64 - 13
	ErrFault       = 1<<64 - 14
	ErrExists      = 1<<64 - 17
	ErrInvalid     = 1<<64 - 22
	ErrRange       = 1<<64 - 34
	ErrAlready     = 1<<64 - 114
	ErrUnsupported = 1<<64 - 524
)

// AsInt is an error number as a kfunc returns it: in the low half of r0.
func AsInt(errno uint64) uint64 { return errno & (1<<32 - 1) }

// The verdicts that the redirects return.
const (
	XDPAborted  = 0
	XDPRedirect = 4
	TCShot      = 2
	TCRedirect  = 7
)

// The flags of the redirects.
const (
	RedirectIngress   = 1
	RedirectEgress    = 2 // of bpf_redirect_peer
	RedirectOnMiss    = 3
	RedirectBroadcast = 8
	RedirectExclude   = 16
)

// The flags of bpf_map_update_elem.
const (
	UpdateNew      = 1
	UpdateExisting = 2
	UpdateLocked   = 4
)

// StorageCreate is the flag with which bpf_sk_storage_get and its kin add a missing entry.
const StorageCreate = 1

// The flags of the helpers that store bytes and replace checksums.
const (
	StoreRecomputeChecksum = 1
	StoreInvalidateHash    = 2

	ChecksumSizeMask = 0x0f
	ChecksumMangled  = 0x20 // zero means "no checksum", as in UDP
	ChecksumEnforce  = 0x40
	ChecksumIPv6     = 0x80 // older kernels refuse it
	ChecksumL4Flags  = 0xff
)

// The modes of bpf_skb_adjust_room.
const (
	BehindNetworkHeader = 0
	BehindLinkHeader    = 1
)

// The flags of bpf_skb_adjust_room.
const (
	RoomFixedGSO = 1 << iota
	RoomEncapIPv4
	RoomEncapIPv6
	RoomEncapGRE
	RoomEncapUDP
	RoomKeepChecksum
	RoomEncapEthernet
	RoomDecapIPv4
	RoomDecapIPv6
	RoomDecapGRE
	RoomDecapUDP
	RoomDecapIPinIPv4
	RoomDecapIPinIPv6

	RoomInnerMACShift = 56
	RoomFlags         = RoomDecapIPinIPv6<<1 - 1 | 0xff<<RoomInnerMACShift
	// RoomDecapTunnel are the flags that name the kind of tunnel that goes. They exclude each other.
	RoomDecapTunnel = RoomDecapGRE | RoomDecapUDP | RoomDecapIPinIPv4 | RoomDecapIPinIPv6
	RoomDecap       = RoomDecapIPv4 | RoomDecapIPv6 | RoomDecapTunnel
	RoomShrinkFlags = RoomFixedGSO | RoomKeepChecksum | RoomDecap
)

// EtherTypes as a program loads them from sk_buff.protocol.
const (
	ProtocolIPv4 = 0x0008
	ProtocolIPv6 = 0xdd86
	ProtocolVLAN = 0x0081
	ProtocolQinQ = 0xa888

	// An EtherType whose first byte is below LeastTypeByte is the length of an 802.3 frame.
	// The kernel then says ProtocolRaw8023 if the payload starts with 0xffff, and else ProtocolLLC.
	LeastTypeByte   = 0x06
	ProtocolRaw8023 = 0x0100
	ProtocolLLC     = 0x0400
)

// Sizes in bytes.
const (
	MACsSize     = 12
	EthernetSize = 14
	VLANSize     = 4
	IPv4Size     = 20
	IPv6Size     = 40
	UDPSize      = 8
	GRESize      = 4
	NextHopSize  = 20
	DynptrSize   = 16
	StackSize    = 512
)

// The kernel's limits.
const (
	// MaxFrame bounds how far a packet grows. A driver leaves less room, and then the helper fails.
	MaxFrame       = 1 << 16
	MaxSKBLength   = 16064 // SKB_MAX_ALLOC with 4 KiB pages. Only bpf_skb_change_tail holds a GSO packet to it.
	MaxMetadata    = 252   // its length is kept in a byte
	MaxRoomDelta   = 0xfff
	MaxDynptrSize  = 1<<24 - 1
	MaxEventPacket = 1<<20 - 1 // bytes of the packet in a perf event
	MaxLoops       = 8 << 20
	MaxTailCalls   = 33
	MaxPacketType  = 3 // that bpf_skb_change_type accepts
)

// MayFail reports whether the helper with that model can fail whatever its arguments.
func MayFail(model string) bool {
	switch model {
	case "map_update_elem", "map_delete_elem", "redirect_peer", "redirect_neigh", "clone_redirect",
		"xdp_adjust_head", "xdp_adjust_tail", "xdp_adjust_meta", "xdp_pull_data",
		"skb_adjust_room", "skb_change_head", "skb_change_tail", "skb_change_proto", "skb_change_type",
		"skb_pull_data", "skb_vlan_push", "skb_vlan_pop", "perf_event_output", "ringbuf_reserve", "ringbuf_reserve_dynptr":
		return true
	}
	return false
}
