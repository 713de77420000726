package exec

import (
	"math"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// iteratorHelpers models the helpers that iterate over numbers.
type iteratorHelpers struct{ *calls }

// run keeps an iterator as the kernel does: the current number, then the end.
func (m *iteratorHelpers) run(s *state, c *call) bool {
	switch b := m.b; c.model {
	case "iter_num_new":
		start, end := m.signedArg(s, c, 2), m.signedArg(s, c, 3)
		a := m.attempt(s).refuse(abi.ErrInvalid, b.Slt(end, start)).refuse(abi.ErrTooBig, m.exceeds(b.Sub(end, start), abi.MaxLoops))
		m.store(s, m.arg(c, 1), 0, m.madeFrom(b.Plus(b.Extract(start, 0, 32), -1), m.slice(m.arg(c, 2), 0, 32)))
		m.store(s, m.arg(c, 1), 4, Value{Term: b.Ite(a.ok, b.Extract(end, 0, 32), m.word(math.MinInt32))})
		a.returns(Value{Term: m.number(0)})
	case "iter_num_next":
		iterator := m.arg(c, 1)
		next := m.apply(m.refine(s, m.load(s, iterator, 0, 4)), func(t term.Term) term.Term { return b.Plus(t, 1) })
		m.store(s, iterator, 0, next)
		more := b.Slt(next.Term, m.refine(s, m.load(s, iterator, 4, 4)).Term)
		s.registers[0] = m.choose(more, iterator, Value{Term: m.number(0)})
	case "iter_num_destroy":
	default:
		return false
	}
	return true
}
