/* Maps and kernel objects with rules of their own: timers, Bloom filters, sockets and large values. */
#include "common.h"

struct session { struct bpf_timer timer; __u64 packets; };
struct counters { __u64 packets, flags; };

MAP(sessions, HASH, __be32, struct session, 64);
MAP(expired, ARRAY, __u32, __u64, 1);
MAP(stats, PERCPU_ARRAY, __u32, struct counters, 4);
MAP(sockets, XSKMAP, __u32, __u32, 4);
struct { __uint(type, BPF_MAP_TYPE_BLOOM_FILTER); __type(value, __be32); __uint(max_entries, 64); } suspects SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_RINGBUF); __uint(max_entries, 4096); } events SEC(".maps");

static int expire(void *map, __be32 *address, struct session *session)
{
	__u64 *count = bpf_map_lookup_elem(&expired, &(__u32){ 0 });

	if (count)
		*count += session->packets;
	return 0;
}

SEC("xdp") int arms_timer(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct session *session = ip ? bpf_map_lookup_elem(&sessions, &(__be32){ ip->saddr }) : NULL;

	if (!session)
		return XDP_PASS;
	session->packets = 1;
	bpf_timer_init(&session->timer, &sessions, 1);
	bpf_timer_set_callback(&session->timer, expire);
	bpf_timer_start(&session->timer, 1000000000, 0);
	return session->packets == 1 ? XDP_TX : XDP_DROP;
}

SEC("xdp") int bloom(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_PASS;

	__be32 source = ip->saddr;

	if (!bpf_map_peek_elem(&suspects, &source))
		return XDP_DROP;
	ip->daddr = source;
	return XDP_TX;
}

SEC("xdp") int per_cpu(struct xdp_md *ctx)
{
	struct counters *mine = bpf_map_lookup_elem(&stats, &(__u32){ ctx->rx_queue_index & 3 });

	if (!mine)
		return XDP_ABORTED;
	__sync_fetch_and_add(&mine->packets, 1);
	return XDP_PASS;
}

SEC("xdp") int records(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	__be32 *record = ip ? bpf_ringbuf_reserve(&events, 8, 0) : NULL;

	if (!record)
		return XDP_PASS;
	record[0] = ip->saddr;
	record[1] = 7;
	ip->daddr = *(volatile __be32 *)record;
	bpf_ringbuf_submit(record, 0);
	return XDP_TX;
}

SEC("xdp") int to_socket(struct xdp_md *ctx)
{
	__u32 queue = ctx->rx_queue_index;

	return bpf_map_lookup_elem(&sockets, &queue) ? bpf_redirect_map(&sockets, queue, 0) : XDP_PASS;
}

SEC("tc") int listening(struct __sk_buff *skb)
{
	PACKET(skb);
	struct iphdr *ip = plain_ipv4(data, end);
	struct bpf_sock_tuple *tuple = (void *)&ip->saddr;

	if (!ip || ip->protocol != IPPROTO_TCP || (void *)tuple + 12 > end)
		return TC_ACT_OK;

	struct bpf_sock *sk = bpf_skc_lookup_tcp(skb, tuple, 12, BPF_F_CURRENT_NETNS, 0);

	if (!sk)
		return TC_ACT_SHOT;

	int listens = sk->state == BPF_TCP_LISTEN;

	if (listens)
		bpf_sk_assign(skb, sk, 0);
	bpf_sk_release(sk);
	return listens ? TC_ACT_OK : TC_ACT_SHOT;
}

SEC("tc") int tunnel_key(struct __sk_buff *skb)
{
	struct bpf_tunnel_key key = {};

	if (bpf_skb_get_tunnel_key(skb, &key, sizeof(key), 0))
		return TC_ACT_SHOT;
	MARK(skb) = key.tunnel_id;
	return TC_ACT_OK;
}

struct large { __u8 bytes[1024]; __be32 last; };

MAP(scratch, PERCPU_ARRAY, __u32, struct large, 1);
MAP(archive, HASH, __u32, struct large, 1);

/* The address lies far beyond the bytes that are followed one by one. */
SEC("xdp") int large_value(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct large *value = bpf_map_lookup_elem(&scratch, &(__u32){ 0 });

	if (!ip || !value)
		return XDP_PASS;
	value->last = ip->saddr;
	bpf_map_update_elem(&archive, &(__u32){ 0 }, value, BPF_ANY);
	return XDP_TX;
}

struct prefix { __u32 length; __be32 address; };
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__type(key, struct prefix);
	__type(value, __be32);
	__uint(max_entries, 8);
	__uint(map_flags, BPF_F_NO_PREALLOC);
} routes SEC(".maps");

/* The address goes through a trie that the run updates. */
SEC("xdp") int through_trie(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct prefix everything = {};

	if (!ip)
		return XDP_PASS;
	bpf_map_update_elem(&routes, &everything, &(__be32){ ip->saddr }, BPF_ANY);

	__be32 *gateway = bpf_map_lookup_elem(&routes, &everything);

	if (gateway)
		ip->daddr = *gateway;
	return XDP_TX;
}

/* A store at a computed offset lands on the slot that held a pointer. */
SEC("xdp") int reuses_slot(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	volatile union { void *pointer; __u8 bytes[8]; } slot = { data };

	if (!ip)
		return XDP_PASS;

	__u64 index = ctx->rx_queue_index & 7;
	volatile __u8 *byte = slot.bytes;

	asm volatile("%0 += %1" : "+r"(byte) : "r"(index));
	*byte = ip->ttl;
	ip->tos = *byte;
	return XDP_TX;
}

struct table {
	__uint(type, BPF_MAP_TYPE_HASH);
	__type(key, __u32);
	__type(value, __u64);
	__uint(max_entries, 8);
} first_table SEC(".maps");
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__type(key, __u32);
	__uint(max_entries, 2);
	__array(values, struct table);
} tables SEC(".maps") = { .values = { &first_table } };

/* It writes first_table without naming it. */
SEC("xdp") int through_outer(struct xdp_md *ctx)
{
	void *table = bpf_map_lookup_elem(&tables, &(__u32){ 0 });

	if (table)
		bpf_map_update_elem(table, &(__u32){ ctx->rx_queue_index }, &(__u64){ 1 }, BPF_ANY);
	return XDP_PASS;
}

SEC("tc") int marks_congestion(struct __sk_buff *skb)
{
	bpf_skb_ecn_set_ce(skb);
	return TC_ACT_OK;
}

/* The format reads the address through a pointer. */
SEC("xdp") int prints_address(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		bpf_printk("100%% from %pI4 at %p", &ip->saddr, &ip->daddr);
	return XDP_PASS;
}

SEC("xdp") int prints_many(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		bpf_printk("%d %d %pI4 %d", 1, ip->ttl, &(__be32){ ip->daddr }, 2);
	return XDP_PASS;
}

/* The start of the packet is followed byte by byte, and the rest is not. */
SEC("xdp") int samples(struct xdp_md *ctx)
{
	struct large *value = bpf_map_lookup_elem(&scratch, &(__u32){ 0 });

	if (value && !bpf_xdp_load_bytes(ctx, 0, value->bytes, sizeof(value->bytes)))
		bpf_ringbuf_output(&events, value, sizeof(*value), 0);
	return XDP_PASS;
}
