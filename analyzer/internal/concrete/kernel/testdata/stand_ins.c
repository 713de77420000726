// Programs that the verifier accepts, but not once a number stands in for one of their calls.
#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

char _license[] SEC("license") = "GPL";

extern void *bpf_cast_to_kern_ctx(void *ctx) __ksym;

SEC("xdp") int casts(struct xdp_md *ctx)
{
	if (ctx->rx_queue_index)
		return *(long *)bpf_cast_to_kern_ctx(ctx) ? XDP_DROP : XDP_TX;
	return XDP_PASS;
}

SEC("xdp") int finds_socket(struct xdp_md *ctx)
{
	struct bpf_sock_tuple tuple = {};
	struct bpf_sock *socket = bpf_sk_lookup_udp(ctx, &tuple, sizeof(tuple.ipv4), BPF_F_CURRENT_NETNS, 0);

	if (!socket)
		return XDP_PASS;
	bpf_sk_release(socket);
	return XDP_DROP;
}
