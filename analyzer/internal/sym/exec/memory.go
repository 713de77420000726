package exec

import (
	"math"

	"yaksha/analyzer/internal/logic/term"
)

// Memory is the history of changes to the packet, its metadata or one map; nil is none.
type Memory struct {
	op          memoryOp
	serial      int32
	blurred     int32 // the most stores at computed offsets that one run has made
	prev, other *Memory
	cond        term.Term
	at          *region // what was stored through
	row, rest   int32
	offset      term.Term
	lo, hi      int64 // bounds on offset
	count, from term.Term
	source      *Memory
	sourceAt    *region
	value       Value
	data        []Value
	stretch     stretch
	sources     term.Term // the provenance of all that it has stored, once summed is set
	summed      bool
}

// stretch sums up the latest changes of a history: from since on, there are only stores, to bytes from lo up to hi.
type stretch struct {
	since  *Memory
	lo, hi int64
}

func (log *Memory) latest() stretch {
	if log == nil {
		return stretch{nil, math.MaxInt64, math.MinInt64}
	}
	return log.stretch
}

func (x stretch) with(lo, hi int64) stretch { return stretch{x.since, min(x.lo, lo), max(x.hi, hi)} }

type memoryOp uint8

const (
	opStore  memoryOp = iota // value at offset
	opMerge                  // prev where cond is true, else other
	opFill                   // count bytes at offset come from row, or are zero if that is negative
	opCopy                   // count bytes at offset were at from in source
	opInsert                 // the key of row has the value data, and beyond that the row rest
	opDelete                 // the key of row has no value
	opForget                 // everything comes from the array numbered row
)

const zeroes = -1

// A store is blurred if its offset may vary by wideSpan. Every later load must be compared with each such store.
const (
	wideSpan   = 256
	maxBlurred = 64
)

func (m *Machine) record(change Memory) *Memory {
	m.nodes++
	change.serial = m.nodes
	change.blurred += max(change.prev.blur(), change.other.blur())
	switch x, y := change.prev.latest(), change.other.latest(); {
	case change.op == opStore:
		change.stretch = x.with(change.lo, change.hi+int64(m.b.Width(change.value.Term)/8))
	case change.op == opMerge && x.since == y.since:
		change.stretch = x.with(y.lo, y.hi)
	default:
		change.stretch = stretch{&change, math.MaxInt64, math.MinInt64}
	}
	return &change
}

func (log *Memory) blur() int32 {
	if log == nil {
		return 0
	}
	return log.blurred
}

func (m *Machine) mergeMemory(isX term.Term, x, y *Memory) *Memory {
	if x == y {
		return x
	}
	return m.record(Memory{op: opMerge, cond: isX, prev: x, other: y})
}

// settled drops from a history the latest merges of which the runs of s took only one side.
func (m *Machine) settled(s *state, log *Memory) *Memory {
	for log != nil && log.op == opMerge {
		switch m.guards.Decide(s.path, log.cond) {
		case term.True:
			log = log.prev
		case term.False:
			log = log.other
		default:
			return log
		}
	}
	return log
}

func (m *Machine) storeCells(s *state, log *Memory, at *region, offset term.Term, v Value) *Memory {
	lo, hi := m.guards.Span(s.path, offset)
	offset, _ = m.b.Choices(offset)
	return m.record(Memory{op: opStore, blurred: int32(term.Bool(hi-lo >= wideSpan)), prev: log, at: at, offset: offset, lo: lo, hi: hi, value: v})
}

func (m *Machine) fill(log *Memory, at *region, offset, count term.Term, row int32) *Memory {
	return m.record(Memory{op: opFill, prev: log, at: at, offset: offset, count: count, row: row})
}

// otherRow is new memory with any contents.
func (m *Machine) otherRow() int32 {
	return m.b.NewRow(m.newArray(Array{Kind: OtherArray}), nil, 0)
}

