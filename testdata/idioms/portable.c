/* CO-RE: these structs name only the members that are used, and the loader finds their offsets. */
#include <linux/types.h>
#include <bpf/bpf_helpers.h>

#define RELOCATED __attribute__((preserve_access_index))

enum { XDP_DROP = 1, XDP_PASS };

struct xdp_md { __u32 data, data_end, rx_queue_index; } RELOCATED;
struct ethhdr { __u16 h_proto; } RELOCATED;
struct iphdr { __u8 protocol, ttl; } RELOCATED;
struct task_struct { int pid; } RELOCATED;

extern unsigned int LINUX_KERNEL_VERSION __kconfig;

char LICENSE[] SEC("license") = "GPL";

SEC("xdp") int moved_members(struct xdp_md *ctx)
{
	void *data = (void *)(long)ctx->data;
	struct ethhdr *eth = data;
	struct iphdr *ip = data + 14;

	if (data + 34 > (void *)(long)ctx->data_end || eth->h_proto != __builtin_bswap16(0x0800) || ip->protocol != 6)
		return XDP_PASS;
	ip->ttl = ctx->rx_queue_index;
	return XDP_PASS;
}

/* The compiler takes the offset for 0; in a kernel it is not. */
SEC("xdp") int kernel_layout(struct xdp_md *ctx)
{
	return __builtin_preserve_field_info(((struct task_struct *)0)->pid, 0) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int kernel_version(struct xdp_md *ctx) { return LINUX_KERNEL_VERSION >= 0x060000 ? XDP_DROP : XDP_PASS; }

struct { __uint(type, 1); __type(key, __u32); __type(value, __u32); __uint(max_entries, 8); } callers SEC(".maps");

SEC("kprobe/ip_rcv") int not_an_nf(void *ctx)
{
	__u32 cpu = bpf_get_smp_processor_id();

	return bpf_map_update_elem(&callers, &cpu, &cpu, 0) != 0;
}
