package sat

// Theory knows more of some signals, its atoms, than their gates show at little cost.
//
// A search gives values to the atoms that it needs as if they were inputs, and lets the Theory object. Only when nothing
// else is left does it justify them through their gates. So a contradiction between atoms is learned in their terms.
type Theory interface {
	// Conflict returns some of the true literals that cannot all be true, or nil, and the work that it took in
	// propagation steps. Final says that the search is about to turn to their gates.
	Conflict(atoms []Lit, final bool) (conflict []Lit, ticks int)
}

// atoms is what a Solver keeps for its Theory.
type atoms struct {
	isAtom   []bool // by node
	asserted []Lit  // the atoms of trail[:scanned]
	scanned  int
}

// Atom hands the newest signal, which is an Input or a deferred one, to the Theory.
func (s *Solver) Atom(newest Lit) {
	s.isAtom = append(append(s.isAtom, make([]bool, int(newest.node())-len(s.isAtom))...), true)
}

func (a *atoms) has(n uint32) bool { return int(n) < len(a.isAtom) && a.isAtom[n] }

// theoryAgrees asks the Theory about the atoms that have a value. It returns false on a conflict.
func (s *Solver) theoryAgrees(final bool) bool {
	if len(s.isAtom) == 0 {
		return true
	}
	before := len(s.asserted)
	for _, l := range s.trail[s.scanned:] {
		if s.has(l.node()) {
			s.asserted = append(s.asserted, l)
		}
	}
	s.scanned = len(s.trail)
	if len(s.asserted) == before && !final {
		return true
	}
	conflict, ticks := s.Theory.Conflict(s.asserted, final)
	s.ticks, s.conflict = s.ticks+ticks, s.conflict[:0]
	for _, l := range conflict {
		s.conflict = append(s.conflict, l.Not())
	}
	return len(conflict) == 0
}

// retract forgets the atoms that have lost their values.
func (s *Solver) retract() {
	for len(s.asserted) > 0 && s.values[s.asserted[len(s.asserted)-1]] == unset {
		s.asserted = s.asserted[:len(s.asserted)-1]
	}
	s.scanned = min(s.scanned, len(s.trail))
}

// postponedAtoms lists the atoms that are needed and not yet open.
func (s *Solver) postponedAtoms() (nodes []uint32) {
	for i := 0; i < len(s.log) && len(s.isAtom) > 0; i++ {
		if n := s.log[i].node; s.vars[n].need == postponed {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// openAtoms has some atoms justified, on a level of their own, so that going back postpones them again.
func (s *Solver) openAtoms(nodes []uint32) {
	s.levels = append(s.levels, level{len(s.trail), len(s.log)})
	for _, n := range nodes {
		s.log = append(s.log, needChange{n, postponed})
		s.open(n)
	}
}
