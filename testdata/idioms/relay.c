/* Members of a chain that hand a field on to each other. */
#include "../acceptance/nf.h"

MAP(noted, ARRAY, __u32, __u32, 1);

#define IP(skb) \
	PACKET(skb); \
	struct ethhdr *eth = data; \
	struct iphdr *ip = (void *)(eth + 1); \
	__u32 zero = 0, *note = bpf_map_lookup_elem(&noted, &zero); \
	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP) || !note) \
		return TC_ACT_UNSPEC

#define MEMBER(name, statement) \
	SEC("tc") int name(struct __sk_buff *skb) { IP(skb); statement; return TC_ACT_UNSPEC; }

MEMBER(ttl_to_mark, skb->mark = ip->ttl)
MEMBER(mark_to_tos, ip->tos = skb->mark)
MEMBER(ttl_to_map, *note = ip->ttl)
MEMBER(map_to_tos, ip->tos = *note)
