/* Whole NFs that rewrite packets, each in another habit: balancers, responders, tunnels and translators. */
#include "../acceptance/nf.h"

#define INLINE static __always_inline
/* Keeps the compiler from testing a pointer's bounds in another way than the verifier can follow. */
#define OPAQUE(p) asm volatile("" : "+r"(p))
#define BARRIER() asm volatile("" ::: "memory")
#define IS_FRAGMENT(ip) ((ip)->frag_off & bpf_htons(0x3fff))
#define XDP(name, call) SEC("xdp") int name(struct xdp_md *ctx) { return call; }
#define TC(name, call) SEC("tc") int name(struct __sk_buff *skb) { return call; }

/* Leaves ip at an untagged IPv4 header with no options, of a packet that is no fragment. */
#define IPV4(ctx, otherwise) \
	PACKET(ctx); \
	struct ethhdr *eth = data; \
	struct iphdr *ip = (void *)(eth + 1); \
	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP) || ip->ihl != 5 || IS_FRAGMENT(ip)) \
		return otherwise

#define IPV6(ctx, otherwise) \
	PACKET(ctx); \
	struct ethhdr *eth = data; \
	struct ipv6hdr *ip = (void *)(eth + 1); \
	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IPV6)) \
		return otherwise

struct icmp { __u8 type, code; __u16 check, id, seq; };
struct peer { __u32 addr, local; __u16 port, unused; __u32 addr6[4]; };
MAP(peers, HASH, __u32, struct peer, 16);

INLINE struct peer *peer_of(__u32 key) { return bpf_map_lookup_elem(&peers, &key); }

INLINE __u16 finish(__u32 sum)
{
	sum = (sum >> 16) + (sum & 0xffff);
	sum += sum >> 16;
	return ~sum;
}

INLINE __u16 finish_in_a_loop(__u64 sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return ~sum;
}

INLINE __u32 words(const void *start, const int count)
{
	__u32 sum = 0;

	BARRIER();
#pragma unroll
	for (int i = 0; i < count; i++)
		sum += ((const __u16 *)start)[i];
	BARRIER();
	return sum;
}

INLINE void seal(struct iphdr *ip)
{
	ip->check = 0;
	ip->check = finish(words(ip, 10));
}

INLINE __u16 changed16(__u16 check, __u16 from, __u16 to) { return finish((__u16)~check + (__u16)~from + to); }
INLINE __u16 changed32(__u16 check, __u32 from, __u32 to) { return changed16(changed16(check, from, to), from >> 16, to >> 16); }

/* The TTL. */

enum habit { LINUX, RFC1141, HOST_ORDER, NO_CARRY, SUBTRACT, RESUM, RESUM_BYTES, RESUM_LONGS, RESUM_OPTIONS };

INLINE int hop(struct xdp_md *ctx, const enum habit habit)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);
	__u64 sum = 0;

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP) || ip->ttl <= 1)
		return XDP_PASS;
	if (habit >= RESUM && habit != RESUM_OPTIONS && ip->ihl != 5)
		return XDP_PASS;
	ip->ttl--;
	switch (habit) {
	case LINUX:
		sum = ip->check + bpf_htons(0x0100);
		ip->check = sum + (sum >= 0xffff);
		break;
	case RFC1141:
		sum = bpf_ntohs(ip->check) + 0x100;
		ip->check = bpf_htons(sum + (sum >> 16));
		break;
	case HOST_ORDER:
		ip->check = bpf_htons(changed16(bpf_ntohs(ip->check), (ip->ttl + 1) << 8 | ip->protocol, ip->ttl << 8 | ip->protocol));
		break;
	case NO_CARRY:
		ip->check += bpf_htons(0x0100);
		break;
	case SUBTRACT: /* RFC 1624, equation 4 */
		sum = (__u64)ip->check - (__u16)~bpf_htons(0x0100);
		ip->check = sum - (sum >> 63);
		break;
	case RESUM:
		ip->check = 0;
		ip->check = finish_in_a_loop(words(ip, 10));
		break;
	case RESUM_BYTES:
		ip->check = 0;
		BARRIER();
		for (int i = 0; i < 20; i += 2)
			sum += ((__u8 *)ip)[i] << 8 | ((__u8 *)ip)[i + 1];
		ip->check = bpf_htons(finish(sum));
		break;
	case RESUM_LONGS:
		ip->check = 0;
		BARRIER();
		for (int i = 0; i < 5; i++)
			sum += ((__u32 *)ip)[i];
		sum = (sum & 0xffffffff) + (sum >> 32);
		sum = (sum & 0xffffffff) + (sum >> 32);
		ip->check = finish(sum);
		break;
	case RESUM_OPTIONS:
		ip->check = 0;
		BARRIER();
		for (int i = 0; i < 30 && i < ip->ihl * 2; i++) {
			__u16 *word = (__u16 *)ip + i;

			OPAQUE(word);
			if (SHORT(word))
				return XDP_DROP;
			sum += *word;
		}
		ip->check = finish(sum);
	}
	return XDP_TX;
}

