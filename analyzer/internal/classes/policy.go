package classes

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

const (
	maxSeeds        = 400 // from the sides of branches
	seedsPerRound   = 3
	widenedPerRound = 3
	oddPenalty      = 1000
)

// Row is a line of a Policy.
type Row struct {
	When     []Literal // all of them; none for the last row, which takes the rest
	Verdicts []string  // sorted; several if the language has no words for what decides between them
	// DependsOn names what does decide then: maps, helpers, or fields that go into arithmetic.
	DependsOn []string
}

// Policy is a decision list: a run has a verdict of the first row whose tests it passes.
type Policy struct {
	Rows []Row
	// Rest is the verdicts that the runs may have which pass the tests of no row. It is empty if there are none.
	Rest []string
	// Doubts say why a verdict is Unknown, and why there is a Rest if that is not the Limit.
	Doubts []claim.Doubt
}

// lister builds a decision list greedily, as in Rivest's "Learning decision lists". Each round grows classes from a few
// of the runs that are left, and takes the simplest. A class may overlap the rows above it, which is what keeps it
// short: after "too short: drop", no row has to mention the length. The seeds are runs through the sides of the
// program's branches, the earliest exits first, so the rows tend to come in the order of the program's own tests.
type lister struct {
	*search
	where term.Term
	seeds []*seed
	rows  []*class
	rest  term.Term // the runs that no row takes yet
	// undecided has the seeds whose classes have several outcomes. They come last, since such a row says less.
	undecided map[*seed]bool
	// earlier has the literals that a seed needed in an earlier round. They are enough for the fewer runs that are left.
	earlier map[*seed]*class
}

// NewPolicy sorts the runs that satisfy where by their verdicts.
func NewPolicy(subject Subject, where claim.Claim, o Options) *Policy {
	l := &lister{search: newSearch(o, subject), undecided: map[*seed]bool{}, earlier: map[*seed]*class{}}
	l.where = l.counted(where)
	l.outcomes, l.rest = l.verdicts(subject), l.where
	l.sow()
	p := &Policy{}
	for l.rest != term.False {
		if len(l.rows) >= o.Limit {
			l.prune()
			if len(l.rows) >= o.Limit {
				break
			}
		}
		l.nextRound(len(l.rows))
		givenUp := l.givenUp
		c, result := l.simplest()
		if c != nil && l.givenUp > givenUp {
			l.dropHardLiterals(c, l.rest)
		}
		if result == solve.Impossible {
			l.rest = term.False
		} else if c == nil {
			p.Doubts = append(p.Doubts, *l.outOfEffort())
			break
		} else {
			l.add(c)
		}
	}
	l.effort = max(l.effort, o.Budget/4) // to finish off what there is
	l.prune()
	l.write(p)
	return p
}

// sow finds a run through each side of each branch.
func (l *lister) sow() {
	known, roomy := map[*solve.Run]bool{}, l.wishes()
	for _, x := range l.Members {
		for _, v := range x.Machine.Visits {
			if !v.Branches || v.Loop != nil || len(known) >= maxSeeds || l.effort < (effortPerBudget-1)*l.Budget {
				continue
			}
			for _, side := range []term.Term{v.Jump, l.B.Not(v.Jump)} {
				goal := l.B.All(l.where, x.Reached, v.AtJump.All, side)
				run, _ := l.find(goal, roomy[0])
				if run == nil {
					run, _ = l.findSeed(goal)
				}
				if run != nil && !known[run] {
					known[run], l.seeds = true, append(l.seeds, l.newSeed(run))
				}
			}
		}
	}
	slices.SortStableFunc(l.seeds, func(a, b *seed) int { return len(a.trace.leaves) - len(b.trace.leaves) })
}

// simplest grows some classes from the runs that are left, and returns the best. Impossible says that none are left.
func (l *lister) simplest() (best *class, result solve.Result) {
	l.seeds = slices.DeleteFunc(l.seeds, func(sd *seed) bool { return !l.holds(sd.run, l.rest) })
	var seeds []*seed
	for _, o := range l.outcomes {
		if run, found := l.findSeed(l.B.And(l.rest, o.when)); run != nil {
			seeds = append(seeds, l.newSeed(run))
		} else if found == solve.Exhausted {
			result = found
		}
	}
	if len(seeds) == 0 && result != solve.Exhausted {
		return nil, solve.Impossible
	}
	decided, vague := l.candidates(seeds)
	consider := func(classes []*class) {
		for _, c := range classes {
			l.dropLiterals(c, l.rest)
		}
		slices.SortStableFunc(classes, func(a, b *class) int { return l.penalty(a) - l.penalty(b) })
		for _, c := range classes[:min(len(classes), widenedPerRound)] {
			if best != nil && l.penalty(c) >= l.penalty(best) {
				break
			}
			wide := &class{slices.Clone(c.literals), c.outcomes, c.seed}
			l.widenLiterals(wide, l.rest)
			if l.effort > 0 && (best == nil || l.penalty(wide) < l.penalty(best)) {
				best = wide
			}
		}
	}
	consider(decided)
	if len(vague) > 0 && (best == nil || l.penalty(best) > oddPenalty) {
		consider(l.neighbours(vague[0]))
	}
	// Near the limit, a rough row about ordinary packets is worth more than an exact one about odd ones.
	if best == nil || l.penalty(best) > oddPenalty && 4*len(l.rows) >= 3*l.Limit {
		consider(vague)
	}
	return best, solve.Found
}

