/* Loops, subprograms and callbacks. */
#include "common.h"

struct bpf_iter_num { __u64 opaque; } __attribute__((aligned(8)));
extern int bpf_iter_num_new(struct bpf_iter_num *it, int start, int end) __ksym;
extern int *bpf_iter_num_next(struct bpf_iter_num *it) __ksym;
extern void bpf_iter_num_destroy(struct bpf_iter_num *it) __ksym;

MAP(rules, ARRAY, __u32, __be32, 1024);
MAP(peers, HASH, __be32, __u64, 64);

SEC("xdp") int header_checksum(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	__u32 sum = 0;

	if (!ip)
		return XDP_PASS;
	ip->check = 0;
#pragma clang loop unroll(disable)
	for (int i = 0; i < 10; i++)
		sum += ((__u16 *)ip)[i];
	sum = (sum >> 16) + (__u16)sum;
	ip->check = ~(sum + (sum >> 16));
	return XDP_PASS;
}

/* Runs as often as the packet says. */
SEC("xdp") int clear_options(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);
	__u32 *word = (void *)(ip + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP))
		return XDP_PASS;
#pragma clang loop unroll(disable)
	for (int left = ip->ihl; left > 5; left--) {
		if (SHORT(word))
			return XDP_DROP;
		*word++ = 0x01010101;
	}
	return XDP_PASS;
}

/* Only its last round changes the packet. */
SEC("xdp") int late_write(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;

	if (SHORT(eth))
		return XDP_DROP;
#pragma clang loop unroll(disable)
	for (long i = 0; i < 100; i++) {
		asm volatile("" : "+r"(i));
		if (i == 99)
			eth->h_dest[0] = 2;
	}
	return XDP_PASS;
}

SEC("xdp") int nested(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	int ones = 0;

	if (SHORT(eth))
		return XDP_DROP;
#pragma clang loop unroll(disable)
	for (int i = 0; i < 2; i++)
#pragma clang loop unroll(disable)
		for (int bit = 0; bit < 8; bit++)
			ones += eth->h_source[i] >> bit & 1;
	return ones > 16 ? XDP_ABORTED : ones == 16 ? XDP_DROP : XDP_PASS;
}

static __noinline void set_word(__be32 *word, __be32 value) { *word = value; }

/* One subprogram, two fields. */
SEC("xdp") int called_twice(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip) {
		set_word(&ip->saddr, ADDRESS(192, 0, 2, 1));
		set_word(&ip->daddr, ADDRESS(192, 0, 2, 2));
	}
	return XDP_PASS;
}

__noinline int is_expired(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	return ip && ip->ttl == 0;
}

SEC("xdp") int global_function(struct xdp_md *ctx) { return is_expired(ctx) ? XDP_DROP : XDP_PASS; }

struct search { __be32 address; int found; };

static long match_rule(__u32 index, struct search *search)
{
	__be32 *rule = bpf_map_lookup_elem(&rules, &index);

	search->found = rule && *rule == search->address;
	return search->found;
}

static __always_inline int search_rules(struct xdp_md *ctx, __u32 count)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_PASS;

	struct search search = { ip->saddr };

	bpf_loop(count, match_rule, &search, 0);
	return search.found ? XDP_DROP : XDP_PASS;
}

VARIANT(no_rounds, search_rules, 0)
VARIANT(few_rounds, search_rules, 4)
VARIANT(many_rounds, search_rules, 1 << 20)

static long clear_byte(__u32 index, struct xdp_md **ctx)
{
	__u8 zero = 0;

	return bpf_xdp_store_bytes(*ctx, ETH_ALEN + index, &zero, 1) != 0;
}

SEC("xdp") int callback_writes(struct xdp_md *ctx)
{
	bpf_loop(ETH_ALEN, clear_byte, &ctx, 0);
	return XDP_PASS;
}

/* Its last rounds reach far into the packet. */
SEC("xdp") int callback_overruns(struct xdp_md *ctx)
{
	bpf_loop(100000, clear_byte, &ctx, 0);
	return XDP_PASS;
}

static long age_peer(void *map, __be32 *address, __u64 *age, int *old)
{
	if (++*age > 100)
		*old = 1;
	return 0;
}

SEC("xdp") int each_entry(struct xdp_md *ctx)
{
	int old = 0;

	bpf_for_each_map_elem(&peers, age_peer, &old, 0);
	return old ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int iterator(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct bpf_iter_num numbers;
	int verdict = XDP_PASS, *index;

	if (!ip)
		return XDP_PASS;

	__be32 destination = ip->daddr;

	bpf_iter_num_new(&numbers, 0, 8);
	while ((index = bpf_iter_num_next(&numbers))) {
		__be32 *rule = bpf_map_lookup_elem(&rules, &(__u32){ *index });

		if (!rule)
			verdict = XDP_ABORTED;
		else if (*rule == destination)
			verdict = XDP_DROP;
	}
	bpf_iter_num_destroy(&numbers);
	return verdict;
}