XDP(hop_linux, hop(ctx, LINUX))
XDP(hop_rfc1141, hop(ctx, RFC1141))
XDP(hop_host_order, hop(ctx, HOST_ORDER))
XDP(hop_no_carry, hop(ctx, NO_CARRY))
XDP(hop_subtract, hop(ctx, SUBTRACT))
XDP(hop_resum, hop(ctx, RESUM))
XDP(hop_bytes, hop(ctx, RESUM_BYTES))
XDP(hop_longs, hop(ctx, RESUM_LONGS))
XDP(hop_options, hop(ctx, RESUM_OPTIONS))

/* Balancers. */

/* Changes both addresses and a port, with one sum for all of it. */
INLINE int full_nat(struct xdp_md *ctx, const int with_port)
{
	IPV4(ctx, XDP_PASS);
	struct tcphdr *tcp = (void *)(ip + 1);

	if (ip->protocol != IPPROTO_TCP || SHORT(tcp))
		return XDP_PASS;

	struct peer *to = peer_of(ip->daddr);

	if (!to)
		return XDP_PASS;

	__u32 from[3] = { ip->saddr, ip->daddr, tcp->dest }, now[3] = { to->local, to->addr, to->port };

	tcp->check = finish(bpf_csum_diff(from, with_port ? 12 : 8, now, with_port ? 12 : 8, (__u16)~tcp->check));
	ip->saddr = now[0], ip->daddr = now[1], tcp->dest = now[2];
	seal(ip);
	return XDP_TX;
}

XDP(full_nat_ok, full_nat(ctx, 1))
XDP(full_nat_no_port, full_nat(ctx, 0))

static __noinline __u16 replace_outlined(__u16 check, __u32 from, __u32 to) { return changed32(check, from, to); }

/* Does without the UDP checksum. */
SEC("xdp") int udp_unsummed(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	struct udphdr *udp = (void *)(ip + 1);
	struct peer *to = peer_of(ip->daddr);

	if (!to || ip->protocol != IPPROTO_UDP || SHORT(udp))
		return XDP_PASS;
	ip->check = replace_outlined(ip->check, ip->daddr, to->addr);
	ip->daddr = to->addr, udp->dest = to->port, udp->check = 0;
	return XDP_TX;
}

/* Sums a whole segment anew, pseudo-header and all. */
INLINE int resum_tcp(struct xdp_md *ctx, const int protocol)
{
	IPV4(ctx, XDP_PASS);
	struct tcphdr *tcp = (void *)(ip + 1);
	__u32 size = bpf_ntohs(ip->tot_len) - sizeof(*ip);

	if (ip->protocol != IPPROTO_TCP || SHORT(tcp) || size > 200)
		return XDP_PASS;
	tcp->dest = bpf_htons(8080), tcp->check = 0;

	__u32 sum = words(&ip->saddr, 4) + bpf_htons(protocol) + bpf_htons(size);
	__u16 *word = (void *)tcp;

	for (int i = 0; i < 100 && size > 1; i++, size -= 2) {
		OPAQUE(word);
		if (SHORT(word))
			return XDP_DROP;
		sum += *word++;
	}
	if (size == 1) {
		OPAQUE(word);
		if (SHORT((__u8 *)word))
			return XDP_DROP;
		sum += *(__u8 *)word;
	}
	tcp->check = finish(sum);
	return XDP_PASS;
}

XDP(resum_tcp_ok, resum_tcp(ctx, IPPROTO_TCP))
XDP(resum_tcp_as_udp, resum_tcp(ctx, IPPROTO_UDP))

