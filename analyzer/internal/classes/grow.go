package classes

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/schema"
	"yaksha/internal/uint128"
)

const (
	maxIntervals = 12 // in one literal
	runsPerTest  = 4  // are kept to show that it is needed
	fewValues    = 4  // are listed, rather than given as a range that has others in it
)

// class is the runs that satisfy all its literals.
type class struct {
	literals []literal
	outcomes outcomeSet
	seed     *seed
}

// pinned starts a class from a seed, among the runs that satisfy scope. It has several outcomes if the language has no
// words for what decides between them.
func (s *search) pinned(sd *seed, scope term.Term) *class {
	c := &class{literals: sd.literals(), outcomes: 1 << sd.outcome, seed: sd}
	if inside := s.B.And(scope, s.cube(c.literals)); !s.impossible(inside, s.B.Not(s.among(c.outcomes))) {
		c.outcomes |= s.possible(inside)
	}
	return c
}

// grow makes a class as wide as it can be without taking in a run of scope that has another outcome.
func (s *search) grow(c *class, scope term.Term) {
	// That the run has found an entry says which way it went, but not for which packets, so those are tried alone first.
	alone := slices.DeleteFunc(slices.Clone(c.literals), func(l literal) bool { return l.rank == stateRank })
	if len(alone) < len(c.literals) && s.impossible(scope, s.cube(alone), s.B.Not(s.among(c.outcomes))) {
		c.literals = alone
	}
	s.dropLiterals(c, scope)
	s.widenLiterals(c, scope)
}

func (s *search) dropLiterals(c *class, scope term.Term) {
	c.literals = s.needed(s.B.And(scope, s.B.Not(s.among(c.outcomes))), c.literals)
}

// dropHardLiterals is dropLiterals with more work for each question. Behind a loop over headers, "all UDP passes" is a hard
// proof, and without it each chain of headers would get a row of its own.
func (s *search) dropHardLiterals(c *class, scope term.Term) {
	s.insists = true
	defer func() { s.insists = false }()
	// A class that names a whole header is simplest if that alone is enough.
	slices.SortStableFunc(c.literals, func(x, y literal) int {
		return int(term.Bool(y.rank == headerRank)) - int(term.Bool(x.rank == headerRank))
	})
	s.dropLiterals(c, scope)
}

func (s *search) widenLiterals(c *class, scope term.Term) {
	good, bad := s.B.And(scope, s.among(c.outcomes)), s.B.And(scope, s.B.Not(s.among(c.outcomes)))
	// The length goes first: while it is pinned, other fields may not be able to move.
	for i, l := range slices.Backward(c.literals) {
		if l.width == 0 {
			continue
		}
		others := s.cube(slices.Delete(slices.Clone(c.literals), i, i+1))
		good, bad := s.B.And(others, good), s.B.And(others, bad)
		c.literals[i].values = s.widen(l, good, bad)
		if d := c.seed.narrower[l.dimension]; d != nil && d != l.dimension {
			c.literals[i] = s.narrowed(c.literals[i], literal{d, []cond.Interval{point(s.valueOf(c.seed.run, d))}}, good, bad)
		}
	}
	for i, l := range c.literals {
		if l.stronger == nil {
			continue
		}
		c.literals[i].dimension = l.stronger
		if !s.holds(c.seed.run, l.stronger.present) || !s.impossible(s.cube(c.literals), bad) {
			c.literals[i] = l
		}
	}
}

// narrowed returns a literal on fewer bytes in place of l, if that takes in all that l does. A test of a field's low
// byte is else a long list of ranges.
func (s *search) narrowed(l, narrower literal, good, bad term.Term) literal {
	if l.rank < offsetRank && len(l.values) < maxIntervals || !s.impossible(bad, s.cube([]literal{narrower})) {
		return l
	}
	narrower.values = s.widen(narrower, good, bad)
	if !s.impossible(good, s.cube([]literal{l}), s.B.Not(s.cube([]literal{narrower}))) {
		return l
	}
	return narrower
}

// needed returns a minimal subset of literals that rules out bad, which all of them together do. It prefers the earlier
// ones, so it tries to do without the last, and so on. Each proof tells which literals it has used, and the others go
// unasked. That takes little more than one question for each literal that is kept.
func (s *search) needed(bad term.Term, literals []literal) (kept []literal) {
	tests := make([]term.Term, len(literals))
	for i := range literals {
		tests[i] = s.cube(literals[i : i+1])
	}
	// The kept ones rule out bad together with those that used marks.
	for used := slices.Repeat([]bool{true}, len(tests)); len(used) > 0; {
		last := len(used) - 1
		if !used[last] {
			used = used[:last]
		} else if fewer := s.usedAgainst(bad, tests[:last], tests[last]); fewer != nil {
			used = fewer
		} else {
			kept, bad, used = append(kept, literals[last]), s.B.And(bad, tests[last]), used[:last]
		}
	}
	slices.Reverse(kept)
	return kept
}

