/* A firewall that admits from outside only the replies to flows that began inside. */
#include "common.h"

enum fault { NONE, CLEARS_TOS, TRUSTS_DNS, FORGETS_UDP };

MAP(firewall_map, LRU_HASH, struct flow, __u8, 4096);

static __always_inline int filter(struct xdp_md *ctx, const enum fault fault)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct ports *l4 = ip ? ports_of(ip, end) : NULL;

	if (!l4)
		return XDP_DROP;
	if (ctx->ingress_ifindex == EXTERNAL) {
		struct flow request = { ip->daddr, ip->saddr, l4->dest, l4->source, ip->protocol };

		if (fault == TRUSTS_DNS && l4->source == bpf_htons(53))
			return XDP_PASS;
		if (fault == CLEARS_TOS)
			ip->tos = 0;
		return bpf_map_lookup_elem(&firewall_map, &request) ? XDP_PASS : XDP_DROP;
	}

	struct flow flow = { ip->saddr, ip->daddr, l4->source, l4->dest, ip->protocol };
	__u8 open = 1;

	if (bpf_map_lookup_elem(&firewall_map, &flow))
		return XDP_PASS;
	if (fault != FORGETS_UDP || flow.proto != IPPROTO_UDP)
		bpf_map_update_elem(&firewall_map, &flow, &open, BPF_ANY);
	return XDP_PASS;
}

VARIANT(stateful, filter, NONE)
VARIANT(clears_tos, filter, CLEARS_TOS)
VARIANT(trusts_dns, filter, TRUSTS_DNS)
VARIANT(forgets_udp, filter, FORGETS_UDP)
