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

// Sends is the Claim that a run takes one of its Ports, from 1, and that this counts as an action such as "redirects".
func (m *Model) Sends(port int, action string) Claim {
	defer m.step.Lock()()
	return m.scope.Sends(port, action)
}
