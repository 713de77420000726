package place

import "yaksha/analyzer/internal/logic/term"

// route is one way to a header, through headers of their least lengths.
type route struct {
	Header
	seed     term.Term // the Start of the header that it sets out from
	distance int       // from there
}

// shortest finds the shortest route to each layer from a seed.
//
// The condition under which a packet has a header in a tunnel is a choice between hundreds of routes, at offsets that the
// packet decides. One route has constant offsets, so a solver that needs just some such packet finds it at once.
func (r *Routes) shortest() map[Layer]route {
	best := map[Layer]route{}
	for _, h := range r.seeds {
		if _, ok := best[h.Layer]; !ok {
			best[h.Layer] = route{Header: h, seed: h.Start}
		}
	}
	done := map[Layer]bool{}
	for {
		var from route
		for _, l := range r.layers {
			if found, ok := best[l]; ok && !done[l] && (from.Protocol == nil || found.distance < from.distance) {
				from = found
			}
		}
		p := from.Protocol
		if p == nil {
			return best
		}
		done[from.Layer] = true
		length := p.Size
		if p.Length != nil {
			length = max(length, p.Length.Base)
		}
		for k, link := range p.Links {
			to, ordinary := r.next(from.Layer, k)
			if known, ok := best[to]; !ordinary || ok && known.distance <= from.distance+length {
				continue
			}
			cond := r.b.All(from.Cond, r.b.Is(r.length(p, from.Start), uint64(length)), r.meets(p, from.Start, p.Needs), r.choices(p, from.Start)[k])
			h := Header{Layer: to, Ways: []Way{{link.Selector, from.Inner, term.True}}, Start: r.b.Plus(from.Start, length), Cond: cond}
			best[to] = route{h, from.seed, from.distance + length}
		}
	}
}
