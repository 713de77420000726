package cond

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/place"
)

// Origin is the place in a packet from which BytesAt counts.
type Origin uint8

// The origins.
const (
	FrameStart Origin = iota
	FieldStart        // of a whole header, its options, or the payload
	HeaderEnd
)

// BytesAt is Size bytes of the packet, from 1 to 16, as a big-endian number. It is absent past the frame's end.
type BytesAt struct {
	From   Origin
	Field  schema.Field
	Out    bool
	Offset Expr // of 32 bits
	Size   int
}

func (e BytesAt) eval(s *Scope) number {
	b, offset := s.B, e.Offset.eval(s)
	n := s.onPacket(e.Out, func(x *execution.Execution) number {
		routes := s.routes(x, e.Field, e.Out)
		from := e.origin(x, routes)
		// The end is computed in 64 bits, so that no offset wraps round into the frame.
		end := b.Add(b.Add(b.Resize(from.Start, 64), offset.lo), b.Const(64, uint64(e.Size)))
		inside := b.And(from.Cond, b.Ule(end, b.Resize(routes.Size(), 64)))
		return s.bits(routes, b.Offset(b.Add(from.Start, b.Extract(offset.lo, 0, 32))), 0, 8*e.Size, inside)
	})
	return n.with(s.And(n.present, offset.present))
}

func (e BytesAt) origin(x *execution.Execution, routes *place.Routes) place.Found {
	switch f := e.Field; {
	case e.From == FrameStart:
		return place.Found{Start: x.B.Const(32, 0), Cond: term.True}
	case f.Def() != nil:
		at, _ := x.Stretch(routes, f)
		return at
	case e.From == HeaderEnd:
		return routes.Behind(f.Header(), f.Inner())
	default:
		return routes.Header(f.Header(), f.Inner())
	}
}

// FrameLength is the number of bytes in the packet.
type FrameLength struct{ Out bool }

func (e FrameLength) eval(s *Scope) number {
	return s.onPacket(e.Out, func(x *execution.Execution) number {
		return s.narrow(x.Packet(e.Out).Size(), claim.Certain(term.True))
	})
}