INLINE int dnat6(struct xdp_md *ctx, const int count)
{
	IPV6(ctx, XDP_PASS);
	struct tcphdr *tcp = (void *)(ip + 1);
	struct peer *to = peer_of(0);

	if (!to || ip->nexthdr != IPPROTO_TCP || SHORT(tcp))
		return XDP_PASS;
	for (int i = 0; i < 4; i++) {
		if (i < count)
			tcp->check = changed32(tcp->check, ip->daddr.in6_u.u6_addr32[i], to->addr6[i]);
		ip->daddr.in6_u.u6_addr32[i] = to->addr6[i];
	}
	return XDP_TX;
}

XDP(dnat6_ok, dnat6(ctx, 4))
XDP(dnat6_three_words, dnat6(ctx, 3))

/* Uses only helpers, for TCP and UDP behind any options. */
INLINE int helpers_nat(struct __sk_buff *skb, const __u64 mangled)
{
	struct iphdr ip;
	__u16 port;

	if (skb->protocol != bpf_htons(ETH_P_IP) || bpf_skb_load_bytes(skb, ETH_HLEN, &ip, sizeof(ip)) || ip.ihl < 5 || IS_FRAGMENT(&ip))
		return TC_ACT_OK;

	struct peer *found = peer_of(ip.daddr);
	__u32 at = ETH_HLEN + ip.ihl * 4, udp = ip.protocol == IPPROTO_UDP;

	if (!found || !udp && ip.protocol != IPPROTO_TCP || bpf_skb_load_bytes(skb, at + 2, &port, 2))
		return TC_ACT_OK;

	struct peer to = *found;
	__u32 check = at + (udp ? 6 : 16);
	__u64 flags = udp ? mangled : 0;

	if (bpf_l4_csum_replace(skb, check, ip.daddr, to.addr, flags | BPF_F_PSEUDO_HDR | 4) ||
	    bpf_l4_csum_replace(skb, check, port, to.port, flags | 2) || bpf_l3_csum_replace(skb, ETH_HLEN + 10, ip.daddr, to.addr, 4) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN + 16, &to.addr, 4, 0) || bpf_skb_store_bytes(skb, at + 2, &to.port, 2, 0))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

TC(helpers_nat_ok, helpers_nat(skb, BPF_F_MARK_MANGLED_0))
TC(helpers_nat_zero, helpers_nat(skb, 0))

/* A byte that is the low one of its word must be handed to the helper in that place. */
INLINE int set_tos(struct __sk_buff *skb, const int in_place)
{
	IPV4(skb, TC_ACT_OK);
	__u8 old = ip->tos, new = old & 3 | 46 << 2;

	ip->tos = new;
	return bpf_l3_csum_replace(skb, 24, in_place ? bpf_htons(old) : old, in_place ? bpf_htons(new) : new, 2) ? TC_ACT_SHOT : TC_ACT_OK;
}

TC(set_tos_ok, set_tos(skb, 1))
TC(set_tos_swapped, set_tos(skb, 0))

/* Responders. */

SEC("xdp") int ping6(struct xdp_md *ctx)
{
	IPV6(ctx, XDP_PASS);
	struct icmp *icmp = (void *)(ip + 1);

	if (ip->nexthdr != IPPROTO_ICMPV6 || SHORT(icmp) || icmp->type != 128)
		return XDP_PASS;

	struct in6_addr sender = ip->saddr;

	ip->saddr = ip->daddr, ip->daddr = sender, ip->hop_limit = 64;
	icmp->type = 129;
	icmp->check = changed16(icmp->check, bpf_htons(128 << 8), bpf_htons(129 << 8));
	return XDP_TX;
}

/* Answers a SYN with a bare SYN-ACK, and cuts off the rest. */
INLINE int syn_ack(struct xdp_md *ctx, const int trims)
{
	IPV4(ctx, XDP_PASS);
	struct tcphdr *tcp = (void *)(ip + 1);

	if (ip->protocol != IPPROTO_TCP || SHORT(tcp) || !tcp->syn || tcp->ack)
		return XDP_PASS;

	__u32 sender = ip->saddr, port = tcp->source;

	ip->saddr = ip->daddr, ip->daddr = sender, ip->tot_len = bpf_htons(40);
	tcp->source = tcp->dest, tcp->dest = port;
	tcp->ack_seq = bpf_htonl(bpf_ntohl(tcp->seq) + 1), tcp->seq = bpf_get_prandom_u32();
	tcp->doff = 5, tcp->ack = 1, tcp->check = 0;
	tcp->check = finish(words(&ip->saddr, 14) + bpf_htons(IPPROTO_TCP + 20));
	seal(ip);
	return trims && bpf_xdp_adjust_tail(ctx, 54 - (int)(end - data)) ? XDP_DROP : XDP_TX;
}

