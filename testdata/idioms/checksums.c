/* The ways in which programs keep checksums right, and some in which they do not. */
#include "../acceptance/nf.h"

#define INLINE static __always_inline
/* Keeps the compiler from testing a pointer's bounds in another way than the verifier can follow. */
#define OPAQUE(p) asm volatile("" : "+r"(p))
#define BARRIER() asm volatile("" ::: "memory")
#define IS_FRAGMENT(ip) ((ip)->frag_off & bpf_htons(0x3fff))

struct icmp { __u8 type, code; __u16 check, id, seq; };
struct target { __u32 addr; __u16 port, unused; struct in6_addr addr6; };
MAP(targets, ARRAY, __u32, struct target, 1);

INLINE struct target *target(void)
{
	__u32 key = 0;

	return bpf_map_lookup_elem(&targets, &key);
}

INLINE __u16 fold(__u32 sum)
{
	sum = (sum & 0xffff) + (sum >> 16);
	return (sum & 0xffff) + (sum >> 16);
}

INLINE __u16 fold_while_long(__u64 sum)
{
	for (int i = 0; i < 4; i++)
		if (sum >> 16)
			sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}

INLINE __u32 add32(__u32 sum, __u32 addend) { return sum += addend, sum + (sum < addend); }
INLINE __u16 add16(__u16 sum, __u16 addend) { return sum += addend, sum + (sum < addend); }

INLINE __u16 header_sum(struct iphdr *ip)
{
	ip->check = 0;
	return ~fold_while_long(bpf_csum_diff(0, 0, (void *)ip, sizeof(*ip), 0));
}

/* Incremental updates. */

enum idiom { CARRY32, ROTATE, CARRY16, WIDE, DIFF, NO_CARRY };

INLINE __u16 replaced(__u16 check, __u32 from, __u32 to, const enum idiom idiom)
{
	__u32 sum = add32(add32((__u16)~check, ~from), to);

	switch (idiom) {
	case CARRY32:
		return ~fold(sum);
	case ROTATE:
		return ~(sum + (sum << 16 | sum >> 16)) >> 16;
	case CARRY16:
		return ~add16(add16(add16(add16(~check, ~from), ~from >> 16), to), to >> 16);
	case WIDE:
		return ~fold_while_long((__u64)(__u16)~check + (__u32)~from + to);
	case DIFF:
		return ~fold_while_long(bpf_csum_diff(&from, 4, &to, 4, (__u16)~check));
	default:
		return ~fold((__u16)~check + ~from + to);
	}
}

/* Gives TCP and UDP, behind up to two VLAN tags, a destination address and port from a map. */
INLINE int dnat(struct xdp_md *ctx, const enum idiom idiom)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct target *to = target();
	void *next = eth + 1;

	if (SHORT(eth) || !to)
		return XDP_DROP;

	__u16 type = eth->h_proto;

	for (int i = 0; i < 2 && (type == bpf_htons(ETH_P_8021Q) || type == bpf_htons(ETH_P_8021AD)); i++) {
		struct vlan *tag = next;

		if (SHORT(tag))
			return XDP_DROP;
		type = tag->type, next = tag + 1;
	}

	struct iphdr *ip = next;

	if (type != bpf_htons(ETH_P_IP) || SHORT(ip) || ip->ihl < 5 || IS_FRAGMENT(ip))
		return XDP_PASS;

	struct tcphdr *tcp = next + ip->ihl * 4;
	struct udphdr *udp;
	__u32 addr = to->addr;
	__u16 port = to->port;

	OPAQUE(tcp);
	udp = (void *)tcp;
	if (ip->protocol == IPPROTO_TCP && !SHORT(tcp)) {
		tcp->check = replaced(replaced(tcp->check, ip->daddr, addr, idiom), tcp->dest, port, idiom);
		tcp->dest = port;
	} else if (ip->protocol == IPPROTO_UDP && !SHORT(udp)) {
		if (udp->check)
			udp->check = replaced(replaced(udp->check, ip->daddr, addr, idiom), udp->dest, port, idiom) ?: 0xffff;
		udp->dest = port;
	} else {
		return XDP_PASS;
	}
	ip->check = replaced(ip->check, ip->daddr, addr, idiom);
	ip->daddr = addr;
	return XDP_TX;
}

SEC("xdp") int carry32(struct xdp_md *ctx) { return dnat(ctx, CARRY32); }
SEC("xdp") int rotate(struct xdp_md *ctx) { return dnat(ctx, ROTATE); }
SEC("xdp") int carry16(struct xdp_md *ctx) { return dnat(ctx, CARRY16); }
SEC("xdp") int wide(struct xdp_md *ctx) { return dnat(ctx, WIDE); }
SEC("xdp") int diff(struct xdp_md *ctx) { return dnat(ctx, DIFF); }
SEC("xdp") int no_carry(struct xdp_md *ctx) { return dnat(ctx, NO_CARRY); }

