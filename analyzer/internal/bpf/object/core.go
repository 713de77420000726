package object

import (
	"slices"
	"strconv"
	"strings"

	"github.com/cilium/ebpf/btf"

	"yaksha/analyzer/internal/bpf/abi"
)

// The kinds of CO-RE relocation that can be resolved without a kernel.
const (
	coreFieldOffset = 0
	coreFieldSize   = 1
	coreFieldSigned = 3
	coreFieldLShift = 4
	coreFieldRShift = 5
	coreLocalTypeID = 6
	coreTypeSize    = 9
)

// stableLayout lists the members of a struct that is the same in every kernel, as NAME:BITS in order.
// Members joined by | start at the same bit.
func stableLayout(name string) string {
	switch name {
	case "xdp_md":
		return "data:32 data_end:32 data_meta:32 ingress_ifindex:32 rx_queue_index:32 egress_ifindex:32"
	case "__sk_buff":
		return "len:32 pkt_type:32 mark:32 queue_mapping:32 protocol:32 vlan_present:32 vlan_tci:32 vlan_proto:32 " +
			"priority:32 ingress_ifindex:32 ifindex:32 tc_index:32 cb:160 hash:32 tc_classid:32 data:32 data_end:32 " +
			"napi_id:32 family:32 remote_ip4:32 local_ip4:32 remote_ip6:128 local_ip6:128 remote_port:32 local_port:32 " +
			"data_meta:32 flow_keys:64 tstamp:64 wire_len:32 gso_segs:32 sk:64 gso_size:32 tstamp_type:8 _:24 hwtstamp:64"
	case "ethhdr":
		return "h_dest:48 h_source:48 h_proto:16"
	case "vlan_hdr":
		return "h_vlan_TCI:16 h_vlan_encapsulated_proto:16"
	case "vlan_ethhdr":
		return "h_dest|addrs:48 h_source:48 h_vlan_proto:16 h_vlan_TCI:16 h_vlan_encapsulated_proto:16"
	case "arphdr":
		return "ar_hrd:16 ar_pro:16 ar_hln:8 ar_pln:8 ar_op:16"
	case "iphdr":
		return "ihl:4 version:4 tos:8 tot_len:16 id:16 frag_off:16 ttl:8 protocol:8 check:16 saddr|addrs:32 daddr:32"
	case "ipv6hdr":
		return "priority:4 version:4 flow_lbl:24 payload_len:16 nexthdr:8 hop_limit:8 saddr|addrs:128 daddr:128"
	case "in6_addr":
		return "in6_u:128"
	case "ipv6_opt_hdr":
		return "nexthdr:8 hdrlen:8"
	case "ipv6_rt_hdr":
		return "nexthdr:8 hdrlen:8 type:8 segments_left:8"
	case "ipv6_sr_hdr":
		return "nexthdr:8 hdrlen:8 type:8 segments_left:8 first_segment:8 flags:8 tag:16 segments:0"
	case "frag_hdr":
		return "nexthdr:8 reserved:8 frag_off:16 identification:32"
	case "ip_auth_hdr":
		return "nexthdr:8 hdrlen:8 reserved:16 spi:32 seq_no:32 auth_data:0"
	case "ip_esp_hdr":
		return "spi:32 seq_no:32 enc_data:0"
	case "tcphdr":
		return "source:16 dest:16 seq:32 ack_seq:32 _:4 doff:4 fin:1 syn:1 rst:1 psh:1 ack:1 urg:1 ece:1 cwr:1 " +
			"window:16 check:16 urg_ptr:16"
	case "udphdr":
		return "source:16 dest:16 len:16 check:16"
	case "sctphdr":
		return "source:16 dest:16 vtag:32 checksum:32"
	case "icmphdr":
		return "type:8 code:8 checksum:16 un:32"
	case "icmp6hdr":
		return "icmp6_type:8 icmp6_code:8 icmp6_cksum:16 icmp6_dataun:32"
	case "gre_base_hdr":
		return "flags:16 protocol:16"
	case "vxlanhdr":
		return "vx_flags:32 vx_vni:32"
	case "genevehdr":
		return "opt_len:6 ver:2 rsvd1:6 critical:1 oam:1 proto_type:16 vni:24 rsvd2:8 options:0"
	case "mpls_label":
		return "entry:32"
	case "bpf_fib_lookup":
		return "family:8 l4_protocol:8 sport:16 dport:16 tot_len|mtu_result:16 ifindex:32 tos|flowinfo|rt_metric:32 " +
			"ipv4_src|ipv6_src:128 ipv4_dst|ipv6_dst:128 h_vlan_proto|tbid:16 h_vlan_TCI:16 smac|mark:48 dmac:48"
	case "bpf_sock_tuple":
		return "ipv4|ipv6:288"
	case "bpf_tunnel_key":
		return "tunnel_id:32 remote_ipv4|remote_ipv6:128 tunnel_tos:8 tunnel_ttl:8 tunnel_ext|tunnel_flags:16 " +
			"tunnel_label:32 local_ipv4|local_ipv6:128"
	case "bpf_devmap_val":
		return "ifindex:32 bpf_prog:32"
	}
	return ""
}

