package sat

// reason is the rest of the clause that forced a literal: up to two false literals, or a stored clause.
// The zero reason is a decision's.
type reason struct{ a, b Lit }

// stored, as reason.b, says that reason.a is a clause's place in the arena.
const stored = ^Lit(0)

// edge is an element of a node's list of active readers.
type edge struct{ gate, next uint32 }

// activate makes a gate take part in propagation for the rest of this question.
func (s *Solver) activate(n uint32) {
	if !s.vars[n].active {
		s.attach(n)
	}
}

func (s *Solver) attach(n uint32) {
	s.vars[n].active = true
	s.active = append(s.active, n)
	g := s.gates[n]
	if g.isInput() {
		return
	}
	s.addEdge(g.a, n)
	s.addEdge(g.b, n)
	if g.isMux() {
		s.addEdge(g.c, n)
	}
}

func (s *Solver) addEdge(operand Lit, gate uint32) {
	v := &s.vars[operand.node()]
	s.edges = append(s.edges, edge{gate, v.fanout})
	v.fanout = uint32(len(s.edges) - 1)
}

func (s *Solver) deactivate() {
	for _, n := range s.active {
		g := s.gates[n]
		s.vars[n].active, s.vars[n].inCone = false, false
		s.vars[g.a.node()].fanout, s.vars[g.b.node()].fanout, s.vars[g.c.node()].fanout = 0, 0, 0
	}
	s.active, s.edges, s.coneActive = s.active[:0], s.edges[:1], false
}

// activateCone activates all that the roots depend on. It is called on level 0.
func (s *Solver) activateCone(roots []Lit) {
	s.coneActive = true
	stack := append([]Lit(nil), roots...)
	for len(stack) > 0 {
		n := stack[len(stack)-1].node()
		stack = stack[:len(stack)-1]
		if n == 0 || s.vars[n].inCone {
			continue
		}
		s.vars[n].inCone = true
		s.activate(n)
		g := s.gates[n]
		if !g.isInput() && !s.check(n) {
			s.contradicted = true
		}
		stack = append(stack, g.a, g.b, g.c)
	}
}

// propagate draws consequences and follows justifications until nothing is left, or there is a conflict.
func (s *Solver) propagate() bool {
	for {
		for s.head < len(s.trail) {
			s.head++
			if !s.propagateLit(s.trail[s.head-1]) {
				return false
			}
		}
		if len(s.recheck) == 0 {
			return true
		}
		n := s.recheck[len(s.recheck)-1]
		s.recheck = s.recheck[:len(s.recheck)-1]
		if !s.justify(n) {
			return false
		}
	}
}

func (s *Solver) propagateLit(l Lit) bool {
	n := l.node()
	v := &s.vars[n]
	if v.active && !s.gates[n].isInput() && !s.check(n) {
		return false
	}
	for i := v.fanout; i != 0; {
		e := s.edges[i]
		if !s.check(e.gate) {
			return false
		}
		if s.vars[e.gate].need == open {
			s.recheck = append(s.recheck, e.gate)
		}
		i = e.next
	}
	return v.watches == 0 || s.propagateClauses(l.Not())
}

// check assigns what the gate n forces. It returns false on a conflict.
func (s *Solver) check(n uint32) bool {
	s.ticks++
	g, out := s.gates[n], positive(n)
	a, b := s.values[g.a], s.values[g.b]
	switch g.c {
	case andGate:
		switch {
		case a == no:
			return s.force(out.Not(), g.a, False)
		case b == no:
			return s.force(out.Not(), g.b, False)
		case a == yes && b == yes:
			return s.force(out, g.a.Not(), g.b.Not())
		case s.values[out] == yes:
			return s.force(g.a, out.Not(), False) && s.force(g.b, out.Not(), False)
		case s.values[out] == unset:
		case a == yes:
			return s.force(g.b.Not(), out, g.a.Not())
		case b == yes:
			return s.force(g.a.Not(), out, g.b.Not())
		}
		return true
	case xorGate:
		switch {
		case a != unset:
			return s.equate(out, g.b^s.bit(g.a), s.falsified(g.a))
		case b != unset:
			return s.equate(out, g.a^s.bit(g.b), s.falsified(g.b))
		}
		return true
	}
	switch o := s.values[out]; {
	case s.values[g.c] == yes:
		return s.equate(out, g.a, g.c.Not())
	case s.values[g.c] == no:
		return s.equate(out, g.b, g.c)
	case a != unset && a == b:
		return s.force(out^s.bit(g.a)^1, s.falsified(g.a), s.falsified(g.b))
	case o*a < 0:
		return s.force(g.c.Not(), s.falsified(out), s.falsified(g.a)) && s.equate(out, g.b, g.c)
	case o*b < 0:
		return s.force(g.c, s.falsified(out), s.falsified(g.b)) && s.equate(out, g.a, g.c.Not())
	}
	return true
}

// bit is the value of an assigned literal, as a constant.
func (s *Solver) bit(l Lit) Lit { return Lit(s.values[l]+1) >> 1 }

// falsified is whichever of an assigned literal and its negation is false.
func (s *Solver) falsified(l Lit) Lit { return l ^ s.bit(l) }

// equate makes x and y equal, given that the literal unless is false. It returns false on a conflict.
func (s *Solver) equate(x, y, unless Lit) bool {
	switch {
	case s.values[x] == s.values[y]:
		return true
	case s.values[y] != unset:
		return s.force(x^s.bit(y)^1, s.falsified(y), unless)
	}
	return s.force(y^s.bit(x)^1, s.falsified(x), unless)
}

// force makes l true because a and b are false. It returns false on a conflict.
func (s *Solver) force(l, a, b Lit) bool {
	return s.values[l] == yes || s.forceAnew(l, a, b)
}

func (s *Solver) forceAnew(l, a, b Lit) bool {
	if s.values[l] == no {
		s.conflict = append(s.conflict[:0], l, a, b)
		return false
	}
	s.assign(l, reason{a, b})
	s.activate(l.node())
	return true
}
