/* Maps and globals with each kind of member that bpftool formats. No struct has padding, which a formatted dump omits. */
#include "common.h"

enum action { ALLOW, DENY, NEGATIVE = -1 };
struct address { union { __be32 v4; __u8 v6[16]; }; };
struct rule {
	struct address to;
	__be16 ports[2];
	enum action action;
	__u32 low : 3, flag : 1, high : 28;
	__s32 delta;
	unsigned __int128 wide;
	__s64 total;
	__u8 mac[6];
	__s8 small;
	char letter;
};
struct named { char name[8]; _Bool on; __u8 rest[3]; enum action error; };
struct prefix { __u32 prefixlen; __be32 addr; };
struct sized { __uint(type, BPF_MAP_TYPE_HASH); __uint(key_size, 20); __uint(value_size, 3); __uint(max_entries, 8); };

MAP(rules, HASH, struct flow, struct rule, 8);
MAP(names, ARRAY, __u32, struct named, 2);
MAP(counters, PERCPU_HASH, __be16, __u32, 8);
MAP(table, ARRAY, __u32, __u64, 8);
MAP(ports, DEVMAP, __u32, __u32, 8);
struct sized untyped SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY); __uint(key_size, 4); __uint(value_size, 20); __uint(max_entries, 8); } untyped_percpu SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_LPM_TRIE); __type(key, struct prefix); __type(value, __u32); __uint(max_entries, 8); __uint(map_flags, BPF_F_NO_PREALLOC); } routes SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_HASH_OF_MAPS); __type(key, __u32); __uint(max_entries, 8); __array(values, struct sized); } outer SEC(".maps");

const volatile struct { __be16 port; __u16 limit; } config = { 0x3500, 9 };
const volatile __u32 mode = 7;

SEC("xdp") int uses_globals(struct xdp_md *ctx)
{
	bpf_printk("%d", config.port);
	return mode;
}
