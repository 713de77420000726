package exec

import (
	"math"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// byteHelpers models the helpers that copy bytes to and from the packet, and compute checksums.
type byteHelpers struct{ *calls }

func (m *byteHelpers) run(s *state, c *call) bool {
	switch b := m.b; c.model {
	case "skb_load_bytes":
		m.skbLoad(m.attempt(s), m.unsignedArg(s, c, 2), m.arg(c, 3), m.unsignedArg(s, c, 4))
	case "skb_load_bytes_relative":
		offset, header := m.unsignedArg(s, c, 2), m.unsignedArg(s, c, 5)
		a := m.attempt(s).refuse(abi.ErrFault, m.exceeds(offset, math.MaxUint16), m.exceeds(header, 1))
		m.within(s, m.nonzero(header), func() { offset = b.Add(offset, b.Ite(m.nonzero(header), m.networkHeader(s), m.number(0))) })
		m.skbLoad(a, offset, m.arg(c, 3), m.unsignedArg(s, c, 4))
	case "skb_store_bytes":
		m.skbStore(s, m.unsignedArg(s, c, 2), m.arg(c, 3), m.unsignedArg(s, c, 4), m.useArg(s, c, 5, 64))
	case "xdp_load_bytes", "xdp_store_bytes":
		m.xdpCopy(s, m.unsignedArg(s, c, 2), m.arg(c, 3), m.unsignedArg(s, c, 4), c.model == "xdp_store_bytes")
	case "xdp_get_buff_len":
		end := m.emit(s, &Event{Kind: Read, Field: m.field("data_end")})
		s.registers[0] = m.madeFrom(m.length(s), m.mark(end, m.word(0)), m.ghost(s, "len"))
	case "l3_csum_replace":
		m.replaceChecksum(s, c, abi.ChecksumSizeMask)
	case "l4_csum_replace":
		m.replaceChecksum(s, c, abi.ChecksumL4Flags)
	case "skb_ecn_set_ce":
		m.markCongestion(s)
	case "csum_diff":
		m.checksumDiff(s, c)
	default:
		return false
	}
	return true
}

func (m *byteHelpers) skbLoad(a *attempt, offset term.Term, to Value, size term.Term) {
	s := a.s
	a.refuse(abi.ErrFault, m.outside(s, offset, size))
	if a.ok != term.True && m.onStack(to) {
		// A failed load clears its buffer. Clearing it on every run is the same, as success overwrites it, and saves a join.
		m.clearBytes(s, to, size)
	} else {
		m.when(s, m.b.Not(a.ok), func(s *state) { m.clearBytes(s, to, size) })
	}
	a.then(func(s *state) { m.copyBytes(s, to, m.inPacket(s, Value{Term: offset}), size) })
}

func (m *byteHelpers) skbStore(s *state, offset term.Term, from Value, size, flags term.Term) {
	a := m.attempt(s).refuse(abi.ErrInvalid, m.hasAny(flags, ^uint64(abi.StoreRecomputeChecksum|abi.StoreInvalidateHash)))
	a.refuse(abi.ErrFault, m.outside(s, offset, size)).then(func(s *state) {
		m.copyBytes(s, m.inPacket(s, Value{Term: offset}), from, size)
		m.when(s, m.hasAny(flags, abi.StoreInvalidateHash), func(s *state) { m.assignMember(s, "hash", Value{Term: m.word(0)}) })
	})
}

func (m *byteHelpers) xdpCopy(s *state, offset term.Term, buffer Value, size term.Term, toPacket bool) {
	a := m.attempt(s).refuse(abi.ErrFault, m.exceeds(offset, math.MaxUint16), m.exceeds(size, math.MaxUint16))
	a.refuse(abi.ErrInvalid, m.outside(s, offset, size)).then(func(s *state) {
		if bytes := m.inPacket(s, Value{Term: offset}); toPacket {
			m.copyBytes(s, bytes, buffer, size)
		} else {
			m.copyBytes(s, buffer, bytes, size)
		}
	})
}

// sumOf is the 32-bit one's complement sum of seed and a buffer.
func (m *byteHelpers) sumOf(s *state, p Value, size, seed term.Term) Value {
	b, e := m.b, m.extentUpTo(s, maxFollowed, size, p)
	values, sum := m.read(s, p, e), b.Resize(seed, 64)
	for i, piece := range e.pieces {
		bytes := b.Binary(term.OpShl, b.Resize(b.Scalar(values[i].Term), 64), m.number(piece.at%8*8))
		bytes = b.Ite(piece.cond, bytes, m.number(0))
		sum = b.Add(sum, b.Add(b.Resize(b.Extract(bytes, 0, 32), 64), b.Resize(b.Extract(bytes, 32, 32), 64)))
		values[i] = m.choose(piece.cond, values[i], Value{Term: b.Const(8*piece.size, 0)})
	}
	total := m.fold(sum, 32)
	m.within(s, e.more, func() { total = b.Ite(e.more, m.forgotten(m.tooLong(s, e), 32), total) })
	return m.madeFrom(total, append(values, e.rest)...)
}

func (m *byteHelpers) checksumDiff(s *state, c *call) {
	b := m.b
	fromSize, toSize, seed := m.unsignedArg(s, c, 2), m.unsignedArg(s, c, 4), m.slice(m.arg(c, 5), 0, 32)
	onlyAdds := b.Is(fromSize, 0)
	onlyRemoves := b.And(b.Not(onlyAdds), b.Is(toSize, 0))
	removed := m.sumOf(s, m.arg(c, 1), fromSize, b.Ite(onlyRemoves, b.Not(seed.Term), m.word(0)))
	added := m.sumOf(s, m.arg(c, 3), toSize, seed.Term)
	sum := b.Ite(onlyAdds, added.Term, b.Not(removed.Term))
	if either := b.Or(onlyAdds, onlyRemoves); either != term.True {
		sum = b.Ite(either, sum, m.fold(b.Add(b.Resize(added.Term, 64), b.Resize(b.Not(removed.Term), 64)), 32))
	}
	s.registers[0] = m.resize(m.madeFrom(m.fold(sum, 16), removed, added, seed), 64)
}

func (m *byteHelpers) replaceChecksum(s *state, c *call, allowed uint64) {
	b := m.b
	offset, flags := m.unsignedArg(s, c, 2), m.useArg(s, c, 5, 64)
	if newer := m.hasAny(flags, allowed&abi.ChecksumIPv6); newer != term.False {
		c.Fail, c.Result = b.And(newer, m.chosenBit()), b.Const(64, abi.ErrInvalid)
	}
	a := m.try(s, c).refuse(abi.ErrInvalid, m.hasAny(flags, ^allowed))
	a.refuse(abi.ErrFault, m.exceeds(offset, math.MaxUint16), m.hasAny(offset, 1), m.outside(s, offset, m.number(2)))
	a.then(func(s *state) {
		field := m.inPacket(s, Value{Term: offset})
		old, size := m.refine(s, m.load(s, field, 0, 2)), b.Extract(flags, 0, 4)
		mangled := m.hasAny(flags, abi.ChecksumMangled)
		optional := b.And(mangled, b.Not(m.hasAny(flags, abi.ChecksumEnforce)))
		m.within(s, optional, func() { m.use(s, old) })
		valid := b.Or(b.And(b.Is(size, 0), b.Is(m.arg(c, 3).Term, 0)), b.Or(b.Is(size, 2), b.Is(size, 4)))
		m.attempt(s).refuse(0, b.And(optional, b.Is(old.Term, 0))).refuse(abi.ErrInvalid, b.Not(valid)).then(func(s *state) {
			v := m.adjusted(old, m.arg(c, 3), m.arg(c, 4), size, allowed == abi.ChecksumSizeMask)
			v.Term = b.Ite(b.And(mangled, b.Is(v.Term, 0)), b.Const(16, 0xffff), v.Term)
			m.store(s, field, 0, v)
		})
	})
}

// adjusted is a checksum after size bytes changed from one value to another. For size 0, to is their difference.
func (m *byteHelpers) adjusted(old, from, to Value, size term.Term, ofHeader bool) Value {
	b, none := m.b, Value{Term: m.b.Const(16, 0)}
	short := b.Is(size, 2)
	addends := []Value{
		m.apply(old, b.Not),
		m.choose(b.Is(size, 0), none, m.apply(m.slice(from, 0, 16), b.Not)),
		m.choose(b.Is(size, 4), m.apply(m.slice(from, 16, 16), b.Not), none),
		m.slice(to, 0, 16),
		m.choose(short, none, m.slice(to, 16, 16)),
	}
	// A sum in 32 bits also has the old checksum's high half, and so is never zero.
	sum := b.Ite(b.And(short, term.Bool(ofHeader)), m.word(0), m.word(0xffff))
	for _, v := range addends {
		sum = b.Add(sum, b.Resize(v.Term, 32))
	}
	return m.madeFrom(b.Not(m.fold(sum, 16)), addends...)
}
