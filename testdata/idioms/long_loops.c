/* Loops that are too long to unroll, and what is still known of them. */
#include "common.h"

struct bpf_iter_num { __u64 opaque; } __attribute__((aligned(8)));
extern int bpf_iter_num_new(struct bpf_iter_num *it, int start, int end) __ksym;
extern int *bpf_iter_num_next(struct bpf_iter_num *it) __ksym;
extern void bpf_iter_num_destroy(struct bpf_iter_num *it) __ksym;

#define RULES 10000
#define PAYLOAD (ETH_HLEN + sizeof(struct iphdr) + sizeof(struct udphdr))

struct rule { __be32 address; __u32 blocks; };
struct walk { struct xdp_md *ctx; __be32 address; int verdict; };

MAP(rules, ARRAY, __u32, struct rule, RULES);
MAP(scratch, PERCPU_ARRAY, __u32, __be32, 1);

volatile const __u32 rule_count;

static __always_inline int walk_rules(struct xdp_md *ctx, void *step)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_PASS;

	struct walk walk = { ctx, ip->saddr, XDP_PASS };

	bpf_loop(rule_count, step, &walk, 0);

	__be32 *saved = bpf_map_lookup_elem(&scratch, &(__u32){ 0 });

	if (saved)
		ip->daddr = *saved;
	if (walk.verdict == XDP_PASS)
		ip->ttl--;
	return walk.verdict;
}

static long first_match(__u32 index, struct walk *walk)
{
	struct rule *rule = bpf_map_lookup_elem(&rules, &index);

	if (rule && rule->address != walk->address)
		return 0;
	walk->verdict = rule && rule->blocks ? XDP_DROP : XDP_PASS;
	return 1;
}

static long any_match(__u32 index, struct walk *walk)
{
	struct rule *rule = bpf_map_lookup_elem(&rules, &index);

	if (rule && rule->address == walk->address)
		walk->verdict = XDP_DROP;
	return 0;
}

/* Only a late round changes the verdict, and saves the address. */
static long late_effects(__u32 index, struct walk *walk)
{
	__be32 *saved = bpf_map_lookup_elem(&scratch, &(__u32){ 0 });

	if (index == 5000 && saved) {
		walk->verdict = XDP_TX;
		*saved = walk->address;
	}
	return 0;
}

VARIANT(stops_at_match, walk_rules, first_match)
VARIANT(goes_on, walk_rules, any_match)
VARIANT(acts_late, walk_rules, late_effects)

static long clear_byte(__u32 index, struct xdp_md **ctx)
{
	return bpf_xdp_store_bytes(*ctx, PAYLOAD + index, &(__u8){ 0 }, 1) != 0;
}

SEC("xdp") int clears_payload(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_UDP)
		return XDP_PASS;
	bpf_loop(bpf_xdp_get_buff_len(ctx), clear_byte, &ctx, 0);
	return XDP_TX;
}

static __always_inline int count_up(struct xdp_md *ctx, int count)
{
	struct bpf_iter_num numbers;
	int verdict = XDP_PASS, *index;

	bpf_iter_num_new(&numbers, 0, count);
	while ((index = bpf_iter_num_next(&numbers)))
		if (!bpf_map_lookup_elem(&rules, &(__u32){ *index }))
			verdict = XDP_ABORTED;
	bpf_iter_num_destroy(&numbers);
	return verdict;
}

VARIANT(stays_in_range, count_up, RULES)
VARIANT(one_too_far, count_up, RULES + 1)
