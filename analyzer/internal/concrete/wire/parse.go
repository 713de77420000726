// Package wire reads and writes concrete packets, as a table describes them.
//
// Parse walks the table's links from the first header, and Summary prints what it finds. Tidy goes the other way. The
// solver fixes only the bits that a claim needs, such as a port of 23, and Tidy searches the table for the most ordinary
// headers that agree with them. It fills the free bits with defaults, and then the lengths and the checksums.
//
// Invariant: Tidy never changes a fixed bit.
package wire

import "yaksha/analyzer/internal/table"

// Header is one header of a packet. Only the last can be Truncated or Malformed.
type Header struct {
	Protocol      *table.Protocol
	Start, Length int // the bytes of it that the packet holds
	Inner         bool
	Truncated     bool // the packet ends within it, or just before it
	Malformed     bool // it declares a length below its fixed part, which is taken instead
}

// End is where the header's bytes end.
func (h Header) End() int { return h.Start + h.Length }

// Parse lists a packet's headers, from the table's First on. It follows any number of tags and tunnels, and sees through
// opaque headers, but stops at a header whose needs are not met, such as a later fragment.
func Parse(t *table.Table, packet []byte) []Header {
	var headers []Header
	for h := (Header{Protocol: t.First}); ; {
		h.measure(packet)
		headers = append(headers, h)
		link := h.link(packet)
		if link == nil {
			return headers
		}
		h = h.next(link)
	}
}

// Quoted lists the headers of the packet that the last of headers quotes, as an ICMP error does.
func Quoted(headers []Header, packet []byte) (quoted []Header) {
	last := headers[len(headers)-1]
	for i := range last.Protocol.Quotes {
		link := &last.Protocol.Quotes[i]
		if last.Inner || last.Truncated || !last.meets(packet, link.When) {
			continue
		}
		for h := last; link != nil && !link.Tunnel && h.End() < len(packet); link = h.link(packet) {
			h = h.next(link)
			h.measure(packet)
			quoted = append(quoted, h)
		}
	}
	return quoted
}

func (h Header) next(link *table.Link) Header {
	return Header{Protocol: link.To, Start: h.End(), Inner: h.Inner || link.Tunnel}
}

// bits reads a number of at most 64 bits. Bits past the end are zero.
func bits(packet []byte, offset, width int) uint64 {
	var n uint64
	for i := offset; i < offset+width; i++ {
		n <<= 1
		if i/8 < len(packet) {
			n |= uint64(packet[i/8] >> (7 - i%8) & 1)
		}
	}
	return n
}

// Value reads a field of at most 64 bits.
func (h Header) Value(packet []byte, f *table.Field) uint64 {
	return bits(packet, 8*h.Start+f.Offset, f.Width)
}

// holds reports whether the packet has all of a field.
func (h Header) holds(f *table.Field) bool { return f.Offset+f.Width <= 8*h.Length }

// declared is the length that the header claims.
func (h Header) declared(packet []byte) int {
	l := h.Protocol.Length
	if l == nil {
		return h.Protocol.Size
	}
	n := l.Base
	for _, term := range l.Terms {
		units := int(bits(packet, 8*h.Start+term.Offset, term.Width))
		if term.Flag {
			units = min(units, 1)
		}
		n += units * term.Scale
	}
	return n
}

// wanted is the number of bytes that the header takes if it is whole.
func (h Header) wanted(packet []byte) int { return max(h.declared(packet), h.Protocol.Size) }

func (h *Header) measure(packet []byte) {
	wanted := h.wanted(packet)
	h.Length = min(wanted, len(packet)-h.Start)
	h.Truncated = h.Length < wanted
	h.Malformed = !h.Truncated && h.declared(packet) < wanted
}

// offset is the bit of the packet at which a match starts.
func (h Header) offset(m table.Match) int {
	if m.Peek {
		return 8*h.End() + m.Offset
	}
	return 8*h.Start + m.Offset
}

func (h Header) meets(packet []byte, matches []table.Match) bool {
	for _, m := range matches {
		if at := h.offset(m); at+m.Width > 8*len(packet) || bits(packet, at, m.Width) != m.Value {
			return false
		}
	}
	return true
}

// leadsOn reports whether another header can follow.
func (h Header) leadsOn(packet []byte) bool {
	return !h.Truncated && !h.Malformed && (h.Protocol.Opaque || h.meets(packet, h.Protocol.Needs))
}

// link is the link that the header takes, or nil.
func (h Header) link(packet []byte) *table.Link {
	if !h.leadsOn(packet) {
		return nil
	}
	for i := range h.Protocol.Links {
		if link := &h.Protocol.Links[i]; h.meets(packet, link.When) {
			return link
		}
	}
	return nil
}

// selector is the field that the header's links test, or nil.
func (h Header) selector() *table.Field {
	for _, link := range h.Protocol.Links {
		if link.Selector != nil {
			return link.Selector
		}
	}
	return nil
}
