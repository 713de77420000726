package exec

import (
	"yaksha/analyzer/internal/object"
	"yaksha/analyzer/internal/table"
)

// call is one call to a helper or a kfunc.
type call struct {
	helper *table.Helper
	args   [5]Value
}

// arg is an argument, from 1.
func (c *call) arg(n int) Value { return c.args[n-1] }

func (m *Machine) newCall(s *state, in *object.Insn) *call {
	c := &call{helper: m.table.Helper(int(in.Imm))}
	copy(c.args[:], s.registers[1:])
	return c
}

func (m *Machine) runHelper(s *state, c *call) {
	m.forget(s, m.gap(s, anything, "calls a helper", ""))
}