// penalty is the cost of a class, raised if it is about odd packets and not simple, so that it comes late.
func (l *lister) penalty(c *class) int {
	const simple = 8
	if cost := l.cost(c); c.seed.ordinary || cost <= simple {
		return cost
	}
	return l.cost(c) + oddPenalty
}

// candidates pins the first few seeds of each sort, and some more. It returns those of one outcome apart.
func (l *lister) candidates(more []*seed) (decided, vague []*class) {
	tried := map[bool]int{} // of ordinary packets, and of odd ones
	for i, sd := range slices.Concat(l.seeds, more) {
		pooled := i < len(l.seeds)
		if pooled && (tried[sd.ordinary] == seedsPerRound || l.undecided[sd] && len(vague) >= seedsPerRound) {
			continue
		}
		c := l.earlier[sd]
		if c == nil || c.raw() || l.undecided[sd] {
			c = l.pinned(sd, l.rest)
			l.earlier[sd] = c
		}
		if l.undecided[sd] = bits.OnesCount64(uint64(c.outcomes)) > 1; l.undecided[sd] {
			vague = append(vague, c)
			continue
		}
		decided = append(decided, c)
		if pooled {
			tried[sd.ordinary]++
		}
	}
	return decided, vague
}

// neighbours looks for classes of one outcome next to one of several, which would else grow over them.
func (l *lister) neighbours(vague *class) (found []*class) {
	for i, literal := range vague.literals {
		if literal.rank >= offsetRank || literal.rank == headerRank {
			continue
		}
		if run, _ := l.findSeed(l.B.And(l.rest, l.B.Not(l.cube(vague.literals[i:i+1])))); run != nil {
			if c := l.pinned(l.newSeed(run), l.rest); bits.OnesCount64(uint64(c.outcomes)) == 1 {
				found = append(found, c)
			}
		}
		if len(found) == seedsPerRound {
			break
		}
	}
	return found
}

// add appends a row, or merges it into an earlier one.
func (l *lister) add(c *class) {
	if l.noteRepeats(l.rows, c) {
		first := slices.IndexFunc(l.rows, func(row *class) bool {
			return slices.ContainsFunc(row.literals, func(lit literal) bool { return l.opaque[lit.about] })
		})
		l.rows = l.rows[:max(first, 0)]
		l.rest = l.below(len(l.rows))
		clear(l.earlier)
		return
	}
	l.rest = l.B.And(l.rest, l.B.Not(l.cube(c.literals)))
	for i, row := range l.rows {
		if both := row.merged(c); both != nil && l.impossible(l.below(i), l.cube(c.literals), l.B.Not(l.among(c.outcomes))) {
			l.rows[i] = both
			return
		}
	}
	l.rows = append(l.rows, c)
}

// below is the runs that get past the first n rows.
func (l *lister) below(n int) term.Term {
	t := l.where
	for _, row := range l.rows[:n] {
		t = l.B.And(t, l.B.Not(l.cube(row.literals)))
	}
	return t
}

// prune removes each row whose runs a later one gives the same outcome. A row that names the fields of ordinary packets
// is not given up for one of bytes at offsets, which would say the same less clearly.
func (l *lister) prune() {
	for i := len(l.rows) - 1; i >= 0; i-- {
		row, kept := l.rows[i], term.False
		named := !row.raw() && !l.impossible(l.below(i), l.cube(row.literals), l.hasTransport())
		for _, later := range slices.Backward(l.rows[i+1:]) {
			kept = l.B.Ite(l.cube(later.literals), term.Bool(later.outcomes == row.outcomes && !(named && later.raw())), kept)
		}
		if l.impossible(l.below(i), l.cube(row.literals), l.B.Not(kept)) {
			l.rows = slices.Delete(l.rows, i, i+1)
		}
	}
}

func (l *lister) write(p *Policy) {
	for i, c := range l.rows {
		row := Row{When: l.written(c.inPacketOrder()), Verdicts: l.names(c.outcomes)}
		if len(row.Verdicts) > 1 {
			row.Verdicts, row.DependsOn = l.names(c.outcomes&l.possible(l.B.And(l.below(i), l.cube(c.literals)))), c.seed.unnamed()
		}
		p.Rows = append(p.Rows, row)
	}
	if p.Rest = l.names(l.possible(l.rest)); len(p.Rest) == 0 {
		p.Doubts = nil
	}
	p.Doubts = append(p.Doubts, l.unseen(l.where)...)
}

// unseen says why some runs that satisfy t have the last outcome, which is Unknown.
func (s *search) unseen(t term.Term) []claim.Doubt {
	run, _ := s.find(t, s.outcomes[len(s.outcomes)-1].when)
	if run == nil {
		return nil
	}
	var verdicts []term.Term
	for _, subject := range s.subjects {
		for _, x := range subject.Facts.Members {
			if x.Stage != nil && s.holds(run, x.Reached) {
				verdicts = append(verdicts, x.Outcome.Verdict)
			}
		}
	}
	return []claim.Doubt{*s.Doubt(s.solver.On(run), verdicts...)}
}
