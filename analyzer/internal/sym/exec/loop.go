package exec

import "math/bits"

// A loop is unrolled if it ends within these limits. Otherwise all but its first rounds are summarised.
const (
	firstRounds    = 3
	fewRounds      = 66
	maxRounds      = 2100
	maxLoopSteps   = 60_000
	maxLoopTerms   = 300_000
	maxLoopRecalls = 1_000_000
)

// checkpoint is enough to undo the rounds that follow it.
type checkpoint struct{ events, visits, uses, gaps, sent int }

func (m *Machine) checkpoint() checkpoint {
	return checkpoint{len(m.Events), len(m.Visits), len(m.Uses), len(m.Gaps), len(m.sent)}
}

func (m *Machine) undo(c checkpoint) {
	m.Events, m.Visits, m.Uses, m.Gaps = m.Events[:c.events], m.Visits[:c.visits], m.Uses[:c.uses], m.Gaps[:c.gaps]
	for _, sent := range m.sent[c.sent:] {
		*sent.list = (*sent.list)[:min(len(*sent.list), sent.size)]
	}
	m.sent = m.sent[:c.sent]
}

// iterate runs a loop to its end. A round sends on the runs that leave, and returns those that go round again.
func (m *Machine) iterate(s *state, at Site, rounds int, round func(*state) *state) {
	for i := 0; i < firstRounds && s != nil; i++ {
		s = round(s)
	}
	if s == nil || !m.oracle.Possible(s.path.All) {
		return
	}
	if !m.endless[at] {
		before := m.checkpoint()
		if m.unroll(m.fork(s), rounds, round) {
			return
		}
		m.undo(before)
		m.endless[at] = true
	}
	m.site = at
	m.summarise(s, round)
}

func (m *Machine) unroll(s *state, rounds int, round func(*state) *state) bool {
	steps, terms, recalls, checked := m.steps+maxLoopSteps, m.b.Len()+maxLoopTerms, m.recalls+maxLoopRecalls, s.path
	for i := firstRounds + 1; i < rounds && m.steps < steps && m.b.Len() < terms && m.recalls < recalls; i++ {
		if s = round(s); s == nil {
			return true
		}
		// Most bounds are powers of two; a few rounds that no run takes do no harm.
		if bits.OnesCount(uint(i)) == 1 && s.path != checked && i <= 256 {
			if checked = s.path; !m.oracle.Possible(s.path.All) {
				return true
			}
		}
	}
	return false
}

// summarise runs one round that stands for all the remaining ones, from a state that forgets whatever a round changes.
func (m *Machine) summarise(s *state, round func(*state) *state) {
	g := m.gap(s, 0, "loops too often to be followed to its end", "give the loop a constant bound of at most 2,048 rounds")
	outer := m.loop
	if outer == nil {
		m.loop = g
	}
	defer func() { m.loop = outer }()
	m.swallowedBy(g)
	w := &widener{m: m, gap: g, entry: s, stores: len(m.logs)}
	before := m.checkpoint()
	var start, back *state
	attempt := func() (forgetsMore bool) {
		m.undo(before)
		start = w.widen()
		back = round(m.fork(start))
		return back != nil && w.learn(start, back)
	}
	for more := true; more; {
		more = attempt()
	}
	// The start now covers every round. What holds of all of them is given back.
	w.settled = true
	for _, narrow := range []func(start, back *state) bool{w.boundNumbers, w.boundPacket} {
		if back != nil && narrow(start, back) {
			attempt()
		}
	}
	m.rejoin(before, s)
}

// rejoin notes that every run leaves a summarised loop, which settles its path if there is only one way out.
func (m *Machine) rejoin(before checkpoint, entry *state) {
	var out sending
	for _, sent := range m.sent[before.sent:] {
		if len(*sent.list) <= sent.size || sent.list == out.list {
			continue
		}
		if out.list != nil {
			return
		}
		out = sent
	}
	if out.list != nil {
		s := m.merge((*out.list)[out.size:])
		s.path = entry.path
		*out.list = append((*out.list)[:out.size], s)
	}
}
