/* Maps and global variables. */
#include "common.h"

struct locked { struct bpf_spin_lock lock; __u32 count; };

MAP(v4_count, HASH, __u32, __u64, 64);
MAP(other_count, HASH, __u32, __u64, 64);
MAP(sessions, LRU_HASH, __u32, __u32, 64);
MAP(backends, ARRAY, __u32, __u32, 16);
MAP(locks, ARRAY, __u32, struct locked, 1);
struct { __uint(type, BPF_MAP_TYPE_QUEUE); __type(value, __u32); __uint(max_entries, 8); } free_ports SEC(".maps");
struct tenant { __uint(type, BPF_MAP_TYPE_HASH); __type(key, __u32); __type(value, __u32); __uint(max_entries, 8); } first_tenant SEC(".maps");
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__type(key, __u32);
	__uint(max_entries, 4);
	__array(values, struct tenant);
} tenants SEC(".maps");

volatile const __u16 blocked_port = 23;
static volatile const __u8 strict = 0;
__u64 packets;
__u32 fallback = XDP_PASS;

#define SOURCE(ctx) \
	PACKET(ctx); \
	struct iphdr *ip = plain_ipv4(data, end); \
	if (!ip) \
		return XDP_PASS; \
	__u32 source = ip->saddr

SEC("xdp") int two_maps(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	__u32 key = 0;

	if (SHORT(eth))
		return XDP_DROP;

	__u64 *count = bpf_map_lookup_elem(eth->h_proto == bpf_htons(ETH_P_IP) ? (void *)&v4_count : &other_count, &key);

	if (count)
		__sync_fetch_and_add(count, 1);
	return XDP_PASS;
}

/* A lookup leaves its key alone, and a second one finds the same. */
SEC("xdp") int asks_twice(struct xdp_md *ctx)
{
	SOURCE(ctx);
	if (!bpf_map_lookup_elem(&sessions, &source))
		return XDP_PASS;
	return bpf_map_lookup_elem(&sessions, &source) ? XDP_DROP : XDP_ABORTED;
}

SEC("xdp") int sees_own_write(struct xdp_md *ctx)
{
	__u32 key = 3, *backend = bpf_map_lookup_elem(&backends, &key);

	if (!backend)
		return XDP_ABORTED;
	*backend = XDP_TX;
	backend = bpf_map_lookup_elem(&backends, &key);
	return backend ? *backend : XDP_ABORTED;
}

SEC("xdp") int forgets(struct xdp_md *ctx)
{
	SOURCE(ctx);
	if (ip->ttl == 0)
		bpf_map_delete_elem(&sessions, &source);
	return XDP_PASS;
}

/* The index may lie outside the array. */
SEC("xdp") int indexed(struct xdp_md *ctx)
{
	SOURCE(ctx);
	__u32 *index = bpf_map_lookup_elem(&sessions, &source);

	if (!index)
		return XDP_PASS;

	__u32 *backend = bpf_map_lookup_elem(&backends, index);

	if (!backend)
		return XDP_ABORTED;
	ip->daddr = *backend;
	return XDP_TX;
}

SEC("xdp") int masked_verdict(struct xdp_md *ctx)
{
	__u32 key = 0, *choice = bpf_map_lookup_elem(&backends, &key);

	return choice ? (*choice & 1) + 1 : XDP_TX;
}

SEC("xdp") int map_in_map(struct xdp_md *ctx)
{
	SOURCE(ctx);
	__u32 queue = ctx->rx_queue_index;
	void *tenant = bpf_map_lookup_elem(&tenants, &queue);

	return tenant && bpf_map_lookup_elem(tenant, &source) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int queued(struct xdp_md *ctx)
{
	SOURCE(ctx);
	__u32 id = 0;

	if (bpf_map_pop_elem(&free_ports, &id))
		return bpf_map_push_elem(&free_ports, &source, 0) ? XDP_ABORTED : XDP_DROP;
	ip->id = id;
	return XDP_TX;
}

SEC("xdp") int under_lock(struct xdp_md *ctx)
{
	struct locked *value = bpf_map_lookup_elem(&locks, &(__u32){ 0 });

	if (value) {
		bpf_spin_lock(&value->lock);
		value->count++;
		bpf_spin_unlock(&value->lock);
	}
	return XDP_PASS;
}

SEC("xdp") int configured(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct ports *ports = ip ? ports_of(ip, end) : NULL;

	packets++;
	if (!ports)
		return strict ? XDP_DROP : fallback;
	return bpf_ntohs(ports->dest) == blocked_port ? XDP_DROP : XDP_PASS;
}

/* The compiler puts the string in a section of constants. */
SEC("xdp") int literal_table(struct xdp_md *ctx) { return "\1\2\2\1"[ctx->rx_queue_index & 3]; }

SEC("xdp") int prints(struct xdp_md *ctx)
{
	SOURCE(ctx);
	bpf_printk("from %x", source);
	return XDP_PASS;
}
