/* Balancers that keep no state, and pick a backend by a hash of the flow. */
#include "../acceptance/nf.h"

MAP(ring, ARRAY, __u32, __be32, 65537);

static __always_inline __u32 stir(__u32 h, __u32 word)
{
	word *= 0xcc9e2d51;
	h ^= (word << 15 | word >> 17) * 0x1b873593;
	return (h << 13 | h >> 19) * 5 + 0xe6546b64;
}

static __always_inline int balance(struct xdp_md *ctx, const int with_ttl)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP) || ip->protocol != IPPROTO_UDP || ip->ihl < 5 ||
	    ip->frag_off & bpf_htons(0x3fff))
		return XDP_DROP;
	struct udphdr *udp = (void *)ip + 4 * ip->ihl;

	if (SHORT(udp))
		return XDP_DROP;
	__u32 slot = stir(stir(stir(with_ttl ? ip->ttl : 0, ip->saddr), ip->daddr), udp->source << 16 | udp->dest) % 65537;
	__be32 *backend = bpf_map_lookup_elem(&ring, &slot);

	if (!backend)
		return XDP_DROP;
	ip->daddr = *backend;
	return XDP_TX;
}

SEC("xdp") int by_flow(struct xdp_md *ctx) { return balance(ctx, 0); }
SEC("xdp") int by_ttl_too(struct xdp_md *ctx) { return balance(ctx, 1); }
