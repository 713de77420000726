package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

// Routes finds headers by the ordinary routes, with the lengths that the packet declares.
type Routes struct {
	*View
	size   term.Term // of the packet
	layers []Layer
	seeds  []Header
	into   map[Layer][]step
	found  map[Layer]Found
	detour

	partial  bool // it is a quoted packet, which may end anywhere
	quoted   *Routes
	headless term.Term // true where the packet starts with no known header
}

// step is a link of the layer before.
type step struct {
	from Layer
	link int
}

// Found is where a header starts, on the runs on which Cond is true.
type Found struct{ Start, Cond term.Term }

// NewRoutes takes apart the packet that v shows, which is that of a frame.
func NewRoutes(t *table.Table, v *View, frame exec.Frame) *Routes {
	r := routesFrom(v, FirstHeaders(t, v, frame))
	r.size, r.headless = v.b.Offset(v.b.Sub(frame.Tail, frame.Head)), term.True
	for _, h := range r.seeds {
		r.headless = v.b.And(r.headless, v.b.Not(h.Cond))
	}
	return r
}

// FirstHeaders lists the headers that a frame can start with, at offset 0 of v. No two share a run.
//
// That is eth, unless the device has no link header. Then it is the IP header that sk_buff.protocol selects, or on XDP
// the version, until the program makes room for an Ethernet header, as it must to redirect to a device that has one.
func FirstHeaders(t *table.Table, v *View, frame exec.Frame) []Header {
	b, eth := v.b, t.Protocols[0]
	first := func(p *table.Protocol, cond term.Term) Header {
		return Header{Layer: Layer{Protocol: p}, Start: v.word(0), Cond: cond}
	}
	if !t.NoLink {
		return []Header{first(eth, term.True)}
	}
	var headers []Header
	if frame.Linked != term.False {
		headers = append(headers, first(eth, frame.Linked))
	}
	for _, ip := range t.Networks() {
		selected := b.Is(v.Bits(v.word(0), 0, 4), ip.Version)
		if frame.EtherType != term.False {
			selected = b.Is(frame.EtherType, ip.EtherType)
		}
		headers = append(headers, first(ip.Protocol, b.And(b.Not(frame.Linked), selected)))
	}
	return headers
}

// Quoted takes apart the packet that an ICMP error quotes. Its offsets are those of r.
func (r *Routes) Quoted() *Routes {
	if r.quoted != nil {
		return r.quoted
	}
	var seeds []Header
	for _, l := range r.layers {
		if l.Inner || len(l.Protocol.Quotes) == 0 {
			continue
		}
		h := r.reach(l)
		for _, quote := range l.Protocol.Quotes {
			cond := r.b.And(h.Cond, r.meets(l.Protocol, h.Start, quote.When))
			if last := len(seeds) - 1; last >= 0 && seeds[last].Protocol == quote.To && seeds[last].Start == r.end(l.Protocol, h.Start) {
				seeds[last].Cond = r.b.Or(seeds[last].Cond, cond)
			} else {
				seeds = append(seeds, Header{Layer: Layer{Protocol: quote.To}, Start: r.end(l.Protocol, h.Start), Cond: cond})
			}
		}
	}
	r.quoted = detour{through: r.through}.routesFrom(r.View, seeds)
	r.quoted.size, r.quoted.partial = r.size, true
	return r.quoted
}

// Field finds the header of a field that has a fixed place. Cond also says that the packet holds the field.
func (r *Routes) Field(f *table.Field, inner bool) Found {
	h := r.Header(f.Protocol, inner)
	if r.partial {
		h.Cond = r.b.And(h.Cond, r.b.Ule(r.b.Plus(h.Start, (f.Offset+f.Width+7)/8), r.size))
	}
	return h
}

// routesFrom takes apart what follows some headers, no two of which share a run.
func routesFrom(v *View, seeds []Header) *Routes { return detour{}.routesFrom(v, seeds) }

func (d detour) routesFrom(v *View, seeds []Header) *Routes {
	r := &Routes{View: v, seeds: seeds, into: map[Layer][]step{}, found: map[Layer]Found{}, detour: d}
	meet := func(l Layer) {
		if _, met := r.into[l]; !met {
			r.layers, r.into[l] = append(r.layers, l), nil
		}
	}
	for _, h := range seeds {
		meet(h.Layer)
	}
	for i := 0; i < len(r.layers); i++ {
		from := r.layers[i]
		for k := range from.Protocol.Links {
			if to, ordinary := r.next(from, k); ordinary {
				meet(to)
				r.into[to] = append(r.into[to], step{from, k})
			}
		}
	}
	slices.SortStableFunc(r.layers, func(x, y Layer) int { return x.repeats - y.repeats })
	return r
}

// Header finds the outermost header of a protocol. Cond also says that the packet holds all of it or, of a quoted
// one, some.
func (r *Routes) Header(p *table.Protocol, inner bool) Found {
	first := Found{r.word(0), term.False}
	for _, l := range slices.Backward(r.layers) {
		if l.Protocol == p && l.Inner == inner {
			first = r.either(r.reach(l), first)
		}
	}
	end := r.wholeEnd(p, first.Start)
	if r.partial {
		end = r.b.Plus(first.Start, 1)
	}
	first.Cond = r.b.And(first.Cond, r.b.Ule(end, r.size))
	return first
}

