/* Tail calls. */
#include "common.h"

int set_ttl(struct xdp_md *ctx), bounce(struct xdp_md *ctx), again(struct xdp_md *ctx);

enum { SET_TTL, BOUNCE, AGAIN, STAGES };

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(key_size, 4);
	__uint(max_entries, STAGES);
	__array(values, int(struct xdp_md *));
} stages SEC(".maps") = { .values = { [SET_TTL] = set_ttl, [BOUNCE] = bounce, [AGAIN] = again } };
MAP(plugins, PROG_ARRAY, __u32, __u32, 4);

SEC("xdp") int set_ttl(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		ip->ttl = 1;
	bpf_tail_call(ctx, &stages, BOUNCE);
	return XDP_ABORTED;
}

SEC("xdp") int bounce(struct xdp_md *ctx) { return XDP_TX; }

/* Calls itself until the kernel's limit makes the call fail. */
SEC("xdp") int again(struct xdp_md *ctx)
{
	bpf_tail_call(ctx, &stages, AGAIN);
	return XDP_DROP;
}

/* The packet picks the slot. */
SEC("xdp") int dispatch(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		bpf_tail_call(ctx, &stages, ip->protocol == IPPROTO_UDP ? SET_TTL : BOUNCE);
	return XDP_PASS;
}

SEC("xdp") int out_of_range(struct xdp_md *ctx)
{
	bpf_tail_call(ctx, &plugins, 4);
	return XDP_PASS;
}

/* Only ARP is left to a plugin. */
SEC("xdp") int arp_plugin(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;

	if (!SHORT(eth) && eth->h_proto == bpf_htons(ETH_P_ARP))
		bpf_tail_call(ctx, &plugins, 1);
	return XDP_PASS;
}

static __noinline int try_bounce(struct xdp_md *ctx)
{
	volatile int verdict = XDP_ABORTED;

	bpf_tail_call(ctx, &stages, BOUNCE);
	return verdict;
}

/* A tail call in a subprogram returns to that subprogram's caller. */
SEC("xdp") int from_subprogram(struct xdp_md *ctx) { return try_bounce(ctx) == XDP_TX ? XDP_DROP : XDP_PASS; }