// rowIn is the row of another array that has the same key.
func (m *Machine) rowIn(array, row int32) int32 {
	var flags term.Flags
	if array < 0 {
		flags = term.Forgotten
	}
	return m.b.NewRow(array, m.b.Row(row).Key, flags)
}

// loadCells reads size bytes, least significant first.
func (m *Machine) loadCells(log *Memory, at *region, offset term.Term, size int) Value {
	if choices, ok := m.b.Choices(offset); ok {
		if n := *m.b.Node(choices); n.Op == term.OpIte {
			return m.choose(n.A, m.loadCells(log, at, n.B, size), m.loadCells(log, at, n.C, size))
		}
	}
	v := m.history(log, at, offset)
	for i := 1; i < size; i++ {
		v = m.concat(m.history(log, at, m.b.Plus(offset, i)), v)
	}
	return v
}

func (m *Machine) cell(log *Memory, at *region, offset term.Term) Value {
	return m.loadCells(log, at, offset, 1)
}

// history is the byte at offset after the changes in log: one choice between the first byte and any other.
func (m *Machine) history(log *Memory, at *region, offset term.Term) Value {
	c := m.recall(log, at, offset)
	if c.cond == term.True {
		return c.Value
	}
	first := Value{Term: m.initial(at, offset)}
	if c.cond == term.False {
		return first
	}
	return m.choose(c.cond, c.Value, first)
}

// recollection is what a byte was set to, on the runs on which cond is true.
type recollection struct {
	cond term.Term
	Value
}

// either is x where isX is true, and y elsewhere.
func (m *Machine) either(isX term.Term, x, y recollection) recollection {
	c := recollection{m.b.Ite(isX, x.cond, y.cond), x.Value}
	if x.cond == term.False {
		c.Value = y.Value
	} else if y.cond != term.False {
		c.Value = m.choose(isX, x.Value, y.Value)
	}
	return c
}

func (m *Machine) recall(log *Memory, at *region, offset term.Term) (c recollection) {
	if lo, hi := m.b.SignedRange(offset); hi < log.latest().lo || lo >= log.latest().hi {
		log = log.latest().since
	}
	if log == nil {
		return c
	}
	m.recalls++
	// A remembered answer every few changes keeps long histories linear.
	key, remember := term.Key{A: uint32(log.serial), B: uint32(at.number), C: uint32(offset)}, log.op == opMerge || log.serial%16 == 0
	if remember {
		if c, ok := m.cells.Get(key); ok {
			return c
		}
	}
	switch log.op {
	case opMerge:
		c = m.either(log.cond, m.recall(log.prev, at, offset), m.recall(log.other, at, offset))
	case opForget:
		c = recollection{term.True, m.cellOf(m.rowIn(log.row, at.row), offset)}
	default:
		hit, stored := m.effect(log, at, offset)
		if c = (recollection{term.True, stored}); hit == term.False {
			c = m.recall(log.prev, at, offset)
		} else if hit != term.True {
			c = m.either(hit, c, m.recall(log.prev, at, offset))
		}
	}
	if remember {
		m.cells.Put(key, c)
	}
	return c
}

// effect says where one change sets the byte at offset, and to what.
func (m *Machine) effect(change *Memory, at *region, offset term.Term) (hit term.Term, v Value) {
	switch change.op {
	case opStore:
		if lo, hi := m.b.SignedRange(offset); hi < change.lo || lo >= change.hi+8 {
			return term.False, v
		}
		if hit, v = m.pickByte(offset, change.offset, change.value); hit != term.False {
			hit = m.b.And(hit, m.sameElement(at, change.at))
		}
	case opFill, opCopy:
		distance := m.b.Offset(m.b.Sub(offset, change.offset))
		switch hit = m.b.And(m.b.Ult(distance, change.count), m.sameElement(at, change.at)); {
		case hit == term.False:
		case change.op == opCopy:
			v = m.cell(change.source, change.sourceAt, m.b.Offset(m.b.Add(change.from, distance)))
		case change.row == zeroes:
			v.Term = m.b.Const(8, 0)
		default:
			v = m.cellOf(change.row, offset)
		}
	case opInsert:
		// A pointer from before the update still leads to the element that it replaced.
		if at.store.replaces && at.serial < change.serial {
			return term.False, v
		}
		if hit = m.b.SameKey(at.row, change.row); hit != term.False {
			v = m.insertedByte(change, offset)
		}
	default:
	}
	return hit, v
}

