/* Comparisons with constants and stores of constants, which compilers turn into masks, ranges, bit tables and shifts. */
#include "common.h"

#define IPV4(ctx)                                    \
	PACKET(ctx);                                 \
	struct iphdr *ip = plain_ipv4(data, end);    \
	if (!ip)                                     \
		return XDP_PASS

#define TCP(ctx)                                           \
	IPV4(ctx);                                         \
	struct tcphdr *tcp = (void *)(ip + 1);             \
	if (ip->protocol != IPPROTO_TCP || SHORT(tcp))     \
		return XDP_PASS

SEC("xdp") int prefixes(struct xdp_md *ctx)
{
	IPV4(ctx);

	if ((ip->saddr & ADDRESS(255, 0, 0, 0)) == ADDRESS(10, 0, 0, 0))
		return XDP_DROP;
	return bpf_ntohl(ip->daddr) >> 20 == 0xac1 ? XDP_TX : XDP_PASS;
}

SEC("xdp") int low_ports(struct xdp_md *ctx)
{
	TCP(ctx);

	return bpf_ntohs(tcp->dest) < 1024 ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int port_range(struct xdp_md *ctx)
{
	TCP(ctx);

	return bpf_ntohs(tcp->dest) >= 6000 && bpf_ntohs(tcp->dest) <= 6063 ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int near_ports(struct xdp_md *ctx)
{
	TCP(ctx);

	return tcp->dest == bpf_htons(22) || tcp->dest == bpf_htons(23) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int port_switch(struct xdp_md *ctx)
{
	TCP(ctx);

	switch (bpf_ntohs(tcp->dest)) {
	case 21:
	case 23:
	case 25:
	case 53:
	case 445:
		return XDP_DROP;
	}
	return XDP_PASS;
}

SEC("xdp") int long_addresses(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct ipv6hdr *ip = (void *)(eth + 1);
	__be32 *source = ip->saddr.in6_u.u6_addr32;
	__be16 *mac = (__be16 *)eth->h_source;

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IPV6))
		return XDP_PASS;
	if (mac[0] == bpf_htons(0x0200) && !mac[1] && mac[2] == bpf_htons(0x66))
		return XDP_TX;
	if (source[0] == bpf_htonl(0x20010db8) && !source[1] && !source[2] && source[3] == bpf_htonl(7))
		return XDP_DROP;
	return ip->daddr.in6_u.u6_addr8[0] == 0xff ? XDP_ABORTED : XDP_PASS;
}

SEC("xdp") int choices(struct xdp_md *ctx)
{
	TCP(ctx);

	tcp->dest = bpf_htons(tcp->rst ? 8080 : 8443);
	ip->tos = tcp->syn ? 0x10 : 0;
	ip->ttl = tcp->fin ? 33 : 32;
	return XDP_PASS;
}

SEC("xdp") int flags(struct xdp_md *ctx)
{
	TCP(ctx);

	tcp->rst = 1;
	tcp->ece = tcp->fin;
	return XDP_TX;
}
