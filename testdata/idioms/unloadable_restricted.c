/* Valid programs with calls that some kernels refuse, so that the tests do not load them. */
#include "common.h"

extern int bpf_dynptr_from_xdp(struct xdp_md *ctx, __u64 flags, struct bpf_dynptr *to) __ksym;
extern void *bpf_dynptr_slice(const struct bpf_dynptr *from, __u32 offset, void *buffer, __u32 size) __ksym;
extern void *bpf_dynptr_slice_rdwr(const struct bpf_dynptr *from, __u32 offset, void *buffer, __u32 size) __ksym;

SEC("xdp") int metadata(struct xdp_md *ctx)
{
	if (bpf_xdp_adjust_meta(ctx, -4))
		return XDP_DROP;

	__u32 *meta = (void *)(long)ctx->data_meta;

	if ((void *)(meta + 1) > (void *)(long)ctx->data)
		return XDP_ABORTED;
	*meta = 42;
	return XDP_PASS;
}

SEC("xdp") int dynptr_slices(struct xdp_md *ctx)
{
	struct bpf_dynptr packet;
	__u8 buffer[sizeof(struct iphdr)] = {};

	bpf_dynptr_from_xdp(ctx, 0, &packet);

	struct ethhdr *eth = bpf_dynptr_slice(&packet, 0, buffer, sizeof(*eth));

	if (!eth || eth->h_proto != bpf_htons(ETH_P_IP))
		return XDP_PASS;

	struct iphdr *ip = bpf_dynptr_slice_rdwr(&packet, ETH_HLEN, buffer, sizeof(*ip));

	if (!ip)
		return XDP_DROP;
	ip->id = 0;
	return XDP_PASS;
}

/* The metadata takes over the last bytes of the popped header. */
SEC("xdp") int reads_popped(struct xdp_md *ctx)
{
	if (ctx->data_meta != ctx->data || bpf_xdp_adjust_head(ctx, 14) || bpf_xdp_adjust_meta(ctx, -4))
		return XDP_ABORTED;
	__be16 *meta = (void *)(long)ctx->data_meta;

	if ((void *)(meta + 2) > (void *)(long)ctx->data)
		return XDP_ABORTED;
	return meta[1] == bpf_htons(ETH_P_IP) ? XDP_DROP : XDP_PASS;
}
