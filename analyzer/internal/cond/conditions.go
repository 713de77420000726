package cond

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/internal/uint128"
)

const portWidth = 32

// number is an operand in two halves of 64 bits, on the runs on which it is present.
type number struct {
	hi, lo  term.Term
	present claim.Claim
}

// Scope is a Step, as conditions see it.
type Scope struct{ *execution.Step }

// verdictPort is where the verdict of x sends the packet.
func (s *Scope) verdictPort(x *execution.Execution) number {
	b, out := s.B, x.Outcome
	if x.Stage == nil {
		return s.narrow(term.False, claim.Claim{})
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

func (s *Scope) narrow(t term.Term, present claim.Claim) number {
	return number{s.B.Const(64, 0), s.B.Resize(t, 64), present}
}

// Meets is the Claim that a run meets c.
func (s *Scope) Meets(c Condition) claim.Claim {
	b, left, width := s.B, s.operand(c.Left), c.Left.Field.Width()
	if c.Left.Port > 0 {
		width = portWidth
	}
	if c.Op == Present || width == 0 {
		return left.present
	}
	right, present := s.narrow(term.False, claim.Claim{}), left.present
	for _, o := range c.Right {
		next := s.operand(o)
		// Only arithmetic wraps: a wider field on its own is compared whole.
		if present = s.And(present, next.present); len(c.Right) == 1 && !o.Negate {
			right = next
		} else {
			right = s.slice(s.plus(right, next, o.Negate, width), 0, width)
		}
	}
	var holds term.Term
	switch c.Op {
	case Equal, NotEqual:
		left, right = s.slice(left, c.IgnoreLow, 128), s.slice(right, c.IgnoreLow, 128)
		holds = b.Xor(b.And(b.Eq(left.hi, right.hi), b.Eq(left.lo, right.lo)), term.Bool(c.Op == NotEqual))
	case Less, GreaterOrEqual:
		holds = b.Xor(s.less(left, right), term.Bool(c.Op == GreaterOrEqual))
	default:
		holds = b.Xor(s.less(right, left), term.Bool(c.Op == LessOrEqual))
	}
	return s.And(present, claim.Certain(holds))
}

// slice clears the bits outside lo up to hi.
func (s *Scope) slice(n number, lo, hi int) number {
	mask := uint128.Ones(hi).And(uint128.Ones(128).Shift(lo))
	return number{hi: s.B.And(n.hi, s.B.Const(64, mask.Hi)), lo: s.B.And(n.lo, s.B.Const(64, mask.Lo))}
}

func (s *Scope) less(x, y number) term.Term {
	return s.B.Or(s.B.Ult(x.hi, y.hi), s.B.And(s.B.Eq(x.hi, y.hi), s.B.Ult(x.lo, y.lo)))
}

// plus is right in its low width bits.
func (s *Scope) plus(x, y number, negate bool, width int) number {
	b, op := s.B, term.OpAdd
	if negate {
		op = term.OpSub
	}
	if width <= 64 {
		return s.narrow(b.Binary(op, b.Extract(x.lo, 0, width), b.Extract(y.lo, 0, width)), claim.Claim{})
	}
	lo := b.Binary(op, x.lo, y.lo)
	carry := b.Ult(lo, x.lo)
	if negate {
		carry = b.Ult(x.lo, y.lo)
	}
	return number{hi: b.Binary(op, b.Binary(op, x.hi, y.hi), b.Resize(carry, 64)), lo: lo}
}

func (s *Scope) operand(o Operand) number {
	b, f := s.B, o.Field
	switch {
	case o.Port > 0:
		return s.port(o.Port)
	case f == schema.Field{}:
		return number{b.Const(64, o.Value.Hi), b.Const(64, o.Value.Lo), claim.Certain(term.True)}
	case s.Input.Context == nil:
		return s.narrow(term.False, claim.Claim{})
	case o.Out && s.Unfinished:
		return s.narrow(term.False, s.UnknownWhere(term.True, &claim.Doubt{What: "a chain has no one packet that leaves", Fix: "ask about one NF"}))
	case o.Out && o.Clone > 0:
		return s.field(s.clones()[o.Clone-1].copy, f, true)
	case o.Out:
		return s.leaving(func(x *execution.Execution) number { return s.field(x, f, true) })
	}
	return s.field(s.Members[0], f, false)
}

// field is a field as it arrives at x, or as it leaves x.
func (s *Scope) field(x *execution.Execution, f schema.Field, out bool) number {
	if f.Hook() != "" {
		return s.contextField(x, f, out)
	} else if f.Width() == 0 {
		return s.narrow(term.False, claim.Certain(x.Carries(f, out)))
	}
	b, routes := s.B, x.Packet(out)
	h := routes.Header(f.Header(), f.Inner())
	switch width := f.Width(); {
	case width <= 64:
		return s.narrow(routes.Bits(h.Start, f.Def().Offset, width), claim.Certain(h.Cond))
	default:
		hi, lo := routes.Bits(h.Start, f.Def().Offset, width-64), routes.Bits(h.Start, f.Def().Offset+width-64, 64)
		return number{b.Resize(hi, 64), lo, claim.Certain(h.Cond)}
	}
}

func (s *Scope) contextField(x *execution.Execution, f schema.Field, out bool) number {
	if f.Hook() != string(s.Hook) {
		return s.narrow(term.False, claim.Claim{})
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
		return s.slice(number{hi: half("hi"), lo: half("lo")}, 0, f.Width()).with(claim.Certain(term.True))
	case schema.SwappedBits(f.Def()) > 0:
		return s.narrow(s.B.Swap(s.B.Extract(values[i], 0, schema.SwappedBits(f.Def()))), claim.Certain(term.True))
	}
	return s.narrow(values[i], claim.Certain(term.True))
}

func (n number) with(present claim.Claim) number { return number{n.hi, n.lo, present} }
