package exec

import (
	"math/bits"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// How many bytes of one key, value or buffer are followed one by one: in all, and of those that only some runs touch.
const (
	maxFollowed  = 512
	maxUncertain = 128
)

// extent is the bytes of a buffer that a helper touches. The first are followed exactly, in pieces, and the rest in bulk.
// A size between 8 and 10 gives one piece of 8 bytes, and two of one byte that only some runs touch.
type extent struct {
	pieces []piece
	end    int       // of the last piece
	size   term.Term // 64 bits
	most   int       // bounds size
	more   term.Term // true where size goes beyond end
	rest   Value     // has the provenance of what was read beyond end
}

// piece is up to 8 bytes, which cross no multiple of 8, and are touched where cond is true.
type piece struct {
	at, size int
	cond     term.Term
}

// extent divides size bytes, which the verifier has made sure that each of the buffers can hold.
func (m *pointerAccess) extent(s *state, size term.Term, buffers ...Value) *extent {
	return m.extentUpTo(s, maxUncertain, size, buffers...)
}

// extentUpTo follows up to uncertain of the bytes that only some runs touch.
func (m *pointerAccess) extentUpTo(s *state, uncertain uint64, size term.Term, buffers ...Value) *extent {
	least, most := m.guards.Range(s.path, size)
	for _, p := range buffers {
		most = min(most, max(least, m.room(s, p)))
	}
	e := &extent{size: size, most: int(min(most, 1<<lengthBits))}
	step := 1 << min(bits.TrailingZeros64(^m.b.Node(size).Zeros), 3)
	limit := int(min(most, min(least, maxFollowed)+uncertain, maxFollowed))
	for e.end < limit {
		p := piece{e.end, step, term.True}
		if uint64(e.end) < least {
			p.size = int(min(least-uint64(e.end), 8))
		} else {
			p.size = step - e.end%step
			p.cond = m.b.Ult(m.number(e.end), size)
		}
		e.pieces, e.end = append(e.pieces, p), e.end+p.size
	}
	if most > uint64(e.end) {
		e.more = m.b.Ult(m.number(e.end), size)
	}
	return e
}

// room bounds the number of bytes from p to the end of what it points into.
func (m *pointerAccess) room(s *state, p Value) uint64 {
	const unbounded = 1 << 32
	n := *m.b.Node(p.Term)
	if n.Op != term.OpPtr {
		return unbounded
	}
	lo, _ := m.guards.Span(s.path, m.b.Offset(n.A))
	switch r := m.regions[n.K]; {
	case r.kind == stackRegion:
		return uint64(max(abi.StackSize-max(lo, 0), 0))
	case r.kind == valueRegion && r.backing.spec != nil:
		return uint64(max(int64(r.backing.spec.ValueSize)-max(lo, 0), 0))
	}
	return unbounded
}

// read loads each piece of e. What lies beyond them counts as used.
func (m *pointerAccess) read(s *state, p Value, e *extent) []Value {
	values := make([]Value, len(e.pieces))
	for i, piece := range e.pieces {
		values[i].Term = m.b.Const(8*piece.size, 0)
		m.within(s, piece.cond, func() {
			values[i] = m.refine(s, m.load(s, p, piece.at, piece.size))
		})
	}
	if e.more == term.False {
		return values
	}
	for _, t := range m.follow(s, p) {
		m.within(s, m.b.And(e.more, t.cond), func() {
			rest := m.readRest(s, t, e)
			m.mayUse(s, m.tooLong(s, e), rest)
			e.rest = m.madeFrom(m.number(0), e.rest, rest)
		})
	}
	return values
}

func (m *pointerAccess) restCount(e *extent) term.Term { return m.b.Offset(m.b.Plus(e.size, -e.end)) }

// readRest has the provenance of the bytes beyond the pieces of e.
func (m *pointerAccess) readRest(s *state, t target, e *extent) Value {
	if t.region == nil {
		m.gap(s, ReadsPacket, lostPointer, simplify)
		return Value{}
	}
	var load *Event
	switch r, offset := t.region, m.offsetIn(s, t, e.end); {
	case r.kind == stackRegion && r.depth <= s.depth:
		from, to := m.restOnStack(s, offset, e)
		return m.madeFrom(m.number(0), s.frames[r.depth].slots[from/8:(to+7)/8]...)
	case r.kind == packetRegion:
		load = m.touchPacket(s, Read, offset, m.restCount(e))
	case r.kind == valueRegion:
		stored := m.stored(m.logOf(s, r.backing))
		if r.backing.named == nil || r.backing.section() {
			return stored
		}
		load = m.emit(s, &Event{Kind: MapLoad, Map: r.backing.named, Through: stored.From})
	default:
		return Value{}
	}
	return Value{From: m.marker(load, 64)}
}

// restOnStack bounds the bytes of a frame that lie beyond the pieces of e, from offset on.
func (m *pointerAccess) restOnStack(s *state, offset term.Term, e *extent) (from, to int) {
	lo, hi := m.guards.Span(s.path, offset)
	from = int(min(max(lo, 0), abi.StackSize))
	return from, max(from, int(min(hi+int64(e.most-e.end), abi.StackSize)))
}

// write stores values in the pieces of e. What lies beyond them is forgotten.
func (m *pointerAccess) write(s *state, p Value, e *extent, values []Value) {
	for i, piece := range e.pieces {
		m.when(s, piece.cond, func(s *state) { m.store(s, p, piece.at, values[i]) })
	}
	m.when(s, e.more, func(s *state) {
		m.eachTarget(s, p, func(s *state, t target) { m.havocRest(s, t, e) })
	})
}

func (m *pointerAccess) havocRest(s *state, t target, e *extent) {
	if t.region == nil {
		m.storeAnywhere(s, e.rest)
		return
	}
	g, offset, count := m.tooLong(s, e), m.offsetIn(s, t, e.end), m.restCount(e)
	m.flowInto(g, e.rest)
	written := Value{From: m.outputOf(g, m.number(0)).From}
	switch r := t.region; r.kind {
	case packetRegion:
		m.touchPacket(s, Write, offset, count).Value = written
		s.packet = m.fill(s.packet, r, offset, count, m.lostRow(g))
	case metaRegion:
		s.meta = m.fill(s.meta, r, offset, count, m.lostRow(g))
	case valueRegion:
		m.wroteValue(s, r, written)
		s.setLog(r.backing.log, m.fill(m.logOf(s, r.backing), r, offset, count, m.lostRow(g)))
	case stackRegion:
		if from, to := m.restOnStack(s, offset, e); r.depth <= s.depth {
			m.havocStack(s, g, r.depth, from, to)
		}
	default:
	}
}

func (m *pointerAccess) copyBytes(s *state, to, from Value, size term.Term) {
	e := m.extent(s, size, to, from)
	m.write(s, to, e, m.read(s, from, e))
}

func (m *pointerAccess) clearBytes(s *state, p Value, size term.Term) {
	e := m.extent(s, size, p)
	values := make([]Value, len(e.pieces))
	for i, piece := range e.pieces {
		values[i].Term = m.b.Const(8*piece.size, 0)
	}
	m.write(s, p, e, values)
}

// useBytes reads size bytes, all of which matter to the helper. Those that a run does not touch are zero.
func (m *pointerAccess) useBytes(s *state, p Value, size term.Term) []Value {
	e := m.extent(s, size, p)
	values := m.read(s, p, e)
	for i, piece := range e.pieces {
		values[i].Term = m.b.Scalar(values[i].Term)
		values[i] = m.choose(piece.cond, values[i], Value{Term: m.b.Const(8*piece.size, 0)})
		values[i].Term = m.matched(s.path, "argument", values[i].Term)
	}
	if last := len(values) - 1; e.rest.From != 0 {
		values[last] = m.madeFrom(values[last].Term, values[last], e.rest)
	}
	m.use(s, values...)
	return values
}
