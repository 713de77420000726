package sat

import (
	"cmp"
	"slices"
)

// A clause in the arena is its size, its info, and then its literals. The first two are watched.
const (
	infoWord    = 1
	headerWords = 2
	usedFlag    = 1 << 31 // in the info, beside the glue: it took part in a conflict since the last reduction
)

const (
	firstLimit = 2000
	limitStep  = 300
	maxLimit   = 30_000
)

// watch leads from a literal to a clause that must be visited when it turns false, unless blocker is true.
type watch struct {
	clause  uint32
	blocker Lit
}

// database holds the learned clauses.
type database struct {
	arena   []Lit
	watches [][2][]watch // by variable.watches and sign; most nodes are in no clause
	learned int
	limit   int // of learned, before a reduction
}

func (d *database) literals(clause uint32) []Lit {
	return d.arena[clause+headerWords:][:d.arena[clause]]
}

func (s *Solver) watch(l Lit, w watch) {
	v := &s.vars[l.node()]
	if v.watches == 0 {
		v.watches = uint32(len(s.watches))
		s.watches = append(s.watches, [2][]watch{})
	}
	list := &s.watches[v.watches][l&1]
	*list = append(*list, w)
}

// store adds a clause of two or more literals, and returns the reason that it gives for the first.
func (s *Solver) store(lits []Lit, glue int) reason {
	clause, info := uint32(len(s.arena)), Lit(glue)|usedFlag
	s.learned++
	s.arena = append(append(s.arena, Lit(len(lits)), info), lits...)
	s.watch(lits[0], watch{clause, lits[1]})
	s.watch(lits[1], watch{clause, lits[0]})
	return reason{Lit(clause), stored}
}

// propagateClauses visits the clauses that watch a literal which has turned false. It returns false on a conflict.
func (s *Solver) propagateClauses(falsified Lit) bool {
	index := s.vars[falsified.node()].watches
	list, kept, ok := s.watches[index][falsified&1], 0, true
	values := s.values
	s.ticks += len(list) / 4
visit:
	for i, w := range list {
		if values[w.blocker] != yes {
			s.ticks++
			lits := s.literals(w.clause)
			other := lits[0] ^ lits[1] ^ falsified
			w.blocker = other
			if values[other] != yes {
				lits[0], lits[1] = other, falsified
				for k := 2; k < len(lits); k++ {
					if values[lits[k]] != no {
						lits[1], lits[k] = lits[k], falsified
						s.watch(lits[1], w)
						continue visit
					}
				}
				if values[other] == no {
					s.conflict, ok = append(s.conflict[:0], lits...), false
					s.arena[w.clause+infoWord] |= usedFlag
					kept += copy(list[kept:], list[i:])
					break
				}
				s.assign(other, reason{Lit(w.clause), stored})
			}
		}
		list[kept] = w
		kept++
	}
	s.watches[index][falsified&1] = list[:kept]
	return ok
}

// reduce forgets the worse half of the learned clauses. It is called on level 0, where no reason is looked at again.
func (s *Solver) reduce() {
	var learned []uint32
	for c := uint32(0); int(c) < len(s.arena); c += headerWords + uint32(s.arena[c]) {
		if !slices.ContainsFunc(s.literals(c), func(l Lit) bool { return s.values[l] == yes }) {
			learned = append(learned, c)
		}
	}
	// Of two clauses of equal rank the newer is better.
	slices.SortFunc(learned, func(a, b uint32) int { return cmp.Or(s.rank(a)-s.rank(b), cmp.Compare(b, a)) })
	kept := learned[:min(len(learned), s.learned/2)]

	old := s.database
	for i := range s.watches {
		s.watches[i][0], s.watches[i][1] = s.watches[i][0][:0], s.watches[i][1][:0]
	}
	s.arena, s.learned, s.limit = make([]Lit, 0, len(old.arena)), 0, min(s.limit+limitStep, maxLimit)
	for _, c := range kept {
		why := s.store(old.literals(c), int(old.arena[c+infoWord]&^usedFlag))
		s.arena[why.a+infoWord] &^= usedFlag
	}
}

// rank is low for a clause that is worth keeping.
func (d *database) rank(clause uint32) int {
	info := d.arena[clause+infoWord]
	glue := int(info &^ usedFlag)
	if info&usedFlag == 0 {
		return 2 * glue
	}
	return glue
}
