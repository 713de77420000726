/* Accesses whose names take more than following lengths. */
#include "common.h"

#define RELOAD(ctx) (data = (void *)(long)(ctx)->data, end = (void *)(long)(ctx)->data_end)

/* Finds the timestamp among TCP's options. */
SEC("xdp") int timestamps(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_TCP)
		return XDP_PASS;

	__u8 *option = (void *)(ip + 1) + sizeof(struct tcphdr);

	for (int i = 0; i < 10 && (void *)option + 6 <= end; i++) {
		if (option[0] == 8) {
			*(volatile __u8 *)(option + 2) = 0;
			return XDP_TX;
		}
		option += option[0] == 1 ? 1 : option[1];
	}
	return XDP_PASS;
}

/* Works on the packet without its Ethernet header, and then puts that back. */
SEC("xdp") int pops_and_pushes(struct xdp_md *ctx)
{
	PACKET(ctx);

	if (!plain_ipv4(data, end))
		return XDP_PASS;

	struct ethhdr saved = *(struct ethhdr *)data;

	if (bpf_xdp_adjust_head(ctx, sizeof(saved)))
		return XDP_DROP;

	struct iphdr *ip = (RELOAD(ctx), data);

	if (SHORT(ip))
		return XDP_DROP;
	ip->ttl = 9;
	if (bpf_xdp_adjust_head(ctx, -(int)sizeof(saved)))
		return XDP_DROP;

	struct ethhdr *eth = (RELOAD(ctx), data);

	if (SHORT(eth))
		return XDP_DROP;
	*eth = saved;
	return XDP_TX;
}

volatile const __u8 has_ethernet;

/* The loader says whether the device has a link header. */
SEC("tc") int either_link(struct __sk_buff *skb)
{
	PACKET(skb);
	struct iphdr *ip = data + (has_ethernet ? sizeof(struct ethhdr) : 0);

	if (skb->protocol != bpf_htons(ETH_P_IP) || SHORT(ip) || ip->protocol != IPPROTO_UDP || ip->ihl < 5)
		return TC_ACT_OK;

	struct ports *ports = (void *)ip + ip->ihl * 4;

	if (!SHORT(ports))
		ports->dest = bpf_htons(53);
	return TC_ACT_OK;
}

static __always_inline int store_behind(struct __sk_buff *skb, int offset, __u8 protocol)
{
	struct iphdr ip;
	__be16 zero = 0;

	if (bpf_skb_load_bytes(skb, sizeof(struct ethhdr), &ip, sizeof(ip)) || ip.protocol != protocol)
		return 0;
	return bpf_skb_store_bytes(skb, sizeof(struct ethhdr) + ip.ihl * 4 + offset, &zero, sizeof(zero), 0);
}

/* Parses the packet again after a store that may have hit its protocol or its length. */
SEC("tc") int parses_twice(struct __sk_buff *skb)
{
	if (skb->protocol == bpf_htons(ETH_P_IP) && !store_behind(skb, 0, IPPROTO_TCP))
		store_behind(skb, 6, IPPROTO_UDP);
	return TC_ACT_OK;
}

/* Translates the port in the packet that an error quotes. */
SEC("xdp") int rewrites_quote(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_ICMP)
		return XDP_PASS;

	__u8 *type = (void *)(ip + 1);
	struct iphdr *quoted = (void *)type + 8;

	if (SHORT(quoted) || *type != 3 || quoted->protocol != IPPROTO_UDP || quoted->ihl < 5)
		return XDP_PASS;

	struct ports *ports = (void *)quoted + quoted->ihl * 4;

	if (!SHORT(ports))
		ports->source = bpf_htons(7);
	return XDP_PASS;
}

/* Takes the tag off, so that the next member of a chain finds every header four bytes earlier. */
SEC("xdp") int untags(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;

	if (data + sizeof(*eth) + sizeof(struct vlan) > end || eth->h_proto != bpf_htons(ETH_P_8021Q))
		return XDP_PASS;
	return bpf_xdp_adjust_head(ctx, sizeof(struct vlan)) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int sets_port(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP) || ip->protocol != IPPROTO_UDP || ip->ihl < 5)
		return XDP_PASS;

	struct ports *ports = (void *)ip + ip->ihl * 4;

	if (!SHORT(ports))
		ports->dest = bpf_htons(53);
	return XDP_PASS;
}

MAP(offsets, ARRAY, __u32, __u8, 1);

SEC("xdp") int offset_from_map(struct xdp_md *ctx)
{
	PACKET(ctx);
	__u32 zero = 0;
	__u8 *offset = bpf_map_lookup_elem(&offsets, &zero);

	if (!offset || !plain_ipv4(data, end))
		return XDP_PASS;

	__u8 *byte = data + sizeof(struct ethhdr) + *offset;

	if (!SHORT(byte))
		*byte = 0;
	return XDP_PASS;
}

/* A tag that is cut short ends the loop too, so the pointer behind the tags depends on a bounds check. */
SEC("xdp") int behind_tags(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct vlan *tag = (void *)(eth + 1);

	if (SHORT(eth))
		return XDP_PASS;

	__be16 type = eth->h_proto;

	for (int i = 0; i < 2 && type == bpf_htons(ETH_P_8021Q) && !SHORT(tag); i++)
		type = ((__be16 *)tag++)[1];

	struct iphdr *ip = (void *)tag;

	if (type != bpf_htons(ETH_P_IP) || SHORT(ip) || ip->protocol != IPPROTO_UDP || ip->ihl < 5)
		return XDP_PASS;

	struct ports *ports = (void *)ip + ip->ihl * 4;

	if (!SHORT(ports))
		ports->dest = bpf_htons(53);
	return XDP_PASS;
}

/* Sets the header's length, and writes an option without looking at the old one. */
SEC("xdp") int sets_option(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_TCP)
		return XDP_PASS;

	struct tcphdr *tcp = (void *)(ip + 1);
	__be32 *option = (void *)(tcp + 1);

	if (SHORT(option))
		return XDP_PASS;
	tcp->doff = 6;
	*option = bpf_htonl(0x020405b4);
	return XDP_TX;
}
