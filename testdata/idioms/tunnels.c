/* Headers that come and go. */
#include "common.h"

#define VXLAN_PORT 4789

struct vxlan { __be32 flags, vni; };
struct outer { struct ethhdr eth; struct iphdr ip; struct udphdr udp; struct vxlan vxlan; } __attribute__((packed));

MAP(networks, HASH, __be32, __u8, 64);

#define RELOAD(ctx) (data = (void *)(long)(ctx)->data, end = (void *)(long)(ctx)->data_end)

SEC("xdp") int looks_inside(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_IPIP)
		return XDP_PASS;

	struct iphdr *inner = ip + 1;
	struct ports *ports = (void *)(inner + 1);

	if (SHORT(ports) || inner->ihl != 5)
		return XDP_DROP;
	inner->ttl = 5;
	return inner->protocol == IPPROTO_TCP && ports->dest == bpf_htons(23) ? XDP_DROP : XDP_PASS;
}

/* Writes the new Ethernet header over the end of the outer IPv4 header, and then moves the start there. */
SEC("xdp") int unwrap_ipip(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_IPIP || ip->frag_off & bpf_htons(IP_FRAGMENTED))
		return XDP_PASS;

	struct ethhdr *eth = data + sizeof(*ip);

	__builtin_memset(eth->h_dest, 2, ETH_ALEN);
	__builtin_memset(eth->h_source, 4, ETH_ALEN);
	eth->h_proto = bpf_htons(ETH_P_IP);
	return bpf_xdp_adjust_head(ctx, sizeof(*ip)) ? XDP_DROP : XDP_TX;
}

SEC("xdp") int unwrap_vxlan(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct outer *outer = data;

	if (SHORT(outer) || !plain_ipv4(data, end) || outer->ip.protocol != IPPROTO_UDP || outer->udp.dest != bpf_htons(VXLAN_PORT))
		return XDP_PASS;

	__be32 vni = outer->vxlan.vni & bpf_htonl(0xffffff00);

	if (!bpf_map_lookup_elem(&networks, &vni) || bpf_xdp_adjust_head(ctx, sizeof(*outer)))
		return XDP_DROP;
	return XDP_TX;
}

SEC("xdp") int wrap_vxlan(struct xdp_md *ctx)
{
	/* Only right as a signed 32-bit value. */
	volatile __u32 delta = -(int)sizeof(struct outer);

	if (bpf_xdp_adjust_head(ctx, delta))
		return XDP_DROP;
	PACKET(ctx);
	struct outer *outer = data;

	if (SHORT(outer))
		return XDP_ABORTED;
	*outer = (struct outer){
		.eth = { .h_proto = bpf_htons(ETH_P_IP) },
		.ip = { .version = 4, .ihl = 5, .ttl = 64, .protocol = IPPROTO_UDP, .daddr = ADDRESS(10, 0, 0, 2) },
		.udp = { .dest = bpf_htons(VXLAN_PORT) },
		.vxlan = { bpf_htonl(0x08000000), bpf_htonl(42 << 8) },
	};
	return XDP_TX;
}

/* Puts IPv4 into IPv6, whose length it takes from the inner header. */
SEC("xdp") int wrap_ipv6(struct xdp_md *ctx)
{
	PACKET(ctx);

	if (!plain_ipv4(data, end))
		return XDP_PASS;
	if (bpf_xdp_adjust_head(ctx, -(int)sizeof(struct ipv6hdr)))
		return XDP_DROP;
	RELOAD(ctx);

	struct ethhdr *eth = data;
	struct ipv6hdr *outer = (void *)(eth + 1);
	struct iphdr *inner = (void *)(outer + 1);

	if (SHORT(inner))
		return XDP_ABORTED;
	*eth = (struct ethhdr){ .h_proto = bpf_htons(ETH_P_IPV6) };
	*outer = (struct ipv6hdr){ .version = 6, .payload_len = inner->tot_len, .nexthdr = IPPROTO_IPIP, .hop_limit = 64 };
	return XDP_TX;
}

SEC("xdp") int add_tag(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data, saved;

	if (SHORT(eth))
		return XDP_DROP;
	saved = *eth;
	if (bpf_xdp_adjust_head(ctx, -(int)sizeof(struct vlan)))
		return XDP_DROP;
	eth = (RELOAD(ctx), data);

	struct vlan *tag = (void *)(eth + 1);

	if (SHORT(tag))
		return XDP_ABORTED;
	*eth = saved;
	*tag = (struct vlan){ bpf_htons(7), saved.h_proto };
	eth->h_proto = bpf_htons(ETH_P_8021Q);
	return XDP_TX;
}

SEC("xdp") int remove_tag(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct vlan *tag = (void *)(eth + 1);
	__u8 macs[2 * ETH_ALEN];

	if (SHORT(tag) || eth->h_proto != bpf_htons(ETH_P_8021Q))
		return XDP_PASS;
	__builtin_memcpy(macs, data, sizeof(macs));
	__builtin_memcpy(data + sizeof(*tag), macs, sizeof(macs));
	return bpf_xdp_adjust_head(ctx, sizeof(*tag)) ? XDP_DROP : XDP_TX;
}
