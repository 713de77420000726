/* A load balancer in the manner of Katran: it answers pings, and tunnels a service's packets to a real server. */
#include "common.h"

enum fault { NONE, MISSES_LAST_FRAGMENT, REPLIES_TO_ITSELF };

#define SELF ADDRESS(172, 16, 0, 1)
#define IP_MORE_FRAGMENTS 0x2000
#define ECHO_REQUEST 8

struct service { __be32 address; __be16 port, proto; };

MAP(services, HASH, struct service, __u32, 256);
MAP(reals, ARRAY, __u32, __be32, 256);

static __always_inline int answer_ping(struct ethhdr *eth, struct iphdr *ip, void *end, const enum fault fault)
{
	struct icmp *icmp = (void *)(ip + 1);
	__be32 asker = ip->saddr;

	if (SHORT(icmp))
		return XDP_DROP;
	if (icmp->type != ECHO_REQUEST)
		return XDP_PASS;
	icmp->type = 0;
	replace_in_checksum(&icmp->checksum, bpf_htons(ECHO_REQUEST << 8), 0);
	ip->saddr = ip->daddr;
	if (fault != REPLIES_TO_ITSELF)
		ip->daddr = asker;
	swap_macs(eth);
	return XDP_TX;
}

static __always_inline int tunnel(struct xdp_md *ctx, __be32 real, __u16 length)
{
	if (bpf_xdp_adjust_head(ctx, -(int)sizeof(struct iphdr)))
		return XDP_DROP;
	PACKET(ctx);
	struct ethhdr *eth = data, *old = data + sizeof(struct iphdr);
	struct iphdr *outer = (void *)(eth + 1);
	__be16 total = bpf_htons(length + sizeof(*outer));
	__u16 checksum = ~bpf_htons(0x4500 + (64 << 8 | IPPROTO_IPIP));

	if (SHORT(outer))
		return XDP_DROP;
	__builtin_memcpy(eth->h_dest, old->h_source, ETH_ALEN);
	__builtin_memcpy(eth->h_source, old->h_dest, ETH_ALEN);
	replace_in_checksum(&checksum, 0, total);
	replace_in_checksum(&checksum, 0, SELF);
	replace_in_checksum(&checksum, 0, real);
	*outer = (struct iphdr){
		.version = 4, .ihl = 5, .tot_len = total, .ttl = 64, .protocol = IPPROTO_IPIP,
		.check = checksum, .saddr = SELF, .daddr = real,
	};
	eth->h_proto = bpf_htons(ETH_P_IP);
	return XDP_TX;
}

static __always_inline int balance(struct xdp_md *ctx, const enum fault fault)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);
	struct ports *l4 = (void *)(ip + 1);

	if (SHORT(eth) || eth->h_proto != bpf_htons(ETH_P_IP))
		return XDP_PASS;
	if (SHORT(ip) || ip->ihl != 5)
		return XDP_DROP;
	if (ip->frag_off & bpf_htons(fault == MISSES_LAST_FRAGMENT ? IP_MORE_FRAGMENTS : IP_FRAGMENTED))
		return XDP_DROP;
	if (ip->protocol == IPPROTO_ICMP)
		return answer_ping(eth, ip, end, fault);
	if ((ip->protocol != IPPROTO_TCP && ip->protocol != IPPROTO_UDP) || SHORT(l4))
		return XDP_PASS;

	struct service service = { ip->daddr, l4->dest, ip->protocol };
	__u32 *first = bpf_map_lookup_elem(&services, &service);

	if (!first)
		return XDP_PASS;

	__u32 index = *first + bpf_ntohs(l4->source) % 4;
	__be32 *real = bpf_map_lookup_elem(&reals, &index);

	return real ? tunnel(ctx, *real, bpf_ntohs(ip->tot_len)) : XDP_DROP;
}

VARIANT(balancer, balance, NONE)
VARIANT(misses_last_fragment, balance, MISSES_LAST_FRAGMENT)
VARIANT(replies_to_itself, balance, REPLIES_TO_ITSELF)
