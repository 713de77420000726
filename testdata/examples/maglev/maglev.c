/* A Maglev load balancer. Each backend has an interface of its own, and whatever it sends is a heartbeat. */
#include "common.h"

enum fault { NONE, REWRITES_MAC, IGNORES_HEARTBEATS, TRUSTS_OLD_FLOWS };

#define RING_SIZE 256

MAP(ring, ARRAY, __u32, __u32, RING_SIZE); /* the consistent hash, which user space fills */
MAP(flows, LRU_HASH, struct flow, __u32, 4096);
MAP(backend_map, HASH, __u32, __u64, 64); /* the last heartbeat; user space removes stale entries */

static __always_inline int balance(struct xdp_md *ctx, const enum fault fault)
{
	__u32 backend = ctx->ingress_ifindex;

	if (backend != EXTERNAL) {
		__u64 now = bpf_ktime_get_ns();

		if (fault != IGNORES_HEARTBEATS || bpf_map_lookup_elem(&backend_map, &backend))
			bpf_map_update_elem(&backend_map, &backend, &now, BPF_ANY);
		return XDP_DROP;
	}
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct ports *l4 = ip ? ports_of(ip, end) : NULL;

	if (!l4)
		return XDP_DROP;

	struct flow flow = { ip->saddr, ip->daddr, l4->source, l4->dest, ip->protocol };
	__u32 *known = bpf_map_lookup_elem(&flows, &flow);

	if (known) {
		backend = *known;
	} else {
		__u32 hash = flow.src ^ flow.dst ^ flow.sport ^ flow.dport;
		__u32 slot = (hash ^ hash >> 8 ^ hash >> 16 ^ hash >> 24) % RING_SIZE;
		__u32 *chosen = bpf_map_lookup_elem(&ring, &slot);

		if (!chosen)
			return XDP_ABORTED;
		backend = *chosen;
		bpf_map_update_elem(&flows, &flow, &backend, BPF_ANY);
	}
	if (!(fault == TRUSTS_OLD_FLOWS && known) && !bpf_map_lookup_elem(&backend_map, &backend)) {
		bpf_map_delete_elem(&flows, &flow);
		return XDP_DROP;
	}
	if (fault == REWRITES_MAC)
		((struct ethhdr *)data)->h_dest[5] = backend;
	return bpf_redirect(backend, 0);
}

VARIANT(maglev, balance, NONE)
VARIANT(rewrites_mac, balance, REWRITES_MAC)
VARIANT(ignores_heartbeats, balance, IGNORES_HEARTBEATS)
VARIANT(trusts_old_flows, balance, TRUSTS_OLD_FLOWS)
