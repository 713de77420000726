/* A policer with one token bucket for each destination of the traffic from outside. */
#include "common.h"

enum fault { NONE, POLICES_INSIDE, SPARES_SMALL };

#define BURST 65536
#define NS_PER_BYTE 1024

struct bucket { __u64 tokens, time; };

MAP(policer_map, LRU_HASH, __be32, struct bucket, 4096);

static __always_inline int police(struct xdp_md *ctx, const enum fault fault)
{
	if (ctx->ingress_ifindex != EXTERNAL && fault != POLICES_INSIDE)
		return XDP_PASS;
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_DROP;

	__be32 destination = ip->daddr;
	__u64 size = bpf_ntohs(ip->tot_len), now = bpf_ktime_get_ns();

	if (fault == SPARES_SMALL && size < 64)
		return XDP_PASS;

	struct bucket *bucket = bpf_map_lookup_elem(&policer_map, &destination);

	if (!bucket) {
		struct bucket fresh = { BURST - size, now };

		bpf_map_update_elem(&policer_map, &destination, &fresh, BPF_ANY);
		return XDP_PASS;
	}

	__u64 tokens = bucket->tokens + (now - bucket->time) / NS_PER_BYTE;

	if (tokens > BURST)
		tokens = BURST;
	if (tokens < size)
		return XDP_DROP;
	*bucket = (struct bucket){ tokens - size, now };
	return XDP_PASS;
}

VARIANT(policer, police, NONE)
VARIANT(polices_inside, police, POLICES_INSIDE)
VARIANT(spares_small, police, SPARES_SMALL)
