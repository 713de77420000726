package wire

import (
	"encoding/binary"
	"hash/crc32"
	mathbits "math/bits"
	"slices"

	"yaksha/analyzer/internal/table"
)

// checksum is a checksum of one header, which covers the bytes from the header's start up to end.
type checksum struct {
	Header
	at, end int      // at is the byte at which it is stored
	before  []Header // set if it covers a pseudo-header too
}

// checksums lists those that a packet holds, the outermost first.
func checksums(packet []byte, headers []Header) (all []checksum) {
	const greHasChecksum, greChecksumAt, sctpCRCAt = 0x80, 4, 8
	end, last := len(packet), headers[len(headers)-1].End()
	for i, h := range headers {
		for _, f := range h.Protocol.Fields {
			if counted := h.Start + f.CountsFrom + int(h.Value(packet, f)); f.Counts && h.holds(f) && last <= counted {
				end = min(end, counted)
			}
		}
		switch name := h.Protocol.Name; {
		case name == "gre" && h.Length >= greChecksumAt+2 && packet[h.Start]&greHasChecksum != 0:
			all = append(all, checksum{h, h.Start + greChecksumAt, end, nil})
		case name == "sctp" && !h.Truncated:
			all = append(all, checksum{h, h.Start + sctpCRCAt, end, nil})
		}
		for _, f := range h.Protocol.Fields {
			c := checksum{h, h.Start + f.Offset/8, end, nil}
			if f.Checksum == table.OfHeader {
				c.end = h.End()
			} else if f.Checksum == table.OfPseudo {
				c.before = headers[:i]
			}
			if f.Checksum != table.NoChecksum && h.holds(f) {
				all = append(all, c)
			}
		}
	}
	return all
}

// sum is the one's complement sum of all that c covers, itself included.
func (c checksum) sum(packet []byte) uint64 {
	sum := sumWords(packet[c.Start:c.end])
	if len(c.before) > 0 {
		sum += sumPseudoHeader(packet, c.before) + uint64(c.end-c.Start)
	}
	return fold(sum)
}

func (c checksum) isRight(packet []byte) bool {
	return c.Protocol.Name != "sctp" && c.sum(packet) == 0xffff
}

func fold(sum uint64) uint64 {
	for sum>>16 != 0 {
		sum = sum>>16 + sum&0xffff
	}
	return sum
}

func (d *draft) putChecksum(c checksum) {
	if c.Protocol.Name == "sctp" {
		covered := slices.Clone(d.bytes[c.Start:c.end])
		clear(covered[c.at-c.Start:][:crc32.Size])
		// Of all SCTP's fields, only this one has its least significant byte first.
		d.put(8*c.at, 32, uint64(mathbits.ReverseBytes32(crc32.Checksum(covered, crc32.MakeTable(crc32.Castagnoli)))))
		return
	}
	value := d.completing(c, c.at)
	if value == 0 && c.Protocol.Name == "udp" {
		value = 0xffff // to UDP, a checksum of zero means that there is none
	}
	d.put(8*c.at, 16, value)
}

// completing is the value that the word at a byte must have for c to be right.
func (d *draft) completing(c checksum, at int) uint64 {
	word := binary.BigEndian.Uint16(d.bytes[at:])
	binary.BigEndian.PutUint16(d.bytes[at:], 0)
	defer binary.BigEndian.PutUint16(d.bytes[at:], word)
	return ^c.sum(d.bytes) & 0xffff
}

// compensate makes c right by another word: of the payload if c's header is the last, or else one such as ipv4.id.
func (d *draft) compensate(c checksum, isLast bool) {
	var words []int
	if isLast && c.Length%2 == 0 && c.End()+2 <= c.end {
		words = append(words, c.End())
	}
	for _, f := range slices.Backward(c.Protocol.Fields) {
		if f.Format == table.Decimal && f.Default != 0 && f.Width%16 == 0 && f.Offset%16 == 0 && f != c.selector() && c.holds(f) {
			words = append(words, c.Start+(f.Offset+f.Width)/8-2)
		}
	}
	for _, at := range words {
		if !c.isRight(d.bytes) && d.fixed[at]|d.fixed[at+1] == 0 {
			d.put(8*at, 16, d.completing(c, at))
		}
	}
}

// sumPseudoHeader adds the protocol number in the last of headers to the addresses in the last that has any.
func sumPseudoHeader(packet []byte, headers []Header) uint64 {
	var sum uint64
	if last := headers[len(headers)-1]; last.selector() != nil {
		sum = last.Value(packet, last.selector())
	}
	var final []byte
	for _, h := range slices.Backward(headers) {
		if final == nil && h.Protocol.Name == "routing" {
			final = finalDestination(packet[h.Start:h.End()])
		}
		var addresses [][]byte
		for _, f := range h.Protocol.Fields {
			if f.Format == table.IPv4 || f.Format == table.IPv6 {
				addresses = append(addresses, packet[h.Start+f.Offset/8:][:f.Width/8])
			}
		}
		if len(addresses) > 0 {
			if final != nil {
				addresses[len(addresses)-1] = final
			}
			return sum + sumWords(slices.Concat(addresses...))
		}
	}
	return sum
}

// finalDestination is the address at which an IPv6 routing header ends, or nil if that is the packet's destination.
func finalDestination(routing []byte) []byte {
	const fixed, address = 8, 16
	switch kind, segmentsLeft := routing[2], routing[3]; {
	case segmentsLeft == 0 || len(routing) < fixed+address:
	case kind == 0:
		return routing[len(routing)-address:]
	case kind == 2 || kind == 4:
		return routing[fixed:][:address]
	}
	return nil
}

func sumWords(bytes []byte) (sum uint64) {
	for i, b := range bytes {
		sum += uint64(b) << (8 * (1 - i%2))
	}
	return sum
}
