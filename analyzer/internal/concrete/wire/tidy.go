package wire

import (
	"bytes"
	"math"
	"slices"

	"yaksha/analyzer/internal/table"
)

const (
	maxGrown   = 1514 // a full Ethernet frame
	maxHeaders = 32
	maxSteps   = 400 // headers tried, after which the best packet so far is taken

	documentationPrefix = 0x2001_0db8_0000_0000 // of IPv6
)

// How odd each thing makes a packet.
const (
	oddHeader    = 1 // one that the defaults do not lead to
	oddConstant  = 8
	oddCargo     = 12 // no known header where the defaults lead to one
	oddTruncated = 16 // or malformed
)

// Tidy returns the most ordinary packet it can find that agrees with packet on the bits set in fixed.
// It has the same length unless grow lets it append bytes to complete its headers.
func Tidy(t *table.Table, packet, fixed []byte, grow bool) []byte {
	d := draft{bytes: make([]byte, len(packet)), fixed: make([]byte, len(packet)), grow: grow}
	for i := range copy(d.fixed, fixed) {
		d.bytes[i] = packet[i] & fixed[i]
	}
	s := search{oddness: math.MaxInt}
	s.header(d, Header{Protocol: t.First}, 0, 0)
	s.best.finish(Parse(t, s.best.bytes), packet, Parse(t, packet))
	return s.best.bytes
}

// search looks for the least odd sequence of headers that the fixed bits allow.
type search struct {
	best    draft
	oddness int
	steps   int
}

func (s *search) offer(d draft, oddness int) {
	if oddness < s.oddness {
		s.best, s.oddness = d, oddness
	}
}

// option is a draft in which a header's length and link are settled.
type option struct {
	draft
	header  Header
	link    *table.Link // nil if no header follows
	oddness int
}

// header fills in h, and tries each thing that can follow it.
func (s *search) header(d draft, h Header, depth, oddness int) {
	s.steps++
	d.reach(h.Start + h.Protocol.Size)
	oddness += d.putDefaults(h)
	options := d.options(h)
	slices.SortStableFunc(options, func(a, b option) int { return a.oddness - b.oddness })
	for _, o := range options {
		switch {
		case oddness+o.oddness >= s.oddness:
		case o.link == nil:
			s.offer(o.draft, oddness+o.oddness)
		case depth == maxHeaders || s.steps >= maxSteps:
			s.offer(o.draft, oddness+o.oddness+oddTruncated)
		default:
			s.header(o.draft, o.header.next(o.link), depth+1, oddness+o.oddness)
		}
	}
}

// putDefaults returns how odd the fixed bits make the header.
func (d *draft) putDefaults(h Header) (oddness int) {
	for _, f := range h.Protocol.Fields {
		at, high := 8*h.Start+f.Offset, max(f.Width-64, 0)
		if f.Format == table.IPv6 {
			d.put(at, high, documentationPrefix)
		}
		d.put(at+high, f.Width-high, f.Default)
		if f.Default != 0 && high == 0 && h.Value(d.bytes, f) == 0 {
			d.putAtLeast(at, f.Width, 1) // a TTL of 1 is more ordinary than one of 0
		}
		for _, part := range append([]*table.Field{f}, f.Parts...) {
			if part.Constant && h.Value(d.bytes, part) != part.Default {
				oddness += oddConstant
			}
		}
	}
	return oddness
}

// options lists the ways to settle h. There is at least one.
func (d *draft) options(h Header) []option {
	p := h.Protocol
	plain := option{draft: d.clone(), header: h}
	plain.settle(nil)
	switch {
	case plain.header.Truncated || plain.header.Malformed:
		plain.oddness = oddTruncated
		return []option{plain}
	case len(p.Links) == 0 || !plain.header.leadsOn(plain.bytes):
		return []option{plain}
	}
	var options []option
	for i := range p.Links {
		o := option{draft: d.clone(), header: h, link: &p.Links[i]}
		if o.settle(o.link.When) && o.header.link(o.bytes) == o.link {
			if !bytes.Equal(o.bytes[h.Start:][:p.Size], plain.bytes[h.Start:][:p.Size]) {
				o.oddness = oddHeader
			}
			if Misplaced(p, o.link.To) {
				o.oddness = oddConstant
			}
			options = append(options, o)
		}
	}
	if usuallyLeadsOn(p) {
		plain.oddness = oddCargo
		if f := h.selector(); f != nil {
			plain.put(8*h.Start+f.Offset, f.Width, f.Spare)
			plain.settle(nil)
		}
	}
	if plain.header.link(plain.bytes) == nil || options == nil {
		options = append(options, plain)
	}
	return options
}

// Misplaced reports whether an IPv6 extension header may not follow another in the order of RFC 8200, section 4.1.
func Misplaced(before, p *table.Protocol) bool {
	switch p.Name {
	case "hopopts":
		return before.Name != "ipv6"
	case "routing":
		return before == p || before.Name == "fragment" || before.Name == "ah"
	case "fragment":
		return before == p || before.Name == "ah"
	}
	return p.Name == "dstopts" && before == p
}

// usuallyLeadsOn reports whether the defaults select some header.
func usuallyLeadsOn(p *table.Protocol) bool {
	return slices.ContainsFunc(p.Links, func(l table.Link) bool { return l.Selector == nil || l.Selector.Default == l.When[0].Value })
}

// settle makes the header meet when and its needs, at the least length. It reports whether when could be met.
func (o *option) settle(when []table.Match) bool {
	h, met := &o.header, true
	meet := func(peek bool) {
		for i, m := range slices.Concat(when, h.Protocol.Needs) {
			if m.Peek != peek || i >= len(when) && h.Protocol.Opaque {
				continue
			}
			o.reach((h.offset(m) + m.Width + 7) / 8)
			met = (o.pin(h.offset(m), m.Width, m.Value) || i >= len(when)) && met
		}
	}
	meet(false)
	if l := h.Protocol.Length; l != nil {
		for _, term := range l.Terms {
			if at := 8*h.Start + term.Offset; !term.Flag {
				o.put(at, term.Width, 0)
				missing := max(h.Protocol.Size-h.declared(o.bytes), 0)
				o.putAtLeast(at, term.Width, bits(o.bytes, at, term.Width)+uint64((missing+term.Scale-1)/term.Scale))
			}
		}
	}
	o.reach(h.Start + h.wanted(o.bytes))
	h.measure(o.bytes)
	meet(true)
	return met
}
