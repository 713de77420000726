package object

import (
	"strconv"
	"strings"
)

// kernelType is a type whose layout is the same in every kernel, because the wire or the kernel's ABI fixes it.
// It is a number of bits ("16"), an array ("6x8") or a name that kernelMembers knows ("in6_addr").
type kernelType string

// grows reports whether later kernels may add members at the end.
func (t kernelType) grows() bool { return t == "xdp_md" || t == "__sk_buff" || t == "bpf_tunnel_key" }

// element returns the type of an array's elements.
func (t kernelType) element() (kernelType, bool) {
	count, element, ok := strings.Cut(string(t), "x")
	_, err := strconv.Atoi(count)
	return kernelType(element), ok && err == nil
}

func (t kernelType) bits() int {
	if element, isArray := t.element(); isArray {
		count, _, _ := strings.Cut(string(t), "x")
		return kernelType(count).bits() * element.bits()
	}
	if n, err := strconv.Atoi(string(t)); err == nil {
		return n
	}
	_, size, _ := t.member("")
	return size
}

// member returns a member's type and its offset in bits. Without such a member, offset is the size of t.
func (t kernelType) member(name string) (typ kernelType, offset int, found bool) {
	for union := range strings.FieldsSeq(kernelMembers(string(t))) {
		width := 0
		for i, member := range strings.Split(union, "|") {
			memberName, memberType, _ := strings.Cut(member, ":")
			if memberName == name {
				return kernelType(memberType), offset, true
			}
			if i == 0 {
				width = kernelType(memberType).bits()
			}
		}
		offset += width
	}
	return "", offset, false
}

