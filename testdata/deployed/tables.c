/* Each verdict depends on a map of another type, for the test of snapshots. */
#include "common.h"

struct group { __uint(type, BPF_MAP_TYPE_HASH); __type(key, __u32); __type(value, __u32); __uint(max_entries, 4); } group SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS); __type(key, __u32); __uint(max_entries, 2); __array(values, struct group); } groups SEC(".maps") = {
	.values = { [1] = &group },
};
struct prefix { __u32 bits, addr; };
struct { __uint(type, BPF_MAP_TYPE_LPM_TRIE); __type(key, struct prefix); __type(value, __u32); __uint(max_entries, 8); __uint(map_flags, BPF_F_NO_PREALLOC); } trie SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_QUEUE); __type(value, __u32); __uint(max_entries, 8); } waiting SEC(".maps");
MAP(ports, DEVMAP, __u32, __u32, 4);

__u32 member = 3;

SEC("xdp") int tables(struct xdp_md *ctx)
{
	__u32 queue = ctx->rx_queue_index, next;
	struct prefix key = { 32, queue };
	void *inner = bpf_map_lookup_elem(&groups, &queue);

	if (inner && bpf_map_lookup_elem(inner, &member))
		return XDP_DROP;
	if (bpf_map_lookup_elem(&trie, &key))
		return XDP_TX;
	if (!bpf_map_pop_elem(&waiting, &next))
		return XDP_ABORTED;
	return bpf_redirect_map(&ports, queue, XDP_PASS);
}
