/* Values that pass through the kernel on their way, calls that fail, and stack that is never set. */
#include "common.h"

#define XDP(name) SEC("xdp") int name(struct xdp_md *ctx)
#define TC(name) SEC("tc") int name(struct __sk_buff *ctx)
#define ONCE(x) (*(volatile typeof(x) *)&(x))
#define IPV4(otherwise) \
	PACKET(ctx); \
	struct iphdr *ip = plain_ipv4(data, end); \
	if (!ip) \
		return otherwise

struct padded { __be32 address; __u8 protocol; };

MAP(seen, HASH, __u32, __u32, 64);
MAP(other, HASH, __u32, __u32, 64);
MAP(services, HASH, struct padded, __u32, 64);
MAP(jumps, PROG_ARRAY, __u32, __u32, 2);
struct { __uint(type, BPF_MAP_TYPE_QUEUE); __type(value, __u32); __uint(max_entries, 8); } queue SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_SK_STORAGE); __type(key, int); __type(value, __u32); __uint(map_flags, BPF_F_NO_PREALLOC); } sockets SEC(".maps");

XDP(through_queue)
{
	IPV4(XDP_PASS);
	__u32 value = ip->saddr;

	bpf_map_push_elem(&queue, &value, 0);
	if (!bpf_map_pop_elem(&queue, &value))
		ip->daddr = value;
	return XDP_PASS;
}

TC(through_storage)
{
	IPV4(TC_ACT_OK);
	struct bpf_sock *sk = ctx->sk;

	if (!sk || !(sk = bpf_sk_fullsock(sk)))
		return TC_ACT_OK;
	__u32 *first = bpf_sk_storage_get(&sockets, sk, &(__u32){ ip->daddr }, BPF_SK_STORAGE_GET_F_CREATE);
	__u32 *second = bpf_sk_storage_get(&sockets, sk, 0, 0);

	if (!first || !second)
		return TC_ACT_OK;
	ONCE(ctx->priority) = ONCE(*second);
	ONCE(*first) = ip->saddr;
	ONCE(ctx->mark) = ONCE(*second);
	return ONCE(*second) == ip->saddr ? TC_ACT_OK : TC_ACT_SHOT;
}

static long copy_key(void *map, __u32 *key, __u32 *value, __u32 *last)
{
	*last = *key;
	return 1;
}

TC(through_walk)
{
	IPV4(TC_ACT_OK);
	__u32 last = 0;

	bpf_map_update_elem(&seen, &(__u32){ ip->saddr }, &last, 0);
	bpf_for_each_map_elem(&seen, copy_key, &last, 0);
	ONCE(ctx->mark) = last;
	return TC_ACT_OK;
}

TC(through_socket)
{
	IPV4(TC_ACT_OK);
	struct bpf_sock_tuple tuple = { .ipv4.daddr = ip->daddr };
	struct bpf_sock *sk = bpf_sk_lookup_udp(ctx, &tuple, sizeof(tuple.ipv4), BPF_F_CURRENT_NETNS, 0);

	if (sk) {
		ONCE(ctx->mark) = sk->src_ip4;
		bpf_sk_release(sk);
	}
	return TC_ACT_OK;
}

TC(through_tunnel_key)
{
	IPV4(TC_ACT_OK);
	struct bpf_tunnel_key given = { .tunnel_id = ip->id }, found = {};

	bpf_skb_set_tunnel_key(ctx, &given, sizeof(given), 0);
	bpf_skb_get_tunnel_key(ctx, &found, sizeof(found), 0);
	ONCE(ctx->mark) = found.tunnel_id;
	return TC_ACT_OK;
}

TC(through_length)
{
	IPV4(TC_ACT_OK);

	bpf_skb_change_tail(ctx, 14 + bpf_ntohs(ip->tot_len), 0);
	ONCE(ctx->mark) = ONCE(ctx->len);
	return TC_ACT_OK;
}

TC(through_hash)
{
	bpf_get_hash_recalc(ctx);
	ONCE(ctx->mark) = ONCE(ctx->hash);
	return TC_ACT_OK;
}

XDP(remembers)
{
	IPV4(XDP_PASS);
	__u32 key = ip->saddr;

	if (bpf_map_lookup_elem(&seen, &key))
		return XDP_PASS;
	bpf_map_update_elem(&seen, &key, &key, 0);
	return XDP_PASS;
}

XDP(pads) { return bpf_xdp_adjust_tail(ctx, 4) ? XDP_DROP : XDP_PASS; }

XDP(routes)
{
	struct bpf_fib_lookup route = { .family = 2, .ifindex = 1 };

	return bpf_fib_lookup(ctx, &route, sizeof(route), 0) < 0 ? XDP_DROP : XDP_PASS;
}

XDP(jumps_away)
{
	bpf_tail_call(ctx, &jumps, 0);
	return XDP_DROP;
}

XDP(pads_key)
{
	IPV4(XDP_PASS);
	struct padded key;

	if (ip->ttl > 1)
		__builtin_memset(&key, 0, sizeof(key));
	asm volatile("" : : "r"(&key) : "memory");
	key.address = ip->daddr;
	key.protocol = ip->protocol;
	return bpf_map_lookup_elem(&services, &key) ? XDP_PASS : XDP_DROP;
}

/* A load that fails leaves its buffer as it was. */
XDP(ignores_failure)
{
	__u8 byte;

	bpf_xdp_load_bytes(ctx, 30, &byte, 1);
	return byte ? XDP_PASS : XDP_DROP;
}

XDP(leaks_stack)
{
	__u8 bytes[8];

	bytes[0] = 1;
	bpf_xdp_store_bytes(ctx, 0, bytes, sizeof(bytes));
	return XDP_PASS;
}

XDP(sets_bit_field)
{
	volatile struct { __u8 low : 4, high : 4; } byte;

	byte.low = 2;
	return byte.low;
}

XDP(prints_text)
{
	char text[16];

	text[0] = 'a';
	text[1] = 0;
	bpf_printk("%s", text);
	return XDP_PASS;
}

static long count(__u32 index, __u32 *total)
{
	*total += index;
	return 0;
}

XDP(counts_long)
{
	__u32 total = 0;

	bpf_loop(100000, count, &total, 0);
	return total ? XDP_PASS : XDP_DROP;
}
