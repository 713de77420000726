/* Instructions whose exact meaning decides a verdict. */
#include "common.h"

MAP(cells, ARRAY, __u32, __u64, 1);

#define IPV4(ctx) \
	PACKET(ctx); \
	struct iphdr *ip = plain_ipv4(data, end); \
	if (!ip) \
		return XDP_TX

SEC("xdp") int signed_byte(struct xdp_md *ctx)
{
	IPV4(ctx);
	return (__s8)ip->ttl >> 2 < -8 ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int modulo(struct xdp_md *ctx)
{
	IPV4(ctx);
	return ip->ttl % 10u == 7 && ip->ttl / 100u == 2 ? XDP_DROP : XDP_PASS;
}

/* In eBPF, a division by zero gives zero. */
SEC("xdp") int by_zero(struct xdp_md *ctx)
{
	IPV4(ctx);
	__u64 quotient = 255;

	asm("%0 /= %1" : "+r"(quotient) : "r"((__u64)ip->tos));
	return quotient ? XDP_PASS : XDP_DROP;
}

SEC("xdp") int wraps_around(struct xdp_md *ctx)
{
	IPV4(ctx);
	return bpf_ntohl(ip->saddr) - 0xc0000200 < 256 ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int variable_shift(struct xdp_md *ctx)
{
	IPV4(ctx);
	return 0x8000000000000001ull >> (ip->ttl & 63) & 1 ? XDP_DROP : XDP_PASS;
}

/* Only the low half of r0 is the verdict. */
SEC("xdp") long high_bits(struct xdp_md *ctx) { return (long)ctx->rx_queue_index << 32 | XDP_PASS; }
SEC("xdp") int no_verdict(struct xdp_md *ctx) { return 5; }

SEC("xdp") int exchanges(struct xdp_md *ctx)
{
	__u64 *cell = bpf_map_lookup_elem(&cells, &(__u32){ 0 });

	if (!cell)
		return XDP_ABORTED;
	__sync_lock_test_and_set(cell, XDP_DROP);
	__sync_val_compare_and_swap(cell, XDP_DROP, XDP_PASS);
	__sync_val_compare_and_swap(cell, XDP_DROP, XDP_TX);
	return *(volatile __u64 *)cell;
}

/* Indexes an array on the stack with a value from the packet. */
SEC("xdp") int stack_table(struct xdp_md *ctx)
{
	IPV4(ctx);
	volatile __u8 verdicts[4];

	verdicts[0] = verdicts[1] = verdicts[2] = XDP_PASS;
	verdicts[3] = XDP_DROP;

	__u64 index = ip->tos;

	asm("" : "+r"(index));
	return index < 4 ? verdicts[index] : XDP_PASS;
}

/* A remainder by a number from the packet. */
SEC("xdp") int picks_bucket(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || !ip->daddr)
		return XDP_PASS;
	__u32 buckets = ip->daddr, bucket = ip->saddr % buckets;

	asm volatile("" : "+r"(bucket));
	return bucket > buckets - 1 ? XDP_DROP : bucket == 77 ? XDP_TX : XDP_PASS;
}
