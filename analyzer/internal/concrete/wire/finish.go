package wire

import (
	"slices"

	"yaksha/analyzer/internal/table"
)

// finish fills in what depends on the whole packet: lengths, and then checksums from the inside out.
func (d *draft) finish(headers []Header) {
	for _, h := range headers {
		d.reach(d.putCounts(h, len(d.bytes)))
	}
	// A header that counts fewer bytes than there are leaves the rest as padding.
	ends, end, last := make([]int, len(headers)), len(d.bytes), headers[len(headers)-1].End()
	for i, h := range headers {
		if counted := d.putCounts(h, end); last <= counted && counted < end {
			end = counted
		}
		ends[i] = end
	}
	for i, h := range slices.Backward(headers) {
		for _, f := range h.Protocol.Fields {
			if f.Checksum != table.NoChecksum && h.holds(f) {
				d.putChecksum(headers[:i+1], f, ends[i])
			}
		}
	}
}

// putCounts makes h say that the packet ends at end, as nearly as it can, and returns where it does say so.
func (d *draft) putCounts(h Header, end int) int {
	counted := end
	for _, whole := range h.Protocol.Fields {
		for _, f := range append([]*table.Field{whole}, whole.Parts...) {
			if from := h.Start + f.CountsFrom; f.Counts && h.holds(f) {
				counted = from + int(d.putAtLeast(8*h.Start+f.Offset, f.Width, uint64(max(end-from, 0))))
			}
		}
	}
	return counted
}

// putChecksum fills in a checksum of the last of headers.
func (d *draft) putChecksum(headers []Header, f *table.Field, end int) {
	h := headers[len(headers)-1]
	if f.Checksum == table.OfHeader {
		end = h.End()
	}
	at := 8*h.Start + f.Offset
	d.put(at, f.Width, 0)
	sum := sumWords(d.bytes[h.Start:end]) - h.Value(d.bytes, f)
	if f.Checksum == table.OfPseudo && len(headers) > 1 {
		sum += d.sumPseudoHeader(headers[:len(headers)-1]) + uint64(end-h.Start)
	}
	for sum>>16 != 0 {
		sum = sum>>16 + sum&0xffff
	}
	if sum == 0xffff && f.Checksum == table.OfPseudo && h.Protocol.Name == "udp" {
		sum = 0 // to UDP, a checksum of zero means that there is none
	}
	d.put(at, f.Width, ^sum&0xffff)
}

// sumPseudoHeader adds the protocol number in the last of headers to the addresses in the last that has any.
func (d *draft) sumPseudoHeader(headers []Header) uint64 {
	var sum uint64
	if last := headers[len(headers)-1]; last.selector() != nil {
		sum = last.Value(d.bytes, last.selector())
	}
	for _, h := range slices.Backward(headers) {
		found := false
		for _, f := range h.Protocol.Fields {
			if f.Format == table.IPv4 || f.Format == table.IPv6 {
				sum, found = sum+sumWords(d.bytes[h.Start+f.Offset/8:][:f.Width/8]), true
			}
		}
		if found {
			break
		}
	}
	return sum
}

func sumWords(bytes []byte) (sum uint64) {
	for i, b := range bytes {
		sum += uint64(b) << (8 * (1 - i%2))
	}
	return sum
}
