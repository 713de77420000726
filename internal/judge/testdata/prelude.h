/* What the generated programs are made of. Their steps see ctx, the numbers a, b and c, and the offset l4. */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;

char LICENSE[] SEC("license") = "GPL";

#define FIELDS(kind, K, entries, flags) \
	__uint(type, BPF_MAP_TYPE_##kind); __type(key, K); __type(value, u64); __uint(max_entries, entries); __uint(map_flags, flags)
#define KEYLESS(kind) __uint(type, BPF_MAP_TYPE_##kind); __type(value, u64); __uint(max_entries, 4)

struct prefix { u32 bits, address; };

struct { FIELDS(ARRAY, u32, 3, 0); } array SEC(".maps");
struct { FIELDS(PERCPU_ARRAY, u32, 3, 0); } cpu_array SEC(".maps");
struct { FIELDS(HASH, u32, 3, 0); } hash SEC(".maps");
struct { FIELDS(PERCPU_HASH, u32, 8, 0); } cpu_hash SEC(".maps");
struct { FIELDS(LRU_HASH, u32, 4096, 0); } lru SEC(".maps");
struct { FIELDS(LPM_TRIE, struct prefix, 8, BPF_F_NO_PREALLOC); } trie SEC(".maps");
struct { KEYLESS(QUEUE); } queue SEC(".maps");
struct { KEYLESS(STACK); } stack SEC(".maps");
struct { KEYLESS(BLOOM_FILTER); } bloom SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_DEVMAP); __type(key, u32); __type(value, u32); __uint(max_entries, 2); } ports SEC(".maps");
struct inner { FIELDS(ARRAY, u32, 1, BPF_F_INNER_MAP); };
struct { __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS); __type(key, u32); __uint(max_entries, 1); __array(values, struct inner); } outer SEC(".maps");
struct { FIELDS(ARRAY, u32, 1, 0); } trace SEC(".maps");

u64 global;

extern int bpf_dynptr_from_skb(struct __sk_buff *, u64, struct bpf_dynptr *) __ksym;
extern int bpf_dynptr_from_xdp(struct xdp_md *, u64, struct bpf_dynptr *) __ksym;

#define ONCE(x) (*(volatile typeof(x) *)&(x))
#define POINTER(member) ({ u8 *p_; asm volatile("%0 = *(u32 *)(%1 + %2)" : "=r"(p_) : "r"(ctx), "i"(offsetof(typeof(*ctx), member)) : "memory"); p_; })
#define OPAQUE(x) ({ u64 x_ = (x); asm volatile("" : "+r"(x_)); x_; })

/* NOTE is x. In a program's traced twin it also goes into a digest of the branches, addresses and keys of the run. */
#define NOTE(x) ({ \
	typeof((x) + 0) noted_ = (x); \
	u64 *digest_ = traced ? bpf_map_lookup_elem(&trace, &(u32){ 0 }) : 0; \
	if (digest_) \
		*digest_ = (*digest_ ^ (u64)noted_) * 0x100000001b3 + 1; \
	noted_; \
})
#define IF(condition) if (NOTE(!!(condition)))

/* WITHIN runs a statement on *p, a number in the packet or the metadata, if it is there. */
#define WITHIN(from, to, type, offset, ...) do { \
	type *p = (type *)(POINTER(from) + OPAQUE(NOTE(offset))); \
	if ((u8 *)(p + 1) <= POINTER(to)) { \
		NOTE(1); \
		__VA_ARGS__; \
	} \
} while (0)
#define PACKET(...) WITHIN(data, data_end, __VA_ARGS__)
#define META(...) WITHIN(data_meta, data, __VA_ARGS__)
#define LOAD(type, offset) ({ type loaded_ = 0; PACKET(type, offset, loaded_ = ONCE(*p)); loaded_; })
#define NEED(condition) IF(!(condition)) return PROCEED

#define KEY(x) (&(u32){ NOTE((x) & 3) })
#define PREFIX(x) (&(struct prefix){ 32, NOTE((x) & 3) })
/* FOUND runs a statement on *p, the value under a key, if there is one. */
#define FOUND(map, key, ...) do { u64 *p = bpf_map_lookup_elem(map, key); if (p) { NOTE(1); __VA_ARGS__; } } while (0)

static long add_value(void *map, u32 *key, u64 *value, u64 *sum) { *sum += *value; return 0; }
static long set_value(void *map, u32 *key, u64 *value, u64 *to) { *value = *to; return 0; }
static long mix_round(u32 round, u64 *sum) { *sum = *sum << 1 ^ round; return 0; }
static __noinline void exchange(u64 *x, u64 *y) { u64 z = *x; *x = *y; *y = z; }

long long load_half(void *skb, u64 offset) asm("llvm.bpf.load.half");

/* NF makes a program and its traced twin of a function. */
#define NF(name) \
	SEC(HOOK) int name(CONTEXT *ctx) { return name##_steps(ctx, 0); } \
	SEC(HOOK) int name##_traced(CONTEXT *ctx) { return name##_steps(ctx, 1); }
#define STEPS(name) static __always_inline int name##_steps(CONTEXT *ctx, const int traced)