// usedAgainst marks some of the tests that rule out bad. It returns nil unless all of them together are proved to, and
// then keeps the run that shows why one more is needed. A class is grown again in each round, and that mostly still does.
func (s *search) usedAgainst(bad term.Term, tests []term.Term, left term.Term) []bool {
	goals := append([]term.Term{bad}, tests...)
	if slices.ContainsFunc(s.needs[left], func(run *solve.Run) bool { return s.solver.Satisfies(run, goals...) }) {
		return nil
	}
	used := slices.Repeat([]bool{true}, len(tests))
	withCore := func(_ term.Term, budget *int) (*solve.Run, solve.Result) {
		run, core, result := s.solver.FindAll(goals, budget)
		if core != nil {
			used = core[1:]
		} else if run != nil {
			s.needs[left] = slices.Insert(s.needs[left][:min(len(s.needs[left]), runsPerTest-1)], 0, run)
		}
		return run, result
	}
	if _, result := s.findWith(withCore, s.B.And(bad, s.B.All(tests...))); result != solve.Impossible {
		return nil
	}
	return used
}

// widen finds values for a literal that no bad run has. It walks away from the seed's value in both directions, from
// one stretch of such values to the next that a good run has.
func (s *search) widen(l literal, good, bad term.Term) []cond.Interval {
	// Most tests name a few values, and then nothing has to be searched for.
	if few := s.valuesOf(l.dimension, s.B.And(good, l.present)); few != nil && s.impossible(bad, s.within(l.dimension, few...)) {
		return few
	} else if few = s.valuesOf(l.dimension, s.B.And(bad, l.present)); few != nil {
		return complement(few, l.width)
	}
	wide := slices.Clone(l.values)
	for _, up := range []bool{true, false} {
		for from := l.values[0].Low; len(union(wide...)) < maxIntervals; {
			stop, result := s.nearest(l.dimension, from, up, bad)
			if result == solve.Exhausted {
				break
			} else if result == solve.Impossible {
				wide = append(wide, between(from, edge(l.width, up)))
				break
			}
			wide = append(wide, between(from, step(stop, !up)))
			if from, result = s.nearest(l.dimension, stop, up, good); result != solve.Found {
				break
			} else if !s.impossible(bad, s.within(l.dimension, point(from))) {
				wide = append(wide, s.beyondAll(l.dimension, up, bad)...)
				break
			}
			wide = append(wide, point(from))
		}
	}
	wide = union(wide...)
	// A short length should read "< 34", and not "![34..16777215]".
	if last := len(wide) - 1; l.rank == lengthRank && last > 0 && s.impossible(good, s.within(l.dimension, wide[last])) {
		wide = wide[:last]
	}
	// Values that no run has any more are harmless, but may make the text obscure.
	_, numbers := s.testText(literal{l.dimension, wide})
	if exact := s.valuesOf(l.dimension, s.B.And(good, s.within(l.dimension, wide...))); exact != nil {
		if _, n := s.testText(literal{l.dimension, exact}); n <= numbers || l.rank == selectorRank {
			return exact
		}
	}
	return wide
}

// beyondAll is the values of d above, or below, all those of the runs that satisfy t.
func (s *search) beyondAll(d *dimension, up bool, t term.Term) []cond.Interval {
	end := edge(d.width, up)
	if !s.impossible(t, s.within(d, point(end))) {
		return nil
	}
	if last, result := s.nearest(d, end, !up, t); result == solve.Found {
		return []cond.Interval{between(step(last, up), end)}
	}
	return nil
}

// valuesOf lists the values of d on the runs that satisfy t, if they are few.
func (s *search) valuesOf(d *dimension, t term.Term) (values []cond.Interval) {
	for range fewValues + 1 {
		run, result := s.find(t, s.B.Not(s.within(d, values...)))
		if result == solve.Impossible {
			return values
		} else if run == nil {
			break
		}
		values = union(append(values, point(s.valueOf(run, d)))...)
	}
	return nil
}

