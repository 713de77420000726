/* Pairs of programs that differ in one out-of-the-way respect, or only seem to. */
#include "../acceptance/nf.h"

struct prefix { __u32 length, address; };

MAP(seen, HASH, __u32, __u64, 64);
MAP(per_cpu, PERCPU_ARRAY, __u32, __u64, 4);
struct { __uint(type, BPF_MAP_TYPE_LPM_TRIE); __type(key, struct prefix); __type(value, __u32); __uint(max_entries, 8); __uint(map_flags, 1); } routes SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_RINGBUF); __uint(max_entries, 4096); } ring SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_QUEUE); __type(value, __u32); __uint(max_entries, 8); } queue SEC(".maps");
__u32 total;

#define TC(name, ...) SEC("tc") int name(struct __sk_buff *skb) { __u32 key = skb->mark; __u64 one = 1; __VA_ARGS__; return TC_ACT_OK; }

static __always_inline int route(struct __sk_buff *skb, __u32 to)
{
	struct bpf_fib_lookup fib = { .family = 2, .ipv4_dst = to };

	return bpf_fib_lookup(skb, &fib, sizeof(fib), 0) ? TC_ACT_SHOT : TC_ACT_OK;
}

static __always_inline void report(__u32 what)
{
	__u32 *record = bpf_ringbuf_reserve(&ring, 4, 0);

	if (record) {
		*record = what;
		bpf_ringbuf_submit(record, 0);
	}
}

TC(nothing)
TC(deletes, bpf_map_delete_elem(&seen, &key))
TC(adds, bpf_map_update_elem(&seen, &key, &one, BPF_ANY))
TC(adds_if_new, bpf_map_update_elem(&seen, &key, &one, BPF_NOEXIST))
TC(adds_and_deletes, if (!bpf_map_update_elem(&seen, &key, &one, BPF_NOEXIST)) bpf_map_delete_elem(&seen, &key))
TC(counts_per_cpu, __u64 *n = bpf_map_lookup_elem(&per_cpu, &key); if (n) *n += 1)
TC(counts_and_undoes, volatile __u64 *n = bpf_map_lookup_elem(&per_cpu, &key); if (n) { *n += 1; *n -= 1; })
TC(counts_in_global, total++)
TC(adds_route, struct prefix p = { 8, key }; bpf_map_update_elem(&routes, &p, &key, BPF_ANY))
TC(reports_mark, report(key))
TC(reports_priority, report(skb->priority))
TC(queues_mark, bpf_map_push_elem(&queue, &key, 0))
TC(sets_priority, skb->priority = 7)
TC(first_random, if (bpf_get_prandom_u32() & 1) return TC_ACT_SHOT)
TC(second_random, bpf_get_prandom_u32(); if (bpf_get_prandom_u32() & 1) return TC_ACT_SHOT)
TC(first_of_two, __u32 r = bpf_get_prandom_u32(); bpf_get_prandom_u32(); if (r & 1) return TC_ACT_SHOT)
TC(routes_mark, return route(skb, key))
TC(routes_mark_again, bpf_get_prandom_u32(); return route(skb, skb->mark))
TC(routes_priority, return route(skb, skb->priority))
TC(cuts, if (skb->len > 400) bpf_skb_change_tail(skb, 300, 0))
TC(cuts_and_regrows, __u32 len = skb->len; if (len > 400 && len < 1000 && !bpf_skb_change_tail(skb, 300, 0) && bpf_skb_change_tail(skb, len, 0)) return TC_ACT_SHOT)
TC(mirrors_to_2, bpf_clone_redirect(skb, 2, 0))
TC(mirrors_to_3, bpf_clone_redirect(skb, 3, 0))
TC(mirrors_marked, skb->mark = 1; bpf_clone_redirect(skb, 2, 0); skb->mark = key)
