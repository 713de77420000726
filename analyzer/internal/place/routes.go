package place

import (
	"slices"

	"yaksha/analyzer/internal/table"
	"yaksha/analyzer/internal/term"
)

// Routes finds headers by the ordinary routes, with the lengths that the packet declares.
type Routes struct {
	*View
	size   term.Term // of the packet
	layers []Layer
	into   map[Layer][]step
	found  map[Layer]Found
}

// step is a link of the layer before.
type step struct {
	from Layer
	link int
}

// Found is where a header starts, on the runs on which Cond is true.
type Found struct{ Start, Cond term.Term }

// NewRoutes takes apart a packet of size bytes.
func NewRoutes(t *table.Table, v *View, size term.Term) *Routes {
	eth := Layer{Protocol: t.Protocols[0]}
	r := &Routes{View: v, size: size, layers: []Layer{eth}, into: map[Layer][]step{}}
	r.found = map[Layer]Found{eth: {v.word(0), term.True}}
	for i := 0; i < len(r.layers); i++ {
		from := r.layers[i]
		for k := range from.Protocol.Links {
			if to, ordinary := from.next(&from.Protocol.Links[k]); ordinary && !from.Protocol.Opaque && to != eth {
				if r.into[to] == nil {
					r.layers = append(r.layers, to)
				}
				r.into[to] = append(r.into[to], step{from, k})
			}
		}
	}
	slices.SortStableFunc(r.layers, func(x, y Layer) int { return x.repeats - y.repeats })
	return r
}

// Header finds the outermost header of a protocol. Cond also says that the packet holds all of it.
func (r *Routes) Header(p *table.Protocol, inner bool) Found {
	first := Found{r.word(0), term.False}
	for _, l := range slices.Backward(r.layers) {
		if l.Protocol == p && l.Inner == inner {
			first = r.either(r.reach(l), first)
		}
	}
	first.Cond = r.b.And(first.Cond, r.b.Ule(r.wholeEnd(p, first.Start), r.size))
	return first
}

// Options is the bytes of a header past its fixed part.
func (r *Routes) Options(p *table.Protocol, inner bool) (at Found, size term.Term) {
	h := r.Header(p, inner)
	length := r.length(p, h.Start)
	return Found{r.b.Plus(h.Start, p.Size), r.b.And(h.Cond, r.b.Ult(r.word(p.Size), length))}, r.b.Plus(length, -p.Size)
}

// Payload is the bytes that follow the last header.
func (r *Routes) Payload() (at Found, size term.Term) {
	b := r.b
	at = Found{r.word(0), term.False}
	for _, l := range r.layers {
		h, goesOn := r.reach(l), term.False
		for k := range l.Protocol.Links {
			if _, ordinary := l.next(&l.Protocol.Links[k]); ordinary && !l.Protocol.Opaque {
				goesOn = b.Or(goesOn, r.follow(step{l, k}).Cond)
			}
		}
		end := r.wholeEnd(l.Protocol, h.Start)
		at = r.either(Found{end, b.All(h.Cond, b.Not(goesOn), b.Ult(end, r.size))}, at)
	}
	return at, b.Sub(r.size, at.Start)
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
	r.found[l] = found
	return found
}

func (r *Routes) follow(s step) Found {
	b, p, h := r.b, s.from.Protocol, r.reach(s.from)
	wellFormed := b.And(b.Ule(r.word(p.Size), r.length(p, h.Start)), r.meets(p, h.Start, p.Needs))
	return Found{r.end(p, h.Start), b.And(b.And(h.Cond, wellFormed), r.choices(p, h.Start)[s.link])}
}