// nearest finds the value of d that is next above or below from, on the runs that satisfy t.
func (s *search) nearest(d *dimension, from schema.Value, up bool, t term.Term) (schema.Value, solve.Result) {
	if from == edge(d.width, up) {
		return from, solve.Impossible
	}
	near := step(from, up) // no run has a value between from and near
	extreme := func(goal term.Term, budget *int) (*solve.Run, solve.Result) {
		return s.solver.Extreme(goal, []term.Term{d.hi, d.lo}, up, budget)
	}
	run, result := s.findWith(extreme, s.B.And(t, s.within(d, between(near, edge(d.width, up)))))
	if run == nil {
		return from, result
	}
	// That is mostly the value, so all before it are ruled out at once. Else the range is cut at its highest bit.
	far := s.valueOf(run, d)
	for probe := step(far, !up); far != near; {
		switch run, result = s.find(t, s.within(d, between(near, probe))); result {
		case solve.Found:
			far = s.valueOf(run, d)
		case solve.Impossible:
			near = step(probe, up)
		default:
			return from, result
		}
		if low := uint128.Ones(max(near.Xor(far).BitLen()-1, 0)); up {
			probe = near.Or(low)
		} else {
			probe = near.And(low.Not())
		}
	}
	return near, solve.Found
}

func edge(width int, up bool) schema.Value {
	if up {
		return uint128.Ones(width)
	}
	return schema.Value{}
}

func step(v schema.Value, up bool) schema.Value {
	if up {
		return v.Add(one)
	}
	return v.Sub(one)
}

func between(a, b schema.Value) cond.Interval {
	if a.Cmp(b) > 0 {
		a, b = b, a
	}
	return cond.Interval{Low: a, High: b}
}

// cost says how hard a class is to read.
func (s *search) cost(c *class) int {
	const perOutcome = 20
	total := perOutcome * (bits.OnesCount64(uint64(c.outcomes)) - 1)
	for _, l := range c.literals {
		// "All but 23" passes says less than that 23 is dropped.
		total += 2 * costs[l.rank]
		if l.rank != selectorRank && l.width > 8 && len(l.values) > 1 && l.values[0].Low.IsZero() {
			total += 2*len(l.values) + 1
		}
	}
	return total
}

// raw reports whether a class names bytes by their offsets.
func (c *class) raw() bool {
	return slices.ContainsFunc(c.literals, func(l literal) bool { return l.rank >= offsetRank })
}

// differing lists the places at which two classes of one outcome and the same dimensions have other values.
func (c *class) differing(other *class) (places []int, alike bool) {
	if c.outcomes != other.outcomes || len(c.literals) != len(other.literals) {
		return nil, false
	}
	for i, l := range c.literals {
		if l.dimension != other.literals[i].dimension {
			return nil, false
		} else if !slices.Equal(l.values, other.literals[i].values) {
			places = append(places, i)
		}
	}
	return places, true
}

// merged is the union of two classes, if that is one class.
func (c *class) merged(other *class) *class {
	places, _ := c.differing(other)
	if len(places) != 1 {
		return nil
	}
	both := &class{slices.Clone(c.literals), c.outcomes, c.seed}
	l := &both.literals[places[0]]
	if l.values = union(slices.Concat(l.values, other.literals[places[0]].values)...); len(l.values) > maxIntervals {
		return nil
	}
	return both
}

// noteRepeats makes dimensions opaque if they are all that tells many classes apart, and reports whether it did.
// The inputs of a hash would else get a class for each of their values.
func (s *search) noteRepeats(earlier []*class, c *class) bool {
	const maxAlike = 3
	varying, alike := map[string]bool{}, 0
	for _, other := range earlier {
		places, same := c.differing(other)
		if same {
			alike++
		}
		for _, i := range places {
			if l := c.literals[i]; l.width > 4 && l.rank != selectorRank && l.rank != lengthRank && !s.opaque[l.about] {
				varying[l.about] = true
			}
		}
	}
	if alike < maxAlike {
		return false
	}
	for name := range varying {
		s.opaque[name] = true
	}
	return len(varying) > 0
}

// inPacketOrder sorts literals as a person reads them: the headers from the outside in, and then the state.
func (c *class) inPacketOrder() []literal {
	position := func(l literal) int {
		at := 0
		for i, h := range c.seed.headers {
			prefix := schema.NewField(nil, h.Protocol, h.Inner).Protocol() + "."
			if name := l.about + l.name; len(name) > len(prefix) && name[:len(prefix)] == prefix {
				at = 1 + 2*i
				if l.rank != headerRank {
					at++
				}
			}
		}
		if l.rank == lookupRank || l.rank == stateRank || at == 0 && l.rank != lengthRank {
			return 1000 + int(l.rank)
		}
		return at
	}
	return slices.SortedStableFunc(slices.Values(c.literals), func(a, b literal) int { return position(a) - position(b) })
}
