/* A flow exporter in the manner of Fluvia: it reports segment-routed IPv6 packets to user space. */
#include "common.h"

enum fault { NONE, DROPS_TRUNCATED, MARKS_SAMPLES };

#define SEGMENT_ROUTING 4

struct routing { __u8 nexthdr, length, type, segments_left; __u32 rest; };
struct record { struct in6_addr src, dst; __u64 time; };

MAP(records, PERF_EVENT_ARRAY, __u32, __u32, 0);

static __always_inline int export(struct xdp_md *ctx, const enum fault fault)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct ipv6hdr *ip = (void *)(eth + 1);
	struct routing *routing = (void *)(ip + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IPV6) || ip->nexthdr != IPPROTO_ROUTING)
		return XDP_PASS;
	if (SHORT(routing))
		return fault == DROPS_TRUNCATED ? XDP_DROP : XDP_PASS;
	if (routing->type != SEGMENT_ROUTING)
		return XDP_PASS;

	struct record record = { ip->saddr, ip->daddr, bpf_ktime_get_ns() };

	if (fault == MARKS_SAMPLES)
		ip->flow_lbl[2] |= 1;
	bpf_perf_event_output(ctx, &records, BPF_F_CURRENT_CPU, &record, sizeof(record));
	return XDP_PASS;
}

VARIANT(exporter, export, NONE)
VARIANT(drops_truncated, export, DROPS_TRUNCATED)
VARIANT(marks_samples, export, MARKS_SAMPLES)
