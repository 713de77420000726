package sat

// Core says which of the roots of the last Solve, which must have been Unsat, cannot be true together.
//
// That search has stopped at a root which the earlier ones make false. Each root has a level of its own, so the reasons
// for that value lead back to the ones that matter.
func (s *Solver) Core(roots []Lit) []bool {
	core := make([]bool, len(roots))
	if s.contradicted {
		return core
	}
	failed := len(s.levels)
	core[failed] = true
	var pair [2]Lit
	s.setMark(roots[failed].node(), implied)
	for i := 0; i < len(s.marked); i++ {
		v := &s.vars[s.marked[i]]
		if v.level == 0 {
			continue
		} else if v.reason == (reason{}) {
			core[v.level-1] = true
		}
		for _, l := range s.antecedents(v.reason, &pair) {
			if s.vars[l.node()].mark == unmarked {
				s.setMark(l.node(), implied)
			}
		}
	}
	for _, n := range s.marked {
		s.vars[n].mark = unmarked
	}
	s.marked = s.marked[:0]
	return core
}
