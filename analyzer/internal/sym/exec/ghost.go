package exec

import "yaksha/analyzer/internal/logic/term"

// Ghost state carries provenance through places whose contents the pass does not model: a queue, a kernel object,
// a tunnel key, or the packet's length. Each ghost is one byte of a memory that no program can point to,
// so it is merged and widened like any other. Only its provenance means anything.

// kernelGhost stands for all that the run has left in kernel objects, or handed to functions that no table describes.
const kernelGhost = "kernel"

// ghost has the provenance of everything that the run has added to the ghost with that key.
func (m *Machine) ghost(s *state, key any) Value {
	r := m.ghosts[key]
	if r == nil {
		return Value{}
	}
	return Value{From: m.cell(m.logOf(s, r.store), r, m.word(0)).From}
}

// addToGhost notes that what comes out of the ghost with that key may be made from the values.
func (m *Machine) addToGhost(s *state, key any, values ...Value) {
	added := m.madeFrom(m.b.Const(8, 0), values...)
	if added.From == 0 {
		return
	}
	if m.ghosts[key] == nil {
		m.ghosts[key] = m.buffer(nil)
	}
	r := m.ghosts[key]
	s.setLog(r.store.log, m.storeCells(s, m.logOf(s, r.store), r, m.word(0), m.madeFrom(added.Term, added, m.ghost(s, key))))
}

// unusualRuns picks, among the runs of s on which cond is true, those on which the kernel does something that
// the interpreter does not, and returns a Gap for them. The Gap is nil if cond is never true.
//
// Each run is free to be one of them. A counterexample is found among the others, but a proof must cover all.
func (m *Machine) unusualRuns(s *state, cond term.Term, what, fix string) (runs term.Term, g *Gap) {
	if m.guards.Decide(s.path, cond) == term.False {
		return term.False, nil
	}
	runs = m.b.And(cond, m.anyValue(1))
	m.within(s, runs, func() { g = m.gap(s, 0, what, fix) })
	return runs, g
}

// unusual is unknown on the runs that unusualRuns picks, and false on the rest.
func (m *Machine) unusual(s *state, cond term.Term, what, fix string) term.Term {
	runs, g := m.unusualRuns(s, cond, what, fix)
	if g == nil {
		return term.False
	}
	return m.b.And(runs, m.forgotten(g, 1))
}

// undefinedFlags is true where a helper refuses flags outside known. Kernels keep adding flags, so it may also take them.
func (m *Machine) undefinedFlags(s *state, c *call, flags term.Term, known uint64) term.Term {
	undefined := m.hasAny(flags, ^known)
	return m.b.And(undefined, m.b.Not(m.unusual(s, undefined, "gives "+c.name+" a flag that Linux 7.3 refuses, and a later kernel may not",
		"pass only flags that the helper has")))
}
