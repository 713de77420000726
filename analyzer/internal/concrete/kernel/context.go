package kernel

import (
	"bytes"
	"encoding/binary"
	"strings"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/table"
)

// context describes this hook's context.
func (r *replay) context() *table.Protocol {
	if r.in.Hook == object.XDP {
		return r.in.Table.Protocol("xdp_md")
	}
	return r.in.Table.Protocol("sk_buff")
}

func (r *replay) memberAt(offset int) *table.Field {
	for _, f := range r.context().Fields {
		if f.Offset <= 8*offset && 8*offset < f.Offset+f.Width {
			return f
		}
	}
	return nil
}

// isSettable reports whether a test run takes any value for a member, and hands it back.
func isSettable(f *table.Field) bool {
	switch f.Name {
	case "sk_buff.mark", "sk_buff.priority", "sk_buff.ingress_ifindex", "sk_buff.tstamp":
		return true
	}
	return strings.HasPrefix(f.Name, "sk_buff.cb")
}

// isGiven reports whether the program can read a member from the test run itself.
func (r *replay) isGiven(f *table.Field, read interp.Step) bool {
	value, set := r.in.Context[f.Name]
	switch f.Name {
	case "xdp_md.data", "xdp_md.data_end", "xdp_md.data_meta", "sk_buff.data", "sk_buff.data_end", "sk_buff.data_meta", "sk_buff.len":
		return true
	case "xdp_md.ingress_ifindex", "sk_buff.ifindex":
		return value == loopbackIndex
	case "xdp_md.egress_ifindex", "sk_buff.gso_segs":
		return false
	case "sk_buff.sk": // a test run has a dummy socket
		return value != 0
	case "sk_buff.wire_len":
		return !set
	case "sk_buff.pkt_type":
		return value == packetType(r.in.Packet)
	case "sk_buff.protocol": // below this an EtherType is a length, and the kernel puts a number of its own here
		const leastHighByte = 0x06
		return byte(read.Value) >= leastHighByte && read.Offset == f.Offset/8
	case "sk_buff.vlan_present", "sk_buff.vlan_proto", "sk_buff.vlan_tci":
		return r.hasTag() || value == 0
	}
	return isSettable(f) || value == 0
}

// packetType is what the kernel makes of a destination address on the loopback device.
func packetType(packet []byte) uint64 {
	const host, broadcast, multicast, otherHost = 0, 1, 2, 3
	switch {
	case bytes.HasPrefix(packet, make([]byte, 6)):
		return host
	case bytes.HasPrefix(packet, bytes.Repeat([]byte{0xff}, 6)):
		return broadcast
	case packet[0]&1 != 0:
		return multicast
	}
	return otherHost
}

// contextBytes lays out the settable members of a context.
func (r *replay) contextBytes(values map[string]uint64) []byte {
	b := make([]byte, r.context().Size)
	if r.in.Hook == object.XDP { // the packet's place among the bytes that are passed in
		binary.LittleEndian.PutUint32(b, uint32(len(r.in.Meta)))
		binary.LittleEndian.PutUint32(b[4:], uint32(len(r.in.Meta)+len(r.headroom())+len(r.in.Packet)))
	}
	for _, f := range r.context().Fields {
		if isSettable(f) {
			copy(memberBytes(b, f), binary.LittleEndian.AppendUint64(nil, values[f.Name]))
		}
	}
	return b
}

func memberBytes(context []byte, f *table.Field) []byte { return context[f.Offset/8:][:f.Width/8] }
