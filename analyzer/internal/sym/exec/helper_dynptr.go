package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// dynptrHelpers models the helpers that make and use dynptrs.
type dynptrHelpers struct{ byteHelpers }

// dynptr is what a struct bpf_dynptr holds here.
type dynptr struct {
	address Value // the context for the packet; null if the dynptr is
	size    term.Term
	start   term.Term // how far bpf_dynptr_adjust has moved it
}

func (m *dynptrHelpers) run(s *state, c *call) bool {
	switch c.model {
	case "dynptr_from_skb", "dynptr_from_xdp":
		m.newDynptr(m.attempt(s), m.arg(c, 3), dynptr{m.arg(c, 1), m.length(s), m.number(0)}, m.useArg(s, c, 2, 64))
	case "dynptr_from_mem":
		m.newDynptr(m.attempt(s), m.arg(c, 4), dynptr{m.arg(c, 1), m.dynptrNumber(s, c, 2), m.number(0)}, m.useArg(s, c, 3, 64))
	case "ringbuf_reserve_dynptr":
		m.eachMap(s, c, 1, func(s *state, handle *region) {
			m.newDynptr(m.try(s, c), m.arg(c, 4), dynptr{m.reserve(s, handle), m.dynptrNumber(s, c, 2), m.number(0)}, m.useArg(s, c, 3, 64))
		})
	case "dynptr_read":
		m.dynptrRead(s, m.dynptrAt(s, m.arg(c, 3)), m.dynptrNumber(s, c, 4), m.arg(c, 1), m.dynptrNumber(s, c, 2), m.useArg(s, c, 5, 64))
	case "dynptr_write":
		m.dynptrWrite(s, m.dynptrAt(s, m.arg(c, 1)), m.dynptrNumber(s, c, 2), m.arg(c, 3), m.dynptrNumber(s, c, 4), m.useArg(s, c, 5, 64))
	case "dynptr_data":
		m.dynptrSlice(s, m.dynptrAt(s, m.arg(c, 1)), m.dynptrNumber(s, c, 2), m.dynptrNumber(s, c, 3), false)
	case "dynptr_slice", "dynptr_slice_rdwr":
		m.dynptrSlice(s, m.dynptrAt(s, m.arg(c, 1)), m.dynptrNumber(s, c, 2), m.dynptrNumber(s, c, 4), true)
	case "dynptr_size":
		d := m.dynptrAt(s, m.arg(c, 1))
		m.attempt(s).refuse(abi.AsInt(abi.ErrInvalid), m.b.Is(d.address.Term, 0)).returns(Value{Term: d.size})
	case "dynptr_is_null":
		s.registers[0] = Value{Term: m.b.Resize(m.b.Is(m.dynptrAt(s, m.arg(c, 1)).address.Term, 0), 64)}
	case "dynptr_clone":
		d := m.dynptrAt(s, m.arg(c, 1))
		m.putDynptr(s, m.arg(c, 2), d)
		m.attempt(s).refuse(abi.AsInt(abi.ErrInvalid), m.b.Is(d.address.Term, 0)).returns(Value{Term: m.number(0)})
	case "dynptr_adjust":
		d, from, to := m.dynptrAt(s, m.arg(c, 1)), m.dynptrNumber(s, c, 2), m.dynptrNumber(s, c, 3)
		a := m.attempt(s).refuse(abi.AsInt(abi.ErrInvalid), m.b.Is(d.address.Term, 0), m.b.Slt(to, from))
		a.refuse(abi.AsInt(abi.ErrRange), m.b.Slt(d.size, to)).then(func(s *state) {
			m.putDynptr(s, m.arg(c, 1), dynptr{d.address, m.b.Sub(to, from), m.b.Add(d.start, from)})
		})
	default:
		return false
	}
	return true
}

// dynptrNumber is an offset or a size. Older kernels take its low 32 bits. Newer ones take all 64, and find it out of range.
func (m *dynptrHelpers) dynptrNumber(s *state, c *call, n int) term.Term {
	low := m.unsignedArg(s, c, n)
	wide := m.nonzero(m.b.Extract(m.b.Scalar(m.arg(c, n).Term), 32, 32))
	taken := m.unusual(s, wide, "gives "+c.name+" a number of over 32 bits, which only older kernels cut short", "mask it to 32 bits")
	return m.b.Ite(taken, m.b.Add(low, m.number(1<<32)), low)
}

