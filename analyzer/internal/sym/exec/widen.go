package exec

import "yaksha/analyzer/internal/logic/term"

// drift is how a register or a stack slot changes from round to round.
type drift struct {
	bytes uint8 // those that change
	// A pointer that stays in its region may stand still, only advance, or move either way.
	pointer, advances, wanders bool
	lost                       *Event
	unset                      uint64 // the bits of a slot that no round sets, and nothing before
	halves                     [2]invariant
}

// widener finds what the rounds of one loop change.
type widener struct {
	m         *Machine
	gap       *Gap
	entry     *state
	registers [12]drift
	slots     [maxFrames][stackSlots]drift
	scalars   [scalarCount]bool
	context   map[int]bool
	logs      map[int]bool
	stores    int // how many there were before the loop
	packet    bool
	meta      bool
	written   *stretch // if set, rounds store only to these bytes of the packet
	settled   bool     // all that changes is known
}

// widen returns the entry state, less all that rounds are known to change.
func (w *widener) widen() *state {
	m, s := w.m, w.m.fork(w.entry)
	for r := range s.registers {
		if d := &w.registers[r]; d.bytes != 0 {
			s.registers[r] = w.blur(m.register(s, uint8(r)), d)
		}
	}
	for depth := range s.depth + 1 {
		for i := range stackSlots {
			if d := &w.slots[depth][i]; d.bytes != 0 {
				s.setSlot(depth, i, w.blurSlot(s.frames[depth], i, d))
			}
		}
	}
	for which, changes := range w.scalars {
		if changes {
			m.forgetScalar(s, w.gap, which)
		}
	}
	for i, t := range s.context {
		if w.context[i] {
			m.swallow(w.gap, s.member(i))
			s.setMember(i, m.outOf(w.gap, m.forgotten(w.gap, m.b.Width(t))))
		}
	}
	if w.logs[allMaps] {
		m.forgetMaps(s, w.gap)
	}
	for i := allMaps + 1; i < len(m.logs); i++ {
		if w.logs[i] {
			m.forgetStore(s, w.gap, m.logs[i])
		}
	}
	if part := w.written; part != nil {
		s.packet = m.fill(s.packet, m.packet, m.word(int(part.lo)), m.word(int(part.hi-part.lo)), m.lostRow(w.gap))
	} else if w.packet {
		s.packet = m.forgetMemory(w.gap, s.packet)
	}
	if w.meta {
		s.meta = m.forgetMemory(w.gap, s.meta)
	}
	return s
}

// maxOffsetBits is the verifier's bound on how far a pointer moves.
const maxOffsetBits = 29

// blurSlot keeps apart the bytes that are still unset. A counter may well share its slot with some.
func (w *widener) blurSlot(f *frame, slot int, d *drift) Value {
	b, v := w.m.b, w.m.slot(f, slot)
	d.unset = 0
	for i := 0; i < 8 && f.unset[slot].Term != 0; i++ {
		if d.bytes>>i&1 == 0 && b.Extract(v.Term, 8*i, 8) == b.Extract(f.unset[slot].Term, 8*i, 8) {
			d.unset |= 0xff << (8 * i)
		}
	}
	blurred := w.blur(v, d)
	if d.unset != 0 {
		blurred.From = b.Or(b.And(blurred.From, b.Const(64, ^d.unset)), b.And(f.unset[slot].From, b.Const(64, d.unset)))
	}
	return blurred
}

// changing is the provenance of the bits of v that are not left unset.
func (w *widener) changing(v Value, d *drift) term.Term {
	if v.From == 0 || d.unset == 0 {
		return v.From
	}
	return w.m.marked(w.m.b.And(v.From, w.m.b.Const(64, ^d.unset)))
}

