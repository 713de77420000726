package interp

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/table"
)

// Offsets of the members of struct xdp_md and struct __sk_buff that are more than plain bytes.
const (
	xdpData     = 0
	xdpDataEnd  = 4
	xdpDataMeta = 8
	xdpSize     = 24

	skbLen          = 0
	skbPktType      = 4
	skbQueueMapping = 12
	skbProtocol     = 16
	skbVLANPresent  = 20
	skbVLANTCI      = 24
	skbVLANProto    = 28
	skbTCIndex      = 44
	skbHash         = 68
	skbTCClassID    = 72
	skbData         = 76
	skbDataEnd      = 80
	skbDataMeta     = 140
	skbWireLen      = 160
	skbGSOSegs      = 164
	skbSocket       = 168
	skbGSOSize      = 176

	contextSize = 192
)

// members lists the fields of this hook's context.
func (m *machine) members() []*table.Field {
	for _, c := range m.in.Table.Contexts {
		if c.Hook == string(m.in.Hook) {
			return c.Fields
		}
	}
	return nil
}

func (m *machine) member(offset int) uint64 { return little(m.context[offset : offset+4]) }

func (m *machine) putMember(offset int, v uint64) { putLittle(m.context[offset:offset+4], v) }

// setMember is a helper's change to a member.
func (m *machine) setMember(offset int, v uint64) {
	m.putMember(offset, v)
	m.changed(offset)
}

func (m *machine) changed(offset int) { m.record(Step{Kind: WriteContext, Offset: offset, Size: 4}) }

// inMemoryOrder converts between a value as a person reads it and as a program loads it.
func inMemoryOrder(f *table.Field, v uint64) uint64 {
	if f.NetworkOrder { // of these, XDP and TC see only EtherTypes
		return reverse(v, 16)
	}
	return v
}

func (m *machine) memberBytes(f *table.Field) []byte {
	end := min((f.Offset+f.Width+7)/8, contextSize)
	return m.context[min(f.Offset/8, end):end]
}

func (m *machine) fillContext() {
	if m.in.Hook == object.TC {
		m.putMember(skbWireLen, uint64(m.packet.len()))
	}
	for _, f := range m.members() {
		if v, ok := m.in.Context[f.Name]; ok {
			putLittle(m.memberBytes(f), inMemoryOrder(f, v))
		}
	}
	if m.in.Hook == object.TC && !m.in.Table.NoLink && m.packet.len() >= abi.EthernetSize {
		m.putMember(skbProtocol, little(m.packet.bytes(abi.EthernetSize-2, 2)))
	}
}

// contextFields gives every member that is not a pointer into the packet.
func (m *machine) contextFields() map[string]uint64 {
	m.refreshLength()
	fields := make(map[string]uint64, len(m.members()))
	for _, f := range m.members() {
		if _, isPointer := m.packetPointer(f.Offset / 8); !isPointer {
			fields[f.Name] = inMemoryOrder(f, little(m.memberBytes(f)))
		}
	}
	return fields
}

func (m *machine) refreshLength() {
	if m.in.Hook == object.TC {
		m.putMember(skbLen, uint64(m.packet.len()))
	}
}

// packetPointer gives the value of the member at an offset, if that is data, data_end or data_meta.
func (m *machine) packetPointer(offset int) (uint64, bool) {
	xdp, tc := m.in.Hook == object.XDP, m.in.Hook == object.TC
	switch {
	case xdp && offset == xdpData, tc && offset == skbData:
		return packetAddress + uint64(m.packet.start), true
	case xdp && offset == xdpDataEnd, tc && offset == skbDataEnd:
		return packetAddress + uint64(m.packet.end), true
	case xdp && offset == xdpDataMeta, tc && offset == skbDataMeta:
		return packetAddress + uint64(m.packet.meta), true
	}
	return 0, false
}

func (m *machine) needContext(address uint64) {
	if address != contextAddress {
		m.fail("the context is needed, and %#x is not it", address)
	}
}

func (m *machine) contextBytes(offset, size int) []byte {
	if offset < 0 || offset+size > contextSize || m.in.Hook == object.XDP && offset+size > xdpSize {
		m.fail("%d bytes at offset %d are outside the context", size, offset)
	}
	return m.context[offset : offset+size]
}

func (m *machine) loadContext(offset, size int) uint64 {
	m.refreshLength()
	v := little(m.contextBytes(offset, size))
	if pointer, ok := m.packetPointer(offset); ok {
		v = pointer
	} else if m.in.Hook == object.TC && offset == skbSocket && v != 0 {
		v = kernelAddress
	}
	m.record(Step{Kind: ReadContext, Offset: offset, Size: size, Value: v})
	return v
}

func (m *machine) storeContext(offset, size int, v uint64) {
	target := m.contextBytes(offset, size)
	for _, f := range m.members() {
		if !f.Writable && f.Offset < 8*(offset+size) && 8*offset < f.Offset+f.Width {
			m.fail("%s is read-only", f.Name)
		}
	}
	m.record(Step{Kind: WriteContext, Offset: offset, Size: size})
	const noQueue = 0xffff
	switch offset {
	case skbQueueMapping:
		if v >= noQueue {
			return
		}
	case skbTCIndex, skbTCClassID:
		v = truncate(v, 16)
	}
	putLittle(target, v)
}
