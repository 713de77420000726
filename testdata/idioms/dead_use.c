/* Fields that every run loads, and that some runs use, or none. */
#include "common.h"

SEC("xdp") int dead_use(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	if (!ip)
		return XDP_PASS;
	struct udphdr *udp = (void *)(ip + 1);
	if (ip->protocol != IPPROTO_UDP || SHORT(udp))
		return XDP_PASS;

	__u32 ttl = *(volatile __u8 *)&ip->ttl, port = *(volatile __u16 *)&udp->dest;
	__u32 sum = ip->saddr + ip->daddr, difference = ip->saddr - ip->daddr;
	asm volatile("" : "+r"(sum), "+r"(difference));

	/* A sum and a difference are both even or both odd, but it takes the solver to see that. */
	if (sum == 10 && difference == 3) {
		bpf_ktime_get_ns();
		return port == 53 ? XDP_TX : XDP_PASS;
	}
	if (sum == 10 && difference == 4) {
		bpf_ktime_get_ns();
		asm volatile(""); /* keeps the two calls apart */
		return ttl == 1 ? XDP_TX : XDP_PASS;
	}
	return XDP_DROP;
}

/* After these rounds the number is 3312004353, but a summary of the loop allows any odd one. */
SEC("xdp") int behind_summary(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	if (!ip)
		return XDP_PASS;

	__u32 ttl = *(volatile __u8 *)&ip->ttl, number = 1;
#pragma nounroll
	for (int i = 0; i < 20000; i++) {
		number = number * 3 + 2;
		asm volatile("" : "+r"(number));
	}
	if (number == 12345) {
		bpf_ktime_get_ns();
		return ttl == 1 ? XDP_TX : XDP_PASS;
	}
	return XDP_DROP;
}
