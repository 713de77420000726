/* Small NFs for values.yq. */
#include "common.h"

/* Routes IPv4, and leaves to the kernel what is not IPv4 or has no hops left. */
static __always_inline int route(struct xdp_md *ctx, const int least_ttl)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP) || ip->ttl < least_ttl)
		return XDP_PASS;
	ip->ttl--;
	return bpf_redirect(2, 0);
}

SEC("xdp") int fast_path(struct xdp_md *ctx) { return route(ctx, 2); }
SEC("xdp") int fast_path_wraps(struct xdp_md *ctx) { return route(ctx, 0); }

/* Takes packets from a tunnel device to an Ethernet one, and drops IPv4 with a TTL of 1. */
SEC("tc") int leave_tunnel(struct __sk_buff *skb)
{
	__be16 type = skb->protocol;
	__u8 ttl;

	if (type == bpf_htons(ETH_P_IP) && (bpf_skb_load_bytes(skb, 8, &ttl, 1) || ttl == 1))
		return TC_ACT_SHOT;
	if (bpf_skb_change_head(skb, ETH_HLEN, 0) || bpf_skb_store_bytes(skb, 12, &type, 2, 0))
		return TC_ACT_SHOT;
	return bpf_redirect(2, 0);
}
