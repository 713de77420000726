/* Ways in which programs remember packets: time-outs, counters, state machines and timers. Each has maps of its own. */
#include "common.h"

#define SECOND 1000000000ull
#define INSIDE(ctx) (ctx->ingress_ifindex != EXTERNAL)

#define FLOW(ctx) \
	PACKET(ctx); \
	struct iphdr *ip = plain_ipv4(data, end); \
	struct ports *ports = ip ? ports_of(ip, end) : NULL; \
	if (!ports) \
		return XDP_DROP; \
	__be32 source = ip->saddr; \
	struct flow ahead = { ip->saddr, ip->daddr, ports->source, ports->dest, ip->protocol }; \
	struct flow back = { ip->daddr, ip->saddr, ports->dest, ports->source, ip->protocol }

/* A firewall that keeps the time at which a flow expires. */
MAP(expiry, HASH, struct flow, __u64, 1024);

SEC("xdp") int expiring(struct xdp_md *ctx)
{
	FLOW(ctx);
	__u64 now = bpf_ktime_get_ns(), until = now + 30 * SECOND, *known;

	if (INSIDE(ctx))
		return bpf_map_update_elem(&expiry, &ahead, &until, BPF_ANY) ? XDP_DROP : XDP_PASS;
	known = bpf_map_lookup_elem(&expiry, &back);
	return known && now < *known ? XDP_PASS : XDP_DROP;
}

/* One that keeps the time of the last packet, and deletes a flow that has been idle. */
struct session { __u64 seen; __u32 packets, bytes; };
MAP(sessions, HASH, struct flow, struct session, 1024);
const volatile __u64 idle = 30 * SECOND;

SEC("xdp") int idling(struct xdp_md *ctx)
{
	FLOW(ctx);
	struct session fresh = { bpf_ktime_get_ns() }, *known = bpf_map_lookup_elem(&sessions, INSIDE(ctx) ? &ahead : &back);

	if (!known)
		return INSIDE(ctx) && !bpf_map_update_elem(&sessions, &ahead, &fresh, BPF_NOEXIST) ? XDP_PASS : XDP_DROP;
	if (!INSIDE(ctx) && fresh.seen - known->seen > idle) {
		bpf_map_delete_elem(&sessions, &back);
		return XDP_DROP;
	}
	known->seen = fresh.seen;
	known->packets++;
	known->bytes += end - data;
	return XDP_PASS;
}

/* One whose flows a timer deletes. */
struct timed { struct bpf_timer timer; };
MAP(timed_flows, HASH, struct flow, struct timed, 1024);

static int expire(void *map, struct flow *key, struct timed *value)
{
	bpf_map_delete_elem(&timed_flows, key);
	return 0;
}

SEC("xdp") int timing(struct xdp_md *ctx)
{
	FLOW(ctx);
	struct timed fresh = {}, *known;

	if (!INSIDE(ctx))
		return bpf_map_lookup_elem(&timed_flows, &back) ? XDP_PASS : XDP_DROP;
	bpf_map_update_elem(&timed_flows, &ahead, &fresh, BPF_NOEXIST);
	known = bpf_map_lookup_elem(&timed_flows, &ahead);
	if (!known)
		return XDP_DROP;
	bpf_timer_init(&known->timer, &timed_flows, 1);
	bpf_timer_set_callback(&known->timer, expire);
	bpf_timer_start(&known->timer, 30 * SECOND, 0);
	return XDP_PASS;
}

/* A token bucket: one token a second, and three at most. */
struct bucket { __u64 filled, tokens; };
MAP(buckets, HASH, __be32, struct bucket, 1024);

SEC("xdp") int policing(struct xdp_md *ctx)
{
	FLOW(ctx);
	struct bucket fresh = { bpf_ktime_get_ns(), 2 }, *bucket = bpf_map_lookup_elem(&buckets, &source);

	if (!bucket)
		return bpf_map_update_elem(&buckets, &source, &fresh, BPF_NOEXIST) ? XDP_DROP : XDP_PASS;
	if (fresh.filled - bucket->filled >= SECOND) {
		bucket->tokens += (fresh.filled - bucket->filled) / SECOND;
		bucket->filled = fresh.filled;
		if (bucket->tokens > 3)
			bucket->tokens = 3;
	}
	if (!bucket->tokens)
		return XDP_DROP;
	bucket->tokens--;
	return XDP_PASS;
}

