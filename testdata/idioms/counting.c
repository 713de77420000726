/* Members of a chain that count in a map which they share. In some, the count decides who gets the packet. */
#include "../acceptance/nf.h"

struct tally { __u64 rule, other; };

#define MEMBER(name, drops, statement) \
	MAP(name##_map, ARRAY, __u32, struct tally, 1); \
	SEC("xdp") int name(struct xdp_md *ctx) \
	{ \
		__u32 zero = 0; \
		volatile struct tally *t = bpf_map_lookup_elem(&name##_map, &zero); \
		if (!t || (drops)) \
			return XDP_DROP; \
		statement; \
		return XDP_PASS; \
	}

MEMBER(flagged, t->rule & 1, t->rule += 64)
MEMBER(apart, t->rule, t->other++)
MEMBER(quota, t->rule >= 2, t->rule++)
MEMBER(carrying, t->rule & 128, t->rule += 64)
MEMBER(atomic, t->rule >= 2, __sync_fetch_and_add(&t->rule, 1))
MEMBER(copying, t->rule, (t->rule = t->other, t->other = 1))
MEMBER(indexed, t->rule, ((__u8 *)t)[ctx->ingress_ifindex & 7] = 1)
