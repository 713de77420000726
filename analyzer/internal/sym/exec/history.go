package exec

import (
	"math"

	"yaksha/analyzer/internal/logic/term"
)

// histories answers loads from the change logs of the packet, the metadata and the maps.
//
// A load walks its log from the newest change back, and builds one if-then-else for each change that may alias it.
// After `p[i] = 1; p[4] = 2`, p[4] is 2, and p[5] is `i == 5 ? 1 : p0[5]`. Answers are memoized at joins, which keeps a
// load linear in the size of the log and not in the number of paths through it.
type histories struct {
	recorder
	longHistory

	startsWith startingContents
	logs       []*backing // by the index of their log in a state
	shares     map[share]*Memory
	cells      term.Memo[storedByte] // by change, region and offset
	keys       term.Memo[term.Term]  // whether a key is present, by change and row
	logReads   int                   // how many changes have been looked at, which is what the budget counts
}

// startingContents is what a load finds at the end of a log. That may be what an earlier run left in its own logs.
type startingContents interface {
	initial(r *region, offset term.Term) term.Term
	initiallyPresent(row int32) term.Term
}

// Memory is the log of changes to the packet, its metadata or one map, as its newest change. Nil is the empty log.
// Which members are set depends on op.
type Memory struct {
	op     memoryOp
	serial int32 // greater than that of every earlier change
	prev   *Memory

	cond  term.Term // of a join
	other *Memory

	at     *region   // what was stored through
	offset term.Term // 32 bits
	lo, hi int64     // bounds on offset
	value  Value
	count  term.Term // bytes of a fill or a copy

	source   *Memory // of a copy, with its region and its offset
	sourceAt *region
	from     term.Term

	row, rest int32
	data      []Value // of an insert, in pieces of 8 bytes

	// These describe the whole log.
	wideStores int32 // the most wide stores that one run has made
	recent     storeSpan
	shortcut   shortcut
	long       bool      // see longHistory
	computed   bool      // some change is at an offset that is no choice between a few constants
	sources    term.Term // the provenance of all that it has stored, once summed is set
	summed     bool
}

// storeSpan says that all changes after since are plain stores to the bytes from lo up to hi.
// A load outside that range skips them in one step.
type storeSpan struct {
	since  *Memory
	lo, hi int64
}

func (log *Memory) recentStores() storeSpan {
	if log == nil {
		return storeSpan{nil, math.MaxInt64, math.MinInt64}
	}
	return log.recent
}

func (x storeSpan) with(lo, hi int64) storeSpan {
	return storeSpan{x.since, min(x.lo, lo), max(x.hi, hi)}
}

type memoryOp uint8

const (
	opStore  memoryOp = iota // value at offset
	opJoin                   // prev where cond is true, else other
	opFill                   // count bytes at offset come from row, or are zero if that is negative
	opCopy                   // count bytes at offset were at from in source
	opInsert                 // the key of row has the value data, and beyond that the row rest
	opDelete                 // the key of row has no value
	opHavoc                  // everything comes from the array numbered row
)

const zeroes = -1

// A store is wide if its offset may vary by wideSpan or more. Every later load must be compared with each wide store,
// so after maxWideStores of them a map is havocked.
const (
	wideSpan      = 256
	maxWideStores = 64
)

// record numbers a change, and makes it the newest of its log.
func (m *histories) record(change Memory) *Memory {
	m.changes++
	change.serial, change.shortcut = m.changes, m.shortcutOf(&change)
	_, fixed := m.b.Choices(change.offset)
	change.long, change.computed = m.isLong(), change.offset != 0 && !fixed || change.prev.isComputed() || change.other.isComputed()
	change.wideStores += max(change.prev.wideStoreCount(), change.other.wideStoreCount())
	switch x, y := change.prev.recentStores(), change.other.recentStores(); {
	case change.op == opStore:
		change.recent = x.with(change.lo, change.hi+int64(m.b.Width(change.value.Term)/8))
	case change.op == opJoin && x.since == y.since:
		change.recent = x.with(y.lo, y.hi)
	default:
		change.recent = storeSpan{&change, math.MaxInt64, math.MinInt64}
	}
	return &change
}

