// Calls every helper that has a model, with arguments from the packet, and stores the results in the packet.
#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

char _license[] SEC("license") = "GPL";

#define MAP(name, kind, key_type, value_type, size) \
	struct {                                    \
		__uint(type, BPF_MAP_TYPE_##kind);  \
		__type(key, key_type);              \
		__type(value, value_type);          \
		__uint(max_entries, size);          \
	} name SEC(".maps")

MAP(numbers, ARRAY, __u32, __u64, 4);
MAP(counters, PERCPU_HASH, __u32, __u64, 16);
MAP(per_cpu, PERCPU_ARRAY, __u32, __u64, 2);
MAP(ports, DEVMAP_HASH, __u32, __u32, 4);
MAP(sockets, XSKMAP, __u32, __u32, 4);
MAP(events, PERF_EVENT_ARRAY, __u32, __u32, 0);

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4096);
} ring SEC(".maps");

struct inner {
	__uint(type, BPF_MAP_TYPE_HASH);
	__type(key, __u32);
	__type(value, __u64);
	__uint(max_entries, 4);
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__type(key, __u32);
	__uint(max_entries, 2);
	__array(values, struct inner);
} tables SEC(".maps");

int xdp_again(struct xdp_md *ctx);
int xdp_seven(struct xdp_md *ctx);

struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__type(key, __u32);
	__uint(max_entries, 3);
	__array(values, int(struct xdp_md *));
} jumps SEC(".maps") = {.values = {xdp_again, xdp_seven}};

struct bpf_iter_num {
	__u64 opaque;
};

extern int bpf_iter_num_new(struct bpf_iter_num *it, int start, int end) __ksym;
extern int *bpf_iter_num_next(struct bpf_iter_num *it) __ksym;
extern void bpf_iter_num_destroy(struct bpf_iter_num *it) __ksym;
extern int bpf_dynptr_from_skb(struct __sk_buff *skb, __u64 flags, struct bpf_dynptr *ptr) __ksym;
extern int bpf_dynptr_from_xdp(struct xdp_md *xdp, __u64 flags, struct bpf_dynptr *ptr) __ksym;
extern void *bpf_dynptr_slice(const struct bpf_dynptr *ptr, __u32 offset, void *buffer, __u32 size) __ksym;
extern void *bpf_dynptr_slice_rdwr(const struct bpf_dynptr *ptr, __u32 offset, void *buffer, __u32 size) __ksym;
extern __u32 bpf_dynptr_size(const struct bpf_dynptr *ptr) __ksym;
extern int bpf_dynptr_adjust(const struct bpf_dynptr *ptr, __u32 start, __u32 end) __ksym;
extern int bpf_dynptr_clone(const struct bpf_dynptr *ptr, struct bpf_dynptr *clone) __ksym;
extern _Bool bpf_dynptr_is_null(const struct bpf_dynptr *ptr) __ksym;
extern int bpf_xdp_pull_data(struct xdp_md *ctx, __u32 size) __ksym;

__u32 rounds;
__u8 memory[24] = {1, 2, 3};
const volatile __u32 bias = 5;

// A program takes its arguments from the first bytes of the packet, and leaves its results there.
#define PROGRAM(hook, context, load, store, name)                                                   \
	static __always_inline void name##_body(struct context *ctx, __u8 *in, __u16 *out);         \
	SEC(hook) int name(struct context *ctx)                                                     \
	{                                                                                           \
		__u8 in[8] __attribute__((aligned(8))) = {};                                        \
		__u16 out[6] = {};                                                                  \
		load(ctx, 0, in, sizeof(in));                                                       \
		name##_body(ctx, in, out);                                                          \
		store;                                                                              \
		return out[0];                                                                      \
	}                                                                                           \
	static __always_inline void name##_body(struct context *ctx, __u8 *in, __u16 *out)
#define XDP(name) PROGRAM("xdp", xdp_md, bpf_xdp_load_bytes, bpf_xdp_store_bytes(ctx, 0, out, sizeof(out)), name)
#define TC(name) PROGRAM("tc", __sk_buff, bpf_skb_load_bytes, bpf_skb_store_bytes(ctx, 0, out, sizeof(out), 0), name)

XDP(xdp_resize)
{
	out[0] = bpf_xdp_adjust_head(ctx, (__s8)in[1]);
	out[1] = bpf_xdp_adjust_tail(ctx, (__s8)in[2]);
	out[2] = bpf_xdp_get_buff_len(ctx);
}

XDP(xdp_pull)
{
	out[0] = bpf_xdp_pull_data(ctx, in[0]);
}

XDP(xdp_metadata)
{
	out[0] = bpf_xdp_adjust_meta(ctx, -(in[0] & 0x1d));
	out[1] = bpf_xdp_adjust_head(ctx, (__s8)in[1]);
	out[2] = ctx->data - ctx->data_meta;
	out[3] = bpf_xdp_adjust_head(ctx, -(in[2] & 31));
}

