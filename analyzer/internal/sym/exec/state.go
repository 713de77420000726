package exec

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
)

const (
	framePointer = 10
	loopIndex    = 11 // a hidden register for the count of bpf_loop
	maxFrames    = 9
)

// The parts of a state that have no provenance.
const (
	head     = iota // 64 bits
	tail            // 64 bits
	metaSize        // 64 bits
	network         // 64 bits: where the network header starts, from head
	port            // 32 bits
	hasPort
	broadcast
	spoiled
	encapsulated
	headroomUsed // it holds bytes that the run has popped off the packet, or stored as metadata
	slid         // a TC helper has moved the start
	tailCalls    // 8 bits
	thrown
	budgetSpent // that of may_goto
	cancelled   // the kernel has ended the run, which is on its way out of its functions
	scalarCount
)

// state is the machine on a set of runs. A zero Value is a register or stack slot that is not set.
// Everything behind a pointer or slice is shared, and copied before a change.
type state struct {
	path         *guard.Path
	registers    [12]Value
	scalars      [scalarCount]term.Term
	depth        int
	epoch        int32
	frames       [maxFrames]*frame
	context      []term.Term
	contextFrom  []term.Term // provenance of what the run stored there
	packet, meta *Memory
	maps         []*Memory // by store
}

func (m *Machine) fork(s *state) *state {
	var t *state
	if last := len(m.spare) - 1; last >= 0 {
		t, m.spare = m.spare[last], m.spare[:last]
	} else {
		t = new(state)
	}
	*t = *s
	m.epoch += 2
	s.epoch, t.epoch = m.epoch-1, m.epoch
	return t
}

// split moves the runs of s on which cond is true to a new state. Either result may be nil.
func (m *Machine) split(s *state, cond term.Term) (yes, no *state) {
	cond = m.matched(s.path, "test", cond)
	switch m.guards.Decide(s.path, cond) {
	case term.True:
		return s, nil
	case term.False:
		return nil, s
	}
	yes = m.fork(s)
	yes.path = m.guards.Child(s.path, cond)
	s.path = m.guards.Child(s.path, m.b.Not(cond))
	return yes, s
}

// when does then on the runs of s on which cond is true.
func (m *Machine) when(s *state, cond term.Term, then func(*state)) {
	path := s.path
	yes, no := m.split(s, cond)
	if yes == nil {
		return
	}
	then(yes)
	if no != nil {
		m.mergeInto(s, yes, m.b.Not(cond))
		s.path = path
	}
}

// within evaluates f, which changes nothing, on the runs of s on which cond is true.
func (m *Machine) within(s *state, cond term.Term, f func()) {
	if path := s.path; m.guards.Decide(path, cond) != term.False {
		s.path = m.guards.Child(path, cond)
		f()
		s.path = path
	}
}

// merge joins states that share no run, closest relatives first. It returns nil for none.
func (m *Machine) merge(states []*state) *state {
	switch len(states) {
	case 0:
		return nil
	case 1:
		return states[0]
	}
	slices.SortStableFunc(states, func(x, y *state) int { return guard.Compare(x.path, y.path) })
	stack := states[:1]
	joinTop := func() {
		x, y := stack[len(stack)-2], stack[len(stack)-1]
		union, isX := m.guards.Join(x.path, y.path)
		m.mergeInto(x, y, isX)
		x.path, stack = union, stack[:len(stack)-1]
	}
	for _, s := range states[1:] {
		for len(stack) > 1 {
			top := stack[len(stack)-1].path
			if guard.Common(stack[len(stack)-2].path, top).Depth < guard.Common(top, s.path).Depth {
				break
			}
			joinTop()
		}
		stack = append(stack, s)
	}
	for len(stack) > 1 {
		joinTop()
	}
	return stack[0]
}

// mergeInto makes x hold its own values where isX is true and y's elsewhere, and recycles y.
func (m *Machine) mergeInto(x, y *state, isX term.Term) {
	for i, v := range y.registers {
		// The verifier lets no run read a register that it has not set.
		if x.registers[i].Term == 0 {
			x.registers[i] = v
		} else if v.Term != 0 {
			x.registers[i] = m.choose(isX, x.registers[i], v)
		}
	}
	for i, t := range y.scalars {
		x.scalars[i] = m.b.Ite(isX, x.scalars[i], t)
	}
	for depth := range x.depth + 1 {
		m.mergeFrames(x, depth, y.frames[depth], isX)
	}
	for i, t := range y.context {
		if t != x.context[i] || y.contextFrom[i] != x.contextFrom[i] {
			x.setMember(i, m.choose(isX, x.member(i), y.member(i)))
		}
	}
	x.packet = m.mergeMemory(isX, x.packet, y.packet)
	x.meta = m.mergeMemory(isX, x.meta, y.meta)
	m.mergeMaps(x, y, isX)
	m.spare = append(m.spare, y)
}

func (s *state) member(i int) Value { return Value{s.context[i], s.contextFrom[i]} }

func (s *state) setMember(i int, v Value) {
	s.setContext(i, v.Term)
	if s.contextFrom[i] != v.From {
		s.contextFrom = slices.Clone(s.contextFrom)
		s.contextFrom[i] = v.From
	}
}

func (s *state) setContext(i int, t term.Term) {
	s.context = slices.Clone(s.context)
	s.context[i] = t
}

func (s *state) log(store int) *Memory {
	if store < len(s.maps) {
		return s.maps[store]
	}
	return nil
}

func (s *state) setLog(store int, log *Memory) {
	maps := make([]*Memory, max(len(s.maps), store+1))
	copy(maps, s.maps)
	maps[store], s.maps = log, maps
}

func (m *Machine) register(s *state, r uint8) Value {
	if s.registers[r].Term == 0 {
		return Value{Term: m.anyValue(64)}
	}
	return s.registers[r]
}

func (m *Machine) scalar(s *state, which int) term.Term {
	return m.guards.Refine(s.path, s.scalars[which])
}

func (m *Machine) frame(s *state) Frame {
	return m.framed(Frame{Memory: s.packet, Head: m.scalar(s, head), Tail: m.scalar(s, tail)}, s)
}

// length is the number of bytes in the packet.
func (m *Machine) length(s *state) term.Term { return m.b.Sub(m.scalar(s, tail), m.scalar(s, head)) }
