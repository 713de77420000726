package sat

// need says whether a model has to account for a node's value.
type need uint8

const (
	unneeded  need = iota
	postponed      // an atom that is needed, and is taken on trust for now
	open           // needed, and its operands do not force its value yet
	justified      // needed, and forced by operands that are needed too
)

// needChange lets backtracking restore a node's need.
type needChange struct {
	node uint32
	was  need
}

// require marks an assigned signal as needed.
func (s *Solver) require(l Lit) {
	n := l.node()
	if s.vars[n].need != unneeded {
		return
	}
	s.log = append(s.log, needChange{n, unneeded})
	if s.has(n) && (s.gates[n].isDeferred() || !s.gates[n].isInput()) {
		s.vars[n].need = postponed
	} else {
		s.open(n)
	}
}

// open has a needed node justified.
func (s *Solver) open(n uint32) {
	if s.gates[n].isDeferred() {
		s.expand(n)
	} else if s.gates[n].isInput() {
		s.vars[n].need = justified
		return
	}
	s.vars[n].need = open
	s.recheck = append(s.recheck, n)
}

// justify requires the operands that force a needed gate or, if there are none yet, offers them for decisions.
// It returns false on a conflict.
func (s *Solver) justify(n uint32) bool {
	if s.vars[n].need != open {
		return true
	}
	// A gate that became active after it was assigned may have missed its turn.
	s.activate(n)
	if !s.check(n) {
		return false
	}
	g := s.gates[n]
	a, b := s.values[g.a], s.values[g.b]
	switch {
	case g.isMux() && s.values[g.c] == yes:
		g.b = g.c
	case g.isMux() && s.values[g.c] == no:
		g.a = g.c
	case g.c == andGate && a == no && (b != no || s.cheaper(g.a, g.b)):
		g.b = g.a
	case g.c == andGate && b == no:
		g.a = g.b
	case a == unset || b == unset:
		s.enqueueOperands(g)
		return true
	}
	s.vars[n].need = justified
	s.log = append(s.log, needChange{n, open})
	s.require(g.a)
	s.require(g.b)
	return true
}

// cheaper guesses whether the assigned signal a takes less justifying than b.
func (s *Solver) cheaper(a, b Lit) bool {
	v, w := &s.vars[a.node()], &s.vars[b.node()]
	if (v.need == unneeded) != (w.need == unneeded) {
		return w.need == unneeded
	}
	return v.level <= w.level
}

func (s *Solver) enqueueOperands(g gate) {
	if g.isMux() {
		s.enqueue(g.c.node())
		return
	}
	s.enqueue(g.a.node())
	s.enqueue(g.b.node())
}

// undoNeeds cuts the log back to n changes.
func (s *Solver) undoNeeds(n int) {
	undone := s.log[n:]
	for i := len(undone) - 1; i >= 0; i-- {
		s.vars[undone[i].node].need = undone[i].was
	}
	for _, c := range undone {
		if s.vars[c.node].need == open {
			s.enqueueOperands(s.gates[c.node])
		}
	}
	s.log, s.recheck = s.log[:n], s.recheck[:0]
}

// choose picks a decision that helps to justify an open gate. It fails if there is none, and so the roots are justified.
// A node stays in the heap for as long as it has an open reader, so backtracking need only offer what it reopens.
func (s *Solver) choose() (Lit, bool) {
	for ; len(s.heap) > 0; s.dropMostActive() {
		n := s.heap[0]
		if s.values[positive(n)] != unset {
			continue
		}
		for i := s.vars[n].fanout; i != 0; i = s.edges[i].next {
			s.ticks++
			reader := s.edges[i].gate
			if g := s.gates[reader]; s.vars[reader].need == open && (!g.isMux() || g.c.node() == n) {
				return s.decision(reader, n), true
			}
		}
	}
	return False, false
}

// decision picks the literal to decide so as to justify the open gate reader, whose most active unassigned operand is
// n. It follows the saved phases where they help.
func (s *Solver) decision(reader, n uint32) Lit {
	g := s.gates[reader]
	l := positive(n)
	if !s.likely(l) {
		l = l.Not()
	}
	switch {
	case s.coneActive:
	case g.c == andGate:
		if s.likely(g.a) && !s.likely(g.b) {
			return g.b.Not()
		}
		return g.a.Not()
	case g.isMux():
		want := s.values[positive(reader)] == yes
		if fits := s.likely(g.a) == want; fits != (s.likely(g.b) == want) {
			if fits {
				return g.c
			}
			return g.c.Not()
		}
	}
	return l
}
