// Package valid says whether a receiver accepts the checksums and lengths of a symbolic packet.
//
// It walks the protocol table as package place does for other conditions, by the ordinary routes. Beside where a header
// starts, it keeps what the headers before it say: where the datagram ends, whether that is a fragment, and the addresses
// of the pseudo-header. Bytes are read with terms in bulk, so the formula has the same size for every program.
package valid

import (
	"cmp"
	"slices"
	"strings"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// maxTunnels is how many tunnels deep a packet is looked into: one more than `inner.` names, for a program that strips one.
const maxTunnels = 2

// First is a header that a packet starts with, on the runs on which Cond is true.
type First struct {
	Protocol *table.Protocol
	Cond     term.Term
}

// Packet is a packet that is taken apart on demand.
type Packet struct {
	b       *term.Builder
	table   *table.Table
	image   exec.Image
	arrived *Packet   // what this packet was before a program ran, or nil
	same    term.Term // true where it is still that
	asMeant bool      // a change of port makes no tunnel; see meant
	through []*table.Protocol

	first   []First
	layers  []layer
	into    map[layer][]step
	headers map[layer]*header
	carried map[layer]header // what a layer says of the next, whichever that is
	wholes  map[Aspect]Verdict
	beyond  []step // the links that no ordinary packet takes
}

// layer is a protocol at some depth of a packet.
type layer struct {
	protocol *table.Protocol
	tunnels  int
	repeats  int // how many headers of its group it ends, in a row
}

// step is a link of the layer before.
type step struct {
	from layer
	link *table.Link
}

// header is what is known of a layer on the runs on which the headers before it announce it.
type header struct {
	announced term.Term
	start     term.Term
	limit     term.Term // the end of the datagram that it lies in, or else of the frame
	overruns  term.Term // that datagram, or one around it, ends behind what encloses it
	fragment  term.Term // that datagram is a fragment
	overIPv4  term.Term
	// The pseudo-header, but for its length: two sums of 16 bits, and a protocol number.
	source, destination, number term.Term

	pending bool // it is still being put together
}

// Arriving is the packet that a program is handed. Headers are also found behind those of the protocols in through.
func Arriving(b *term.Builder, t *table.Table, image exec.Image, first []First, through []*table.Protocol) *Packet {
	p := &Packet{
		b: b, table: t, image: image, first: first, through: through,
		into: map[layer][]step{}, headers: map[layer]*header{}, carried: map[layer]header{}, wholes: map[Aspect]Verdict{},
	}
	meet := func(l layer) {
		if _, met := p.into[l]; !met {
			p.layers, p.into[l] = append(p.layers, l), nil
		}
	}
	for _, f := range first {
		meet(layer{protocol: f.Protocol})
	}
	for i := 0; i < len(p.layers); i++ {
		from := p.layers[i]
		for k := range from.protocol.Links {
			s := step{from, &from.protocol.Links[k]}
			if from.protocol.Opaque && !slices.Contains(through, from.protocol) {
				continue
			} else if to := p.next(s); to.tunnels > maxTunnels || to.repeats > max(to.protocol.Repeat, 1) {
				p.beyond = append(p.beyond, s)
			} else {
				meet(to)
				p.into[to] = append(p.into[to], s)
			}
		}
	}
	// With the ways into a header in one order at every depth, a packet has the same terms in a tunnel as outside it.
	for _, steps := range p.into {
		slices.SortStableFunc(steps, func(x, y step) int {
			return cmp.Or(y.from.tunnels-x.from.tunnels, x.from.repeats-y.from.repeats, strings.Compare(x.from.protocol.Name, y.from.protocol.Name))
		})
	}
	return p
}

// Leaving is what a program has made of p. With asMeant, a new UDP port does not change what the payload is taken for.
func (p *Packet) Leaving(image exec.Image, first []First, asMeant bool) *Packet {
	b := p.b
	same := b.All(b.Eq(image.Head, p.image.Head), b.Eq(image.Tail, p.image.Tail), p.isOwn(image.Bytes, map[term.Term]term.Term{}))
	if same != term.True {
		// A patch of an image from itself changes no byte. It tells package checksum to settle the two bounds first.
		image.Bytes = b.Patch(image.Bytes, image.Head, image.Tail, image.Bytes)
	}
	out := Arriving(b, p.table, image, first, p.through)
	out.arrived, out.same, out.asMeant = p, same, asMeant
	return out
}

// isOwn is true where an image is p's, with no store.
func (p *Packet) isOwn(image term.Term, done map[term.Term]term.Term) term.Term {
	n := p.b.Node(image)
	if n.Op != term.OpIte {
		return term.Bool(image == p.image.Bytes)
	} else if _, ok := done[image]; !ok {
		done[image] = p.b.Ite(n.A, p.isOwn(n.B, done), p.isOwn(n.C, done))
	}
	return done[image]
}

func (p *Packet) next(s step) layer {
	to := layer{protocol: s.link.To, tunnels: s.from.tunnels}
	if s.link.Tunnel && !slices.Contains(p.through, s.from.protocol) {
		to.tunnels++
	}
	if to.protocol.Group != "" {
		to.repeats = 1
		if to.protocol.Group == s.from.protocol.Group && !s.link.Tunnel {
			to.repeats += s.from.repeats
		}
	}
	return to
}

func (p *Packet) word(n int) term.Term { return p.b.Const(32, uint64(n)) }

// bits is a big-endian number of up to 64 bits, offset bits after the byte at start.
func (p *Packet) bits(start term.Term, offset, width int) (value term.Term) {
	for at, end := offset, offset+width; at < end; {
		take := min(8-at%8, end-at)
		if piece := p.b.Extract(p.b.Load(p.image.Bytes, p.b.Plus(start, at/8)), 8-at%8-take, take); at == offset {
			value = piece
		} else {
			value = p.b.Concat(value, piece)
		}
		at += take
	}
	return value
}

func (p *Packet) value(start term.Term, f *table.Field) term.Term {
	return p.bits(start, f.Offset, f.Width)
}

// declared is the number of bytes that a header says it has.
func (p *Packet) declared(protocol *table.Protocol, start term.Term) term.Term {
	b := p.b
	if protocol.Length == nil {
		return p.word(protocol.Size)
	}
	length := p.word(protocol.Length.Base)
	for _, t := range protocol.Length.Terms {
		units := p.bits(start, t.Offset, t.Width)
		if t.Flag {
			units = b.Not(b.Is(units, 0))
		}
		length = b.Add(length, b.Binary(term.OpMul, b.Resize(units, 32), p.word(t.Scale)))
	}
	return length
}

func (p *Packet) end(protocol *table.Protocol, start term.Term) term.Term {
	return p.b.Add(start, p.declared(protocol, start))
}

// longEnough is true where a header declares at least its fixed part.
func (p *Packet) longEnough(protocol *table.Protocol, start term.Term) term.Term {
	return p.b.Ule(p.word(protocol.Size), p.declared(protocol, start))
}

// within is true where all of a header lies before an offset.
func (p *Packet) within(protocol *table.Protocol, start, limit term.Term) term.Term {
	return p.b.And(p.b.Sle(p.b.Plus(start, protocol.Size), limit), p.b.Sle(p.end(protocol, start), limit))
}

// enclosed applies a test to the limit of a header. Up to the IP header, it tests each limit that there may be on its own:
// once a tunnel is stripped some of them are the frame's end, and the tests of the others stay the terms that they were.
func (p *Packet) enclosed(l layer, test func(limit term.Term) term.Term) term.Term {
	limit := p.header(l).limit
	if slices.ContainsFunc(p.into[l], func(s step) bool { return isIP(s.from.protocol) && !s.link.Tunnel }) {
		return test(limit)
	}
	done := map[term.Term]term.Term{}
	var each func(limit term.Term) term.Term
	each = func(limit term.Term) term.Term {
		n := p.b.Node(limit)
		if n.Op != term.OpIte || limit == p.image.Tail {
			return test(limit)
		} else if _, ok := done[limit]; !ok {
			done[limit] = p.b.Ite(n.A, each(n.B), each(n.C))
		}
		return done[limit]
	}
	return each(limit)
}

func (p *Packet) meets(protocol *table.Protocol, start term.Term, matches []table.Match) term.Term {
	all := term.True
	for _, m := range matches {
		from := start
		if m.Peek {
			from = p.end(protocol, start)
		}
		all = p.b.And(all, p.b.Is(p.bits(from, m.Offset, m.Width), m.Value))
	}
	return all
}

// takes is true where a packet goes along a link.
func (p *Packet) takes(s step) term.Term {
	protocol, h := s.from.protocol, p.header(s.from)
	leadsOn := p.behind(s.from).announced
	if when := s.link.When; p.asMeant && protocol.Name == "udp" && len(when) == 1 && !when[0].Peek {
		return p.b.And(leadsOn, p.b.Is(p.meant(protocol, h.start, when[0]), when[0].Value))
	}
	return p.b.And(leadsOn, p.meets(protocol, h.start, s.link.When))
}

func (p *Packet) header(l layer) *header {
	if h, ok := p.headers[l]; ok {
		return h
	}
	none := p.b.Const(16, 0)
	h := &header{start: p.image.Head, limit: p.image.Tail, source: none, destination: none, number: none}
	merged := *h
	p.headers[l], h.pending = h, true // a user's table may go round in a circle
	defer func() {
		if h.pending {
			delete(p.headers, l) // the memory limit has cut this short
		}
	}()
	for _, f := range p.first {
		if l == (layer{protocol: f.Protocol}) {
			merged.announced = p.b.Or(merged.announced, f.Cond)
		}
	}
	for _, s := range slices.Backward(p.into[l]) {
		merged = p.either(p.follow(s), merged)
	}
	*h = merged
	return h
}

func (p *Packet) either(x, y header) header {
	if y.announced == term.False {
		return x
	}
	b, isX := p.b, p.b.Which(x.announced, y.announced)
	pick := func(ofX, ofY term.Term) term.Term {
		if b.Width(ofX) == 1 && ofX != ofY {
			return b.Or(b.And(x.announced, ofX), b.And(y.announced, ofY))
		}
		return b.Ite(isX, ofX, ofY)
	}
	return header{
		b.Or(x.announced, y.announced), pick(x.start, y.start), pick(x.limit, y.limit),
		pick(x.overruns, y.overruns), pick(x.fragment, y.fragment), pick(x.overIPv4, y.overIPv4),
		pick(x.source, y.source), pick(x.destination, y.destination), pick(x.number, y.number), false,
	}
}

// follow is the header behind a link.
func (p *Packet) follow(s step) header {
	h := p.behind(s.from)
	h.announced = p.takes(s)
	if len(s.link.When) > 0 {
		h.number = p.b.Const(16, s.link.When[0].Value)
	}
	return h
}

// behind is what the headers behind all the links of a layer have in common.
func (p *Packet) behind(l layer) header {
	if h, ok := p.carried[l]; ok {
		return h
	}
	b, protocol, from := p.b, l.protocol, p.header(l)
	h := *from
	h.announced, h.start = b.And(from.announced, p.longEnough(protocol, from.start)), p.end(protocol, from.start)
	if !protocol.Opaque {
		h.announced = b.And(h.announced, p.meets(protocol, from.start, protocol.Needs))
	}
	if more := fieldOf(protocol, "frag.mf"); more != nil {
		h.fragment = b.Or(h.fragment, p.value(from.start, more))
	}
	switch {
	case isIP(protocol):
		h.limit, h.overIPv4 = p.counted(from.start, countOf(protocol)), term.Bool(protocol.Name == "ipv4")
		h.overruns = b.Or(h.overruns, p.enclosed(l, func(limit term.Term) term.Term { return b.Slt(limit, h.limit) }))
		h.source, h.destination = p.sumOf(from.start, fieldOf(protocol, "src")), p.sumOf(from.start, fieldOf(protocol, "dst"))
	case protocol.Name == "routing":
		h.destination = p.finalDestination(protocol, from)
	}
	if !from.pending {
		p.carried[l] = h
	}
	h.pending = false
	return h
}

func isIP(p *table.Protocol) bool { return p.Name == "ipv4" || p.Name == "ipv6" }

func fieldOf(protocol *table.Protocol, name string) *table.Field {
	for _, f := range protocol.Fields {
		for _, part := range append(slices.Clip(f.Parts), f) {
			if part.Name[len(protocol.Name)+1:] == name {
				return part
			}
		}
	}
	return nil
}

func countOf(protocol *table.Protocol) *table.Field {
	if i := slices.IndexFunc(protocol.Fields, func(f *table.Field) bool { return f.Counts }); i >= 0 {
		return protocol.Fields[i]
	}
	return nil
}

// counted is where a length field says that its datagram ends.
func (p *Packet) counted(start term.Term, f *table.Field) term.Term {
	return p.b.Add(p.b.Plus(start, f.CountsFrom), p.b.Resize(p.value(start, f), 32))
}

func (p *Packet) sumOf(start term.Term, f *table.Field) term.Term {
	return p.b.WordSum(p.image.Bytes, p.b.Plus(start, f.Offset/8), p.b.Plus(start, (f.Offset+f.Width)/8))
}

// finalDestination sums the address that a pseudo-header has behind a routing header (RFC 8200, section 8.1).
// A source route (type 0) lists it last; Mobile IPv6 (2) and segment routing (4) list it first.
func (p *Packet) finalDestination(routing *table.Protocol, h *header) term.Term {
	const fixed, address = 8, 16
	b, kind, end := p.b, p.value(h.start, fieldOf(routing, "type")), p.end(routing, h.start)
	onItsWay := b.All(b.Not(b.Is(p.value(h.start, fieldOf(routing, "segleft")), 0)),
		b.Ule(p.word(fixed+address), p.declared(routing, h.start)), b.Or(b.Is(kind, 0), b.Or(b.Is(kind, 2), b.Is(kind, 4))))
	at := b.Ite(b.Is(kind, 0), b.Plus(end, -address), b.Plus(h.start, fixed))
	return b.Ite(onItsWay, b.WordSum(p.image.Bytes, at, b.Plus(at, address)), h.destination)
}

// meant is the value by which a UDP header selects a tunnel. If the header and the bytes behind it arrived where they are,
// that is the port that it arrived with: a NAT that happens to choose 4789 does not answer for a payload that is no VXLAN.
func (p *Packet) meant(udp *table.Protocol, start term.Term, m table.Match) term.Term {
	b, inPlace := p.b, term.False
	for _, l := range p.arrived.layers {
		if l.protocol == udp && l.tunnels < maxTunnels {
			h := p.arrived.header(l)
			inPlace = b.Or(inPlace, b.And(h.announced, b.Eq(h.start, start)))
		}
	}
	inPlace = b.And(inPlace, b.Eq(p.bits(start, 8*udp.Size, 64), p.arrived.bits(start, 8*udp.Size, 64)))
	return b.Ite(inPlace, p.arrived.bits(start, m.Offset, m.Width), p.bits(start, m.Offset, m.Width))
}
