/* An IPv4 router. It addresses a packet to its next hop, and leaves the sending to the kernel. */
#include "common.h"

enum fault { NONE, ANY_ETHERTYPE, ANY_HEADER_LENGTH, KEEPS_ICMP_TTL, SKIPS_PRIVATE, EXACT_MATCH };

struct prefix { __u32 length; __be32 address; };
struct next_hop { __u8 mac[ETH_ALEN]; };

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__type(key, struct prefix);
	__type(value, struct next_hop);
	__uint(max_entries, 1024);
	__uint(map_flags, BPF_F_NO_PREALLOC);
} router_map SEC(".maps");
MAP(host_map, HASH, struct prefix, struct next_hop, 1024);

static __always_inline int route(struct xdp_md *ctx, const enum fault fault)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

	if (SHORT(ip) || (fault != ANY_ETHERTYPE && eth->h_proto != bpf_htons(ETH_P_IP)))
		return XDP_DROP;
	if (ip->version != 4 || bpf_ntohs(ip->tot_len) < ip->ihl * 4 || ip->ttl <= 1)
		return XDP_DROP;
	if (fault != ANY_HEADER_LENGTH && ip->ihl < 5)
		return XDP_DROP;
	if (fault != SKIPS_PRIVATE || bpf_ntohl(ip->daddr) >> 24 != 10) {
		struct prefix destination = { 32, ip->daddr };
		struct next_hop *hop = bpf_map_lookup_elem(fault == EXACT_MATCH ? (void *)&host_map : &router_map, &destination);

		if (!hop)
			return XDP_DROP;
		__builtin_memcpy(eth->h_dest, hop->mac, ETH_ALEN);
	}
	if (fault == KEEPS_ICMP_TTL && ip->protocol == IPPROTO_ICMP)
		return XDP_PASS;
	replace_in_checksum(&ip->check, bpf_htons(0x0100), 0);
	ip->ttl--;
	return XDP_PASS;
}

VARIANT(router, route, NONE)
VARIANT(any_ethertype, route, ANY_ETHERTYPE)
VARIANT(any_header_length, route, ANY_HEADER_LENGTH)
VARIANT(keeps_icmp_ttl, route, KEEPS_ICMP_TTL)
VARIANT(skips_private, route, SKIPS_PRIVATE)
VARIANT(exact_match, route, EXACT_MATCH)
