package exec

import "yaksha/analyzer/internal/logic/term"

// variation is how a register or a stack slot changes from round to round.
type variation struct {
	bytes uint8 // a bit for each byte that changes
	// pointer says that it is a pointer that stays in its region. Its offset may change, and may decrease.
	pointer, advances, retreats bool
	lost                        *Event // the provenance of the widened value
	unset                       uint64 // the bits of a slot that neither a round nor anything before has set
	halves                      [2]invariant
}

// widener finds a state that covers the start of every round of one loop.
//
// It runs a round from the entry state, havocs whatever differs afterwards, and runs the round again, until nothing more
// differs. That ends because each part of the state is havocked once at most. In `for (i = 0; i < n; i++) sum += p[i]`,
// i and sum are havocked, and n, p and the packet are kept. invariant.go then narrows i to its bounds.
type widener struct {
	m     *control
	gap   *Gap
	entry *state

	// What rounds are known to change.
	registers [12]variation
	slots     [maxFrames][stackSlots]variation
	scalars   [scalarCount]bool
	context   map[int]bool
	logs      map[int]bool
	packet    bool
	meta      bool

	backings int        // how many there were before the loop
	written  *storeSpan // if set, rounds store only to these bytes of the packet
	stable   bool       // the fixed point has been reached
}

// widen returns the entry state with everything havocked that rounds are known to change.
func (w *widener) widen() *state {
	m, s := w.m, w.m.fork(w.entry)
	for r := range s.registers {
		if d := &w.registers[r]; d.bytes != 0 {
			s.registers[r] = w.widenValue(m.register(s, uint8(r)), d)
		}
	}
	for depth := range s.depth + 1 {
		for i := range stackSlots {
			if d := &w.slots[depth][i]; d.bytes != 0 {
				s.setSlot(depth, i, w.widenSlot(s.frames[depth], i, d))
			}
		}
	}
	for which, changes := range w.scalars {
		if changes {
			m.havocScalar(s, w.gap, which)
		}
	}
	for i, t := range s.context {
		if w.context[i] {
			m.flowInto(w.gap, s.member(i))
			s.setMember(i, m.outputOf(w.gap, m.forgotten(w.gap, m.b.Width(t))))
		}
	}
	if w.logs[allMaps] {
		m.havocMaps(s, w.gap)
	}
	for i := allMaps + 1; i < len(m.logs); i++ {
		if w.logs[i] {
			m.havocBacking(s, w.gap, m.logs[i])
		}
	}
	if part := w.written; part != nil {
		s.packet = m.fill(s.packet, m.packet, m.word(int(part.lo)), m.word(int(part.hi-part.lo)), m.lostRow(w.gap))
	} else if w.packet {
		s.packet = m.havocMemory(w.gap, s.packet)
	}
	if w.meta {
		s.meta = m.havocMemory(w.gap, s.meta)
	}
	return s
}

// maxOffsetBits is the verifier's bound on how far a pointer moves.
const maxOffsetBits = 29

// widenSlot keeps apart the bytes that are still unset. A counter may well share its slot with some.
func (w *widener) widenSlot(f *stackFrame, slot int, d *variation) Value {
	b, v := w.m.b, w.m.slot(f, slot)
	d.unset = 0
	for i := 0; i < 8 && f.unset[slot].Term != 0; i++ {
		if d.bytes>>i&1 == 0 && b.Extract(v.Term, 8*i, 8) == b.Extract(f.unset[slot].Term, 8*i, 8) {
			d.unset |= 0xff << (8 * i)
		}
	}
	widened := w.widenValue(v, d)
	if d.unset != 0 {
		widened.From = b.Or(b.And(widened.From, b.Const(64, ^d.unset)), b.And(f.unset[slot].From, b.Const(64, d.unset)))
	}
	return widened
}

// changing is the provenance of the bits of v that are not left unset.
func (w *widener) changing(v Value, d *variation) term.Term {
	if v.From == 0 || d.unset == 0 {
		return v.From
	}
	return w.m.ifMarked(w.m.b.And(v.From, w.m.b.Const(64, ^d.unset)))
}

