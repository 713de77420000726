package valid

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// Verdict has the runs on which something is valid, and those on which it is invalid. On the rest it is neither.
type Verdict struct{ Valid, Invalid term.Term }

// Aspect is a set of the things that make a whole packet valid.
type Aspect uint8

// The aspects.
const (
	Checksums Aspect = 1 << iota
	Lengths          // of datagrams and of headers, and that each header fits in its datagram
	Versions

	Everything = Checksums | Lengths | Versions
)

// AspectOf says whether a field is a checksum or a length. It is 0 for one that `valid` does not test.
func AspectOf(f *table.Field) Aspect {
	switch {
	case f == nil || f.Protocol == nil || f.Protocol.Hook != "":
		return 0
	case f.Checksum != table.NoChecksum || f.Name == greChecksum:
		return Checksums
	case f.Counts:
		return Lengths
	}
	return 0
}

// greChecksum is the flag that says that a GRE header has a checksum.
const greChecksum = "gre.flags.csum"

// check is a test of a header. It applies where the header is announced and, but for one of its size, is in the frame.
type check struct{ announced, inFrame, passes term.Term }

// failed is true where a check would apply and fail if the frame held the header.
func (p *Packet) failed(c check) term.Term { return p.b.And(c.announced, p.b.Not(c.passes)) }

func (p *Packet) verdict(c check) Verdict {
	return Verdict{p.b.All(c.announced, c.inFrame, c.passes), p.b.And(c.inFrame, p.failed(c))}
}

// Field judges a checksum or a length of the outermost header that has it, or with inner of that in the first tunnel.
func (p *Packet) Field(f *table.Field, inner bool) Verdict {
	for _, l := range p.layers {
		if l.protocol != f.Protocol || l.tunnels != int(term.Bool(inner)) || l.repeats > 1 {
			continue
		} else if !f.Counts {
			return p.verdict(p.checksum(l, f))
		}
		c := p.length(l, f)
		if l.protocol.Name == "ipv6" {
			c.passes = p.b.And(c.passes, p.coversExtensions(l.tunnels))
		}
		return p.verdict(c)
	}
	return Verdict{}
}

// Whole judges some aspects of all the headers.
//
// A fault makes a packet Invalid if it lies within one tunnel, as far as `inner.` reaches. An arriving packet is Valid only
// if it has none in a second tunnel either, and does not go on beyond the ordinary routes, as with a third VLAN tag:
// a program that takes a header off would bring to light what nobody has checked.
func (p *Packet) Whole(aspects Aspect) Verdict {
	if v, ok := p.wholes[aspects]; ok {
		return v
	}
	b, arrives := p.b, p.arrived == nil
	v := Verdict{Valid: term.True}
	for _, l := range p.layers {
		if l.tunnels == maxTunnels && !arrives {
			continue
		}
		for _, c := range p.checks(l, aspects) {
			fault := p.verdict(c).Invalid
			if l.tunnels < maxTunnels {
				v.Invalid = b.Or(v.Invalid, fault)
			}
			// Where all lengths are right the frame holds every header. To say so here spares the solver a proof of it.
			if arrives && aspects&Lengths != 0 {
				fault = p.failed(c)
			}
			v.Valid = b.And(v.Valid, b.Not(fault))
		}
	}
	for _, s := range p.beyond {
		if arrives {
			v.Valid = b.And(v.Valid, b.Not(p.takes(s)))
		}
	}
	if !arrives && p.same != term.False {
		// Most programs leave some packets alone, and then no term has to be rewritten to see that nothing has changed.
		v.Invalid = b.Ite(p.same, p.arrived.Whole(aspects).Invalid, v.Invalid)
		v.Valid = b.Not(v.Invalid)
	}
	p.wholes[aspects] = v
	return v
}

func (p *Packet) checks(l layer, aspects Aspect) (all []check) {
	b, h := p.b, p.header(l)
	if aspects&Lengths != 0 {
		fits := p.enclosed(l, func(limit term.Term) term.Term { return p.within(l.protocol, h.start, limit) })
		all = append(all, p.ofHeader(l, p.longEnough(l.protocol, h.start)),
			check{b.And(h.announced, b.Not(h.fragment)), term.True, b.And(b.Not(h.overruns), fits)})
	}
	for _, whole := range l.protocol.Fields {
		for _, f := range append([]*table.Field{whole}, whole.Parts...) {
			switch aspect := AspectOf(f) & aspects; {
			case aspect == Checksums:
				all = append(all, p.checksum(l, f))
			case aspect == Lengths:
				all = append(all, p.length(l, f))
			case aspects&Versions != 0 && f.Constant && f == fieldOf(l.protocol, "version"):
				all = append(all, p.ofHeader(l, b.Is(p.value(h.start, f), f.Default)))
			}
		}
	}
	return all
}

// ofHeader is a check of a header's own bytes, which applies in a first fragment too.
func (p *Packet) ofHeader(l layer, passes term.Term) check {
	h := p.header(l)
	inFrame := p.within(l.protocol, h.start, p.image.Tail)
	return check{p.b.And(h.announced, p.b.Implies(h.fragment, inFrame)), inFrame, passes}
}

// ofDatagram is a check of a header and all that it carries.
func (p *Packet) ofDatagram(l layer, passes term.Term) check {
	h := p.header(l)
	return check{p.b.And(h.announced, p.b.Not(h.fragment)), p.within(l.protocol, h.start, p.image.Tail), passes}
}

