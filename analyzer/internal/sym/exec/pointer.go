package exec

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// pointerAccess loads and stores through a pointer, which may lead to another region on each run.
type pointerAccess struct {
	regionAccess

	targets     map[term.Term][]target
	followsLost map[Site]bool // the instructions at which some run may follow a lost pointer
}

// target is where a pointer leads on some runs. Its region is nil if the analyzer has lost it.
type target struct {
	cond   term.Term
	region *region
	offset term.Term // 64 bits
}

// resolve lists the targets of a pointer. The verifier lets no run follow a number, so a
// leaf that is one is either null or a kernel object, whose contents are anything.
func (m *pointerAccess) resolve(p term.Term) []target {
	n := *m.b.Node(p)
	switch {
	case n.Op == term.OpPtr && m.regions[n.K].owner != &m.Pass:
		return nil // an earlier run left it in a map, so it is only a number
	case n.Op == term.OpPtr:
		return []target{{term.True, m.regions[n.K], n.A}}
	case n.Flags&(term.Address|term.Forgotten) == 0 || n.Op == term.OpConst:
		return nil
	case n.Op != term.OpIte:
		if !m.mayBeAddress(p) {
			return nil
		}
		return []target{{cond: term.True, offset: p}}
	}
	all, ok := m.targets[p]
	if ok {
		return all
	}
	for _, t := range m.resolve(n.B) {
		all = append(all, target{m.b.And(n.A, t.cond), t.region, t.offset})
	}
	for _, t := range m.resolve(n.C) {
		t.cond = m.b.And(m.b.Not(n.A), t.cond)
		if i := slices.IndexFunc(all, func(u target) bool { return u.region == t.region }); i >= 0 {
			all[i].cond, all[i].offset = m.b.Or(all[i].cond, t.cond), m.b.Ite(n.A, all[i].offset, t.offset)
		} else {
			all = append(all, t)
		}
	}
	m.targets[p] = all
	return all
}

// mayBeAddress is false for a number too small to be one, and for one that is put together from pieces.
func (m *pointerAccess) mayBeAddress(t term.Term) bool {
	if base, _ := m.b.Split(t); m.kernelPointers[base] {
		return false
	}
	lo, hi := m.b.SignedRange(t)
	if lo >= -1<<32 && hi <= 1<<32 && !m.b.Has(t, term.Address) {
		return false
	}
	return m.b.Node(t).Op != term.OpConcat
}

// follow lists where p leads on the runs of s. A single target is taken to be the one on every run.
func (m *pointerAccess) follow(s *state, p Value) []target {
	m.use(s, p)
	t := p.Term
	if m.b.Node(t).Op != term.OpPtr {
		t = m.guards.Refine(s.path, t)
	}
	all := m.resolve(t)
	if len(all) == 1 && all[0].region != nil {
		return all
	}
	return slices.DeleteFunc(slices.Clone(all), func(t target) bool {
		return m.guards.Decide(s.path, t.cond) == term.False || t.region == nil && !m.mayBeLost(s, t)
	})
}

// mayBeLost is false if no run of s follows a lost pointer. An instruction at which one does is not asked about again.
func (m *pointerAccess) mayBeLost(s *state, t target) bool {
	m.followsLost[m.site] = m.followsLost[m.site] || m.oracle.Possible(s.path.All, t.cond)
	return m.followsLost[m.site]
}

func (m *pointerAccess) offsetIn(s *state, t target, plus int) term.Term {
	if k, ok := m.b.Value(t.offset); ok {
		return m.word(int(k) + plus)
	}
	return m.b.Plus(m.b.Offset(m.guards.Refine(s.path, t.offset)), plus)
}

// load reads size bytes, at most 8, at p plus a constant.
func (m *pointerAccess) load(s *state, p Value, plus, size int) Value {
	return m.resize(m.loadRegister(s, p, plus, size), 8*size)
}

// loadRegister is load in 64 bits, to which the verifier widens a pointer in the context.
func (m *pointerAccess) loadRegister(s *state, p Value, plus, size int) Value {
	targets := m.follow(s, p)
	if len(targets) == 1 {
		return m.resize(m.loadAt(s, targets[0], p, plus, size), 64)
	}
	var v Value
	for _, t := range targets {
		m.within(s, t.cond, func() {
			if here := m.resize(m.loadAt(s, t, p, plus, size), 64); v.Term == 0 {
				v = here
			} else {
				v = m.choose(t.cond, here, v)
			}
		})
	}
	if v.Term == 0 {
		// A kernel object holds anything, made from what led to it and from what the run has left in the kernel.
		v = m.resize(m.madeFrom(m.loadKernel(s, m.b.Plus(p.Term, plus), size), p, m.ghost(s, kernelGhost)), 64)
	}
	return v
}

const (
	lostPointer = "follows a pointer that the analyzer has lost track of"
	simplify    = "keep pointers in registers or on the stack, and bound the loops that move them"
)