XDP(syn_ack_ok, syn_ack(ctx, 1))
XDP(syn_ack_untrimmed, syn_ack(ctx, 0))

/* Sends "time exceeded", with the first 28 bytes of the datagram. */
SEC("xdp") int expired(struct xdp_md *ctx)
{
	{
		IPV4(ctx, XDP_PASS);
		if (ip->ttl > 1 || data + 42 > end)
			return XDP_PASS;
		if (bpf_xdp_adjust_tail(ctx, 42 - (int)(end - data)) || bpf_xdp_adjust_head(ctx, -28))
			return XDP_DROP;
	}
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1), *quoted = data + 42;
	struct icmp *icmp = (void *)(ip + 1);

	if (data + 70 > end)
		return XDP_DROP;
	__builtin_memcpy(eth, data + 28, sizeof(*eth));
	*ip = (struct iphdr){ .version = 4, .ihl = 5, .tot_len = bpf_htons(56), .ttl = 64, .protocol = IPPROTO_ICMP, .saddr = quoted->daddr, .daddr = quoted->saddr };
	*icmp = (struct icmp){ .type = 11 };
	icmp->check = finish(bpf_csum_diff(0, 0, (void *)icmp, 36, 0));
	seal(ip);
	return XDP_TX;
}

/* Appends four bytes to a UDP datagram. */
INLINE int append(struct xdp_md *ctx, const int counts)
{
	{
		IPV4(ctx, XDP_PASS);
		struct udphdr *udp = (void *)(ip + 1);

		if (ip->protocol != IPPROTO_UDP || SHORT(udp) || udp->dest != bpf_htons(7) || end - data > 1400 || end - data != 14 + bpf_ntohs(ip->tot_len))
			return XDP_PASS;
		ip->tot_len = bpf_htons(bpf_ntohs(ip->tot_len) + 4), udp->check = 0;
		if (counts)
			udp->len = bpf_htons(bpf_ntohs(udp->len) + 4);
		seal(ip);
	}
	return bpf_xdp_adjust_tail(ctx, 4) ? XDP_DROP : XDP_TX;
}

XDP(append_ok, append(ctx, 1))
XDP(append_uncounted, append(ctx, 0))

/* Tunnels. */

/* Wraps the frame in VXLAN, with the lengths taken from the frame's. */
INLINE int vxlan(struct xdp_md *ctx, const int udp_size)
{
	__u32 size = ctx->data_end - ctx->data;

	{
		IPV4(ctx, XDP_PASS);
		if (size > 1450 || ip->protocol != IPPROTO_TCP)
			return XDP_PASS;
	}
	if (bpf_xdp_adjust_head(ctx, -50))
		return XDP_DROP;

	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);
	struct udphdr *udp = (void *)(ip + 1);

	if (data + 64 > end)
		return XDP_DROP;
	__builtin_memcpy(eth, data + 50, sizeof(*eth));
	*ip = (struct iphdr){ .version = 4, .ihl = 5, .tot_len = bpf_htons(size + 36), .ttl = 64, .protocol = IPPROTO_UDP, .saddr = 1, .daddr = 2 };
	*udp = (struct udphdr){ .source = bpf_htons(50000), .dest = bpf_htons(4789), .len = bpf_htons(size + udp_size) };
	((__u32 *)udp)[2] = bpf_htonl(0x08000000), ((__u32 *)udp)[3] = bpf_htonl(42 << 8);
	seal(ip);
	return XDP_TX;
}

XDP(vxlan_ok, vxlan(ctx, 16))
XDP(vxlan_short, vxlan(ctx, 8))

SEC("xdp") int vxlan_strip(struct xdp_md *ctx)
{
	IPV4(ctx, XDP_PASS);
	struct udphdr *udp = (void *)(ip + 1);

	if (ip->protocol != IPPROTO_UDP || data + 64 > end || udp->dest != bpf_htons(4789))
		return XDP_PASS;
	return bpf_xdp_adjust_head(ctx, 50) ? XDP_DROP : XDP_PASS;
}