// Size is the number of bytes in the packet.
func (r *Routes) Size() term.Term { return r.size }

// Behind finds the first byte after a header and its options.
func (r *Routes) Behind(p *table.Protocol, inner bool) Found {
	h := r.Header(p, inner)
	return Found{r.wholeEnd(p, h.Start), h.Cond}
}

// Options is the bytes of a header past its fixed part.
func (r *Routes) Options(p *table.Protocol, inner bool) (at Found, size term.Term) {
	h := r.Header(p, inner)
	length := r.length(p, h.Start)
	if r.partial {
		h.Cond = r.b.And(h.Cond, r.b.Ult(r.b.Plus(h.Start, p.Size), r.size))
	}
	return Found{r.b.Plus(h.Start, p.Size), r.b.And(h.Cond, r.b.Ult(r.word(p.Size), length))}, r.b.Plus(length, -p.Size)
}

// Payload is the bytes that follow the last header.
func (r *Routes) Payload() (at Found, size term.Term) {
	at = r.payload()
	at.Cond = r.b.And(at.Cond, r.b.Ult(at.Start, r.size))
	return at, r.b.Sub(r.size, at.Start)
}

func (r *Routes) payload() Found {
	b := r.b
	at := Found{r.word(0), r.headless}
	for _, l := range r.layers {
		h, goesOn := r.reach(l), term.False
		for k := range l.Protocol.Links {
			if _, ordinary := r.next(l, k); ordinary {
				goesOn = b.Or(goesOn, r.follow(step{l, k}).Cond)
			}
		}
		at = r.either(Found{r.wholeEnd(l.Protocol, h.Start), b.And(h.Cond, b.Not(goesOn))}, at)
	}
	return at
}

// headers lists every header that the routes lead to, and last the payload.
func (r *Routes) headers() []Header {
	var all []Header
	for _, l := range r.layers {
		found := r.reach(l)
		h := Header{Layer: l, Start: found.Start, Cond: found.Cond}
		for _, seed := range r.seeds {
			if seed.Layer == l {
				h.Ways = addWays(r.b, h.Ways, seed.Ways, seed.Cond)
			}
		}
		for _, s := range r.into[l] {
			h.Ways = addWays(r.b, h.Ways, []Way{{s.from.Protocol.Links[s.link].Selector, s.from.Inner, term.True}}, r.follow(s).Cond)
		}
		all = append(all, h)
	}
	payload := r.payload()
	return append(all, Header{Start: payload.Start, Cond: payload.Cond})
}

// detour is the headers off the ordinary routes that some Routes go through as well.
type detour struct {
	through []*table.Protocol
	// untunnels says that what follows a header such as MPLS takes its plain name, and not "inner.".
	untunnels bool
	variants  []*Routes // of the ordinary Routes: those that Through has made
}

// Through returns the Routes that also lead through the headers of some protocols. With plain, they are for finding
// a header that is not inner, so that `ipv4.src` beside `mpls.label` means the datagram that the labels carry.
func (r *Routes) Through(protocols []*table.Protocol, plain bool) *Routes {
	if len(protocols) == 0 {
		return r
	}
	for _, made := range r.variants {
		if made.untunnels == plain && slices.Equal(made.through, protocols) {
			return made
		}
	}
	made := detour{through: protocols, untunnels: plain}.routesFrom(r.View, r.seeds)
	made.size, made.headless, r.variants = r.size, r.headless, append(r.variants, made)
	return made
}

// next is the layer that a link leads to, and whether the routes take it.
func (d *detour) next(from Layer, link int) (Layer, bool) {
	taken, admitted := from.Protocol.Links[link], slices.Contains(d.through, from.Protocol)
	if admitted && d.untunnels && !from.Protocol.Opaque && !from.Inner {
		taken.Tunnel = false
	}
	to, ordinary := from.next(&taken)
	return to, ordinary && (admitted || !from.Protocol.Opaque)
}

func (r *Routes) wholeEnd(p *table.Protocol, start term.Term) term.Term {
	short := r.b.Ult(r.length(p, start), r.word(p.Size))
	return r.b.Ite(short, r.b.Plus(start, p.Size), r.end(p, start))
}

func (r *Routes) either(x, y Found) Found {
	if y.Cond == term.False {
		return x
	}
	return Found{r.b.Ite(x.Cond, x.Start, y.Start), r.b.Or(x.Cond, y.Cond)}
}

func (r *Routes) reach(l Layer) Found {
	found, ok := r.found[l]
	if ok {
		return found
	}
	found = Found{r.word(0), term.False}
	r.found[l] = found // a user's table may go round in a circle
	for _, s := range slices.Backward(r.into[l]) {
		found = r.either(r.follow(s), found)
	}
	for _, h := range r.seeds {
		if h.Layer == l {
			found = r.either(Found{h.Start, h.Cond}, found)
		}
	}
	r.found[l] = found
	return found
}

func (r *Routes) follow(s step) Found {
	b, p, h := r.b, s.from.Protocol, r.reach(s.from)
	wellFormed := b.Ule(r.word(p.Size), r.length(p, h.Start))
	if !p.Opaque { // whose Needs are a contradiction, and which is followed only on a detour
		wellFormed = b.And(wellFormed, r.meets(p, h.Start, p.Needs))
	}
	return Found{r.end(p, h.Start), b.And(b.And(h.Cond, wellFormed), r.choices(p, h.Start)[s.link])}
}
