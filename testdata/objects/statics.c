/* Static maps, variables and functions, which relocations name only by their section and offset. */
#include "common.h"

static MAP(first, ARRAY, __u32, __u64, 1);
static MAP(second, HASH, __u32, __u16, 2);
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__type(key, __u64);
	__type(value, __u8);
	__uint(max_entries, 3);
	__uint(pinning, LIBBPF_PIN_BY_NAME);
} shared SEC(".maps");

static volatile __u32 low = 1, high = 2;

/* In the section of its caller, yet no program. */
SEC("xdp") static __noinline int in_second(__u32 key) { return bpf_map_lookup_elem(&second, &key) != NULL; }
static __noinline int in_first(__u32 key) { return bpf_map_lookup_elem(&first, &key) != NULL; }

SEC("xdp") int entry(struct xdp_md *ctx)
{
	bpf_printk("queue %d", ctx->rx_queue_index);
	return in_first(low) + in_second(high);
}