// locate returns where a member starts and how wide it is, in bits. For no such member, start is the struct's size.
func locate(layout, member string) (start, width int, found bool) {
	for entry := range strings.FieldsSeq(layout) {
		names, bits, _ := strings.Cut(entry, ":")
		width, _ = strconv.Atoi(bits)
		if slices.Contains(strings.Split(names, "|"), member) {
			return start, width, true
		}
		start += width
	}
	return start, 0, false
}

// relocate applies a CO-RE relocation whose result is the same on every kernel, and marks any other.
func (t *types) relocate(in *Insn, e *extension, r record) {
	shift, ok := t.resolve(btf.TypeID(r.a), e.text(r.b), r.c)
	switch class := in.Op & abi.ClassMask; {
	case !ok:
		in.Ref = RefCORE
	case class == abi.ClassLDX || class == abi.ClassST || class == abi.ClassSTX:
		in.Off += int16(shift)
	default:
		in.Imm += int64(shift)
	}
}

// resolve returns what a loader adds to the compiler's value. That is not always 0: a program
// may declare only those members of a struct that it needs.
func (t *types) resolve(id btf.TypeID, accessor string, kind uint32) (shift int, ok bool) {
	if kind == coreLocalTypeID {
		return 0, true
	}
	spec, err := t.spec()
	if err != nil {
		return 0, false
	}
	typ, err := spec.TypeByID(id)
	if err != nil {
		return 0, false
	}
	root, ok := btf.As[*btf.Struct](typ)
	if !ok {
		return 0, false
	}
	layout := stableLayout(withoutFlavour(root.Name))
	if layout == "" {
		return 0, false
	}
	size, _, _ := locate(layout, "")
	whole := int(root.Size)*8 == size
	if kind == coreTypeSize {
		return 0, whole && root.Name != "__sk_buff" && root.Name != "xdp_md"
	}
	steps := strings.Split(accessor, ":")
	member, local, ok := namedMember(root, steps[1:])
	start, width, found := locate(layout, member.Name)
	if !ok || !found || steps[0] != "0" && !whole {
		return 0, false
	}
	if member.BitfieldSize != 0 || start%8 != 0 || width%8 != 0 {
		return 0, local == start && int(member.BitfieldSize) == width && isFieldLayout(kind)
	}
	// A loader would also change the width of the access.
	if bytes, err := btf.Sizeof(member.Type); err != nil || bytes*8 != width && !(whole && local == start) {
		return 0, false
	}
	if kind == coreFieldOffset {
		return (start - local) / 8, true
	}
	return 0, isFieldLayout(kind)
}

func isFieldLayout(kind uint32) bool {
	switch kind {
	case coreFieldOffset, coreFieldSize, coreFieldSigned, coreFieldLShift, coreFieldRShift:
		return true
	}
	return false
}

// namedMember follows an accessor through anonymous members to the first one with a name, and returns its offset in bits.
func namedMember(typ btf.Type, steps []string) (member btf.Member, offset int, ok bool) {
	for _, step := range steps {
		var members []btf.Member
		switch t := btf.UnderlyingType(typ).(type) {
		case *btf.Struct:
			members = t.Members
		case *btf.Union:
			members = t.Members
		}
		i, err := strconv.Atoi(step)
		if err != nil || i < 0 || i >= len(members) {
			break
		}
		member = members[i]
		offset += int(member.Offset)
		if member.Name != "" {
			return member, offset, true
		}
		typ = member.Type
	}
	return btf.Member{}, 0, false
}
