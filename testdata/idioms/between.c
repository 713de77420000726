/* An entry that some other program of the object can take away or change, and one that none can. */
#include "../acceptance/nf.h"

MAP(deleted, HASH, __u32, __u32, 64);
MAP(kept, HASH, __u32, __u32, 64);
MAP(aged, HASH, __u32, __u32, 64);
MAP(recent, LRU_HASH, __u32, __u32, 64);

#define PAIR(map) \
	SEC("tc") int open_##map(struct __sk_buff *skb) \
	{ \
		__u32 key = skb->mark, credit = 200; \
		return bpf_map_update_elem(&map, &key, &credit, BPF_ANY) ? TC_ACT_SHOT : TC_ACT_OK; \
	} \
	SEC("tc") int use_##map(struct __sk_buff *skb) \
	{ \
		__u32 key = skb->mark, *credit = bpf_map_lookup_elem(&map, &key); \
		return credit && *credit ? TC_ACT_OK : TC_ACT_SHOT; \
	}

PAIR(deleted)
PAIR(kept)
PAIR(aged)
PAIR(recent)

SEC("xdp") int on_another_hook(struct xdp_md *ctx)
{
	__u32 key = ctx->rx_queue_index;

	bpf_map_delete_elem(&deleted, &key);
	return XDP_PASS;
}

/* It takes 200 runs to use up a credit, more than any search looks at. */
SEC("tc") int ages(struct __sk_buff *skb)
{
	__u32 key = skb->mark, *credit = bpf_map_lookup_elem(&aged, &key);

	if (credit && *credit)
		--*credit;
	return TC_ACT_OK;
}