INLINE int nat66(struct __sk_buff *skb, const __u64 mangled)
{
	PACKET(skb);
	struct ethhdr *eth = data;
	struct ipv6hdr *ip = (void *)(eth + 1);
	struct target *to = target();

	if (SHORT(ip) || !to || eth->h_proto != bpf_htons(ETH_P_IPV6))
		return TC_ACT_OK;

	struct in6_addr old = ip->saddr, new = to->addr6;
	int udp = ip->nexthdr == IPPROTO_UDP;

	if (!udp && ip->nexthdr != IPPROTO_TCP && ip->nexthdr != IPPROTO_ICMPV6)
		return TC_ACT_OK;

	__u32 at = 54 + (udp ? 6 : ip->nexthdr == IPPROTO_TCP ? 16 : 2);
	__u32 change = bpf_csum_diff((void *)&old, 16, (void *)&new, 16, 0);

	if (bpf_l4_csum_replace(skb, at, 0, change, BPF_F_PSEUDO_HDR | (udp ? mangled : 0)) ||
	    bpf_skb_store_bytes(skb, 22, &new, 16, 0))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

SEC("tc") int nat66_ok(struct __sk_buff *skb) { return nat66(skb, BPF_F_MARK_MANGLED_0); }
SEC("tc") int nat66_zero(struct __sk_buff *skb) { return nat66(skb, 0); }

/* The rest are for untagged IPv4. */
#define IPV4(ctx, otherwise) \
	PACKET(ctx); \
	struct ethhdr *eth = data; \
	struct iphdr *ip = (void *)(eth + 1); \
	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP)) \
		return otherwise

/* And for a whole datagram with no options, which has a header h of a protocol. */
#define CARRIES(number, kind, h, otherwise) \
	kind *h = (void *)(ip + 1); \
	if (SHORT(h) || ip->ihl != 5 || ip->protocol != (number) || IS_FRAGMENT(ip)) \
		return otherwise

INLINE int clamp(struct xdp_md *ctx, const int minds_alignment)
{
	IPV4(ctx, XDP_PASS);
	CARRIES(IPPROTO_TCP, struct tcphdr, tcp, XDP_PASS);
	__u32 at = sizeof(*tcp), size = tcp->doff * 4;

	for (int i = 0; i < 6 && at + 4 <= size; i++) {
		struct { __u8 kind, size, high, low; } *option = (void *)tcp + at;

		if (SHORT(option) || option->kind == 0)
			break;
		if (option->kind == 2) {
			__u16 from = option->high | option->low << 8, to = bpf_htons(1400);

			option->high = 1400 >> 8, option->low = 1400 & 0xff;
			if (minds_alignment && at & 1)
				from = __builtin_bswap16(from), to = __builtin_bswap16(to);
			tcp->check = ~add16(add16(~tcp->check, ~from), to);
			break;
		}
		at += option->kind == 1 ? 1 : option->size & 63;
	}
	return XDP_PASS;
}

SEC("xdp") int clamp_ok(struct xdp_md *ctx) { return clamp(ctx, 1); }
SEC("xdp") int clamp_odd(struct xdp_md *ctx) { return clamp(ctx, 0); }

INLINE int echo(struct xdp_md *ctx, const int minds_zero)
{
	IPV4(ctx, XDP_PASS);
	CARRIES(IPPROTO_ICMP, struct icmp, icmp, XDP_PASS);
	__u32 addr = ip->saddr;

	if (icmp->type != 8)
		return XDP_PASS;
	ip->saddr = ip->daddr, ip->daddr = addr;
	icmp->type = 0;
	icmp->check = ~add16(~icmp->check, ~bpf_htons(8 << 8));
	if (minds_zero && !icmp->check)
		icmp->check = 0xffff;
	return XDP_TX;
}

SEC("xdp") int echo_ok(struct xdp_md *ctx) { return echo(ctx, 1); }
SEC("xdp") int echo_zero(struct xdp_md *ctx) { return echo(ctx, 0); }

/* Sums from scratch. */

INLINE __u16 sum_with_options(struct iphdr *ip, void *end)
{
	__u16 *word = (void *)ip;
	__u32 sum = 0, words = ip->ihl * 2;

	BARRIER();
	for (__u32 i = 0; i < 30 && i < words && !SHORT(word); i++)
		sum += *word++;
	BARRIER();
	return fold(sum);
}

SEC("xdp") int remark_ok(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	ip->tos = ip->tos & 3 | 46 << 2;
	ip->check = 0;
	ip->check = ~sum_with_options(ip, end);
	return XDP_PASS;
}

