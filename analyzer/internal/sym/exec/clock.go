package exec

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// clocks are the helpers that read one. None goes back, and each has nothing to do with the others.
var clocks = []string{"bpf_ktime_get_ns", "bpf_ktime_get_boot_ns", "bpf_ktime_get_coarse_ns", "bpf_ktime_get_tai_ns", "bpf_jiffies64"}

// Clocks has the latest reading of each clock that some run may have read, by helper. It must not be changed.
type Clocks map[string]term.Term

// Reading is a call that reads a clock.
type Reading struct {
	Point
	Clock string
	Value term.Term
}

// readClock is a reading that is no earlier than any before it.
// One on another path counts too: a run that skips it can give it the value of the next.
func (m *Machine) readClock(s *state, clock string) term.Term {
	t := m.chosen(term.Var{Width: 64})
	if m.loop == nil {
		t = m.advance(clock, t)
	}
	m.Readings = append(m.Readings, Reading{m.point(s), clock, t})
	return t
}

func (m *Machine) advance(clock string, t term.Term) term.Term {
	if latest, read := m.called.clocks[clock]; read {
		t = m.b.Ite(m.b.Ult(t, latest), latest, t)
	} else if m.called.clocks == nil {
		m.called.clocks = Clocks{}
	}
	m.called.clocks[clock] = t
	return t
}

// IdleReading is what a run that reads no clock would get from one; an empty name means the usual one.
// It comes after all that the pass has met.
func (m *Machine) IdleReading(clock string) term.Term {
	if clock == "" {
		clock = clocks[0]
	}
	if m.called.shared {
		return m.advance(clock, m.b.Select(m.b.NewRow(m.sharedArray(Array{Kind: ResultArray, Name: clock, Input: m.called.owner}), []term.Term{m.b.Const(16, 0)}, 0), m.word(0), 64))
	}
	return m.advance(clock, m.anyValue(64))
}

// Clocks is the clocks as the runs of m leave them.
func (m *Machine) Clocks() Clocks { return m.called.clocks }

// NotBefore makes the packet arrive no earlier than the readings in c.
func (in *Input) NotBefore(c Clocks) { in.calls.clocks = c }

// AnyLater is the clocks at any time after c. It has every clock, so that it also bounds those that c lacks.
func (sp *Space) AnyLater(c Clocks) Clocks {
	later := Clocks{}
	for _, clock := range clocks {
		later[clock] = sp.b.NewVar(term.Var{Width: 64})
		if before, read := c[clock]; read {
			later[clock] = sp.b.Ite(sp.b.Ult(later[clock], before), before, later[clock])
		}
	}
	return later
}

// Names lists the clocks in order.
func (c Clocks) Names() []string { return slices.Sorted(maps.Keys(c)) }
