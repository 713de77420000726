package place

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// View is a packet to be taken apart. Offsets have 32 bits, and count from its first byte.
type View struct {
	b     *term.Builder
	fetch func(offset term.Term) term.Term
	bytes map[term.Term]term.Term
	links map[position][]term.Term
}

type position struct {
	protocol *table.Protocol
	start    term.Term
}

// NewView makes a View whose bytes come from fetch.
func NewView(b *term.Builder, fetch func(offset term.Term) term.Term) *View {
	return &View{b: b, fetch: fetch, bytes: map[term.Term]term.Term{}, links: map[position][]term.Term{}}
}

func (v *View) word(n int) term.Term { return v.b.Const(32, uint64(n)) }

// Bits is a big-endian number of up to 64 bits, offset bits after the byte at start.
func (v *View) Bits(start term.Term, offset, width int) term.Term {
	var value term.Term
	for at, end := offset, offset+width; at < end; {
		where := v.b.Plus(start, at/8)
		whole, ok := v.bytes[where]
		if !ok {
			whole = v.fetch(where)
			v.bytes[where] = whole
		}
		take := min(8-at%8, end-at)
		if piece := v.b.Extract(whole, 8-at%8-take, take); at == offset {
			value = piece
		} else {
			value = v.b.Concat(value, piece)
		}
		at += take
	}
	return value
}

// length is the number of bytes that a header declares.
func (v *View) length(p *table.Protocol, start term.Term) term.Term {
	b := v.b
	if p.Length == nil {
		return v.word(p.Size)
	}
	sum := term.Linear{Const: int32(p.Length.Base)}
	for _, t := range p.Length.Terms {
		units := v.Bits(start, t.Offset, t.Width)
		if t.Flag {
			units = b.Not(b.Is(units, 0))
		}
		sum = b.AddTo(sum, b.Resize(units, 32), int32(t.Scale))
	}
	return b.Sum(sum)
}

func (v *View) end(p *table.Protocol, start term.Term) term.Term {
	return v.b.Offset(v.b.Add(start, v.length(p, start)))
}

func (v *View) meets(p *table.Protocol, start term.Term, matches []table.Match) term.Term {
	all := term.True
	for _, m := range matches {
		from := start
		if m.Peek {
			from = v.end(p, start)
		}
		all = v.b.And(all, v.b.Is(v.Bits(from, m.Offset, m.Width), m.Value))
	}
	return all
}

// choices has the condition of each of a header's links, and last that of taking none.
func (v *View) choices(p *table.Protocol, start term.Term) []term.Term {
	conds, ok := v.links[position{p, start}]
	if !ok {
		none := term.True
		for i := range p.Links {
			conds = append(conds, v.meets(p, start, p.Links[i].When))
			none = v.b.And(none, v.b.Not(conds[i]))
		}
		conds = append(conds, none)
		v.links[position{p, start}] = conds
	}
	return conds
}

// Layer is a protocol at some depth of a packet. Its Protocol is nil for the payload.
type Layer struct {
	Protocol *table.Protocol
	Inner    bool
	repeats  int // how many headers of its group it ends, in a row
}

// next is the layer that a link leads to, and whether an ordinary packet goes that far.
func (l Layer) next(link *table.Link) (next Layer, ordinary bool) {
	next = Layer{Protocol: link.To, Inner: l.Inner || link.Tunnel}
	if link.To.Group != "" {
		next.repeats = 1
		if link.To.Group == l.Protocol.Group && !link.Tunnel {
			next.repeats += l.repeats
		}
	}
	return next, next.repeats <= max(link.To.Repeat, 1) && !(l.Inner && link.Tunnel)
}
