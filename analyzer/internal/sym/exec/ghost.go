package exec

// Ghost state carries provenance through places whose contents the pass does not model: a queue, a kernel object,
// a tunnel key, or the packet's length. Each ghost is one byte of a memory that no program can point to,
// so it is joined and widened like any other. Only its provenance means anything.

// kernelGhost stands for all that the run has left in kernel objects, or handed to functions that no table describes.
const kernelGhost = "kernel"

// ghost has the provenance of everything that the run has added to the ghost with that key.
func (m *states) ghost(s *state, key any) Value {
	r := m.ghosts[key]
	if r == nil {
		return Value{}
	}
	return Value{From: m.cell(m.logOf(s, r.backing), r, m.word(0)).From}
}

// addToGhost notes that what comes out of the ghost with that key may be made from the values.
func (m *states) addToGhost(s *state, key any, values ...Value) {
	added := m.madeFrom(m.b.Const(8, 0), values...)
	if added.From == 0 {
		return
	}
	if m.ghosts[key] == nil {
		m.ghosts[key] = m.buffer(nil)
	}
	r := m.ghosts[key]
	s.setLog(r.backing.log, m.storeCells(s, m.logOf(s, r.backing), r, m.word(0), m.madeFrom(added.Term, added, m.ghost(s, key))))
}
