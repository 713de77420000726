/* A learning bridge. */
#include "common.h"

enum fault { NONE, HAIRPINS, DROPS_UNKNOWN, LEARNS_ONLY_ARP };

struct mac { __u8 bytes[ETH_ALEN]; };

MAP(bridge_map, LRU_HASH, struct mac, __u32, 4096); /* the port behind which a station was last seen */
MAP(ports, DEVMAP_HASH, __u32, __u32, 64);

static __always_inline int forward(struct xdp_md *ctx, const enum fault fault)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	__u32 in = ctx->ingress_ifindex;

	if (SHORT(eth))
		return XDP_DROP;

	struct mac source = *(struct mac *)eth->h_source, destination = *(struct mac *)eth->h_dest;

	if (fault != LEARNS_ONLY_ARP || eth->h_proto == bpf_htons(ETH_P_ARP))
		bpf_map_update_elem(&bridge_map, &source, &in, BPF_ANY);
	/* LLDP is for the bridge itself. */
	if (eth->h_proto == bpf_htons(ETH_P_LLDP))
		return XDP_PASS;

	__u32 *known = bpf_map_lookup_elem(&bridge_map, &destination);

	if (!known && fault == DROPS_UNKNOWN)
		return XDP_DROP;
	if (!known)
		return bpf_redirect_map(&ports, 0, BPF_F_BROADCAST | BPF_F_EXCLUDE_INGRESS);

	__u32 out = *known;

	if (out == in && fault != HAIRPINS)
		return XDP_DROP;
	return bpf_redirect(out, 0);
}

VARIANT(bridge, forward, NONE)
VARIANT(hairpins, forward, HAIRPINS)
VARIANT(drops_unknown, forward, DROPS_UNKNOWN)
VARIANT(learns_only_arp, forward, LEARNS_ONLY_ARP)
