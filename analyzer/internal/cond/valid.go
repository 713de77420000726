package cond

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/valid"
)

// Valid is true if a receiver accepts a checksum or a length, or with Not if it refuses it. It is false without the header.
type Valid struct {
	Field   schema.Field // zero for the whole packet
	Aspects valid.Aspect // what is tested of the whole packet
	Out     bool
	Back    int // how many Steps before this one it speaks of
	Not     bool
}

// CanBeValid reports whether f is a checksum or a length that Valid tests.
func CanBeValid(f schema.Field) bool { return valid.AspectOf(f.Def()) != 0 && !f.Quoted() }

func (t Valid) holds(s *Scope) claim.Claim {
	at := s.back(t.Back)
	if at == nil {
		return s.noStepBefore()
	}
	return at.onPacket(t.Out, func(x *execution.Execution) number { return at.narrow(term.False, t.of(at, x)) }).present
}

func (t Valid) of(s *Scope, x *execution.Execution) claim.Claim {
	packet := s.receive(x, t.Out, t.Field.Inner(), t.Aspects != 0)
	var verdict valid.Verdict
	if t.Field == (schema.Field{}) {
		verdict = packet.Whole(t.Aspects)
	} else {
		verdict = packet.Field(t.Field.Def(), t.Field.Inner())
	}
	unsure := claim.Claim{}
	if t.Aspects == valid.Checksums && t.Out {
		unsure = s.UnknownWhere(packet.ChangesCRC(), &claim.Doubt{
			What: "it changes bytes that an SCTP packet's CRC covers, and CRCs are not computed",
			Fix:  "leave SCTP out: add `assume [(sctp.*, absent)]` to the nf",
		})
	}
	if t.Not {
		return s.Or(claim.Certain(verdict.Invalid), unsure)
	}
	return s.And(claim.Certain(verdict.Valid), s.Not(unsure))
}

// Padding is the number of bytes behind the outermost IP datagram, or with Inner behind that in a tunnel.
// It is absent without one, and 0 for one that is cut short.
type Padding struct{ Out, Inner bool }

func (e Padding) eval(s *Scope) number {
	return s.onPacket(e.Out, func(x *execution.Execution) number {
		bytes, present := s.receive(x, e.Out, e.Inner, false).Padding(e.Inner)
		return s.narrow(bytes, claim.Certain(present))
	})
}

// receive takes apart, as a receiver does, the packet that arrives or the one that leaves x.
func (s *Scope) receive(x *execution.Execution, out, inner, asMeant bool) *valid.Packet {
	through := s.through
	if inner {
		through = nil
	}
	if out {
		return s.Members[0].Delivered(x, through, asMeant)
	}
	return s.Members[0].Received(through)
}