INLINE int in_ipv6(struct xdp_md *ctx, const int extra)
{
	if (bpf_xdp_adjust_head(ctx, -40))
		return XDP_DROP;

	PACKET(ctx);
	struct ethhdr *eth = data, *old = data + 40;
	struct ipv6hdr *ip = (void *)(eth + 1);
	struct iphdr *inner = (void *)(ip + 1);

	if (SHORT(inner) || old->h_proto != bpf_htons(ETH_P_IP) || bpf_ntohs(inner->tot_len) > 1400)
		return XDP_DROP;
	__builtin_memcpy(eth, old, sizeof(*eth));
	eth->h_proto = bpf_htons(ETH_P_IPV6);
	*ip = (struct ipv6hdr){ .version = 6, .payload_len = bpf_htons(bpf_ntohs(inner->tot_len) + extra), .nexthdr = IPPROTO_IPIP, .hop_limit = 64 };
	return XDP_TX;
}

XDP(in_ipv6_ok, in_ipv6(ctx, 0))
XDP(in_ipv6_long, in_ipv6(ctx, 40))

SEC("tc") int room_ipip(struct __sk_buff *skb)
{
	IPV4(skb, TC_ACT_OK);
	struct iphdr outer = *ip;

	if (ip->protocol != IPPROTO_TCP || bpf_ntohs(ip->tot_len) > 1480)
		return TC_ACT_OK;
	outer.protocol = IPPROTO_IPIP, outer.tot_len = bpf_htons(bpf_ntohs(outer.tot_len) + 20), outer.check = 0;
	outer.check = finish(bpf_csum_diff(0, 0, (void *)&outer, 20, 0));
	if (bpf_skb_adjust_room(skb, 20, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_ENCAP_L3_IPV4) || bpf_skb_store_bytes(skb, 14, &outer, 20, 0))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

SEC("tc") int room_strip(struct __sk_buff *skb)
{
	IPV4(skb, TC_ACT_OK);
	if (ip->protocol != IPPROTO_IPIP)
		return TC_ACT_OK;
	return bpf_skb_adjust_room(skb, -20, BPF_ADJ_ROOM_MAC, 0) ? TC_ACT_SHOT : TC_ACT_OK;
}

SEC("xdp") int push_tag(struct xdp_md *ctx)
{
	{
		IPV4(ctx, XDP_PASS);
	}
	if (bpf_xdp_adjust_head(ctx, -4))
		return XDP_DROP;

	PACKET(ctx);
	struct ethhdr *eth = data;
	struct vlan *tag = (void *)(eth + 1);

	if (SHORT(tag))
		return XDP_DROP;
	__builtin_memmove(data, data + 4, 12);
	eth->h_proto = bpf_htons(ETH_P_8021Q), tag->tci = bpf_htons(100);
	return XDP_TX;
}

/* Takes the options out of an IPv4 header. */
SEC("xdp") int drop_option(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);
	__u8 headers[34];

	if (data + 38 > end || eth->h_proto != bpf_htons(ETH_P_IP) || ip->ihl != 6)
		return XDP_PASS;
	ip->ihl = 5, ip->tot_len = bpf_htons(bpf_ntohs(ip->tot_len) - 4);
	seal(ip);
	__builtin_memcpy(headers, data, 34);
	__builtin_memcpy(data + 4, headers, 34);
	return bpf_xdp_adjust_head(ctx, 4) ? XDP_DROP : XDP_PASS;
}

/* Translates TCP over IPv6 to IPv4. */
INLINE int to_ipv4(struct __sk_buff *skb, const int sums)
{
	IPV6(skb, TC_ACT_OK);
	if (ip->nexthdr != IPPROTO_TCP || bpf_ntohs(ip->payload_len) > 1400)
		return TC_ACT_OK;

	struct iphdr new = {
		.version = 4, .ihl = 5, .tot_len = bpf_htons(bpf_ntohs(ip->payload_len) + 20), .ttl = ip->hop_limit, .protocol = IPPROTO_TCP,
		.saddr = ip->saddr.in6_u.u6_addr32[3], .daddr = ip->daddr.in6_u.u6_addr32[3],
	};
	__u32 change = bpf_csum_diff((void *)&ip->saddr, 32, &new.saddr, 8, 0);
	__be16 type = bpf_htons(ETH_P_IP);

	new.check = finish(bpf_csum_diff(0, 0, (void *)&new, 20, 0));
	if (bpf_skb_change_proto(skb, type, 0) || bpf_skb_store_bytes(skb, 12, &type, 2, 0) || bpf_skb_store_bytes(skb, 14, &new, 20, 0) ||
	    sums && bpf_l4_csum_replace(skb, 34 + 16, 0, change, BPF_F_PSEUDO_HDR))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

TC(to_ipv4_ok, to_ipv4(skb, 1))
TC(to_ipv4_unsummed, to_ipv4(skb, 0))
