package exec

import (
	"cmp"
	"math"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// callbacks is a helper's loop over a function.
type callbacks struct {
	count term.Term // at most this many rounds; 64 bits
	// prepare sets the arguments of a round, and is false where there is no such round.
	prepare func(s *state, index term.Term) term.Term
}

func (m *control) countedLoop(s *state, c *call) *state {
	count := m.unsignedArg(s, c, 1)
	a := m.attempt(s).refuse(abi.ErrInvalid, m.nonzero(m.useArg(s, c, 4, 64))).refuse(abi.ErrTooBig, m.exceeds(count, abi.MaxLoops))
	return m.callBack(a, c, callbacks{count, func(s *state, index term.Term) term.Term {
		s.registers[1], s.registers[2] = Value{Term: index}, m.arg(c, 3)
		return term.True
	}})
}

// eachElement visits an array's values in order, and any of another map's.
func (m *control) eachElement(s *state, c *call) *state {
	b, handle := m.b, m.soleRegion(s, m.arg(c, 1), mapRegion)
	if handle == nil {
		m.runDescribed(s, c)
		return s
	}
	keyBuffer := Value{Term: m.pointer(m.buffer(nil), m.number(0))}
	st, count := handle.backing, math.MaxUint32
	inOrder := st.isArray() && st.indexed() && !st.anySize()
	if inOrder {
		count = int(st.spec.MaxEntries)
	}
	m.emit(s, &Event{Kind: Lookup, Map: st.named})
	var added Value // the keys that the run has written itself
	for _, e := range m.Events {
		if e.Kind == MapWrite && e.Map == st.named && !st.isArray() {
			added = m.madeFrom(m.number(0), added, m.choose(e.Path.All, m.madeFrom(m.number(0), e.Key...), Value{Term: m.number(0)}))
		}
	}
	a := m.attempt(s).refuse(abi.ErrInvalid, m.nonzero(m.useArg(s, c, 4, 64)))
	walk := m.results
	return m.callBack(a, c, callbacks{m.number(count), func(s *state, index term.Term) term.Term {
		key, exists := []Value{{Term: b.Extract(index, 0, 32)}}, term.True
		if !inOrder {
			m.results = m.roundOf(walk, index)
			key = m.chosenBytes(min(st.keySize(), maxFollowed))
			exists = b.And(m.chosenBit(), m.holds(s, handle, key))
		}
		// Each entry that the walk meets is a hit, and only a walk that meets none is a miss.
		m.within(s, b.Or(exists, b.Is(index, 0)), func() {
			m.emit(s, &Event{Kind: Lookup, Map: st.named, Key: key, Outer: handle.key, Hit: exists, Searches: true})
		})
		found := m.mark(m.emit(s, &Event{Kind: MapLoad, Map: st.named, Through: added.From}), m.number(0))
		for i, piece := range key {
			m.store(s, keyBuffer, 8*i, m.madeFrom(piece.Term, found))
		}
		value := m.pointerOrNull(term.True, m.valueOf(s, handle, key))
		s.registers[1], s.registers[2], s.registers[3], s.registers[4] = m.arg(c, 1), keyBuffer, value, m.arg(c, 3)
		return exists
	}})
}

// roundOf is the results of one round of a walk, so that two runs that are compared meet the entries in one order.
func (m *control) roundOf(walk *callResults, index term.Term) *callResults {
	if walk == nil || m.loop != nil {
		return nil
	}
	row := m.b.Row(walk.row)
	array := m.Arrays[row.Array]
	array.Name += " round"
	return &callResults{row: m.b.NewRow(m.sharedArray(array), append(slices.Clip(row.Key), index), 0)}
}

// chosenBytes is size bytes that are up to the kernel, in pieces of 8.
func (m *control) chosenBytes(size int) []Value {
	var pieces []Value
	for at := 0; at < size; at += 8 {
		pieces = append(pieces, Value{Term: m.chosen(term.Var{Width: 8 * min(size-at, 8)})})
	}
	return pieces
}

// callBack calls the function in the second argument until it returns other than 0. The result is the number of calls.
func (m *control) callBack(a *attempt, c *call, loop callbacks) *state {
	b, s, site, path := m.b, a.s, m.site, a.s.path
	function := m.soleRegion(s, m.arg(c, 2), functionRegion)
	if function == nil {
		m.runDescribed(s, c)
		return s
	}
	var done []*state
	finish := func(s *state, result term.Term) {
		if s != nil {
			s.returnFromCall(Value{Term: result})
			s.registers[loopIndex] = Value{}
			m.enqueue(&done, s)
		}
	}
	s, refused := m.split(s, a.ok)
	finish(refused, a.refusal())
	if s != nil {
		s.registers[loopIndex] = Value{Term: m.number(0)}
	}
	rounds := maxRounds
	if m.oracle.Possible(path.All, a.ok, b.Ule(m.number(maxRounds), loop.count)) {
		rounds = fewRounds // unless the function soon stops by itself, unrolling is in vain
	}
	m.iterate(s, site, rounds, func(s *state) *state {
		m.site = site
		index := s.registers[loopIndex].Term
		s, over := m.split(s, b.Ult(index, loop.count))
		finish(over, loop.count)
		if s == nil {
			return nil
		}
		s, over = m.split(s, loop.prepare(s, index))
		finish(over, index)
		if s == nil {
			return nil
		}
		s = m.subprogram(s, function.entry)
		if s == nil {
			return nil
		}
		result, next := m.refine(s, m.register(s, 0)), b.Resize(b.Plus(b.Extract(index, 0, 32), 1), 64)
		m.use(s, result)
		s.registers[0], s.registers[loopIndex] = Value{}, Value{Term: next}
		s, stopped := m.split(s, b.And(b.Is(result.Term, 0), b.Not(s.scalars[cancelled])))
		finish(stopped, next)
		return s
	})
	s, m.site = m.dequeue(&done), site
	if s != nil {
		s.path = path
	}
	return s
}

// timerCallback follows the function that a timer is given, and reports whether it could.
// It runs after the run, if at all, so its events only may happen, and the run sees none of its effects.
func (m *control) timerCallback(s *state, c *call) bool {
	if c.name != "bpf_timer_set_callback" {
		return false
	}
	timer, function := m.soleRegion(s, m.arg(c, 1), valueRegion), m.soleRegion(s, m.arg(c, 2), functionRegion)
	if timer == nil || timer.backing.named == nil || function == nil {
		return false
	} else if slices.Contains(m.timers, function.entry) {
		return true
	}
	later, outer := m.fork(s), m.loop
	g := m.gap(s, 0, "sets a timer, whose callback may run after the packet has gone", "ask about a map or a helper that the callback does not use")
	m.loop, m.timers = cmp.Or(outer, g), append(m.timers, function.entry)
	m.havocMaps(later, g)
	for i, r := range []*region{m.newRegion(region{kind: mapRegion, backing: timer.backing}), m.buffer(nil), m.buffer(timer.backing.named)} {
		later.registers[1+i] = Value{Term: m.pointer(r, m.number(0))}
	}
	events, gaps := len(m.Events), len(m.Gaps)
	m.subprogram(later, function.entry)
	m.Timed = append(m.Timed, m.changedSince(events, gaps)...)
	m.loop, m.timers = outer, m.timers[:len(m.timers)-1]
	return true
}
