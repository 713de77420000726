package cond

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/schema"
	"yaksha/internal/uint128"
)

// Comparison is the operator of a Condition.
type Comparison uint8

// The comparisons, all unsigned.
const (
	Present Comparison = iota // the packet has the field
	Equal
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
)

// Condition is the flat form of a Test: it compares a field with a sum. It is false if a field in it is absent.
type Condition struct {
	Left  Operand
	Op    Comparison
	Right []Operand // summed at the width of Left
	// IgnoreLow is how many low bits Equal and NotEqual leave out: 24 for an IPv4 /8.
	IgnoreLow int
}

// Operand is a field, the port that the packet is sent to, or else Value.
type Operand struct {
	Field  schema.Field
	Out    bool // Field as the packet leaves
	Port   int  // out.port, 32 bits wide: which of the Step's Ports, from 1
	Value  schema.Value
	Negate bool
}

// Meets is the Claim that a run meets c.
func (s *Scope) Meets(c Condition) claim.Claim {
	s = &Scope{Step: s.Step, departs: new(bool)}
	left, width := c.Left.expr(), c.Left.Field.Width()
	if c.Left.Port > 0 {
		width = portWidth
	}
	if c.Op == Present || width == 0 {
		return Has{X: left}.holds(s)
	}
	var right Expr = Literal{}
	for _, o := range c.Right {
		switch {
		case o.Negate:
			right = Arith{"-", width, right, o.expr()}
		case len(c.Right) > 1:
			right = Arith{"+", width, right, o.expr()}
		default: // only arithmetic wraps: a wider field on its own is compared whole
			right = o.expr()
		}
	}
	if c.IgnoreLow > 0 && (c.Op == Equal || c.Op == NotEqual) {
		mask := Literal{uint128.Ones(c.IgnoreLow).Not()}
		left, right = Arith{"&", 128, left, mask}, Arith{"&", 128, right, mask}
	}
	return Compare{left, c.Op, right}.holds(s)
}

func (o Operand) expr() Expr {
	switch {
	case o.Port > 0:
		return nthPort(o.Port)
	case o.Field == schema.Field{}:
		return Literal{o.Value}
	}
	return FieldAt{o.Field, o.Out}
}

// nthPort is one of the places that a run sends the packet to, from 1.
type nthPort int

func (n nthPort) eval(s *Scope) number { return s.port(int(n)) }