// kernelMembers lists the members of a struct or a union as NAME:TYPE, in order. Members joined by | start at the
// same bit, and the next one follows the first of them. A name with a dot stands for a type that has none in the kernel.
func kernelMembers(name string) string {
	switch name {
	case "xdp_md":
		return "data:32 data_end:32 data_meta:32 ingress_ifindex:32 rx_queue_index:32 egress_ifindex:32"
	case "__sk_buff":
		return "len:32 pkt_type:32 mark:32 queue_mapping:32 protocol:32 vlan_present:32 vlan_tci:32 vlan_proto:32 " +
			"priority:32 ingress_ifindex:32 ifindex:32 tc_index:32 cb:5x32 hash:32 tc_classid:32 data:32 data_end:32 " +
			"napi_id:32 family:32 remote_ip4:32 local_ip4:32 remote_ip6:4x32 local_ip6:4x32 remote_port:32 local_port:32 " +
			"data_meta:32 flow_keys:64 tstamp:64 wire_len:32 gso_segs:32 sk:64 gso_size:32 tstamp_type:8 _:24 hwtstamp:64"
	case "ethhdr":
		return "h_dest:6x8 h_source:6x8 h_proto:16"
	case "vlan_hdr":
		return "h_vlan_TCI:16 h_vlan_encapsulated_proto:16"
	case "vlan_ethhdr":
		return "h_dest:6x8|addrs:vlan_ethhdr.addrs h_source:6x8 h_vlan_proto:16 h_vlan_TCI:16 h_vlan_encapsulated_proto:16"
	case "vlan_ethhdr.addrs":
		return "h_dest:6x8 h_source:6x8"
	case "arphdr":
		return "ar_hrd:16 ar_pro:16 ar_hln:8 ar_pln:8 ar_op:16"
	case "iphdr":
		return "ihl:4 version:4 tos:8 tot_len:16 id:16 frag_off:16 ttl:8 protocol:8 check:16 saddr:32|addrs:iphdr.addrs daddr:32"
	case "iphdr.addrs":
		return "saddr:32 daddr:32"
	case "ipv6hdr":
		return "priority:4 version:4 flow_lbl:3x8 payload_len:16 nexthdr:8 hop_limit:8 saddr:in6_addr|addrs:ipv6hdr.addrs daddr:in6_addr"
	case "ipv6hdr.addrs":
		return "saddr:in6_addr daddr:in6_addr"
	case "in6_addr":
		return "in6_u:in6_addr.in6_u"
	case "in6_addr.in6_u":
		return "u6_addr8:16x8|u6_addr16:8x16|u6_addr32:4x32"
	case "ipv6_opt_hdr":
		return "nexthdr:8 hdrlen:8"
	case "ipv6_rt_hdr":
		return "nexthdr:8 hdrlen:8 type:8 segments_left:8"
	case "ipv6_sr_hdr":
		return "nexthdr:8 hdrlen:8 type:8 segments_left:8 first_segment:8 flags:8 tag:16 segments:0xin6_addr"
	case "frag_hdr":
		return "nexthdr:8 reserved:8 frag_off:16 identification:32"
	case "ip_auth_hdr":
		return "nexthdr:8 hdrlen:8 reserved:16 spi:32 seq_no:32 auth_data:0x8"
	case "ip_esp_hdr":
		return "spi:32 seq_no:32 enc_data:0x8"
	case "tcphdr":
		return "source:16 dest:16 seq:32 ack_seq:32 _:4 doff:4 fin:1 syn:1 rst:1 psh:1 ack:1 urg:1 ece:1 cwr:1 " +
			"window:16 check:16 urg_ptr:16"
	case "udphdr":
		return "source:16 dest:16 len:16 check:16"
	case "sctphdr":
		return "source:16 dest:16 vtag:32 checksum:32"
	case "icmphdr":
		return "type:8 code:8 checksum:16 un:icmphdr.un"
	case "icmphdr.un":
		return "gateway:32|echo:icmphdr.echo|frag:icmphdr.frag|reserved:4x8"
	case "icmphdr.echo":
		return "id:16 sequence:16"
	case "icmphdr.frag":
		return "__unused:16 mtu:16"
	case "icmp6hdr":
		return "icmp6_type:8 icmp6_code:8 icmp6_cksum:16 icmp6_dataun:icmp6hdr.dataun"
	case "icmp6hdr.dataun":
		return "un_data32:1x32|un_data16:2x16|un_data8:4x8|u_echo:icmpv6_echo|u_nd_advt:icmpv6_nd_advt|u_nd_ra:icmpv6_nd_ra"
	case "icmpv6_echo":
		return "identifier:16 sequence:16"
	case "icmpv6_nd_advt":
		return "reserved:5 override:1 solicited:1 router:1 reserved2:24"
	case "icmpv6_nd_ra":
		return "hop_limit:8 reserved:3 router_pref:2 home_agent:1 other:1 managed:1 rt_lifetime:16"
	case "gre_base_hdr":
		return "flags:16 protocol:16"
	case "vxlanhdr":
		return "vx_flags:32 vx_vni:32"
	case "genevehdr":
		return "opt_len:6 ver:2 rsvd1:6 critical:1 oam:1 proto_type:16 vni:3x8 rsvd2:8 options:0x8"
	case "mpls_label":
		return "entry:32"
	case "bpf_fib_lookup":
		return "family:8 l4_protocol:8 sport:16 dport:16 tot_len:16|mtu_result:16 ifindex:32 flowinfo:32|tos:8|rt_metric:32 " +
			"ipv6_src:4x32|ipv4_src:32 ipv6_dst:4x32|ipv4_dst:32 h_vlan_proto:16|tbid:32 h_vlan_TCI:16 smac:6x8|mark:32 dmac:6x8"
	case "bpf_sock_tuple":
		return "ipv6:bpf_sock_tuple.ipv6|ipv4:bpf_sock_tuple.ipv4"
	case "bpf_sock_tuple.ipv4":
		return "saddr:32 daddr:32 sport:16 dport:16"
	case "bpf_sock_tuple.ipv6":
		return "saddr:4x32 daddr:4x32 sport:16 dport:16"
	case "bpf_tunnel_key":
		return "tunnel_id:32 remote_ipv6:4x32|remote_ipv4:32 tunnel_tos:8 tunnel_ttl:8 tunnel_ext:16|tunnel_flags:16 " +
			"tunnel_label:32 local_ipv6:4x32|local_ipv4:32"
	case "bpf_devmap_val":
		return "ifindex:32 bpf_prog:bpf_devmap_val.bpf_prog"
	case "bpf_devmap_val.bpf_prog":
		return "id:32|fd:32"
	}
	return ""
}
