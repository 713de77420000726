package wire

import (
	"slices"

	"yaksha/analyzer/internal/table"
)

// finish fills in what depends on the whole packet: lengths, and then checksums from the inside out.
// A checksum with fixed bits that was right in the original is kept right.
func (d *draft) finish(headers []Header, original []byte, originalHeaders []Header) {
	for _, h := range headers {
		d.reach(d.putCounts(h, len(d.bytes)))
	}
	// A header that counts fewer bytes than there are leaves the rest as padding.
	end, last := len(d.bytes), headers[len(headers)-1].End()
	for _, h := range headers {
		if counted := d.putCounts(h, end); last <= counted && counted < end {
			end = counted
		}
	}
	before := checksums(original, originalHeaders)
	for _, c := range slices.Backward(checksums(d.bytes, headers)) {
		d.putChecksum(c)
		if slices.ContainsFunc(before, func(old checksum) bool { return old.at == c.at && old.isRight(original) }) {
			d.compensate(c, c.Header == headers[len(headers)-1])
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