XDP(xdp_send)
{
	out[0] = bpf_redirect_map(&ports, in[0] & 3, in[1] & 0x1b);
	out[1] = bpf_redirect_map(&sockets, in[2] & 7, in[3] & 3);
	out[2] = bpf_redirect(in[4], in[5] & 1);
	out[3] = bpf_perf_event_output(ctx, &events, (__u64)in[6] << 32 | BPF_F_CURRENT_CPU, in, 8);

	__u8 *record = bpf_ringbuf_reserve(&ring, 8, 0);
	if (!record)
		return;
	*record = in[0];
	if (in[7] & 1)
		bpf_ringbuf_submit(record, 0);
	else
		bpf_ringbuf_discard(record, 0);
	out[4] = 1;
}

XDP(xdp_maps)
{
	__u32 key = in[0] & 1, other = in[1] & 1;
	__u64 value = in[2];
	__u64 *old = bpf_map_lookup_elem(&counters, &key);

	out[0] = bpf_map_update_elem(&counters, &other, &value, in[3] & 3);
	out[1] = old ? *old : bias;
	out[2] = bpf_map_delete_elem(&counters, &key);

	__u64 *first = bpf_map_lookup_percpu_elem(&per_cpu, &key, 0);
	out[3] = first ? *first : 9;

	void *table = bpf_map_lookup_elem(&tables, &key);
	if (!table)
		return;
	out[4] = bpf_map_update_elem(table, &key, &value, BPF_NOEXIST);
	__u64 *found = bpf_map_lookup_elem(table, &other);
	if (found)
		out[5] = *found;
}

static long add_index(__u32 index, __u16 *sum)
{
	*sum += index;
	return *sum > 9;
}

static long add_value(void *map, __u32 *key, __u64 *value, __u16 *sum)
{
	*sum += *key + *value;
	*value += 1;
	return (*sum & 7) == 7;
}

XDP(xdp_loops)
{
	struct bpf_iter_num it;
	int *i;

	out[0] = bpf_loop(in[0] & 7, add_index, &out[1], 0);
	out[2] = bpf_for_each_map_elem(&numbers, add_value, &out[3], 0);
	out[4] = bpf_iter_num_new(&it, (in[1] & 3) - 1, in[2] & 7);
	while ((i = bpf_iter_num_next(&it)))
		rounds += *i;
	bpf_iter_num_destroy(&it);
}

SEC("xdp") int xdp_again(struct xdp_md *ctx)
{
	rounds++;
	bpf_tail_call(ctx, &jumps, 0);
	return rounds;
}

SEC("xdp") int xdp_seven(struct xdp_md *ctx)
{
	return 7;
}

static __noinline int jump(struct xdp_md *ctx, __u32 slot)
{
	volatile int missed = 3;

	bpf_tail_call(ctx, &jumps, slot);
	return missed;
}

// A tail call from a subprogram comes back to that subprogram's caller.
XDP(xdp_nested_jump)
{
	out[0] = jump(ctx, 1 + (in[0] & 3)) + 10;
}

static __always_inline void use_dynptr(struct bpf_dynptr *ptr, __u8 *in, __u16 *out)
{
	__u16 buffer = 0;

	out[1] = bpf_dynptr_size(ptr);
	out[2] = bpf_dynptr_read(&buffer, 2, ptr, in[0] & 0x5f, in[1] == 0xff) + buffer;
	out[3] = bpf_dynptr_write(ptr, in[2] & 0x5f, in, 4, in[3] & 4);

	__u16 *seen = bpf_dynptr_slice(ptr, in[4] & 0x5e, &buffer, 2);
	if (seen)
		out[4] = *seen;
}

XDP(xdp_writable_slice)
{
	struct bpf_dynptr ptr;
	__u16 buffer = 0;

	out[0] = bpf_dynptr_from_xdp(ctx, 0, &ptr);
	__u16 *changed = bpf_dynptr_slice_rdwr(&ptr, in[5] & 0x5e, &buffer, 2);
	if (changed)
		*changed += 1;
}

XDP(xdp_dynptr)
{
	struct bpf_dynptr ptr;

	out[0] = bpf_dynptr_from_xdp(ctx, 0, &ptr);
	use_dynptr(&ptr, in, out);
}

XDP(narrowed_dynptr)
{
	struct bpf_dynptr whole, part;

	bpf_dynptr_from_xdp(ctx, in[7] == 0xff, &whole);
	out[0] = bpf_dynptr_clone(&whole, &part);
	out[0] += bpf_dynptr_adjust(&part, in[5] & 0x0e, in[6] & 0x7f);
	use_dynptr(&part, in, out);
	out[5] = bpf_dynptr_is_null(&part) + 2 * bpf_dynptr_size(&whole);
}

XDP(memory_dynptr)
{
	struct bpf_dynptr ptr;

	out[0] = bpf_dynptr_from_mem(memory, sizeof(memory), in[7] == 0xff, &ptr);
	use_dynptr(&ptr, in, out);

	__u8 *byte = bpf_dynptr_data(&ptr, in[6] & 31, 1);
	if (byte)
		out[5] = *byte;
}

