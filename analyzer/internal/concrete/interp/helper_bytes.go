package interp

import (
	"math"
	"math/bits"

	"yaksha/analyzer/internal/bpf/abi"
)

func (c *packetContext) bytesHelper(model string, a args) (uint64, bool) {
	size := truncate(a[3], 32)
	switch model {
	case "skb_load_bytes":
		return c.skbLoad(a[1], c.writable(a[2], size)), true
	case "skb_load_bytes_relative":
		return c.skbLoadRelative(uint32(a[1]), c.writable(a[2], size), uint32(a[4])), true
	case "skb_store_bytes":
		return c.skbStore(a[1], c.readable(a[2], size), a[4]), true
	case "xdp_load_bytes":
		return c.xdpCopy(a[1], a[2], size, false), true
	case "xdp_store_bytes":
		return c.xdpCopy(a[1], a[2], size, true), true
	case "xdp_get_buff_len":
		return uint64(c.packet.len()), true
	case "l3_csum_replace":
		return c.replaceChecksum(a, abi.ChecksumSizeMask), true
	case "l4_csum_replace":
		return c.replaceChecksum(a, abi.ChecksumL4Flags), true
	case "csum_diff":
		return checksumDiff(c.readable(a[0], truncate(a[1], 32)), c.readable(a[2], size), uint32(a[4])), true
	}
	return 0, false
}

func (c *packetContext) skbLoad(offset uint64, to []byte) uint64 {
	if !c.packet.holds(offset, uint64(len(to))) {
		clear(to)
		return abi.ErrFault
	}
	copy(to, c.frameBytes(offset, uint64(len(to)), false))
	return 0
}

func (c *packetContext) skbLoadRelative(offset uint32, to []byte, header uint32) uint64 {
	if offset > math.MaxUint16 || header > 1 {
		clear(to)
		return abi.ErrFault
	}
	return c.skbLoad(uint64(offset)+uint64(header)*uint64(c.packet.network), to)
}

func (c *packetContext) skbStore(offset uint64, from []byte, flags uint64) uint64 {
	switch {
	case flags&^(abi.StoreRecomputeChecksum|abi.StoreInvalidateHash) != 0:
		return abi.ErrInvalid
	case !c.packet.holds(offset, uint64(len(from))):
		return abi.ErrFault
	}
	copy(c.frameBytes(offset, uint64(len(from)), true), from)
	if flags&abi.StoreInvalidateHash != 0 {
		c.setMember(skbHash, 0)
	}
	return 0
}

func (c *packetContext) xdpCopy(offset, buffer, size uint64, toPacket bool) uint64 {
	switch {
	case uint32(offset) > math.MaxUint16 || size > math.MaxUint16:
		return abi.ErrFault
	case !c.packet.holds(offset, size):
		return abi.ErrInvalid
	case toPacket:
		from := c.readable(buffer, size)
		copy(c.frameBytes(offset, size, true), from)
	default:
		from := c.frameBytes(offset, size, false)
		copy(c.writable(buffer, size), from)
	}
	return 0
}

// onesAdd is the one's complement sum.
func onesAdd(a, b uint32) uint32 {
	sum, carry := bits.Add32(a, b, 0)
	return sum + carry
}

func fold(sum uint32) uint16 {
	sum = sum>>16 + sum&0xffff
	return uint16(sum>>16 + sum)
}

func sumOf(b []byte, sum uint32) uint32 {
	for ; len(b) > 0; b = b[min(4, len(b)):] {
		sum = onesAdd(sum, uint32(littleEndian(b)))
	}
	return sum
}

func checksumDiff(from, to []byte, seed uint32) uint64 {
	switch {
	case len(from) == 0:
		seed = sumOf(to, seed)
	case len(to) == 0:
		seed = ^sumOf(from, ^seed)
	default:
		seed = onesAdd(sumOf(to, seed), ^sumOf(from, 0))
	}
	return uint64(fold(seed))
}

func (c *packetContext) replaceChecksum(a args, allowed uint64) uint64 {
	offset, from, to, flags := a[1], a[2], a[3], a[4]
	if flags&^allowed != 0 {
		return abi.ErrInvalid
	}
	if uint32(offset) > math.MaxUint16 || offset&1 != 0 || !c.packet.holds(offset, 2) {
		return abi.ErrFault
	}
	old := uint32(littleEndian(c.packet.bytes(c.packet.start+int(uint32(offset)), 2)))
	if flags&(abi.ChecksumMangled|abi.ChecksumEnforce) == abi.ChecksumMangled && old == 0 {
		c.frameBytes(offset, 2, false)
		return 0
	}
	var sum uint32
	switch size := flags & abi.ChecksumSizeMask; {
	case size == 0 && from == 0:
		sum = onesAdd(^old, uint32(to))
	case size == 2 && allowed == abi.ChecksumSizeMask: // only the IP checksum is summed in 16 bits
		sum = uint32(^uint16(old)) + uint32(^uint16(from)) + uint32(uint16(to))
	case size == 2 || size == 4:
		sum = onesAdd(onesAdd(^old, ^uint32(truncate(from, 8*int(size)))), uint32(truncate(to, 8*int(size))))
	default:
		return abi.ErrInvalid
	}
	checksum := ^fold(sum)
	if flags&abi.ChecksumMangled != 0 && checksum == 0 {
		checksum = 0xffff
	}
	c.frameBytes(offset, 2, false)
	putLittleEndian(c.frameBytes(offset, 2, true), uint64(checksum))
	return 0
}
