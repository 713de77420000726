/* The TC programs of the paper's second listing: two of a CNI, and one that routes by the mark. */
#include "common.h"

struct rule { __u32 clear, flip; };

MAP(sec_id_map, HASH, __u32, __u32, 256);
MAP(mask_map, HASH, __u32, struct rule, 256);
MAP(cluster_map, HASH, __u32, __u32, 256);

/* Keeps the sender's cluster in the low byte of the mark. */
SEC("tc") int identity_manager(struct __sk_buff *skb)
{
	__u32 port = skb->ifindex, *identity = bpf_map_lookup_elem(&sec_id_map, &port);

	if (identity && MARK(skb))
		MARK(skb) = (MARK(skb) & ~0xff) | *identity >> 24;
	return TC_ACT_UNSPEC;
}

static __always_inline int apply_rule(struct __sk_buff *skb, const __u32 own_bits)
{
	__u32 port = skb->ifindex;
	struct rule *rule = bpf_map_lookup_elem(&mask_map, &port);

	if (rule)
		MARK(skb) = (MARK(skb) & ~(rule->clear & own_bits)) ^ (rule->flip & own_bits);
	return TC_ACT_UNSPEC;
}

/* Changes whichever bits its rules name. */
SEC("tc") int pbr_routing(struct __sk_buff *skb) { return apply_rule(skb, ~0); }
/* Keeps to the high half. */
SEC("tc") int pbr_routing_fixed(struct __sk_buff *skb) { return apply_rule(skb, 0xffff0000); }

/* Drops what comes from a cluster that it does not know. */
SEC("tc") int enforce_policy(struct __sk_buff *skb)
{
	__u32 cluster = MARK(skb) & 0xff;

	return bpf_map_lookup_elem(&cluster_map, &cluster) ? TC_ACT_OK : TC_ACT_SHOT;
}
