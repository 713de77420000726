/* XDP's helpers and kfuncs. */
#include "common.h"

extern int bpf_dynptr_from_xdp(struct xdp_md *ctx, __u64 flags, struct bpf_dynptr *to) __ksym;

#define AF_INET 2

MAP(devices, DEVMAP, __u32, __u32, 8);
MAP(sockets, XSKMAP, __u32, __u32, 8);
MAP(samples, PERF_EVENT_ARRAY, __u32, __u32, 0);
struct { __uint(type, BPF_MAP_TYPE_RINGBUF); __uint(max_entries, 1 << 16); } events SEC(".maps");

SEC("xdp") int load_store(struct xdp_md *ctx)
{
	__u8 source[ETH_ALEN];

	if (bpf_xdp_load_bytes(ctx, ETH_ALEN, source, ETH_ALEN) || bpf_xdp_store_bytes(ctx, 0, source, ETH_ALEN))
		return XDP_ABORTED;
	return XDP_TX;
}

SEC("xdp") int truncate(struct xdp_md *ctx)
{
	int length = bpf_xdp_get_buff_len(ctx);

	if (length > 64 && bpf_xdp_adjust_tail(ctx, 64 - length))
		return XDP_DROP;
	return XDP_PASS;
}

SEC("xdp") int to_port(struct xdp_md *ctx) { return bpf_redirect(7, 0); }
SEC("xdp") int bad_flags(struct xdp_md *ctx) { return bpf_redirect(7, 1); }
SEC("xdp") int to_device(struct xdp_md *ctx) { return bpf_redirect_map(&devices, 3, 0); }
SEC("xdp") int to_socket(struct xdp_md *ctx) { return bpf_redirect_map(&sockets, ctx->rx_queue_index, XDP_PASS); }
SEC("xdp") int flood(struct xdp_md *ctx) { return bpf_redirect_map(&devices, 0, BPF_F_BROADCAST); }

/* bpf_fib_lookup overwrites its argument, so the MAC that is stored is not the one that was put there. */
SEC("xdp") int fib(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_PASS;

	struct bpf_fib_lookup route = { .family = AF_INET, .ifindex = 1, .ipv4_dst = ip->daddr };

	if (bpf_fib_lookup(ctx, &route, sizeof(route), 0) != BPF_FIB_LKUP_RET_SUCCESS)
		return XDP_PASS;
	__builtin_memcpy(eth->h_dest, route.dmac, ETH_ALEN);
	return bpf_redirect(route.ifindex, 0);
}

SEC("xdp") int checksum_difference(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		ip->check = bpf_csum_diff(NULL, 0, &ip->saddr, 8, 0);
	return XDP_PASS;
}

/* The high half of the flags asks for the packet's first 14 bytes. */
SEC("xdp") int perf_sample(struct xdp_md *ctx)
{
	__u32 queue = ctx->rx_queue_index;

	bpf_perf_event_output(ctx, &samples, (__u64)ETH_HLEN << 32 | BPF_F_CURRENT_CPU, &queue, sizeof(queue));
	return XDP_PASS;
}

SEC("xdp") int ring_output(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		bpf_ringbuf_output(&events, &(__be32){ ip->saddr }, sizeof(__be32), 0);
	return XDP_PASS;
}

SEC("xdp") int ring_reserve(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	__be32 *event = ip ? bpf_ringbuf_reserve(&events, sizeof(*event), 0) : NULL;

	if (!event)
		return ip ? XDP_DROP : XDP_PASS;
	*event = ip->daddr;
	bpf_ringbuf_submit(event, 0);
	return XDP_PASS;
}

SEC("xdp") int dynptr_copy(struct xdp_md *ctx)
{
	struct bpf_dynptr packet;
	__be16 type;
	__u8 ttl = 9;

	bpf_dynptr_from_xdp(ctx, 0, &packet);
	if (!bpf_dynptr_read(&type, sizeof(type), &packet, 12, 0) && type == bpf_htons(ETH_P_IP))
		bpf_dynptr_write(&packet, ETH_HLEN + 8, &ttl, 1, 0);
	return XDP_PASS;
}
