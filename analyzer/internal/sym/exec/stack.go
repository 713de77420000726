package exec

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

const stackSlots = abi.StackSize / 8

// stackFrame is one function's stack, in slots of 8 bytes.
type stackFrame struct {
	slots [stackSlots]Value
	unset *[stackSlots]Value // what a slot holds before it is set
	low   int                // no slot below this one is set
	epoch int32              // of the only state that may change it
	// sharedAs, if set, names what the frame starts with, which runs that are compared have in common.
	sharedAs string
}

func (m *states) newFrame(s *state) {
	m.epoch++
	s.epoch = m.epoch
	s.frames[s.depth] = &stackFrame{unset: new([stackSlots]Value), low: stackSlots, epoch: s.epoch}
	if m.stacks[s.depth] == nil {
		m.stacks[s.depth] = m.newRegion(region{kind: stackRegion, depth: s.depth})
	}
	s.registers[framePointer] = Value{Term: m.pointer(m.stacks[s.depth], m.number(abi.StackSize))}
}

func (m *states) slot(f *stackFrame, i int) Value {
	if f.slots[i].Term != 0 {
		return f.slots[i]
	}
	if f.unset[i].Term == 0 && f.sharedAs != "" {
		f.unset[i] = m.mark(&Event{Kind: Unset}, m.b.NamedVar(fmt.Sprint(f.sharedAs, i), term.Var{Width: 64}))
	} else if f.unset[i].Term == 0 {
		f.unset[i] = m.mark(&Event{Kind: Unset}, m.anyValue(64))
	}
	return f.unset[i]
}

func (s *state) setSlot(depth, i int, v Value) {
	f := s.frames[depth]
	if f.epoch != s.epoch {
		own := *f
		own.epoch = s.epoch
		f, s.frames[depth] = &own, &own
	}
	f.slots[i], f.low = v, min(f.low, i)
}

func (m *states) joinFrames(x *state, depth int, other *stackFrame, isX term.Term) {
	f := x.frames[depth]
	if f == other {
		return
	}
	for i := min(f.low, other.low); i < stackSlots; i++ {
		if f.slots[i] != other.slots[i] {
			x.setSlot(depth, i, m.choose(isX, m.slot(f, i), m.slot(other, i)))
		}
	}
}

// positions lists where in a frame an access of size bytes at offset may start.
func (m *states) positions(s *state, offset term.Term, size int) []int {
	lo, hi := m.guards.Span(s.path, offset)
	var all []int
	for at := max(lo, 0); at <= min(hi, int64(abi.StackSize-size)); at++ {
		if m.b.Is(offset, uint64(at)) != term.False {
			all = append(all, int(at))
		}
	}
	return all
}

func (m *states) loadStack(s *state, depth int, offset term.Term, size int) Value {
	if at, ok := m.b.Value(offset); ok && at <= uint64(abi.StackSize-size) {
		return m.loadSlots(s.frames[depth], int(at), size)
	}
	var v Value
	for _, at := range m.positions(s, offset, size) {
		if here := m.loadSlots(s.frames[depth], at, size); v.Term == 0 {
			v = here
		} else {
			v = m.choose(m.b.Is(offset, uint64(at)), here, v)
		}
	}
	if v.Term == 0 {
		return Value{Term: m.anyValue(8 * size)}
	}
	return v
}

func (m *states) loadSlots(f *stackFrame, at, size int) Value {
	first := min(size, 8-at%8)
	v := m.slice(m.slot(f, at/8), at%8*8, 8*first)
	if first < size {
		v = m.concat(m.slice(m.slot(f, at/8+1), 0, 8*(size-first)), v)
	}
	return v
}

func (m *states) storeStack(s *state, depth int, offset term.Term, v Value) {
	size := m.b.Width(v.Term) / 8
	if at, ok := m.b.Value(offset); ok && at <= uint64(abi.StackSize-size) {
		m.storeSlots(s, depth, int(at), v)
		return
	}
	for _, at := range m.positions(s, offset, size) {
		f, here := s.frames[depth], m.b.Is(offset, uint64(at))
		before := f.slots[at/8 : (at+size+7)/8]
		if !slices.ContainsFunc(before, func(slot Value) bool { return m.b.Has(slot.Term, term.Pointer) }) {
			m.storeSlots(s, depth, at, m.choose(here, v, m.loadSlots(f, at, size)))
			continue
		}
		// A spilled pointer stays whole on the runs that store elsewhere.
		before = slices.Clone(before)
		m.storeSlots(s, depth, at, v)
		for i, old := range before {
			if slot := at/8 + i; old.Term != 0 {
				s.setSlot(depth, slot, m.choose(here, s.frames[depth].slots[slot], old))
			}
		}
	}
}

func (m *states) storeSlots(s *state, depth, at int, v Value) {
	size := m.b.Width(v.Term) / 8
	if first := 8 - at%8; first < size {
		m.storeSlots(s, depth, at, m.slice(v, 0, 8*first))
		m.storeSlots(s, depth, at+first, m.slice(v, 8*first, 8*(size-first)))
		return
	}
	if size < 8 {
		v = m.combine(m.slot(s.frames[depth], at/8), v, func(old, part term.Term) term.Term {
			return m.b.Replace(old, at%8*8, part)
		})
	}
	s.setSlot(depth, at/8, v)
}