SEC("xdp") int remark_no_options(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	ip->tos = 0;
	ip->check = header_sum(ip);
	return XDP_PASS;
}

SEC("xdp") int verify(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_DROP);
	return ip->ihl >= 5 && sum_with_options(ip, end) == 0xffff ? XDP_PASS : XDP_DROP;
}

enum extent { BY_LENGTH, TO_FRAME_END, WHOLE_WORDS };

INLINE int resum(struct xdp_md *ctx, const __u32 most, const enum extent extent)
{
	IPV4(ctx, XDP_PASS);
	CARRIES(IPPROTO_UDP, struct udphdr, udp, XDP_PASS);
	__u32 size = bpf_ntohs(udp->len), i;
	__u16 *word = (void *)udp;

	if (size > most || (extent == TO_FRAME_END && (void *)udp + most < end))
		return XDP_DROP;
	udp->source = bpf_htons(53);
	udp->check = 0;
	BARRIER();

	__u32 sum = (ip->saddr >> 16) + (ip->saddr & 0xffff) + (ip->daddr >> 16) + (ip->daddr & 0xffff) + bpf_htons(IPPROTO_UDP) + udp->len;

	for (i = 0; i < most && !SHORT(word) && (extent == TO_FRAME_END || i + 2 <= size); i += 2)
		sum += *word++;
	if (extent != WHOLE_WORDS && (extent == TO_FRAME_END || i < size) && !SHORT((__u8 *)word))
		sum += *(__u8 *)word;
	BARRIER();
	udp->check = (__u16)~fold(sum) ?: 0xffff;
	return XDP_TX;
}

SEC("xdp") int resum_short(struct xdp_md *ctx) { return resum(ctx, 64, BY_LENGTH); }
SEC("xdp") int resum_long(struct xdp_md *ctx) { return resum(ctx, 1480, BY_LENGTH); }
SEC("xdp") int resum_padding(struct xdp_md *ctx) { return resum(ctx, 1480, TO_FRAME_END); }
SEC("xdp") int resum_odd_byte(struct xdp_md *ctx) { return resum(ctx, 1480, WHOLE_WORDS); }

/* Answers a segment with a reset, and cuts off the rest. */
SEC("xdp") int reset(struct xdp_md *ctx)
{
	if (bpf_xdp_adjust_tail(ctx, 54 - (int)(ctx->data_end - ctx->data)))
		return XDP_DROP;

	IPV4(ctx, XDP_DROP);
	CARRIES(IPPROTO_TCP, struct tcphdr, tcp, XDP_DROP);
	__u32 pseudo[3] = { ip->daddr, ip->saddr, bpf_htonl(IPPROTO_TCP << 16 | sizeof(*tcp)) };

	*tcp = (struct tcphdr){ .source = tcp->dest, .dest = tcp->source, .ack_seq = bpf_htonl(bpf_ntohl(tcp->seq) + 1), .doff = 5, .rst = 1, .ack = 1 };
	tcp->check = ~fold(bpf_csum_diff(0, 0, (void *)tcp, sizeof(*tcp), bpf_csum_diff(0, 0, pseudo, sizeof(pseudo), 0)));
	ip->saddr = pseudo[0], ip->daddr = pseudo[1], ip->tot_len = bpf_htons(40);
	ip->check = header_sum(ip);
	return XDP_TX;
}

/* Tunnels and translation. */

struct vxlan_outer { struct ethhdr eth; struct iphdr ip; struct udphdr udp; __u32 flags, vni; } __attribute__((packed));

INLINE int wrap(struct xdp_md *ctx, const int udp_counts)
{
	__u32 size = ctx->data_end - ctx->data;

	if (size > 9000 || bpf_xdp_adjust_head(ctx, -(int)sizeof(struct vxlan_outer)))
		return XDP_DROP;

	PACKET(ctx);
	struct vxlan_outer *outer = data;
	struct iphdr ip = { .version = 4, .ihl = 5, .ttl = 64, .protocol = IPPROTO_UDP, .tot_len = bpf_htons(size + 36), .saddr = 10, .daddr = 11 };

	if (SHORT(outer))
		return XDP_DROP;
	ip.check = header_sum(&ip);
	outer->eth = (struct ethhdr){ .h_proto = bpf_htons(ETH_P_IP) };
	outer->ip = ip;
	outer->udp = (struct udphdr){ .source = bpf_htons(49152), .dest = bpf_htons(4789), .len = bpf_htons(size + udp_counts) };
	outer->flags = 8, outer->vni = bpf_htonl(42 << 8);
	return XDP_TX;
}

SEC("xdp") int wrap_ok(struct xdp_md *ctx) { return wrap(ctx, 16); }
SEC("xdp") int wrap_short(struct xdp_md *ctx) { return wrap(ctx, 8); }

