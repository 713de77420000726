package exec

import (
	"maps"
	"math"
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
func (m *calls) readClock(s *state, clock string) (t term.Term) {
	switch {
	case m.loop != nil:
		t = m.anyReading()
	case m.results != nil:
		t = m.matched(s.path, clock, m.sharedReading(clock, m.results.earlier))
	default:
		t = m.advance(clock)
	}
	m.Readings = append(m.Readings, Reading{m.point(s), clock, t})
	return t
}

// anyReading is below 2^63: the kernel keeps time in a signed number, which lasts 292 years.
func (sp *Space) anyReading() term.Term { return sp.b.NewVar(term.Var{Width: 64, Hi: math.MaxInt64}) }

func (m *calls) advance(clock string) term.Term {
	t := m.anyReading()
	if latest, read := m.called.clocks[clock]; read {
		t = m.atLeast(t, latest)
	} else if m.called.clocks == nil {
		m.called.clocks = Clocks{}
	}
	m.called.clocks[clock] = t
	return t
}

// sharedReading is what runs that are compared get from a clock once they have read it some number of times.
func (m *calls) sharedReading(clock string, earlier term.Term) term.Term {
	b := m.b
	row := b.NewRow(m.sharedArray(Array{Kind: ResultArray, Name: clock, Input: m.called.owner}), nil, 0)
	nth := b.Select(row, m.word(0), 64)
	t := nth
	for n := 1; n < len(m.called.made[clock]); n++ {
		nth = m.atLeast(b.Select(row, m.word(n), 64), nth)
		t = b.Ite(b.Is(earlier, uint64(n)), nth, t)
	}
	return t
}

func (sp *Space) atLeast(t, floor term.Term) term.Term { return sp.b.Ite(sp.b.Ult(t, floor), floor, t) }

// NotBefore makes the packet arrive no earlier than the readings in c.
func (in *Input) NotBefore(c Clocks) { in.calls.clocks = c }

// AnyLater is the clocks at any time after c. It has every clock, so that it also bounds those that c lacks.
func (sp *Space) AnyLater(c Clocks) Clocks {
	later := Clocks{}
	for _, clock := range clocks {
		later[clock] = sp.anyReading()
		if before, read := c[clock]; read {
			later[clock] = sp.atLeast(later[clock], before)
		}
	}
	return later
}

// Names lists the clocks in order.
func (c Clocks) Names() []string { return slices.Sorted(maps.Keys(c)) }
