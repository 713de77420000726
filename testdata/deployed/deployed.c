/* Programs for manifests, for libxdp's run configuration, and for snapshots of a host. */
#include "common.h"

#define XDP_RUN_CONFIG(function) _##function SEC(".xdp_run_config")

const volatile __u16 blocked_port;

MAP(blocked_ports_of_udp, HASH, __u16, __u8, 16);
MAP(blocked_ports_of_udp_seen, PERCPU_ARRAY, __u32, __u64, 1);
MAP(steps, PROG_ARRAY, __u32, __u32, 4);

static __noinline int swapped(__u16 port) { return bpf_ntohs(port); }

static __noinline int destination(void *data, void *end)
{
	struct iphdr *ip = plain_ipv4(data, end);
	struct udphdr *udp = (void *)(ip + 1);

	return ip && ip->protocol == IPPROTO_UDP && !SHORT(udp) ? swapped(udp->dest) : -1;
}

static __noinline int is_listed(__u16 port)
{
	__u32 zero = 0;
	__u8 *listed = bpf_map_lookup_elem(&blocked_ports_of_udp, &port);
	__u64 *seen = bpf_map_lookup_elem(&blocked_ports_of_udp_seen, &zero);

	if (seen)
		++*seen;
	return listed != 0;
}

SEC("xdp") int filter(struct xdp_md *ctx)
{
	PACKET(ctx);
	return destination(data, end) == blocked_port ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int bounce(struct xdp_md *ctx) { return XDP_TX; }

SEC("xdp") int empty_slot(struct xdp_md *ctx) { return 31; }

struct { __uint(priority, 10); __uint(XDP_DROP, 1); } XDP_RUN_CONFIG(adviser);

SEC("xdp") int adviser(struct xdp_md *ctx) { return XDP_DROP; }

struct { __uint(priority, 90); __uint(XDP_PASS, 0); } XDP_RUN_CONFIG(greedy);

SEC("xdp") int greedy(struct xdp_md *ctx) { return XDP_PASS; }

SEC("tc") int tc_filter(struct __sk_buff *ctx)
{
	PACKET(ctx);
	int port = destination(data, end);

	if (port >= 0 && is_listed(port))
		bpf_tail_call(ctx, &steps, 1);
	return port == blocked_port ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

SEC("tc") int tc_drop(struct __sk_buff *ctx) { return TC_ACT_SHOT; }

SEC("tc") int tc_mark(struct __sk_buff *ctx)
{
	ctx->mark = 1;
	return TC_ACT_PIPE;
}

SEC("tc") int tc_policy(struct __sk_buff *ctx) { return ctx->mark == 1 ? TC_ACT_PIPE : TC_ACT_SHOT; }

SEC("kprobe/try_to_wake_up") int probe(void *ctx) { return 0; }
