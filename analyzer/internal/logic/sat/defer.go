package sat

// Defer makes a signal that is built only once a search needs its value, by calling Build with it.
// A search tries the value prefer first.
func (s *Solver) Defer(prefer bool) Lit { return s.add(gate{b: True}, prefer) }

func (g gate) isDeferred() bool { return g.isInput() && g.b == True }

// expand turns a deferred node into a gate that copies what it stands for. What was learned while it was free stays true.
func (s *Solver) expand(n uint32) {
	meaning := s.Build(positive(n))
	s.growVars()
	s.gates[n] = gate{True, meaning, andGate}
	if s.vars[n].active {
		s.addEdge(meaning, n)
	}
}

// growVars makes room for the nodes that have been added.
func (s *Solver) growVars() {
	s.vars = append(roomFor(s.vars, len(s.gates)), make([]variable, len(s.gates)-len(s.vars))...)
	s.values = append(roomFor(s.values, 2*len(s.gates)), make([]truth, 2*len(s.gates)-len(s.values))...)
}

// roomFor grows the capacity of list to at least size by doubling. Append grows a large slice by only a quarter, and so
// copies it more often.
func roomFor[T any](list []T, size int) []T {
	if size <= cap(list) {
		return list
	}
	return append(make([]T, 0, max(size, 2*cap(list))), list...)
}