func (m *dynptrHelpers) newDynptr(a *attempt, at Value, d dynptr, flags term.Term) {
	a.refuse(abi.ErrTooBig, m.exceeds(d.size, abi.MaxDynptrSize)).refuse(abi.ErrInvalid, m.nonzero(flags))
	d.address = m.choose(a.ok, d.address, Value{Term: m.number(0)})
	m.putDynptr(a.s, at, d)
	a.returns(Value{Term: m.number(0)})
}

func (m *dynptrHelpers) putDynptr(s *state, at Value, d dynptr) {
	m.store(s, at, 0, d.address)
	m.store(s, at, 8, Value{Term: m.b.Extract(d.size, 0, 32)})
	m.store(s, at, 12, Value{Term: m.b.Extract(d.start, 0, 32)})
}

func (m *dynptrHelpers) dynptrAt(s *state, p Value) dynptr {
	word := func(at int) term.Term { return m.b.Resize(m.refine(s, m.load(s, p, at, 4)).Term, 64) }
	return dynptr{m.refine(s, m.load(s, p, 0, 8)), word(8), word(12)}
}

// viaDynptr calls packet on the runs on which d is over the packet, and memory with a pointer to offset on the others.
func (m *dynptrHelpers) viaDynptr(s *state, d dynptr, offset term.Term, packet func(*state), memory func(*state, Value)) {
	isPacket := term.False
	for _, t := range m.follow(s, d.address) {
		if t.region == m.context && m.Context != nil {
			isPacket = t.cond
		}
	}
	m.when(s, isPacket, packet)
	m.when(s, m.b.Not(isPacket), func(s *state) {
		p := m.refine(s, d.address)
		memory(s, Value{m.b.Add(p.Term, offset), p.From})
	})
}

func (m *dynptrHelpers) overruns(d dynptr, offset, size term.Term) term.Term {
	return m.b.Slt(d.size, m.b.Add(offset, size))
}

func (m *dynptrHelpers) dynptrRead(s *state, d dynptr, offset term.Term, to Value, size, flags term.Term) {
	a := m.attempt(s).refuse(abi.ErrInvalid, m.b.Is(d.address.Term, 0), m.nonzero(flags))
	a.refuse(abi.ErrTooBig, m.overruns(d, offset, size)).then(func(s *state) {
		offset := m.b.Add(d.start, offset)
		m.viaDynptr(s, d, offset, func(s *state) {
			if m.hook == object.XDP {
				m.xdpCopy(s, offset, to, size, false)
			} else {
				m.skbLoad(m.attempt(s), offset, to, size)
			}
		}, func(s *state, from Value) { m.copyBytes(s, to, from, size) })
	})
}

func (m *dynptrHelpers) dynptrWrite(s *state, d dynptr, offset term.Term, from Value, size, flags term.Term) {
	plain := func(s *state) *attempt { return m.attempt(s).refuse(abi.ErrInvalid, m.nonzero(flags)) }
	a := m.attempt(s).refuse(abi.ErrInvalid, m.b.Is(d.address.Term, 0))
	a.refuse(abi.ErrTooBig, m.overruns(d, offset, size)).then(func(s *state) {
		offset := m.b.Add(d.start, offset)
		m.viaDynptr(s, d, offset, func(s *state) {
			if m.hook == object.XDP {
				plain(s).then(func(s *state) { m.xdpCopy(s, offset, from, size, true) })
			} else {
				m.skbStore(s, offset, from, size, flags)
			}
		}, func(s *state, to Value) {
			plain(s).then(func(s *state) { m.copyBytes(s, to, from, size) })
		})
	})
}

// dynptrSlice points into the memory itself, as the packet is linear.
func (m *dynptrHelpers) dynptrSlice(s *state, d dynptr, offset, size term.Term, ofPacket bool) {
	m.attempt(s).refuse(0, m.b.Is(d.address.Term, 0), m.overruns(d, offset, size)).then(func(s *state) {
		offset := m.b.Add(d.start, offset)
		m.viaDynptr(s, d, offset, func(s *state) {
			if ofPacket {
				m.emit(s, &Event{Kind: Check, Offset: m.fromHead(s, m.b.Add(offset, size)), Frame: m.packetFrame(s)})
				m.attempt(s).refuse(0, m.outside(s, offset, size)).returns(m.inPacket(s, Value{Term: offset}))
			}
		}, func(s *state, p Value) { s.registers[0] = p })
	})
}
