/* Calls that no table describes. No kernel has them, so this object does not load. */
#include "common.h"

extern int vendor_scrub(struct xdp_md *ctx) __ksym;
extern int vendor_inspect(void *bytes, __u32 size) __ksym;
extern __u32 vendor_clock(void) __ksym;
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
