package interp

import (
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
)

// packet is the frame and the room around it. Offsets count from the first byte of the arriving packet.
type packet struct {
	room             []byte
	origin           int // the index in room of offset 0
	meta, start, end int

	network      int // how far the network header is behind start
	encapsulated bool
}

func newPacket(in *Input) packet {
	front := max(len(in.Headroom), len(in.Meta))
	p := packet{room: make([]byte, front+len(in.Packet)), origin: front, meta: -len(in.Meta), end: len(in.Packet), network: abi.EthernetSize}
	if in.Table.NoLink {
		p.network = 0
	}
	for i, b := range in.Headroom {
		p.room[front-1-i] = b
	}
	copy(p.room[front-len(in.Meta):], in.Meta)
	copy(p.room[front:], in.Packet)
	return p
}

func (p *packet) len() int { return p.end - p.start }

func (p *packet) bytes(offset, size int) []byte { return p.room[p.origin+offset:][:size] }

// holds reports whether the packet has size bytes at an offset from its start.
func (p *packet) holds(offset, size uint64) bool {
	return uint64(uint32(offset))+uint64(uint32(size)) <= uint64(p.len())
}

func (p *packet) setMeta(meta int) {
	if missing := -(p.origin + meta); missing > 0 {
		p.room = slices.Concat(make([]byte, missing), p.room)
		p.origin += missing
	}
	p.meta = meta
}

// moveStart moves the start by delta, and with it the metadata and the first keep bytes.
func (p *packet) moveStart(delta, keep int) {
	moved := slices.Clone(p.bytes(p.meta, p.start-p.meta+keep))
	p.setMeta(p.meta + delta)
	p.start += delta
	copy(p.bytes(p.meta, len(moved)), moved)
}

// setEnd moves the end. New bytes are zero.
func (p *packet) setEnd(end int) {
	p.room = append(p.room[:p.origin+min(end, p.end)], make([]byte, max(end-p.end, 0))...)
	p.end = end
}

// packetBytes records an access and returns its bytes.
func (m *memory) packetBytes(offset, size int, write bool) []byte {
	kind := ReadPacket
	if write {
		kind = WritePacket
	}
	if size > 0 {
		m.record(Step{Kind: kind, Offset: offset, Size: size})
	}
	return m.packet.bytes(offset, size)
}

// frameBytes is packetBytes for a helper's 32-bit offset from the current start.
func (m *memory) frameBytes(offset, size uint64, write bool) []byte {
	return m.packetBytes(m.packet.start+int(uint32(offset)), int(uint32(size)), write)
}

// peek reads a number at an offset from the current start, and records no access.
func (m *memory) peek(offset, size int) uint64 {
	return littleEndian(m.packet.bytes(m.packet.start+offset, size))
}
