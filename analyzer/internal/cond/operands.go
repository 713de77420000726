package cond

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/place"
)

const portWidth = 32

// verdictPort is where the verdict of x sends the packet.
func (s *Scope) verdictPort(x *execution.Execution) number {
	b, out := s.B, x.Outcome
	if x.Stage == nil {
		return s.absent()
	}
	port, sent := b.Resize(out.Port, 64), b.And(out.HasPort, x.Acts(out.Verdict, "redirects"))
	if s.Hook == object.XDP {
		ingress, _ := s.Schema.Field("xdp_md.ingress_ifindex")
		back := x.Acts(out.Verdict, "tx")
		port, sent = b.Ite(back, s.contextField(x, ingress, false).lo, port), b.Or(back, sent)
	}
	return s.narrow(port, claim.Certain(b.And(x.Ends, sent)))
}

// leaving is an operand of the member that the packet leaves last.
func (s *Scope) leaving(of func(*execution.Execution) number) number {
	b, last := s.B, len(s.Members)-1
	n := of(s.Members[last])
	for i := last - 1; i >= 0; i-- {
		ends, own := s.Members[i].Ends, of(s.Members[i])
		present := s.Or(s.And(claim.Certain(ends), own.present), s.And(claim.Certain(b.Not(ends)), n.present))
		n = number{b.Ite(ends, own.hi, n.hi), b.Ite(ends, own.lo, n.lo), present}
	}
	return n
}

// OutPort is where the packet is sent, in 32 bits.
type OutPort struct{}

func (OutPort) eval(s *Scope) number {
	*s.departs = true
	return s.port(s.departure + 1)
}

// FieldAt is a field as the packet arrives or, with Out, as it leaves. One that has no one value is 0.
type FieldAt struct {
	Field schema.Field
	Out   bool
}

func (e FieldAt) eval(s *Scope) number {
	f := e.Field
	return s.onPacket(e.Out, func(x *execution.Execution) number {
		if f.Hook() != "" {
			return s.contextField(x, f, e.Out)
		}
		routes := s.routes(x, f, e.Out)
		if f.Width() == 0 {
			at, _ := x.Stretch(routes, f)
			if f.Def() == nil {
				at = routes.Header(f.Header(), f.Inner())
			}
			return s.narrow(term.False, claim.Certain(at.Cond))
		}
		h := routes.Field(f.Def(), f.Inner())
		return s.bits(routes, h.Start, f.Def().Offset, f.Width(), h.Cond)
	})
}

// onPacket is an operand of the first member's packet as it arrives, or of the last one's as it leaves.
func (s *Scope) onPacket(out bool, of func(*execution.Execution) number) number {
	switch {
	case s.Input.Context == nil:
		return s.absent()
	case out && s.Unfinished:
		return s.narrow(term.False, s.UnknownWhere(term.True, &claim.Doubt{What: "a chain has no one packet that leaves", Fix: "ask about one NF"}))
	case out && s.departure > 0:
		return of(s.clones()[s.departure-1].copy)
	case out:
		*s.departs = true
		return s.leaving(of)
	}
	return of(s.Members[0])
}

// routes takes apart the packet of x, by the routes on which the condition looks for f.
func (s *Scope) routes(x *execution.Execution, f schema.Field, out bool) *place.Routes {
	routes := x.Packet(out).Through(s.through, !f.Inner())
	if f.Quoted() {
		return routes.Quoted()
	}
	return routes
}

// bits is a big-endian number of up to 128 bits, offset bits after the byte at start.
func (s *Scope) bits(routes *place.Routes, start term.Term, offset, width int, present term.Term) number {
	if width <= 64 {
		return s.narrow(routes.Bits(start, offset, width), claim.Certain(present))
	}
	hi, lo := routes.Bits(start, offset, width-64), routes.Bits(start, offset+width-64, 64)
	return number{s.B.Resize(hi, 64), lo, claim.Certain(present)}
}

func (s *Scope) contextField(x *execution.Execution, f schema.Field, out bool) number {
	if f.Hook() != string(s.Hook) {
		return s.absent()
	}
	i, values := slices.Index(s.Input.Context.Fields, f.Def()), x.Machine.Arrival
	if out {
		values = x.Outcome.Context
	}
	switch {
	case f.Width() == 0:
		return s.narrow(term.False, claim.Certain(term.True))
	case i < 0 || values[i] == term.False:
		// No program of this hook can load it, so it may be anything.
		half := func(name string) term.Term {
			return s.B.NamedVar(fmt.Sprint(f.Name(), name, s.Input.PacketArray), term.Var{Width: 64})
		}
		return s.truncate(number{hi: half("hi"), lo: half("lo")}, f.Width()).with(claim.Certain(term.True))
	case schema.SwappedBits(f.Def()) > 0:
		return s.narrow(s.B.Swap(s.B.Extract(values[i], 0, schema.SwappedBits(f.Def()))), claim.Certain(term.True))
	}
	return s.narrow(values[i], claim.Certain(term.True))
}
