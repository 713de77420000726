package sat

import "slices"

// mark is a node's part in the analysis of a conflict.
type mark uint8

const (
	unmarked  mark = iota
	implied        // in the clause being learned, or implied by it
	essential      // known not to be implied by it
)

const maxMinimiseDepth = 64

// analysis is scratch space for learning.
type analysis struct {
	clause  []Lit
	marked  []uint32
	bumped  []uint32 // the nodes with any activity
	onLevel []bool   // the levels that clause has literals of
}

// learn derives a clause from the conflict, and goes back to the level on which it forces a literal.
func (s *Solver) learn() {
	// Gates become active late, so a conflict may belong to an earlier level.
	var top int32
	for _, l := range s.conflict {
		top = max(top, s.vars[l.node()].level)
	}
	if top == 0 {
		s.contradicted = true
		return
	}
	s.backtrack(int(top))
	s.resolve()
	glue := s.minimise()
	for _, n := range s.marked {
		s.vars[n].mark = unmarked
	}
	s.marked = s.marked[:0]
	s.decay()

	c, back := s.clause, int32(0)
	for i := 1; i < len(c); i++ {
		if level := s.vars[c[i].node()].level; level > back {
			back, c[1], c[i] = level, c[i], c[1]
		}
	}
	s.backtrack(int(back))
	var why reason
	if len(c) > 1 {
		why = s.store(c, glue)
	}
	s.assign(c[0], why)
	s.activate(c[0].node())
}

// antecedents lists the false literals that forced a node, using pair for storage.
func (s *Solver) antecedents(r reason, pair *[2]Lit) []Lit {
	if r.b == stored {
		return s.literals(uint32(r.a))[1:]
	}
	pair[0], pair[1] = r.a, r.b
	return pair[:]
}

func (s *Solver) setMark(n uint32, m mark) {
	s.vars[n].mark = m
	s.marked = append(s.marked, n)
}

// resolve makes the clause of the first unique implication point, with that literal first.
func (s *Solver) resolve() {
	var pair [2]Lit
	s.clause = append(s.clause[:0], False)
	lits, pending, i := s.conflict, 0, len(s.trail)
	for {
		s.ticks += len(lits)
		for _, l := range lits {
			v := &s.vars[l.node()]
			if v.mark != unmarked || v.level == 0 {
				continue
			}
			s.setMark(l.node(), implied)
			s.bumpActivity(l.node())
			if int(v.level) == len(s.levels) {
				pending++
			} else {
				s.clause = append(s.clause, l)
			}
		}
		for i--; s.vars[s.trail[i].node()].mark == unmarked; {
			i--
		}
		if pending--; pending == 0 {
			s.clause[0] = s.trail[i].Not()
			return
		}
		why := s.vars[s.trail[i].node()].reason
		if why.b == stored {
			s.arena[why.a+infoWord] |= usedFlag
		}
		lits = s.antecedents(why, &pair)
	}
}

// minimise drops the literals that the others imply, and returns the number of levels in the clause.
func (s *Solver) minimise() (glue int) {
	s.onLevel = append(s.onLevel, make([]bool, max(len(s.levels)+1-len(s.onLevel), 0))...)
	rest := s.clause[1:]
	for _, l := range rest {
		s.onLevel[s.vars[l.node()].level] = true
	}
	rest = slices.DeleteFunc(rest, func(l Lit) bool { return s.isRedundant(l.node(), 0) })
	s.clause = s.clause[:1+len(rest)]
	for _, l := range rest {
		if level := s.vars[l.node()].level; s.onLevel[level] {
			s.onLevel[level] = false
			glue++
		}
	}
	clear(s.onLevel[:len(s.levels)+1])
	return glue + 1
}

// isRedundant reports whether the clause's literals imply all that forced the node.
func (s *Solver) isRedundant(n uint32, depth int) bool {
	why := s.vars[n].reason
	if why == (reason{}) || depth == maxMinimiseDepth {
		return false
	}
	var pair [2]Lit
	for _, l := range s.antecedents(why, &pair) {
		s.ticks++
		v := &s.vars[l.node()]
		switch {
		case v.level == 0 || v.mark == implied:
		case v.mark == essential || !s.onLevel[v.level]:
			return false
		case s.isRedundant(l.node(), depth+1):
			s.setMark(l.node(), implied)
		default:
			s.setMark(l.node(), essential)
			return false
		}
	}
	return true
}