SEC("xdp") int unwrap(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	CARRIES(IPPROTO_UDP, struct udphdr, udp, XDP_PASS);

	if (udp->dest == bpf_htons(4789) && bpf_xdp_adjust_head(ctx, sizeof(struct vxlan_outer)))
		return XDP_DROP;
	return XDP_PASS;
}

/* Strips IP in IP, and sends the packet back. */
SEC("xdp") int strip_and_swap(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	CARRIES(IPPROTO_IPIP, struct iphdr, inner, XDP_PASS);
	struct ethhdr link = *eth;

	if (bpf_xdp_adjust_head(ctx, sizeof(*ip)))
		return XDP_DROP;
	data = (void *)(long)ctx->data, end = (void *)(long)ctx->data_end;
	eth = data, ip = (void *)(eth + 1);
	if (SHORT(ip))
		return XDP_DROP;

	__u32 addr = ip->saddr;

	*eth = link;
	ip->saddr = ip->daddr, ip->daddr = addr;
	return XDP_TX;
}

SEC("tc") int push_gre(struct __sk_buff *skb)
{
	IPV4(skb, TC_ACT_OK);
	struct { struct iphdr ip; __u16 flags, type; } outer = { *ip, 0, bpf_htons(ETH_P_IP) };

	if (bpf_ntohs(ip->tot_len) > 1476)
		return TC_ACT_SHOT;
	outer.ip.ihl = 5, outer.ip.frag_off = 0, outer.ip.protocol = IPPROTO_GRE;
	outer.ip.tot_len = bpf_htons(bpf_ntohs(ip->tot_len) + sizeof(outer));
	outer.ip.check = header_sum(&outer.ip);
	if (bpf_skb_adjust_room(skb, sizeof(outer), BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_ENCAP_L3_IPV4 | BPF_F_ADJ_ROOM_ENCAP_L4_GRE) ||
	    bpf_skb_store_bytes(skb, sizeof(*eth), &outer, sizeof(outer), 0))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

INLINE int to_ipv6(struct __sk_buff *skb, const int drops_unsummed)
{
	IPV4(skb, TC_ACT_OK);
	struct udphdr *udp = (void *)(ip + 1);
	int is_udp = ip->protocol == IPPROTO_UDP;
	__u16 type = bpf_htons(ETH_P_IPV6);

	if (SHORT(udp) || ip->ihl != 5 || IS_FRAGMENT(ip) || (is_udp ? drops_unsummed && !udp->check : ip->protocol != IPPROTO_TCP))
		return TC_ACT_SHOT;

	struct ipv6hdr six = {
		.version = 6, .payload_len = bpf_htons(bpf_ntohs(ip->tot_len) - sizeof(*ip)), .nexthdr = ip->protocol, .hop_limit = ip->ttl,
		.saddr.in6_u.u6_addr32 = { bpf_htonl(0x0064ff9b), 0, 0, ip->saddr },
		.daddr.in6_u.u6_addr32 = { bpf_htonl(0x20010db8), 0, 0, ip->daddr },
	};
	__u32 change = bpf_csum_diff(&ip->saddr, 8, (void *)&six.saddr, 32, 0);

	if (bpf_skb_change_proto(skb, type, 0) || bpf_skb_store_bytes(skb, 12, &type, 2, 0) || bpf_skb_store_bytes(skb, 14, &six, 40, 0) ||
	    bpf_l4_csum_replace(skb, is_udp ? 60 : 70, 0, change, BPF_F_PSEUDO_HDR | (is_udp ? BPF_F_MARK_MANGLED_0 : 0)))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

SEC("tc") int to_ipv6_ok(struct __sk_buff *skb) { return to_ipv6(skb, 1); }
SEC("tc") int to_ipv6_unsummed(struct __sk_buff *skb) { return to_ipv6(skb, 0); }

SEC("xdp") int trim_padding(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	int extra = ctx->data_end - ctx->data - sizeof(*eth) - bpf_ntohs(ip->tot_len);

	return extra < 0 || bpf_xdp_adjust_tail(ctx, -extra) ? XDP_DROP : XDP_PASS;
}

/* These forget a checksum altogether. */

SEC("xdp") int sctp_port(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	CARRIES(IPPROTO_SCTP, struct udphdr, ports, XDP_PASS);

	ports->dest = bpf_htons(2905);
	return XDP_PASS;
}

SEC("xdp") int quoted_address(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	CARRIES(IPPROTO_ICMP, struct icmp, icmp, XDP_PASS);
	struct iphdr *quoted = (void *)(icmp + 1);

	if (icmp->type == 3 && !SHORT(quoted))
		quoted->saddr = bpf_htonl(0x0a000001);
	return XDP_PASS;
}
