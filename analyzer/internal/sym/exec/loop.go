package exec

import "math/bits"

// A loop is unrolled if it ends within these limits. Otherwise all but its first rounds are summarised.
const (
	firstRounds     = 3
	fewRounds       = 66
	maxRounds       = 2100
	maxLoopSteps    = 60_000
	maxLoopTerms    = 300_000
	maxLoopLogReads = 1_000_000
)

// A few rounds cost less than a long search for a run that takes them, so before cheapRounds that gets glanceBudget.
const cheapRounds, glanceBudget, exitBudget = 16, 150, 2000

// goesOn is false only if no run is still in a loop after some rounds.
func (m *control) goesOn(s *state, rounds int) bool {
	budget := exitBudget
	if rounds < cheapRounds {
		budget = glanceBudget
	}
	return m.oracle.PossibleWithin(&budget, s.path.All)
}

// checkpoint is enough to undo the rounds that follow it.
type checkpoint struct{ events, visits, uses, gaps, enqueued int }

func (m *control) checkpoint() checkpoint {
	return checkpoint{len(m.Events), len(m.Visits), len(m.Uses), len(m.Gaps), len(m.enqueued)}
}

func (m *control) undo(c checkpoint) {
	m.Events, m.Visits, m.Uses, m.Gaps = m.Events[:c.events], m.Visits[:c.visits], m.Uses[:c.uses], m.Gaps[:c.gaps]
	for _, sent := range m.enqueued[c.enqueued:] {
		*sent.list = (*sent.list)[:min(len(*sent.list), sent.size)]
	}
	m.enqueued = m.enqueued[:c.enqueued]
}

// iterate runs a loop to its end. A round sends on the runs that leave, and returns those that go round again.
func (m *control) iterate(s *state, at Site, rounds int, round func(*state) *state) {
	for i := 0; i < firstRounds && s != nil; i++ {
		s = round(s)
	}
	if s == nil || !m.goesOn(s, firstRounds) {
		return
	}
	if !m.summarised[at] {
		before := m.checkpoint()
		if m.unroll(m.fork(s), rounds, round) {
			return
		}
		m.undo(before)
		m.summarised[at] = true
	}
	m.site = at
	m.summarise(s, round)
}

// unroll runs up to that many rounds, and reports whether every run has left the loop by then.
func (m *control) unroll(s *state, rounds int, round func(*state) *state) bool {
	steps, terms, logReads, checked := m.steps+maxLoopSteps, m.b.Len()+maxLoopTerms, m.logReads+maxLoopLogReads, s.path
	for i := firstRounds + 1; i < rounds && m.steps < steps && m.b.Len() < terms && m.logReads < logReads; i++ {
		s = round(s)
		if s == nil {
			return true
		}
		// Ask the solver only after 4, 8, 16… rounds. Most bounds are such numbers, and a round that no run takes does no harm.
		if bits.OnesCount(uint(i)) == 1 && s.path != checked && i <= 256 {
			checked = s.path
			if !m.goesOn(s, i) {
				return true
			}
		}
	}
	return false
}

// summarise runs one round that stands for all the remaining ones, from a state that forgets whatever a round changes.
func (m *control) summarise(s *state, round func(*state) *state) {
	g := m.gap(s, 0, "loops too often to be followed to its end", "give the loop a constant bound of at most 2,048 rounds")
	outer := m.loop
	if outer == nil {
		m.loop = g
	}
	defer func() { m.loop = outer }()
	m.inputsOf(g)
	w := &widener{m: m, gap: g, entry: s, backings: len(m.logs)}
	before := m.checkpoint()
	var start, back *state
	attempt := func() (forgetsMore bool) {
		m.undo(before)
		start = w.widen()
		back = round(m.fork(start))
		return back != nil && w.noteChanges(start, back)
	}
	for more := true; more; {
		more = attempt()
	}
	// That is a fixed point. Narrow it by the invariants that can be proved, and run the round again from there.
	w.stable = true
	for _, narrow := range []func(start, back *state) bool{w.boundNumbers, w.boundPacket} {
		if back != nil && narrow(start, back) {
			attempt()
		}
	}
	m.reconverge(before, s)
}

// reconverge gives the runs that leave a summarised loop the path with which they entered, if there is only one way out.
// Every run does leave, so what follows the loop need not rest on its forgotten conditions.
func (m *control) reconverge(before checkpoint, entry *state) {
	var out enqueuing
	for _, sent := range m.enqueued[before.enqueued:] {
		if len(*sent.list) <= sent.size || sent.list == out.list {
			continue
		}
		if out.list != nil {
			return
		}
		out = sent
	}
	if out.list != nil {
		s := m.join((*out.list)[out.size:])
		s.path = entry.path
		*out.list = append((*out.list)[:out.size], s)
	}
}
