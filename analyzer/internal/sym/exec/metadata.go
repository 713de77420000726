package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// In the kernel the metadata lies in the packet's headroom, right in front of the start, and moves with the start.
// Here it has a memory of its own, indexed from the start, so that the usual program pays nothing for it.
// Bytes are copied between the two memories only when the metadata gives them up or takes them over,
// and only where the run can tell: once it has stored metadata, or popped bytes of the packet into the headroom.
//
// For example, with 4 bytes of metadata, moving the start by 14 and back leaves the metadata in bytes 10 to 13.

// loadMeta counts as a read of the context's data_meta.
func (m *regionAccess) loadMeta(s *state, offset term.Term, size int) Value {
	v := m.loadCells(s.meta, m.meta, offset, size)
	v.Term = m.unlessMetaLost(s, v.Term, func(g *Gap) term.Term { return m.forgotten(g, 8*size) })
	return m.madeFrom(v.Term, m.mark(m.emit(s, &Event{Kind: Read, Field: m.field("data_meta"), Shift: -1, Through: v.From}), v.Term))
}

func (m *regionAccess) storeMeta(s *state, offset term.Term, v Value) {
	m.emit(s, &Event{Kind: Write, Field: m.field("data_meta"), Shift: -1, Value: v})
	s.meta, s.scalars[headroomUsed] = m.storeCells(s, s.meta, m.meta, offset, v), term.True
}

// unlessMetaLost is t, or else lost on a kernel that leaves the metadata behind when a TC helper moves the start.
func (m *regionAccess) unlessMetaLost(s *state, t term.Term, lost func(*Gap) term.Term) term.Term {
	older, g := m.unusualRuns(s, s.scalars[slid], "uses the metadata after a helper has moved the packet's start, which older kernels do not carry it along with",
		"copy the metadata before the call")
	if g == nil {
		return t
	}
	return m.b.Ite(m.b.And(older, m.forgotten(g, 1)), lost(g), t)
}

// leaveMeta copies the metadata to the place that it has in the headroom, and returns that change.
func (m *regionAccess) leaveMeta(s *state) *Memory {
	size := m.scalar(s, metaSize)
	s.packet = m.copyAcross(s.packet, m.packet, m.fromHead(s, m.negate(size)), s.meta, m.meta, m.b.Offset(m.negate(size)), m.b.Offset(size))
	return s.packet
}

// moveMeta is the metadata's part in moving the start by delta.
func (m *regionAccess) moveMeta(s *state, delta term.Term) {
	uncovers := m.guards.Decide(s.path, m.below(delta, 0))
	m.when(s, s.scalars[headroomUsed], func(s *state) {
		change := m.leaveMeta(s)
		m.within(s, uncovers, func() {
			least, _ := m.guards.Span(s.path, m.b.Offset(delta))
			m.uncovered = append(m.uncovered, uncoveredMeta{m.point(s), change, m.fromHead(s, m.number(0)), int(min(-least, abi.MaxMetadata))})
		})
	})
	s.scalars[headroomUsed] = m.b.Or(s.scalars[headroomUsed], m.guards.Decide(s.path, m.exceeds(delta, 0)))
}

// resizeMeta gives the metadata a new size. What it gains are the bytes that lay in front of it.
func (m *regionAccess) resizeMeta(s *state, size term.Term) {
	m.when(s, s.scalars[headroomUsed], func(s *state) {
		m.leaveMeta(s)
		gained := m.b.Sub(size, m.scalar(s, metaSize))
		count := m.b.Ite(m.exceeds(gained, 0), m.b.Offset(gained), m.word(0))
		s.meta = m.copyAcross(s.meta, m.meta, m.b.Offset(m.negate(size)), s.packet, m.packet, m.fromHead(s, m.negate(size)), count)
	})
	s.scalars[metaSize] = size
}

// uncoveredMeta is a move of the start that made old metadata part of the packet again.
type uncoveredMeta struct {
	Point
	change *Memory   // that put the metadata in the packet
	end    term.Term // of those bytes
	most   int       // bounds their number
}

// reportUncoveredMeta records as writes the bytes of the packet that still hold old metadata when the runs end.
// Nearly every program that pushes a header fills it at once, and that must not count as two updates.
func (m *regionAccess) reportUncoveredMeta(s *state) {
	const word = 4 // the metadata is made of these
	b := m.b
	for _, u := range m.uncovered {
		m.site = u.Site
		for distance := word; distance < u.most+word; distance += word {
			for i := range word {
				offset := b.Plus(u.end, i-distance)
				inside := b.And(b.Sle(m.word(0), offset), b.Sle(m.fromHead(s, m.number(0)), offset))
				if inside == term.False {
					continue
				}
				m.within(s, b.All(inside, u.Path.All, m.lastSetBy(s.packet, u.change, offset, map[*Memory]term.Term{})), func() {
					m.emit(s, &Event{Kind: Write, Offset: offset, Size: 1, Frame: m.packetFrame(s), Value: m.cell(s.packet, m.packet, offset)})
				})
			}
		}
	}
}

// lastSetBy is true where, of all the changes in log, change is the last to set the packet's byte at offset.
func (m *regionAccess) lastSetBy(log, change *Memory, offset term.Term, seen map[*Memory]term.Term) term.Term {
	if log == nil || log.serial < change.serial {
		return term.False
	}
	t, ok := seen[log]
	if ok {
		return t
	}
	switch log.op {
	case opJoin:
		t = m.b.Ite(log.cond, m.lastSetBy(log.prev, change, offset, seen), m.lastSetBy(log.other, change, offset, seen))
	case opHavoc:
		t = m.forgotten(m.lostRows[-1-log.row], 1)
	default:
		t, _ = m.effectOn(log, m.packet, offset)
		if log != change {
			t = m.b.And(m.b.Not(t), m.lastSetBy(log.prev, change, offset, seen))
		}
	}
	seen[log] = t
	return t
}