// widenValue stands for v at the start of any round.
func (w *widener) widenValue(v Value, d *variation) Value {
	m, b := w.m, w.m.b
	var widened term.Term
	switch n := *b.Node(m.guards.Refine(w.entry.path, v.Term)); {
	case d.pointer && d.retreats:
		widened = b.Ptr(int(n.K), n.B, b.SignExt(m.forgotten(w.gap, 32), 64))
	case d.pointer && d.advances:
		widened = b.Ptr(int(n.K), n.B, b.Add(n.A, b.Resize(m.forgotten(w.gap, maxOffsetBits), 64)))
	case d.pointer:
		widened = b.Ptr(int(n.K), n.B, n.A)
	default:
		widened = m.forgotten(w.gap, 64)
		for i := range 8 {
			if d.bytes>>i&1 == 0 {
				widened = b.Replace(widened, 8*i, b.Extract(v.Term, 8*i, 8))
			}
		}
		for i, half := range d.halves {
			if t, ok := w.anyWithin(half, b.Extract(v.Term, 32*i, 32)); ok {
				widened = b.Replace(widened, 32*i, t)
			}
		}
	}
	d.lost = lostAt(w.gap)
	d.lost.Through = w.changing(v, d)
	return m.mark(d.lost, widened)
}

// noteChanges compares the states before and after a round, and reports whether anything more changed.
func (w *widener) noteChanges(start, back *state) bool {
	m, more := w.m, false
	note := func(known *bool, changed bool) {
		more = more || changed && !*known
		*known = *known || changed
	}
	for r, v := range back.registers {
		if v.Term != 0 {
			more = w.noteChange(&w.registers[r], back, start.registers[r], v) || more
		}
	}
	for depth := range start.depth + 1 {
		for i := range stackSlots {
			if f, after := start.frames[depth], back.frames[depth]; f.slots[i] != after.slots[i] {
				more = w.noteChange(&w.slots[depth][i], back, m.slot(f, i), m.slot(after, i)) || more
			}
		}
	}
	w.noteStores(start, back)
	if w.stable {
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
		if log != start.log(i) && !w.logs[i] && (i == allMaps || m.logs[i].spec != nil || i < w.backings) {
			w.logs[i], more = true, true
		}
	}
	return more
}

// noteStores notes that what a round stores may come out of the summary.
func (w *widener) noteStores(start, back *state) {
	m := w.m
	for i := range back.context {
		if back.member(i) != start.member(i) {
			m.flowInto(w.gap, back.member(i))
		}
	}
	for i, log := range back.maps {
		if log != start.log(i) {
			m.flowInto(w.gap, m.stored(log))
		}
	}
	if start.packet != back.packet || start.meta != back.meta {
		m.flowInto(w.gap, m.stored(back.packet), m.stored(back.meta))
	}
}

// noteChange adds to d how a round has changed a value, and reports whether that is new.
func (w *widener) noteChange(d *variation, back *state, before, after Value) bool {
	m, b, old := w.m, w.m.b, *d
	if before == after {
		return false
	}
	if from := w.changing(after, d); d.lost != nil && from != 0 {
		d.lost.Through = b.Mix(64, d.lost.Through, from)
	}
	if w.stable {
		return false
	} else if before.Term == 0 {
		d.bytes = 0xff
		return old.bytes != d.bytes
	}
	x, y := *b.Node(m.guards.Refine(back.path, before.Term)), *b.Node(m.guards.Refine(back.path, after.Term))
	entry := b.Node(m.guards.Refine(w.entry.path, before.Term)).Op
	if entry == term.OpPtr && x.Op == term.OpPtr && y.Op == term.OpPtr && x.K == y.K && (d.pointer || d.bytes == 0) {
		step, _ := m.guards.Span(back.path, b.Offset(b.Sub(y.A, x.A)))
		d.bytes, d.pointer, d.advances, d.retreats = 0xff, true, d.advances || x.A != y.A, d.retreats || step < 0
	} else {
		d.pointer = false
		for i := range 8 {
			if b.Extract(before.Term, 8*i, 8) != b.Extract(after.Term, 8*i, 8) || before.Term == after.Term {
				d.bytes |= 1 << i
			}
		}
	}
	return old.bytes != d.bytes || old.pointer != d.pointer || old.advances != d.advances || old.retreats != d.retreats
}