// pickByte returns the byte of v, which lies at start, that is at offset.
func (m *Machine) pickByte(offset, start term.Term, v Value) (hit term.Term, picked Value) {
	base, k := m.b.Split(offset)
	startBase, startK := m.b.Split(start)
	delta, size := int(int32(k-startK)), m.b.Width(v.Term)/8
	if base == startBase {
		if delta < 0 || delta >= size {
			return term.False, picked
		}
		return term.True, m.slice(v, 8*delta, 8)
	}
	distance := m.b.Offset(m.b.Sub(startBase, base))
	for i := range size {
		if here := m.b.Is(distance, uint64(uint32(delta-i))); here == term.False {
			continue
		} else if hit == term.False {
			hit, picked = here, m.slice(v, 8*i, 8)
		} else {
			hit, picked = m.b.Or(hit, here), m.choose(here, m.slice(v, 8*i, 8), picked)
		}
	}
	return hit, picked
}

func (m *Machine) insertedByte(change *Memory, offset term.Term) Value {
	if k, ok := m.b.Value(offset); ok && k/8 < uint64(len(change.data)) && int(k%8*8) < m.b.Width(change.data[k/8].Term) {
		return m.slice(change.data[k/8], int(k%8*8), 8)
	}
	v := m.cellOf(change.rest, offset)
	for i, piece := range change.data {
		if hit, picked := m.pickByte(offset, m.word(8*i), piece); hit != term.False {
			v = m.choose(hit, picked, v)
		}
	}
	return v
}

// sameElement is true where two regions of one memory are the same bytes.
func (m *Machine) sameElement(x, y *region) term.Term {
	if x == y {
		return term.True
	}
	same := m.b.SameKey(x.row, y.row)
	if same == term.False || !x.store.replaces {
		return same
	}
	if x.serial < y.serial {
		x, y = y, x
	}
	return m.b.And(same, m.b.Not(m.replaced(x.log, x.row, y.serial, map[*Memory]term.Term{})))
}

// replaced is true where the key of row was inserted by a change later than since.
func (m *Machine) replaced(log *Memory, row, since int32, seen map[*Memory]term.Term) term.Term {
	if log == nil || log.serial <= since {
		return term.False
	}
	m.recalls++
	t, ok := seen[log]
	if !ok {
		if t = m.replaced(log.prev, row, since, seen); log.op == opMerge {
			t = m.b.Ite(log.cond, t, m.replaced(log.other, row, since, seen))
		} else if log.op == opInsert {
			t = m.b.Or(t, m.b.SameKey(row, log.row))
		}
		seen[log] = t
	}
	return t
}

// present is true where the key of row has a value after the changes in log.
func (m *Machine) present(log *Memory, row int32) term.Term {
	for log != nil && log.op != opMerge && log.op < opInsert {
		log = log.prev
	}
	if log == nil {
		return m.presentIn(m.world, m.storeOf(row), row)
	}
	m.recalls++
	key := term.Key{A: uint32(log.serial), B: uint32(row)}
	t, ok := m.keys.Get(key)
	if !ok {
		switch log.op {
		case opMerge:
			t = m.b.Ite(log.cond, m.present(log.prev, row), m.present(log.other, row))
		case opForget:
			t = m.b.Select(m.rowIn(log.row, row), m.word(0), 1)
		default:
			t = m.b.Ite(m.b.SameKey(row, log.row), term.Bool(log.op == opInsert), m.present(log.prev, row))
		}
		m.keys.Put(key, t)
	}
	return t
}
