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

// packetContext is the program's xdp_md or __sk_buff. Its methods include the helpers that read and change the packet.
type packetContext struct {
	*memory
	context [contextSize]byte
}

// members lists the fields of this hook's context.
func (c *packetContext) members() []*table.Field {
	for _, layout := range c.in.Table.Contexts {
		if layout.Hook == string(c.in.Hook) {
			return layout.Fields
		}
	}
	return nil
}

func (c *packetContext) member(offset int) uint64 { return littleEndian(c.context[offset : offset+4]) }

func (c *packetContext) putMember(offset int, v uint64) {
	putLittleEndian(c.context[offset:offset+4], v)
}

// setMember is a helper's change to a member.
func (c *packetContext) setMember(offset int, v uint64) {
	c.putMember(offset, v)
	c.recordMemberWrite(offset)
}

func (c *packetContext) recordMemberWrite(offset int) {
	c.record(Step{Kind: WriteContext, Offset: offset, Size: 4})
}

// inMemoryOrder converts between a value as a person reads it and as a program loads it.
func inMemoryOrder(f *table.Field, v uint64) uint64 {
	if f.NetworkOrder { // of these, XDP and TC see only EtherTypes
		return reverse(v, 16)
	}
	return v
}

func (c *packetContext) memberBytes(f *table.Field) []byte {
	end := min((f.Offset+f.Width+7)/8, contextSize)
	return c.context[min(f.Offset/8, end):end]
}

func (c *packetContext) fillContext() {
	if c.in.Hook == object.TC {
		c.putMember(skbWireLen, uint64(c.packet.len()))
	}
	for _, f := range c.members() {
		if v, ok := c.in.Context[f.Name]; ok {
			putLittleEndian(c.memberBytes(f), inMemoryOrder(f, v))
		}
	}
	if c.in.Hook == object.TC && !c.in.Table.NoLink && c.packet.len() >= abi.EthernetSize {
		c.putMember(skbProtocol, littleEndian(c.packet.bytes(abi.EthernetSize-2, 2)))
	}
}

// contextFields gives every member that is not a pointer into the packet.
func (c *packetContext) contextFields() map[string]uint64 {
	c.refreshLength()
	fields := make(map[string]uint64, len(c.members()))
	for _, f := range c.members() {
		if _, isPointer := c.packetPointer(f.Offset / 8); !isPointer {
			fields[f.Name] = inMemoryOrder(f, littleEndian(c.memberBytes(f)))
		}
	}
	return fields
}

func (c *packetContext) refreshLength() {
	if c.in.Hook == object.TC {
		c.putMember(skbLen, uint64(c.packet.len()))
	}
}

// packetPointer gives the value of the member at an offset, if that is data, data_end or data_meta.
func (c *packetContext) packetPointer(offset int) (uint64, bool) {
	xdp, tc := c.in.Hook == object.XDP, c.in.Hook == object.TC
	switch {
	case xdp && offset == xdpData, tc && offset == skbData:
		return packetAddress + uint64(c.packet.start), true
	case xdp && offset == xdpDataEnd, tc && offset == skbDataEnd:
		return packetAddress + uint64(c.packet.end), true
	case xdp && offset == xdpDataMeta, tc && offset == skbDataMeta:
		return packetAddress + uint64(c.packet.meta), true
	}
	return 0, false
}

func (c *packetContext) needContext(address uint64) {
	if address != contextAddress {
		c.fail("the context is needed, and %#x is not it", address)
	}
}

func (c *packetContext) contextBytes(offset, size int) []byte {
	if offset < 0 || offset+size > contextSize || c.in.Hook == object.XDP && offset+size > xdpSize {
		c.fail("%d bytes at offset %d are outside the context", size, offset)
	}
	return c.context[offset : offset+size]
}

func (c *packetContext) loadContext(offset, size int) uint64 {
	c.refreshLength()
	v := littleEndian(c.contextBytes(offset, size))
	if pointer, ok := c.packetPointer(offset); ok {
		v = pointer
	} else if c.in.Hook == object.TC && offset == skbSocket && v != 0 {
		v = kernelAddress
	}
	c.record(Step{Kind: ReadContext, Offset: offset, Size: size, Value: v})
	return v
}

func (c *packetContext) storeContext(offset, size int, v uint64) {
	target := c.contextBytes(offset, size)
	for _, f := range c.members() {
		if !f.Writable && f.Offset < 8*(offset+size) && 8*offset < f.Offset+f.Width {
			c.fail("%s is read-only", f.Name)
		}
	}
	c.record(Step{Kind: WriteContext, Offset: offset, Size: size})
	const noQueue = 0xffff
	switch offset {
	case skbQueueMapping:
		if v >= noQueue {
			return
		}
	case skbTCIndex, skbTCClassID:
		v = truncate(v, 16)
	}
	putLittleEndian(target, v)
}