func (log *Memory) wideStoreCount() int32 {
	if log == nil {
		return 0
	}
	return log.wideStores
}

func (log *Memory) isComputed() bool { return log != nil && log.computed }

func (m *histories) joinMemory(isX term.Term, x, y *Memory) *Memory {
	if x == y {
		return x
	}
	return m.record(Memory{op: opJoin, cond: isX, prev: x, other: y})
}

// refineLog drops the newest joins from a log, as long as all runs of s came through one side.
func (m *histories) refineLog(s *state, log *Memory) *Memory {
	for log != nil && log.op == opJoin {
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

func (m *histories) storeCells(s *state, log *Memory, at *region, offset term.Term, v Value) *Memory {
	lo, hi := m.guards.Span(s.path, offset)
	offset, _ = m.b.Choices(offset)
	return m.record(Memory{op: opStore, wideStores: int32(term.Bool(hi-lo >= wideSpan)), prev: log, at: at, offset: offset, lo: lo, hi: hi, value: v})
}

func (m *histories) fill(log *Memory, at *region, offset, count term.Term, row int32) *Memory {
	return m.record(Memory{op: opFill, prev: log, at: at, offset: offset, count: count, row: row})
}

// loadCells reads size bytes, least significant first.
func (m *histories) loadCells(log *Memory, at *region, offset term.Term, size int) Value {
	if choices, ok := m.b.Choices(offset); ok {
		if n := *m.b.Node(choices); n.Op == term.OpIte {
			return m.choose(n.A, m.loadCells(log, at, n.B, size), m.loadCells(log, at, n.C, size))
		}
	}
	v := m.byteAt(log, at, offset)
	for i := 1; i < size; i++ {
		v = m.concat(m.byteAt(log, at, m.b.Plus(offset, i)), v)
	}
	return v
}

func (m *histories) cell(log *Memory, at *region, offset term.Term) Value {
	return m.loadCells(log, at, offset, 1)
}

// byteAt is the byte at offset after the changes in log: what was stored there if anything was, and else what it started as.
func (m *histories) byteAt(log *Memory, at *region, offset term.Term) Value {
	c := m.readLog(log, at, offset)
	if c.cond == term.True {
		return c.Value
	}
	first := Value{Term: m.startsWith.initial(at, offset)}
	if c.cond == term.False {
		return first
	}
	return m.choose(c.cond, c.Value, first)
}

// storedByte is what a byte was set to, on the runs on which cond is true.
type storedByte struct {
	cond term.Term
	Value
}

// chooseStored is x where isX is true, and y elsewhere.
func (m *histories) chooseStored(isX term.Term, x, y storedByte) storedByte {
	c := storedByte{m.b.Ite(isX, x.cond, y.cond), x.Value}
	if x.cond == term.False {
		c.Value = y.Value
	} else if y.cond != term.False {
		c.Value = m.choose(isX, x.Value, y.Value)
	}
	return c
}

// readLog finds what the changes in log have stored in the byte at offset.
func (m *histories) readLog(log *Memory, at *region, offset term.Term) (c storedByte) {
	if log = m.latestAt(log, offset); log == nil {
		return c
	}
	if m.isRecalled(log, at, offset) {
		return m.recall(log, offset)
	}
	m.logReads++
	// Memoizing at every join and at every 16th change keeps loads linear, and the table small.
	key, remember := term.Key{A: uint32(log.serial), B: uint32(at.number), C: uint32(offset)}, log.op == opJoin || log.serial%16 == 0
	if remember {
		if c, ok := m.cells.Get(key); ok {
			return c
		}
	}
	switch log.op {
	case opJoin:
		c = m.chooseStored(log.cond, m.readLog(log.prev, at, offset), m.readLog(log.other, at, offset))
	case opHavoc:
		c = storedByte{term.True, m.cellOf(m.rowIn(log.row, at.row), offset)}
	default:
		hit, stored := m.effectOn(log, at, offset)
		c = (storedByte{term.True, stored})
		if hit == term.False {
			c = m.readLog(log.prev, at, offset)
		} else if hit != term.True {
			c = m.chooseStored(hit, c, m.readLog(log.prev, at, offset))
		}
	}
	if remember {
		m.cells.Put(key, c)
	}
	return c
}

// effectOn says where one change sets the byte at offset, and to what.
func (m *histories) effectOn(change *Memory, at *region, offset term.Term) (hit term.Term, v Value) {
	switch change.op {
	case opStore:
		if lo, hi := m.b.SignedRange(offset); hi < change.lo || lo >= change.hi+8 {
			return term.False, v
		}
		hit, v = m.pickByte(offset, change.offset, change.value)
		if hit != term.False {
			hit = m.b.And(hit, m.sameElement(at, change.at))
		}
	case opFill, opCopy:
		distance := m.b.Offset(m.b.Sub(offset, change.offset))
		hit = m.b.And(m.b.Ult(distance, change.count), m.sameElement(at, change.at))
		switch {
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
		if at.backing.replaces && at.serial < change.serial {
			return term.False, v
		}
		hit = m.b.SameKey(at.row, change.row)
		if hit != term.False {
			v = m.insertedByte(change, offset)
		}
	default:
	}
	return hit, v
}

// pickByte returns the byte of v, which lies at start, that is at offset.
func (m *histories) pickByte(offset, start term.Term, v Value) (hit term.Term, picked Value) {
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

func (m *histories) insertedByte(change *Memory, offset term.Term) Value {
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
func (m *histories) sameElement(x, y *region) term.Term {
	if x == y {
		return term.True
	}
	same := m.b.SameKey(x.row, y.row)
	if same == term.False || !x.backing.replaces {
		return same
	}
	if x.serial < y.serial {
		x, y = y, x
	}
	return m.b.And(same, m.b.Not(m.replaced(x.log, x.row, y.serial, map[*Memory]term.Term{})))
}

// replaced is true where the key of row was inserted by a change later than since.
func (m *histories) replaced(log *Memory, row, since int32, seen map[*Memory]term.Term) term.Term {
	if log == nil || log.serial <= since {
		return term.False
	}
	m.logReads++
	t, ok := seen[log]
	if !ok {
		t = m.replaced(log.prev, row, since, seen)
		if log.op == opJoin {
			t = m.b.Ite(log.cond, t, m.replaced(log.other, row, since, seen))
		} else if log.op == opInsert {
			t = m.b.Or(t, m.b.SameKey(row, log.row))
		}
		seen[log] = t
	}
	return t
}

// present is true where the key of row has a value after the changes in log.
func (m *histories) present(log *Memory, row int32) term.Term {
	for log != nil && log.op != opJoin && log.op < opInsert {
		log = log.prev
	}
	if log == nil {
		return m.startsWith.initiallyPresent(row)
	}
	m.logReads++
	key := term.Key{A: uint32(log.serial), B: uint32(row)}
	t, ok := m.keys.Get(key)
	if !ok {
		switch log.op {
		case opJoin:
			t = m.b.Ite(log.cond, m.present(log.prev, row), m.present(log.other, row))
		case opHavoc:
			t = m.b.Select(m.rowIn(log.row, row), m.word(0), 1)
		default:
			t = m.b.Ite(m.b.SameKey(row, log.row), term.Bool(log.op == opInsert), m.present(log.prev, row))
		}
		m.keys.Put(key, t)
	}
	return t
}

// copyAcross is log after count bytes of another memory have been copied to it.
func (m *histories) copyAcross(log *Memory, to *region, offset term.Term, source *Memory, from *region, sourceOffset, count term.Term) *Memory {
	return m.record(Memory{op: opCopy, prev: log, at: to, offset: offset, count: count, source: source, sourceAt: from, from: sourceOffset})
}
