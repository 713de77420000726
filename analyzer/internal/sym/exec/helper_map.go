package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
)

// mapHelpers models the helpers that look up, update and delete entries.
type mapHelpers struct{ *calls }

func (m *mapHelpers) run(s *state, c *call) bool {
	var model func(s *state, c *call, handle *region, key []Value)
	switch c.model {
	case "map_lookup_elem":
		model = m.lookupElement
	case "map_lookup_percpu_elem":
		model = m.lookupOnCPU
	case "map_update_elem":
		model = m.updateElement
	case "map_delete_elem":
		model = m.deleteElement
	default:
		return false
	}
	m.eachMap(s, c, 1, func(s *state, handle *region) {
		model(s, c, handle, m.useBytes(s, m.arg(c, 2), m.number(handle.backing.keySize())))
	})
	return true
}

// keySize assumes that an inner map which the object does not describe is an array, as nearly all are.
func (st *backing) keySize() int {
	if st.spec == nil {
		return 4
	}
	return st.spec.KeySize
}

func (st *backing) valueSize() int {
	if st.spec == nil {
		return 8
	}
	return st.spec.ValueSize
}

func (m *mapHelpers) lookupElement(s *state, _ *call, handle *region, key []Value) {
	hit := m.search(s, handle, key)
	s.registers[0] = m.pointerOrNull(hit, m.valueOf(s, handle, key))
	if spec := handle.backing.spec; spec != nil && handle.backing.given == nil {
		// A map of maps may hold any map, and so also those that the object puts there and knows by their own names.
		for _, member := range spec.Members {
			s.registers[0] = m.choose(m.chosenBit(), m.pointerOrNull(hit, m.handle(member)), s.registers[0])
		}
	}
}

// lookupOnCPU finds this CPU's value or another's, and nothing for a CPU that does not exist.
// Which number is this CPU's is left open, but one number and key lead to one value.
func (m *mapHelpers) lookupOnCPU(s *state, c *call, handle *region, key []Value) {
	b, st, cpu := m.b, handle.backing, m.useArg(s, c, 3, 32)
	hit := b.And(m.search(s, handle, key), b.Not(m.chosenBit()))
	m.Events[len(m.Events)-1].Hit = hit
	if st.otherCPUs == nil {
		st.otherCPUs = m.newBacking(st.named, nil, m.newArray(Array{Kind: OtherArray}))
	}
	array := st.otherCPUs.array
	other := m.newRegion(region{kind: valueRegion, backing: st.otherCPUs, key: key, row: b.NewRow(array, append([]term.Term{cpu}, b.Row(m.rowOf(handle, key)).Key...), 0)})
	isOther := theory.Present(b, b.NewRow(array, []term.Term{cpu}, 0))
	s.registers[0] = m.choose(isOther, m.pointerOrNull(hit, other), m.pointerOrNull(hit, m.valueOf(s, handle, key)))
}

func (m *mapHelpers) updateElement(s *state, c *call, handle *region, key []Value) {
	b, st := m.b, handle.backing
	data := m.useBytes(s, m.arg(c, 3), m.number(st.valueSize()))
	flags, row := m.useArg(s, c, 4, 64), m.entryRow(handle, key)
	m.emit(s, &Event{Kind: MapWrite, Map: st.named, Outer: handle.key, Key: key, Data: data})
	mode := b.And(flags, b.Const(64, ^uint64(abi.UpdateLocked)))
	exists, unsure := m.hasExactKey(s, handle, key)
	if unsure == nil {
		c.Fail = b.Or(c.Fail, b.And(m.isFull(s, st), b.Not(exists)))
	}
	a := m.try(s, c).refuse(abi.ErrInvalid, b.Ult(m.number(abi.UpdateExisting), mode), m.tooLongPrefix(st, row))
	if st.isArray() {
		a.refuse(abi.ErrTooBig, b.Not(exists))
	}
	a.refuse(abi.ErrExists, b.And(exists, b.Is(mode, abi.UpdateNew)))
	a.refuse(abi.ErrNoEntry, b.And(b.Not(exists), b.Is(mode, abi.UpdateExisting)))
	a.then(func(s *state) {
		if unsure != nil {
			m.flowInto(unsure, data...)
			m.havocBacking(s, unsure, st)
			return
		}
		rest := row
		if st.valueSize() > maxFollowed {
			g := m.tooLong(s, &extent{end: maxFollowed})
			m.flowInto(g, data...)
			rest = m.lostRow(g)
		}
		inPlace := b.And(exists, m.hasAny(flags, abi.UpdateLocked))
		m.when(s, inPlace, func(s *state) {
			value, log := m.valueOf(s, handle, key), m.logOf(s, st)
			log = m.fill(log, value, m.word(0), m.word(st.valueSize()), rest)
			for i, piece := range data {
				log = m.storeCells(s, log, value, m.word(8*i), piece)
			}
			s.setLog(st.log, log)
		})
		m.when(s, b.Not(inPlace), func(s *state) {
			s.setLog(st.log, m.record(Memory{op: opInsert, prev: m.logOf(s, st), row: row, rest: rest, data: data}))
		})
	})
}

// entryRow is the row of the entry that an update or a delete means. A trie ignores the bits behind the prefix.
func (m *mapHelpers) entryRow(handle *region, key []Value) int32 {
	row := m.rowOf(handle, key)
	if handle.backing.isTrie() {
		return m.prefixOf(handle.backing, row).Masked().Row()
	}
	return row
}

func (m *mapHelpers) tooLongPrefix(st *backing, row int32) term.Term {
	if !st.isTrie() {
		return term.False
	}
	return m.b.Not(m.inRange(st, row))
}

// hasExactKey is true where the map has this very key. It returns a Gap for a map in which a change affects other keys too.
func (m *mapHelpers) hasExactKey(s *state, handle *region, key []Value) (exists term.Term, unsure *Gap) {
	switch st := handle.backing; {
	case st.spec == nil:
		unsure = m.gap(s, 0, "changes an inner map of "+st.named.Name+", whose layout the object does not give", "declare the inner map's type in the outer one")
	case st.isTrie():
		return m.hasPrefix(st, m.logOf(s, st), m.rowOf(handle, key)), nil
	case st.section():
		unsure = m.gap(s, 0, "changes "+st.named.Name+" through a helper", "assign to its variables")
	case !st.spec.Type.Known():
		unsure = m.gap(s, 0, "changes "+st.named.Name+", whose type of map is newer than this version of Yaksha", "use a later version")
	default:
		return m.holds(s, handle, key), nil
	}
	return m.forgotten(unsure, 1), unsure
}

func (m *mapHelpers) deleteElement(s *state, c *call, handle *region, key []Value) {
	st, row := handle.backing, m.entryRow(handle, key)
	m.emit(s, &Event{Kind: MapDelete, Map: st.named, Outer: handle.key, Key: key})
	a := m.try(s, c).refuse(abi.ErrInvalid, term.Bool(st.isArray()), m.tooLongPrefix(st, row))
	exists, unsure := m.hasExactKey(s, handle, key)
	a.refuse(abi.ErrNoEntry, m.b.Not(exists)).then(func(s *state) {
		if st.otherCPUs != nil {
			m.havocBacking(s, m.gap(s, 0, "deletes from "+st.named.Name+" after looking at the values of other CPUs", "delete first"), st.otherCPUs)
		}
		if unsure != nil {
			m.havocBacking(s, unsure, st)
		} else {
			s.setLog(st.log, m.record(Memory{op: opDelete, prev: m.logOf(s, st), row: row}))
		}
	})
}
