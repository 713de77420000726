package cond

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/internal/uint128"
)

// Expr is an unsigned number of up to 128 bits that a run may or may not have.
type Expr interface{ eval(s *Scope) number }

// number is the value of an Expr in two halves of 64 bits, on the runs on which it is present.
type number struct {
	hi, lo  term.Term
	present claim.Claim
}

func (n number) with(present claim.Claim) number { return number{n.hi, n.lo, present} }

// narrow makes a number of a term of any width.
func (s *Scope) narrow(t term.Term, present claim.Claim) number {
	return number{s.B.Const(64, 0), s.B.Resize(t, 64), present}
}

func (s *Scope) absent() number { return s.narrow(term.False, claim.Claim{}) }

// Terms gives the two halves of an Expr and the runs that have it, so that it can be evaluated on a run.
func (s *Scope) Terms(e Expr) (hi, lo term.Term, present claim.Claim) {
	n := e.eval(&Scope{Step: s.Step, departs: new(bool)})
	return n.hi, n.lo, n.present
}

// Literal is a number that every run has.
type Literal struct{ Value schema.Value }

func (e Literal) eval(s *Scope) number {
	return number{s.B.Const(64, e.Value.Hi), s.B.Const(64, e.Value.Lo), claim.Certain(term.True)}
}

// Earlier is X as it was some Steps before.
type Earlier struct {
	Steps int
	X     Expr
}

func (e Earlier) eval(s *Scope) number {
	before := s.back(e.Steps)
	if before == nil {
		return s.narrow(term.False, s.noStepBefore())
	}
	return e.X.eval(before)
}

// Swapped is the low Width bits of X with their bytes in the other order.
type Swapped struct {
	X     Expr
	Width int
}

func (e Swapped) eval(s *Scope) number {
	b, x := s.B, e.X.eval(s)
	if e.Width <= 64 {
		return s.narrow(b.Swap(b.Extract(x.lo, 0, e.Width)), x.present)
	}
	return s.shift(number{hi: b.Swap(x.lo), lo: b.Swap(x.hi)}, e.Width-128).with(x.present)
}

// Arith is X Op Y, wrapped at Width bits. Op is "+", "-", "*", "&", "|", "<<" or ">>".
// A product has at most 64 bits, and so has what is shifted by anything but a Literal.
type Arith struct {
	Op    string
	Width int
	X, Y  Expr
}

func (e Arith) eval(s *Scope) number {
	b, x, y := s.B, e.X.eval(s), e.Y.eval(s)
	var n number
	switch e.Op {
	case "+":
		n = s.plus(term.OpAdd, x, y, e.Width)
	case "-":
		n = s.plus(term.OpSub, x, y, e.Width)
	case "*":
		n = s.narrow(b.Binary(term.OpMul, b.Extract(x.lo, 0, e.Width), b.Extract(y.lo, 0, e.Width)), claim.Claim{})
	case "&":
		n = number{hi: b.And(x.hi, y.hi), lo: b.And(x.lo, y.lo)}
	case "|":
		n = number{hi: b.Or(x.hi, y.hi), lo: b.Or(x.lo, y.lo)}
	default:
		n = e.shifted(s, x, y)
	}
	return s.truncate(n, e.Width).with(s.And(x.present, y.present))
}

func (e Arith) shifted(s *Scope, x, y number) number {
	b, op, direction := s.B, term.OpShl, 1
	if e.Op == ">>" {
		op, direction = term.OpShr, -1
	}
	if count, fixed := e.Y.(Literal); fixed {
		return s.shift(x, direction*shiftCount(count.Value))
	}
	// A term's shift takes its count modulo the width, as eBPF does. A spec's shifts everything out.
	within := s.less(y, Literal{uint128.From64(64)}.eval(s))
	return s.narrow(b.Ite(within, b.Binary(op, x.lo, y.lo), b.Const(64, 0)), claim.Claim{})
}

func shiftCount(v schema.Value) int {
	if v.BitLen() > 7 {
		return 128
	}
	return int(v.Lo)
}

// Folded is e itself or, if both its operands are Literals, the Literal that it comes to.
func (e Arith) Folded() Expr {
	x, fixedX := e.X.(Literal)
	y, fixedY := e.Y.(Literal)
	if !fixedX || !fixedY {
		return e
	}
	var v schema.Value
	switch e.Op {
	case "+":
		v = x.Value.Add(y.Value)
	case "-":
		v = x.Value.Sub(y.Value)
	case "*":
		v = x.Value.Mul(y.Value)
	case "&":
		v = x.Value.And(y.Value)
	case "|":
		v = x.Value.Or(y.Value)
	case "<<":
		v = x.Value.Shift(shiftCount(y.Value))
	default:
		v = x.Value.Shift(-shiftCount(y.Value))
	}
	return Literal{v.Truncate(e.Width)}
}

// shift moves n up by some bits, or down if they are negative.
func (s *Scope) shift(n number, by int) number {
	b := s.B
	// move shifts one half, and gives 0 once all its bits are out.
	move := func(half term.Term, by int) term.Term {
		switch {
		case by <= -64 || by >= 64:
			return b.Const(64, 0)
		case by < 0:
			return b.Binary(term.OpShr, half, b.Const(64, uint64(-by)))
		}
		return b.Binary(term.OpShl, half, b.Const(64, uint64(by)))
	}
	return number{hi: b.Or(move(n.hi, by), move(n.lo, by-64)), lo: b.Or(move(n.lo, by), move(n.hi, by+64))}
}

// truncate clears the bits from width up.
func (s *Scope) truncate(n number, width int) number {
	mask := uint128.Ones(width)
	return number{hi: s.B.And(n.hi, s.B.Const(64, mask.Hi)), lo: s.B.And(n.lo, s.B.Const(64, mask.Lo))}
}

func (s *Scope) equal(x, y number) term.Term { return s.B.And(s.B.Eq(x.hi, y.hi), s.B.Eq(x.lo, y.lo)) }

func (s *Scope) less(x, y number) term.Term {
	return s.B.Or(s.B.Ult(x.hi, y.hi), s.B.And(s.B.Eq(x.hi, y.hi), s.B.Ult(x.lo, y.lo)))
}

// plus adds or subtracts, and is right in its low width bits.
func (s *Scope) plus(op term.Op, x, y number, width int) number {
	b := s.B
	if width <= 64 {
		return s.narrow(b.Binary(op, b.Extract(x.lo, 0, width), b.Extract(y.lo, 0, width)), claim.Claim{})
	}
	lo := b.Binary(op, x.lo, y.lo)
	carry := b.Ult(lo, x.lo)
	if op == term.OpSub {
		carry = b.Ult(x.lo, y.lo)
	}
	return number{hi: b.Binary(op, b.Binary(op, x.hi, y.hi), b.Resize(carry, 64)), lo: lo}
}
