package analyzer

import "yaksha/analyzer/internal/cond"

// Comparison is the operator of a Condition.
type Comparison = cond.Comparison

// Condition tests a field. It is false if a field in it is absent.
type Condition = cond.Condition

// Operand is a field, the port that the packet is sent to, or else a value.
type Operand = cond.Operand

// The comparisons, all unsigned. Present asks only that the packet has the field.
const (
	Present        = cond.Present
	Equal          = cond.Equal
	NotEqual       = cond.NotEqual
	Less           = cond.Less
	LessOrEqual    = cond.LessOrEqual
	Greater        = cond.Greater
	GreaterOrEqual = cond.GreaterOrEqual
)

// A Test is a condition of any form, as a tree over Exprs. Package cond describes each node.
type (
	// Test is something that is true or false of a run.
	Test = cond.Test
	// Junction is all of some Tests, or any.
	Junction = cond.Junction
	// Has tests that a run has an operand.
	Has = cond.Has
	// Compare compares two numbers.
	Compare = cond.Compare
	// Among tests that a number is in a set.
	Among = cond.Among
	// Undecided is unknown on every run.
	Undecided = cond.Undecided
	// Interval is a range of numbers, with both its ends.
	Interval = cond.Interval

	// Expr is a number that a run may or may not have.
	Expr = cond.Expr
	// Literal is a fixed number.
	Literal = cond.Literal
	// FieldAt is a field as the packet arrives or leaves.
	FieldAt = cond.FieldAt
	// BytesAt is bytes of the packet.
	BytesAt = cond.BytesAt
	// Origin is the place from which BytesAt counts.
	Origin = cond.Origin
	// FrameLength is the number of bytes in the packet.
	FrameLength = cond.FrameLength
	// Padding is the number of bytes behind the IP datagram.
	Padding = cond.Padding
	// OutPort is where the packet is sent.
	OutPort = cond.OutPort
	// Arith is an operation on two numbers.
	Arith = cond.Arith
	// Swapped is a number with its bytes in the other order.
	Swapped = cond.Swapped
	// CPU is the CPU that a run is on.
	CPU = cond.CPU
	// Time is a run's first reading of a clock.
	Time = cond.Time
	// Earlier is a number of an earlier step.
	Earlier = cond.Earlier
)

// The origins.
const (
	FrameStart = cond.FrameStart
	FieldStart = cond.FieldStart
	HeaderEnd  = cond.HeaderEnd
)

// NewSet is the union of intervals, which it takes over, for Among.
func NewSet(intervals []Interval) cond.Set { return cond.NewSet(intervals) }

// Satisfies is the Claim that a run passes t. Headers are also found behind those of the protocols in through,
// of which Table.OffRoute is true. If a run clones the packet, all that t says of the one that leaves is about one
// that leaves by the action given, such as "redirects". With no action it is about the packet itself.
func (m *Model) Satisfies(t Test, action string, through []string) Claim {
	defer m.step.Lock()()
	return m.scope.Satisfies(t, action, through)
}

// Meets is the Claim that a run meets c.
func (m *Model) Meets(c Condition) Claim {
	defer m.step.Lock()()
	return m.scope.Meets(c)
}

// Ports is the number of ways in which a run may send the packet somewhere. A run that clones it takes several.
func (m *Model) Ports() int {
	defer m.step.Lock()()
	return m.scope.Ports()
}