func (m *pointerAccess) loadAt(s *state, t target, p Value, plus, size int) Value {
	if t.region == nil {
		return Value{Term: m.forgotten(m.gap(s, ReadsPacket, lostPointer, simplify), 8*size)}
	}
	var v Value
	switch offset := m.offsetIn(s, t, plus); t.region.kind {
	case stackRegion:
		if t.region.depth > s.depth {
			return Value{Term: m.anyValue(8 * size)}
		}
		// Refined now, the value is one term in all its uses, and offsets that are made from it can be matched.
		v = m.refine(s, m.loadStack(s, t.region.depth, offset, size))
	case contextRegion:
		return m.loadContext(s, offset, size)
	case packetRegion:
		return m.loadPacket(s, offset, size)
	case metaRegion:
		return m.loadMeta(s, offset, size)
	case valueRegion:
		v = m.loadValue(s, t.region, offset, size)
		if !t.region.backing.section() {
			return v
		}
	default:
		return Value{Term: m.anyValue(8 * size)}
	}
	// What a table holds at a computed index is made from that index.
	if _, fixed := m.b.Value(t.offset); !fixed && p.From != 0 {
		return m.madeFrom(v.Term, v, p)
	}
	return v
}

// store writes v, of at most 8 bytes, at p plus a constant.
func (m *pointerAccess) store(s *state, p Value, plus int, v Value) {
	if len(m.resolve(p.Term)) == 0 {
		m.use(s, v) // the kernel gets it
		m.addToGhost(s, kernelGhost, v)
	}
	m.eachTarget(s, p, func(s *state, t target) { m.storeAt(s, t, plus, v) })
}

func (m *pointerAccess) eachTarget(s *state, p Value, f func(*state, target)) {
	targets := m.follow(s, p)
	if len(targets) == 1 && targets[0].region != nil {
		f(s, targets[0])
		return
	}
	for _, t := range targets {
		m.when(s, t.cond, func(s *state) { f(s, t) })
	}
}

func (m *pointerAccess) storeAt(s *state, t target, plus int, v Value) {
	if t.region == nil {
		m.use(s, v)
		m.storeAnywhere(s, v)
		return
	}
	switch offset := m.offsetIn(s, t, plus); t.region.kind {
	case stackRegion:
		if t.region.depth <= s.depth {
			m.storeStack(s, t.region.depth, offset, v)
		}
	case contextRegion:
		m.storeContext(s, offset, m.refine(s, v))
	case packetRegion:
		m.storePacket(s, offset, m.refine(s, v))
	case metaRegion:
		m.storeMeta(s, offset, m.refine(s, v))
	case valueRegion:
		m.storeValue(s, t.region, offset, m.refine(s, v))
	default:
	}
}

// storeAnywhere is a store that may have gone anywhere.
func (m *pointerAccess) storeAnywhere(s *state, v Value) {
	g := m.gap(s, WritesPacket|UsesContext|UsesMaps, lostPointer, simplify)
	m.flowInto(g, v)
	if m.b.Has(v.Term, term.Pointer) {
		g.Reach |= ReadsPacket // through that pointer, later
	}
	m.havoc(s, g)
	for depth := range s.depth + 1 {
		m.havocStack(s, g, depth, 0, abi.StackSize)
	}
}

// soleRegion is the region that p points into on every run, if it is of that kind.
func (m *pointerAccess) soleRegion(s *state, p Value, kind regionKind) *region {
	if all := m.follow(s, p); len(all) == 1 && all[0].region != nil && all[0].region.kind == kind {
		return all[0].region
	}
	return nil
}

func (m *pointerAccess) onStack(p Value) bool {
	n := m.b.Node(p.Term)
	return n.Op == term.OpPtr && m.regions[n.K].kind == stackRegion
}

// noteCheck records a comparison of a pointer with the end of the packet.
func (m *pointerAccess) noteCheck(s *state, x, y term.Term) {
	if m.b.Has(x, term.Length) {
		x, y = y, x
	}
	if !m.b.Has(y, term.Length) || m.b.Has(x, term.Length) {
		return
	}
	for _, t := range m.resolve(x) {
		if t.region == m.packet {
			m.emit(s, &Event{Kind: Check, Offset: m.b.Offset(t.offset), Frame: m.packetFrame(s)})
		}
	}
}

// loadKernel is size bytes of a kernel object, such as a socket.
func (m *pointerAccess) loadKernel(s *state, address term.Term, size int) term.Term {
	if !m.called.shared || m.loop != nil || m.b.Has(address, term.Address) {
		return m.anyValue(8 * size)
	}
	// Two versions may load a member once or twice, so here it does not change during a run.
	array := m.sharedArray(Array{Kind: ResultArray, Name: "kernel memory", Input: m.called.owner})
	address = m.guards.Refine(s.path, address)
	v := term.False
	for i := range size {
		next := m.b.Select(m.b.NewRow(array, []term.Term{m.b.Plus(address, i)}, 0), m.word(0), 8)
		if i > 0 {
			next = m.b.Concat(next, v)
		}
		v = next
	}
	return v
}