// endsInFrame is true where the frame holds all of a header's datagram. Mostly that is plain from the lengths around it.
func (p *Packet) endsInFrame(h *header) term.Term {
	return p.b.Implies(h.overruns, p.b.Sle(h.limit, p.image.Tail))
}

// present is true where the frame holds all of a header.
func (p *Packet) present(l layer) term.Term {
	h := p.header(l)
	return p.b.And(h.announced, p.within(l.protocol, h.start, p.image.Tail))
}

// length checks that an IP datagram ends within what encloses it, and that any other fills that.
func (p *Packet) length(l layer, f *table.Field) check {
	b, h := p.b, p.header(l)
	end := p.counted(h.start, f)
	fits := b.Eq(end, h.limit)
	if isIP(l.protocol) {
		fits = b.Not(p.enclosed(l, func(limit term.Term) term.Term { return b.Slt(limit, end) }))
	}
	return p.ofDatagram(l, b.And(p.within(l.protocol, h.start, end), fits))
}

// coversExtensions is true unless an IPv6 extension header ends behind its datagram.
func (p *Packet) coversExtensions(tunnels int) term.Term {
	b, all, group := p.b, term.True, p.table.Protocol("fragment").Group
	for _, l := range p.layers {
		if l.tunnels == tunnels && l.protocol.Group == group {
			h := p.header(l)
			all = b.And(all, b.Implies(p.present(l), p.within(l.protocol, h.start, h.limit)))
		}
	}
	return all
}

func (p *Packet) checksum(l layer, f *table.Field) check {
	b, h, bytes := p.b, p.header(l), p.image.Bytes
	if f.Checksum == table.OfHeader {
		return p.ofHeader(l, b.And(p.longEnough(l.protocol, h.start), b.Is(b.WordSum(bytes, h.start, p.end(l.protocol, h.start)), 0)))
	}
	covers := b.And(p.within(l.protocol, h.start, h.limit), p.endsInFrame(h))
	sum := b.WordSum(bytes, h.start, h.limit)
	if f.Checksum == table.OfPseudo {
		total := b.Resize(sum, 32)
		for _, word := range []term.Term{h.source, h.destination, h.number, b.Extract(b.Sub(h.limit, h.start), 0, 16)} {
			total = b.Add(total, b.Resize(word, 32))
		}
		sum = b.Residue(total)
	}
	accepted := b.Is(sum, 0)
	switch {
	case l.protocol.Name == "udp":
		accepted = b.Ite(b.Is(p.value(h.start, f), 0), h.overIPv4, accepted)
	case f.Checksum == table.OfRest:
		// A receiver wants 0xffff, and of all the sums that are 0 modulo 65535 only that of zeroes alone is not.
		fixed := min(l.protocol.Size, 8)
		blank := b.And(b.Is(p.bits(h.start, 0, 8*fixed), 0), b.Blank(bytes, b.Plus(h.start, fixed), h.limit))
		accepted = b.And(accepted, b.Not(blank))
	}
	c := p.ofDatagram(l, b.And(covers, accepted))
	if f.Name == greChecksum {
		c.announced = b.And(c.announced, p.value(h.start, f))
	}
	return c
}

// Padding is the number of bytes behind the outermost IP datagram, or with inner behind that in the first tunnel,
// on the runs on which there is one.
func (p *Packet) Padding(inner bool) (bytes, present term.Term) {
	b := p.b
	bytes = p.word(0)
	for _, l := range p.layers {
		if l.tunnels == int(term.Bool(inner)) && isIP(l.protocol) {
			h := p.header(l)
			end := p.counted(h.start, countOf(l.protocol))
			// Written so that it is plainly not 0, a test of it for 0 comes to a comparison of the two ends.
			some := b.Plus(b.Resize(b.Extract(b.Plus(b.Sub(h.limit, end), -1), 0, 30), 32), 1)
			isPadded := p.enclosed(l, func(limit term.Term) term.Term { return b.Slt(end, limit) })
			bytes, present = b.Ite(b.And(h.announced, isPadded), some, bytes), b.Or(present, p.present(l))
		}
	}
	if p.same != term.False {
		before, had := p.arrived.Padding(inner)
		return b.Ite(p.same, before, bytes), b.Ite(p.same, had, present)
	}
	return bytes, present
}

// ChangesCRC is true where the packet has an SCTP packet that is not byte for byte one that arrived.
func (p *Packet) ChangesCRC() term.Term {
	b, changes := p.b, term.False
	for _, l := range p.layers {
		if p.arrived == nil || l.protocol.Name != "sctp" || l.tunnels == maxTunnels {
			continue
		}
		h, kept := p.header(l), term.False
		for _, before := range p.arrived.layers {
			if before.protocol == l.protocol {
				old := p.arrived.header(before)
				kept = b.Or(kept, b.All(old.announced, b.Eq(old.start, h.start), b.Eq(old.limit, h.limit)))
			}
		}
		applies := b.All(p.present(l), b.Not(h.fragment))
		changes = b.Or(changes, b.And(applies, b.Not(b.All(kept, b.Or(b.Sle(p.arrived.image.Tail, p.image.Tail), p.endsInFrame(h)), b.Blank(p.image.Written, h.start, h.limit)))))
	}
	return b.And(b.Not(p.same), changes)
}
