/* Switches and computed gotos that become gotox. */
/* build: compile clang-22 -O2 -mcpu=v4 -mllvm -bpf-min-jump-table-entries=4 */
#include "common.h"

#define ONCE(x) (*(volatile typeof(x) *)&(x))

SEC("xdp") int two_switches(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_PASS;
	switch (ip->tos) {
	case 0: ONCE(ip->id) = 0; break;
	case 1: ONCE(ip->saddr) = 1; break;
	case 2: return XDP_TX;
	case 3: ONCE(ip->check) = 3; break;
	case 5: ONCE(ip->daddr) = 5; break;
	}
	switch (ip->protocol) {
	case 1: ONCE(ip->ttl) = 1; break;
	case 2: ONCE(ip->frag_off) = 0; break;
	case 4: return XDP_DROP;
	case 5: ONCE(ip->tot_len) = 0; break;
	case 6: ONCE(ip->tos) = 0; break;
	}
	return XDP_PASS;
}

static __noinline int by_label(__u32 queue)
{
	void *labels[] = { &&drop, &&count };

	goto *labels[queue & 1];
drop:
	return XDP_DROP;
count:
	return bpf_get_prandom_u32() ? XDP_PASS : XDP_TX;
}

SEC("xdp") int in_function(struct xdp_md *ctx) { return by_label(ctx->ingress_ifindex); }

SEC("xdp") int spilled_label(struct xdp_md *ctx)
{
	void *volatile next = ctx->ingress_ifindex == EXTERNAL ? &&drop : &&pass;

	goto *next;
drop:
	return XDP_DROP;
pass:
	return XDP_PASS;
}
