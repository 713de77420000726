package exec

import (
	"slices"

	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
)

// states forks, joins and havocs the state of the machine, of which the stack is a part.
type states struct {
	mapContents

	epoch      int32 // the latest that was handed out
	freeStates []*state
	stacks     [maxFrames]*region
	ghosts     map[any]*region
	// kernelPointers has the forgotten values that can point only into the kernel, and so at nothing that is modelled.
	kernelPointers map[term.Term]bool
}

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
	shrinkFailed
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
	frames       [maxFrames]*stackFrame
	context      []term.Term
	contextFrom  []term.Term // provenance of what the run stored there
	packet, meta *Memory
	maps         []*Memory // by backing
}

// fork copies a state. Both get a new epoch, so that neither changes the stack frames that they now share.
func (m *states) fork(s *state) *state {
	var t *state
	if last := len(m.freeStates) - 1; last >= 0 {
		t, m.freeStates = m.freeStates[last], m.freeStates[:last]
	} else {
		t = new(state)
	}
	*t = *s
	m.epoch += 2
	s.epoch, t.epoch = m.epoch-1, m.epoch
	return t
}

// split moves the runs of s on which cond is true to a new state. Either result may be nil.
func (m *states) split(s *state, cond term.Term) (yes, no *state) {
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
func (m *states) when(s *state, cond term.Term, then func(*state)) {
	path := s.path
	yes, no := m.split(s, cond)
	if yes == nil {
		return
	}
	then(yes)
	if no != nil {
		m.joinInto(s, yes, m.b.Not(cond))
		s.path = path
	}
}

// join makes one state of several that share no run, or returns nil for none.
// It joins the closest relatives in the tree of paths first, so that the two arms of an if give back the path before it.
func (m *states) join(states []*state) *state {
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
		m.joinInto(x, y, isX)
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

// joinInto makes x hold its own values where isX is true and y's elsewhere, and recycles y.
func (m *states) joinInto(x, y *state, isX term.Term) {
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
		m.joinFrames(x, depth, y.frames[depth], isX)
	}
	for i, t := range y.context {
		if t != x.context[i] || y.contextFrom[i] != x.contextFrom[i] {
			x.setMember(i, m.choose(isX, x.member(i), y.member(i)))
		}
	}
	x.packet = m.joinMemory(isX, x.packet, y.packet)
	x.meta = m.joinMemory(isX, x.meta, y.meta)
	m.joinMaps(x, y, isX)
	m.freeStates = append(m.freeStates, y)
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

func (m *states) register(s *state, r uint8) Value {
	if s.registers[r].Term == 0 {
		return Value{Term: m.anyValue(64)}
	}
	return s.registers[r]
}

func (m *states) scalar(s *state, which int) term.Term {
	return m.guards.Refine(s.path, s.scalars[which])
}

// length is the number of bytes in the packet.
func (m *states) length(s *state) term.Term { return m.b.Sub(m.scalar(s, tail), m.scalar(s, head)) }

// joinMaps is the part of joinInto for maps.
func (m *states) joinMaps(x, y *state, isX term.Term) {
	if len(x.maps) == len(y.maps) && (len(x.maps) == 0 || &x.maps[0] == &y.maps[0]) {
		return
	}
	joined := make([]*Memory, max(len(x.maps), len(y.maps)))
	for i := range joined {
		joined[i] = x.log(i)
		if i == allMaps {
			joined[i] = m.joinMemory(isX, x.log(i), y.log(i))
		} else if x.log(i) != y.log(i) {
			joined[i] = m.joinMemory(isX, m.logOf(x, m.logs[i]), m.logOf(y, m.logs[i]))
		}
	}
	x.maps = joined
}
