/* Small NFs for runs.yq. */
#include "common.h"

SEC("tc") int mirror(struct __sk_buff *skb)
{
	bpf_clone_redirect(skb, 9, 0);
	return bpf_redirect(4, 0);
}

SEC("tc") int set_low(struct __sk_buff *skb)
{
	MARK(skb) |= 0x80;
	return TC_ACT_UNSPEC;
}

SEC("tc") int count_high(struct __sk_buff *skb)
{
	MARK(skb) += 0x10000;
	return TC_ACT_UNSPEC;
}

SEC("tc") int test_high(struct __sk_buff *skb)
{
	return MARK(skb) > 0xffff ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

SEC("xdp") int reflect(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct udphdr *udp = (void *)(ip + 1);

	if (!ip || SHORT(udp) || ip->protocol != IPPROTO_UDP || ip->frag_off)
		return XDP_PASS;

	__be32 address = ip->saddr;
	__be16 port = udp->source;

	ip->saddr = ip->daddr;
	ip->daddr = address;
	udp->source = udp->dest;
	udp->dest = port;
	return XDP_TX;
}

volatile const __be32 blocked;

SEC("xdp") int block_one(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	return ip && blocked && ip->saddr == blocked ? XDP_DROP : XDP_PASS;
}

/* The call and the test of its result are in one basic block. */
static __noinline int port_of(struct ports *ports)
{
	if (ports->source == bpf_htons(7))
		return 0;
	return bpf_ntohs(ports->dest);
}

SEC("xdp") int with_callee(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct ports *ports = ip ? ports_of(ip, end) : NULL;

	return ports && port_of(ports) == 23 ? XDP_DROP : XDP_PASS;
}