func (w *widener) blur(v Value, d *drift) Value {
	m, b := w.m, w.m.b
	var blurred term.Term
	switch n := *b.Node(m.guards.Refine(w.entry.path, v.Term)); {
	case d.pointer && d.wanders:
		blurred = b.Ptr(int(n.K), n.B, b.SignExt(m.forgotten(w.gap, 32), 64))
	case d.pointer && d.advances:
		blurred = b.Ptr(int(n.K), n.B, b.Add(n.A, b.Resize(m.forgotten(w.gap, maxOffsetBits), 64)))
	case d.pointer:
		blurred = b.Ptr(int(n.K), n.B, n.A)
	default:
		blurred = m.forgotten(w.gap, 64)
		for i := range 8 {
			if d.bytes>>i&1 == 0 {
				blurred = b.Replace(blurred, 8*i, b.Extract(v.Term, 8*i, 8))
			}
		}
		for i, half := range d.halves {
			if t, ok := w.anyWithin(half, b.Extract(v.Term, 32*i, 32)); ok {
				blurred = b.Replace(blurred, 32*i, t)
			}
		}
	}
	d.lost = lostAt(w.gap)
	d.lost.Through = w.changing(v, d)
	return m.mark(d.lost, blurred)
}

// learn compares the states before and after a round, and reports whether anything more changed.
func (w *widener) learn(start, back *state) bool {
	m, more := w.m, false
	note := func(known *bool, changed bool) {
		more = more || changed && !*known
		*known = *known || changed
	}
	for r, v := range back.registers {
		if v.Term != 0 {
			more = w.compare(&w.registers[r], back, start.registers[r], v) || more
		}
	}
	for depth := range start.depth + 1 {
		for i := range stackSlots {
			if f, after := start.frames[depth], back.frames[depth]; f.slots[i] != after.slots[i] {
				more = w.compare(&w.slots[depth][i], back, m.slot(f, i), m.slot(after, i)) || more
			}
		}
	}
	if w.swallowStores(start, back); w.settled {
		return false
	}
	for which, t := range back.scalars {
		note(&w.scalars[which], t != start.scalars[which])
	}
	note(&w.packet, start.packet != back.packet)
	note(&w.meta, start.meta != back.meta)
	if w.context == nil {
		w.context, w.logs = map[int]bool{}, map[int]bool{}
	}
	for i := range back.context {
		if back.member(i) != start.member(i) && !w.context[i] {
			w.context[i], more = true, true
		}
	}
	for i, log := range back.maps {
		// A buffer made in this round is not there in the next.
		if log != start.log(i) && !w.logs[i] && (i == allMaps || m.logs[i].spec != nil || i < w.stores) {
			w.logs[i], more = true, true
		}
	}
	return more
}

// swallowStores notes that what a round stores may come out of the summary.
func (w *widener) swallowStores(start, back *state) {
	m := w.m
	for i := range back.context {
		if back.member(i) != start.member(i) {
			m.swallow(w.gap, back.member(i))
		}
	}
	for i, log := range back.maps {
		if log != start.log(i) {
			m.swallow(w.gap, m.stored(log))
		}
	}
	if start.packet != back.packet || start.meta != back.meta {
		m.swallow(w.gap, m.stored(back.packet), m.stored(back.meta))
	}
}

func (w *widener) compare(d *drift, back *state, before, after Value) bool {
	m, b, old := w.m, w.m.b, *d
	if before == after {
		return false
	}
	if from := w.changing(after, d); d.lost != nil && from != 0 {
		d.lost.Through = b.Mix(64, d.lost.Through, from)
	}
	if w.settled {
		return false
	} else if before.Term == 0 {
		d.bytes = 0xff
		return old.bytes != d.bytes
	}
	x, y := *b.Node(m.guards.Refine(back.path, before.Term)), *b.Node(m.guards.Refine(back.path, after.Term))
	entry := b.Node(m.guards.Refine(w.entry.path, before.Term)).Op
	if entry == term.OpPtr && x.Op == term.OpPtr && y.Op == term.OpPtr && x.K == y.K && (d.pointer || d.bytes == 0) {
		step, _ := m.guards.Span(back.path, b.Offset(b.Sub(y.A, x.A)))
		d.bytes, d.pointer, d.advances, d.wanders = 0xff, true, d.advances || x.A != y.A, d.wanders || step < 0
	} else {
		d.pointer = false
		for i := range 8 {
			if b.Extract(before.Term, 8*i, 8) != b.Extract(after.Term, 8*i, 8) || before.Term == after.Term {
				d.bytes |= 1 << i
			}
		}
	}
	return old.bytes != d.bytes || old.pointer != d.pointer || old.advances != d.advances || old.wanders != d.wanders
}
