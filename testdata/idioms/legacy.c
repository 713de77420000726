/* An object for iproute2: maps without BTF, sections that name a slot, and none that names a hook. */
#include "common.h"

#define CALLS 1
#define PIN_OBJECT_NS 1
#define PIN_GLOBAL_NS 2

struct bpf_elf_map { __u32 type, size_key, size_value, max_elem, flags, id, pinning, inner_id, inner_idx; };

struct bpf_elf_map SEC("maps") calls = { BPF_MAP_TYPE_PROG_ARRAY, 4, 4, 16, .id = CALLS, .pinning = PIN_OBJECT_NS };
struct bpf_elf_map SEC("maps") marks = { BPF_MAP_TYPE_HASH, 4, 4, 64, .pinning = PIN_GLOBAL_NS };
struct bpf_elf_map SEC("maps") group = { BPF_MAP_TYPE_HASH, 4, 12, 8, .id = 5 };
struct bpf_elf_map SEC("maps") groups = { BPF_MAP_TYPE_ARRAY_OF_MAPS, 4, 4, 2, .inner_id = 5 };

SEC("1/0xa") int mark_ipv4(struct __sk_buff *skb)
{
	PACKET(skb);
	struct iphdr *ip = plain_ipv4(data, end);
	__u32 *mark = ip ? bpf_map_lookup_elem(&marks, &(__u32){ ip->saddr }) : NULL;

	if (!mark)
		return TC_ACT_SHOT;
	MARK(skb) = *mark;
	return TC_ACT_OK;
}

SEC("from-netdev") int from_netdev(struct __sk_buff *skb)
{
	if (skb->protocol != bpf_htons(ETH_P_IP))
		return TC_ACT_OK;
	bpf_tail_call(skb, &calls, 10);
	return TC_ACT_STOLEN;
}
