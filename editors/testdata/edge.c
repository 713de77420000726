/* An edge filter that drops listed senders and telnet. It forgets IP options, unless FIXED. */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/tcp.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__type(key, __u32);
	__type(value, __u8);
	__uint(max_entries, 1024);
} blocklist SEC(".maps");

SEC("xdp") int edge(struct xdp_md *ctx)
{
	void *end = (void *)(long)ctx->data_end;
	struct ethhdr *eth = (void *)(long)ctx->data;
	struct iphdr *ip = (void *)(eth + 1);

	if ((void *)(ip + 1) > end || eth->h_proto != bpf_htons(ETH_P_IP))
		return XDP_DROP;

	__u32 sender = ip->saddr;

	if (bpf_map_lookup_elem(&blocklist, &sender))
		return XDP_DROP;
	if (ip->protocol != IPPROTO_TCP)
		return XDP_PASS;

#ifdef FIXED
	struct tcphdr *tcp = (void *)ip + ip->ihl * 4;
#else
	struct tcphdr *tcp = (void *)(ip + 1);
#endif
	if ((void *)(tcp + 1) > end || tcp->dest == bpf_htons(23))
		return XDP_DROP;
	return XDP_PASS;
}
