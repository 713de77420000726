package cond

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/place"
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
	through, first := s.through, s.Members[0].Machine
	if t.Field.Inner() {
		through = nil
	}
	packet := valid.Arriving(s.B, s.Table, first.Image(first.Arriving()), firstHeaders(s.Members[0], first.Arriving()), through)
	if t.Out {
		packet = packet.Leaving(x.Machine.Image(x.Outcome.Frame), firstHeaders(x, x.Outcome.Frame))
	}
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

func firstHeaders(x *execution.Execution, frame exec.Frame) (first []valid.First) {
	for _, h := range place.FirstHeaders(x.Table, x.RoutesOf(frame).View, frame) {
		first = append(first, valid.First{Protocol: h.Protocol, Cond: h.Cond})
	}
	return first
}
