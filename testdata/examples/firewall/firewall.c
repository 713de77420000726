/* A stateful firewall in the manner of hXDP's. xdp_fw has the two faults of the paper's first listing. */
#include "common.h"

enum fault { NONE, REWRITES_PORT = 1, ALLOWS_ICMP = 2, FIXED_PORT = 4 };

MAP(flow_ctx_table, HASH, struct flow, __u32, 1024); /* the port on which a flow began */
MAP(tx_port, DEVMAP, __u32, __u32, 8);

static __always_inline int firewall(struct xdp_md *ctx, const enum fault faults)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_DROP;
	switch (ip->protocol) {
	case IPPROTO_TCP:
	case IPPROTO_UDP:
		break;
	case IPPROTO_ICMP:
		if (faults & ALLOWS_ICMP)
			break;
	default:
		return XDP_DROP;
	}

	struct ports *l4 = (void *)(ip + 1);

	if (SHORT(l4))
		return XDP_DROP;

	struct flow flow = { ip->saddr, ip->daddr, l4->source, l4->dest, ip->protocol };
	__u32 port = ctx->ingress_ifindex;

	if (faults & REWRITES_PORT && ip->protocol == IPPROTO_TCP)
		l4->source = bpf_htons(8080);
	if (port == EXTERNAL) {
		struct flow request = { flow.dst, flow.src, flow.dport, flow.sport, flow.proto };
		__u32 *origin = bpf_map_lookup_elem(&flow_ctx_table, &request);

		if (!origin)
			return XDP_DROP;
		return bpf_redirect_map(&tx_port, faults & FIXED_PORT ? 1 : *origin, XDP_DROP);
	}
	if (!bpf_map_lookup_elem(&flow_ctx_table, &flow))
		bpf_map_update_elem(&flow_ctx_table, &flow, &port, BPF_ANY);
	return XDP_PASS;
}

VARIANT(xdp_fw, firewall, REWRITES_PORT | ALLOWS_ICMP)
VARIANT(xdp_fw_fixed, firewall, NONE)
VARIANT(xdp_fw_one_port, firewall, FIXED_PORT)
