/* NFs that find a header by every ordinary route, or move it. A proof about them must compare two parsers. */
#include "common.h"

#define MAX_TAGS 2
#define MAX_EXTENSIONS 3
#define HOP_BY_HOP 0
#define ROUTING 43
#define FRAGMENT 44
#define DESTINATION 60

struct extension { __u8 next, length; __be16 fragment; __u32 rest; };

static __always_inline struct ports *after_ipv6(struct ipv6hdr *ip, void *end, __u8 *protocol)
{
	void *at = ip + 1;

	if (SHORT(ip))
		return NULL;
	*protocol = ip->nexthdr;
#pragma unroll
	for (int i = 0; i < MAX_EXTENSIONS; i++) {
		struct extension *header = at;

		if (*protocol != HOP_BY_HOP && *protocol != ROUTING && *protocol != FRAGMENT && *protocol != DESTINATION)
			break;
		if (SHORT(header) || (*protocol == FRAGMENT && header->fragment & bpf_htons(0xfff8)))
			return NULL;
		at += *protocol == FRAGMENT ? 8 : (header->length + 1) * 8;
		*protocol = header->next;
	}
	return at;
}

/* Returns the ports of a TCP segment, or NULL. */
static __always_inline struct ports *tcp_ports(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct ports *ports = NULL;
	void *at = eth + 1;
	__u8 protocol = 0;

	if (SHORT(eth))
		return NULL;

	__be16 type = eth->h_proto;

#pragma unroll
	for (int i = 0; i < MAX_TAGS; i++) {
		struct vlan *tag = at;

		if ((type != bpf_htons(ETH_P_8021Q) && type != bpf_htons(ETH_P_8021AD)) || SHORT(tag))
			break;
		type = tag->type;
		at = tag + 1;
	}

	struct iphdr *ip = at;

	if (type == bpf_htons(ETH_P_IPV6)) {
		ports = after_ipv6(at, end, &protocol);
	} else if (type == bpf_htons(ETH_P_IP) && !SHORT(ip) && ip->ihl >= 5 && !(ip->frag_off & bpf_htons(0x1fff))) {
		protocol = ip->protocol;
		ports = at + ip->ihl * 4;
	}
	return protocol != IPPROTO_TCP || !ports || SHORT(ports) ? NULL : ports;
}

SEC("xdp") int no_telnet(struct xdp_md *ctx)
{
	struct ports *ports = tcp_ports(ctx);

	return ports && ports->dest == bpf_htons(23) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int to_proxy(struct xdp_md *ctx)
{
	struct ports *ports = tcp_ports(ctx);

	if (ports && ports->dest == bpf_htons(80))
		ports->dest = bpf_htons(3128);
	return XDP_PASS;
}

SEC("xdp") int pop_tag(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct vlan *tag = (void *)(eth + 1);

	if (SHORT(tag) || eth->h_proto != bpf_htons(ETH_P_8021Q))
		return XDP_PASS;
	__builtin_memmove(data + sizeof(*tag), data, 2 * ETH_ALEN);
	return bpf_xdp_adjust_head(ctx, sizeof(*tag)) ? XDP_DROP : XDP_TX;
}

SEC("xdp") int leave_vxlan(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct ports *ports = ip ? ports_of(ip, end) : NULL;
	const int outer = 50;

	if (!ports || ip->protocol != IPPROTO_UDP || ports->dest != bpf_htons(4789) || bpf_xdp_adjust_head(ctx, outer))
		return XDP_DROP;
	return bpf_redirect(7, 0);
}