XDP(ring_dynptr)
{
	struct bpf_dynptr ptr;
	__u16 back = 0;

	out[0] = bpf_ringbuf_reserve_dynptr(&ring, 8, in[0] == 0xff, &ptr);
	out[1] = bpf_dynptr_write(&ptr, in[1] & 7, in, 4, 0);
	out[2] = bpf_dynptr_read(&back, 2, &ptr, in[1] & 7, 0) + back;
	if (in[2] & 1)
		bpf_ringbuf_submit_dynptr(&ptr, 0);
	else
		bpf_ringbuf_discard_dynptr(&ptr, 0);
}

TC(tc_dynptr)
{
	struct bpf_dynptr ptr;

	out[0] = bpf_dynptr_from_skb(ctx, 0, &ptr);
	use_dynptr(&ptr, in, out);
}

TC(tc_checksums)
{
	__u32 from = *(__u32 *)in, to = *(__u32 *)(in + 4);

	out[0] = bpf_l3_csum_replace(ctx, 24, from, to, 2);
	out[1] = bpf_l3_csum_replace(ctx, 26, from, to, in[0] & 6);
	out[2] = bpf_l4_csum_replace(ctx, 40, from, to, in[1] & 0xf6);
	out[3] = bpf_l4_csum_replace(ctx, in[2] | 16, 0, bpf_csum_diff(&from, 4, &to, 4, in[3]), BPF_F_MARK_MANGLED_0);
	out[4] = bpf_skb_load_bytes_relative(ctx, in[4] & 63, &out[5], 2, in[5] & 1);
}

TC(tc_room)
{
	out[0] = bpf_skb_adjust_room(ctx, (in[0] & 63) - 32, in[1] & 1, in[2] & 0x80 ? in[3] << 1 : 0);
	out[1] = ctx->protocol;
	out[2] = bpf_skb_change_proto(ctx, in[4] & 1 ? 0x0008 : 0xdd86, 0);
	out[3] = ctx->protocol;
	out[4] = bpf_skb_change_tail(ctx, in[5], 0);
}

// Each kind of tunnel, which a packet may have been wrapped in just before.
TC(tc_unwrap)
{
	if (in[0] & 1)
		out[0] = bpf_skb_adjust_room(ctx, 20, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_ENCAP_L3_IPV4);
	out[1] = bpf_skb_adjust_room(ctx, -(in[1] & 60), BPF_ADJ_ROOM_MAC, (in[2] & 15) << 9);
	out[2] = bpf_skb_change_tail(ctx, 60, 0);
}

TC(tc_congestion)
{
	if (in[0] & 1)
		out[0] = bpf_skb_change_head(ctx, 14, 0);
	if (in[0] & 2)
		bpf_skb_store_bytes(ctx, 15, &in[1], 1, 0);
	out[1] = bpf_skb_ecn_set_ce(ctx);
}

// What is behind the tag may be a length, and the start of an 802.3 frame.
TC(tc_pop_llc)
{
	__u8 inner[4] = {in[0] & 7, in[1], in[2] | 0xfe, 0xff};

	out[0] = bpf_skb_store_bytes(ctx, 16, inner, sizeof(inner), 0);
	out[1] = bpf_skb_vlan_pop(ctx);
	out[2] = ctx->protocol;
}

TC(tc_head)
{
	out[0] = bpf_skb_change_head(ctx, in[0] & 30, in[1] == 0xff);
	out[1] = bpf_skb_pull_data(ctx, in[2]);
	out[2] = bpf_skb_load_bytes_relative(ctx, 0, &out[3], 2, BPF_HDR_START_NET);
	out[4] = ctx->len;
}

TC(tc_tags)
{
	if (in[0] & 1)
		out[0] = bpf_skb_vlan_push(ctx, in[1] & 1 ? 0xa888 : 0x0081, in[2]);
	if (in[0] & 2)
		out[1] = bpf_skb_vlan_push(ctx, 0x0081, in[3] << 8);
	if (in[0] & 4)
		out[2] = bpf_skb_vlan_pop(ctx);
	out[3] = ctx->vlan_tci;
	out[4] = ctx->vlan_proto + ctx->vlan_present;
	out[5] = ctx->protocol;
}

TC(tc_send)
{
	out[0] = bpf_redirect(in[0], in[1] & 3);
	out[1] = bpf_redirect_peer(in[0], in[2] & 3) + 16 * bpf_redirect_neigh(in[0], 0, 0, in[3] & 1);
	out[2] = bpf_clone_redirect(ctx, 0, in[4] & 3);
	out[3] = bpf_skb_change_type(ctx, in[5] & 7);
	out[4] = bpf_set_hash(ctx, in[6]);
	out[5] = ctx->hash + 256 * ctx->pkt_type;
}