/* Three tries of telnet ban a source for good. */
MAP(strikes, HASH, __be32, __u32, 1024);

SEC("xdp") int banning(struct xdp_md *ctx)
{
	FLOW(ctx);
	__u32 one = 1, *count = bpf_map_lookup_elem(&strikes, &source);

	if (count && *count >= 3)
		return XDP_ABORTED;
	if (ports->dest != bpf_htons(23))
		return XDP_PASS;
	if (count)
		__sync_fetch_and_add(count, 1);
	else
		bpf_map_update_elem(&strikes, &source, &one, BPF_NOEXIST);
	return XDP_DROP;
}

/* Port knocking: 1111, 2222 and 3333 open ssh. */
MAP(knocks, HASH, __be32, __u8, 1024);

SEC("xdp") int knocking(struct xdp_md *ctx)
{
	FLOW(ctx);
	__u8 *known = bpf_map_lookup_elem(&knocks, &source), stage = known ? *known : 0;

	if (stage == 3)
		return ports->dest == bpf_htons(22) ? XDP_PASS : XDP_DROP;
	stage = bpf_ntohs(ports->dest) == 1111 * (stage + 1) ? stage + 1 : 0;
	bpf_map_update_elem(&knocks, &source, &stage, BPF_ANY);
	return XDP_DROP;
}

/* A NAT that hands out ports in turn, and never takes one back. */
struct host { __be32 address; __be16 port, unused; };
MAP(outward, HASH, struct host, __be16, 1024);
MAP(inward, HASH, __be16, struct host, 1024);
__u16 next_port;

SEC("xdp") int translating(struct xdp_md *ctx)
{
	FLOW(ctx);
	struct host host = { source, ports->source }, *owner;
	__be16 port = ports->dest, *bound;

	if (!INSIDE(ctx)) {
		if (ip->daddr != ADDRESS(203, 0, 113, 1) || !(owner = bpf_map_lookup_elem(&inward, &port)))
			return XDP_DROP;
		ip->daddr = owner->address;
		ports->dest = owner->port;
		return XDP_PASS;
	}
	if ((bound = bpf_map_lookup_elem(&outward, &host))) {
		port = *bound;
	} else {
		port = bpf_htons(next_port++);
		if (bpf_map_update_elem(&inward, &port, &host, BPF_NOEXIST) || bpf_map_update_elem(&outward, &host, &port, BPF_NOEXIST))
			return XDP_DROP;
	}
	ip->saddr = ADDRESS(203, 0, 113, 1);
	ports->source = port;
	return XDP_PASS;
}

/* A balancer that pins a flow to the number of a backend, which a hash chose. */
struct pin { __u32 backend, packets; };
MAP(pins, HASH, struct flow, struct pin, 1024);
MAP(backends, ARRAY, __u32, __be32, 7);

SEC("xdp") int balancing(struct xdp_md *ctx)
{
	FLOW(ctx);
	struct pin fresh = { (source * 2654435761u ^ bpf_get_prandom_u32()) % 7 }, *pin = bpf_map_lookup_elem(&pins, &ahead);
	__be32 *backend;

	if (pin)
		fresh.backend = pin->backend, pin->packets++;
	else if (bpf_map_update_elem(&pins, &ahead, &fresh, BPF_NOEXIST))
		return XDP_DROP;
	if (!(backend = bpf_map_lookup_elem(&backends, &fresh.backend)))
		return XDP_DROP;
	ip->daddr = *backend;
	return XDP_TX;
}

/* A replay window of one: only a greater IP id passes. */
MAP(newest, HASH, __be32, __u16, 1024);

SEC("xdp") int ordering(struct xdp_md *ctx)
{
	FLOW(ctx);
	__u16 id = bpf_ntohs(ip->id), *last = bpf_map_lookup_elem(&newest, &source);

	if (last && id <= *last)
		return XDP_DROP;
	return bpf_map_update_elem(&newest, &source, &id, BPF_ANY) ? XDP_DROP : XDP_PASS;
}
