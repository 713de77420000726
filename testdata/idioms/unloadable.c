/* Calls that no table describes. No kernel has them, so this object does not load. */
#include "common.h"

extern int vendor_scrub(struct xdp_md *ctx) __ksym;
extern int vendor_inspect(void *bytes, __u32 size) __ksym;
extern __u32 vendor_clock(void) __ksym;
extern __u32 vendor_hash(__u32 value) __ksym;
extern void bpf_throw(__u64 cookie) __ksym;
static long (*const future_helper)(void *ctx) = (void *)999;

SEC("xdp") int hands_context(struct xdp_md *ctx) { return vendor_scrub(ctx) ? XDP_DROP : XDP_PASS; }
SEC("xdp") int unknown_helper(struct xdp_md *ctx) { return future_helper(ctx) ? XDP_DROP : XDP_PASS; }
SEC("xdp") int hands_nothing(struct xdp_md *ctx) { return vendor_clock() & 1 ? XDP_DROP : XDP_PASS; }

SEC("xdp") int hands_ipv4(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		vendor_inspect(ip, sizeof(*ip));
	return XDP_PASS;
}

/* The kfunc may overwrite the verdict. */
SEC("xdp") int hands_stack(struct xdp_md *ctx)
{
	int verdict = XDP_PASS;

	vendor_inspect(&verdict, sizeof(verdict));
	return verdict == XDP_PASS ? XDP_PASS : XDP_DROP;
}

/* The kfunc's buffer held a pointer before. */
SEC("xdp") int hands_old_slot(struct xdp_md *ctx)
{
	volatile __u64 slot = ctx->data;

	vendor_inspect((void *)&slot, sizeof(slot));
	return slot ? XDP_PASS : XDP_DROP;
}

SEC("xdp") int hands_number(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		ip->id = vendor_hash(ip->saddr);
	return XDP_PASS;
}

static __noinline int insist(__u32 queue)
{
	if (queue)
		bpf_throw(XDP_DROP);
	return 0;
}

SEC("xdp") int throws(struct xdp_md *ctx)
{
	insist(ctx->rx_queue_index);
	return XDP_PASS;
}
