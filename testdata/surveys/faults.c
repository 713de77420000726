/* One program for each fault that an audit looks for, and some that only seem to have one. */
#include "../acceptance/nf.h"

struct service { __be32 addr; __be16 port; __u16 zero; };
struct padded { __be32 addr; __u8 proto; };

MAP(services, HASH, struct service, __u32, 64);
MAP(senders, HASH, struct padded, __u32, 64);
MAP(blocked, HASH, __be32, __u32, 64);

/* Leaves ip and udp at a whole UDP header in untagged IPv4 with no options, and drops all else. */
#define UDP(ctx) \
	PACKET(ctx); \
	struct ethhdr *eth = data; \
	struct iphdr *ip = (void *)(eth + 1); \
	struct udphdr *udp = (void *)(ip + 1); \
	if (SHORT(udp) || eth->h_proto != bpf_htons(ETH_P_IP) || ip->ihl != 5 || ip->protocol != IPPROTO_UDP || \
	    ip->frag_off & bpf_htons(0x3fff)) \
		return XDP_DROP

/* Sees through one tag, and no more. */
SEC("xdp") int one_tag(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct vlan *tag = (void *)(eth + 1);
	struct iphdr *ip = (void *)tag;

	if (SHORT(tag))
		return XDP_DROP;

	__be16 type = eth->h_proto;

	if (type == bpf_htons(ETH_P_8021Q) || type == bpf_htons(ETH_P_8021AD)) {
		type = tag->type;
		ip = (void *)(tag + 1);
	}
	if (type != bpf_htons(ETH_P_IP))
		return XDP_PASS;
	if (SHORT(ip))
		return XDP_DROP;

	__be32 sender = ip->saddr;

	return bpf_map_lookup_elem(&blocked, &sender) ? XDP_DROP : XDP_PASS;
}

SEC("tc") int no_extensions(struct __sk_buff *skb)
{
	PACKET(skb);
	struct ethhdr *eth = data;
	struct ipv6hdr *ip = (void *)(eth + 1);
	struct udphdr *udp = (void *)(ip + 1);

	if (SHORT(udp) || eth->h_proto != bpf_htons(ETH_P_IPV6))
		return TC_ACT_SHOT;
	return ip->nexthdr == IPPROTO_UDP && udp->dest == bpf_htons(53) ? TC_ACT_SHOT : TC_ACT_OK;
}

SEC("xdp") int both_orders(struct xdp_md *ctx)
{
	UDP(ctx);
	struct service wire = { ip->daddr, udp->dest }, host = { ip->saddr, bpf_ntohs(udp->source) };

	return bpf_map_lookup_elem(&services, &wire) || bpf_map_lookup_elem(&services, &host) ? XDP_PASS : XDP_DROP;
}

SEC("xdp") int unset_padding(struct xdp_md *ctx)
{
	UDP(ctx);
	struct padded key;

	key.addr = ip->saddr;
	key.proto = ip->protocol;
	return bpf_map_lookup_elem(&senders, &key) ? XDP_PASS : XDP_DROP;
}

SEC("xdp") int stale_sum(struct xdp_md *ctx)
{
	UDP(ctx);
	ip->ttl--;
	return XDP_PASS;
}

SEC("xdp") int stale_length(struct xdp_md *ctx)
{
	UDP(ctx);
	if (udp->check)
		return XDP_DROP;
	udp->len = bpf_htons(4);
	return XDP_PASS;
}

/* Lets only VLAN 100 in. That a tag gets a packet through is its purpose. */
SEC("xdp") int trunk(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct vlan *tag = (void *)(eth + 1);

	return !SHORT(tag) && eth->h_proto == bpf_htons(ETH_P_8021Q) && (bpf_ntohs(tag->tci) & 0xfff) == 100 ? XDP_PASS : XDP_DROP;
}

/* Passes a few ports and a network, but not a packet that is sent to the port that it comes from. */
SEC("xdp") int ports(struct xdp_md *ctx)
{
	UDP(ctx);
	__u16 port = bpf_ntohs(udp->dest);

	if (udp->source == udp->dest)
		return XDP_ABORTED;
	if (port == 53 || port == 123 || (port >= 6000 && port <= 6063))
		return XDP_PASS;
	return port == 161 && bpf_ntohl(ip->saddr) >> 24 == 10 ? XDP_TX : XDP_DROP;
}

/* Drops what has no route. Options change the length that it asks with, but that is no way to get another route. */
SEC("xdp") int routed(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP))
		return XDP_DROP;
	struct bpf_fib_lookup route = { .family = 2, .tot_len = bpf_ntohs(ip->tot_len), .ipv4_dst = ip->daddr };

	return bpf_fib_lookup(ctx, &route, sizeof(route), 0) == BPF_FIB_LKUP_RET_SUCCESS ? XDP_PASS : XDP_DROP;
}
