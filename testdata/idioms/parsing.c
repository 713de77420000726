/* How programs find their way through headers. */
#include "common.h"

MAP(blocked, HASH, __u32, __u8, 64);

#define IS_TAG(type) ((type) == bpf_htons(ETH_P_8021Q) || (type) == bpf_htons(ETH_P_8021AD))

SEC("xdp") int untested_type(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = data + ETH_HLEN;

	return !SHORT(ip) && ip->ttl == 1 ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int bit_fields(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct vlan *tag = (void *)(eth + 1);
	struct iphdr *ip = (void *)(tag + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_8021Q) || tag->type != bpf_htons(ETH_P_IP))
		return XDP_PASS;
	if ((tag->tci & bpf_htons(0x0fff)) == bpf_htons(100) && ip->frag_off & bpf_htons(0x4000))
		return XDP_DROP;
	tag->tci = (tag->tci & ~bpf_htons(0xe000)) | bpf_htons(5 << 13);
	return XDP_PASS;
}

SEC("xdp") int unrolled_tags(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct vlan *tag = (void *)(eth + 1);

	if (SHORT(eth))
		return XDP_DROP;

	__be16 type = eth->h_proto;

#pragma unroll
	for (int i = 0; i < 2; i++) {
		if (!IS_TAG(type) || SHORT(tag))
			break;
		type = tag++->type;
	}

	struct iphdr *ip = (void *)tag;

	if (type != bpf_htons(ETH_P_IP) || SHORT(ip))
		return XDP_PASS;
	return ip->saddr == ADDRESS(203, 0, 113, 7) ? XDP_DROP : XDP_PASS;
}

/* Gathers its tests in a flag, and branches on that. */
SEC("xdp") int flagged(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);
	struct udphdr *udp = (void *)(ip + 1);

	if (SHORT(udp))
		return XDP_PASS;

	volatile int other = (eth->h_proto != bpf_htons(ETH_P_IP)) | (ip->ihl != 5) | (ip->protocol != IPPROTO_UDP);

	if (!other)
		udp->check = 0;
	return XDP_PASS;
}

/* Adds the header length before it tests the protocol; one load then serves TCP and UDP. */
SEC("xdp") int length_first(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP))
		return XDP_PASS;

	struct ports *ports = (void *)ip + ip->ihl * 4;

	if (SHORT(ports) || ip->ihl < 5 || (ip->protocol != IPPROTO_TCP && ip->protocol != IPPROTO_UDP))
		return XDP_PASS;
	return ports->dest == bpf_htons(53) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int extension_loop(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct ipv6hdr *ip = (void *)(eth + 1);
	struct ipv6_opt_hdr *at = (void *)(ip + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IPV6))
		return XDP_PASS;

	__u8 next = ip->nexthdr;

#pragma clang loop unroll(disable)
	for (int i = 0; i < 4; i++) {
		__u32 length;

		if (SHORT(at))
			return XDP_DROP;
		switch (next) {
		case IPPROTO_HOPOPTS:
		case IPPROTO_ROUTING:
		case IPPROTO_DSTOPTS:
			length = 8 + at->hdrlen * 8;
			break;
		case IPPROTO_FRAGMENT:
			length = 8;
			break;
		case IPPROTO_TCP:
			return SHORT((struct ports *)at) || ((struct ports *)at)->dest == bpf_htons(23) ? XDP_DROP : XDP_PASS;
		default:
			return XDP_PASS;
		}
		next = at->nexthdr;
		at = (void *)at + length;
	}
	return XDP_DROP;
}

/* The compiler turns this switch into a test of one bit of a constant. */
SEC("xdp") int bit_table(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_DROP;
	switch (ip->protocol) {
	case 1: case 2: case 6: case 17: case 41: case 47: case 50: case 51:
		return XDP_PASS;
	}
	return XDP_DROP;
}

/* Checks for 100 bytes, and uses one. */
SEC("xdp") int wide_check(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;

	return data + 100 <= end && eth->h_dest[0] & 1 ? XDP_DROP : XDP_PASS;
}

/* Checks for two bytes of the IPv4 header. */
SEC("xdp") int narrow_check(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

	if (data + ETH_HLEN + 2 > end || eth->h_proto != bpf_htons(ETH_P_IP))
		return XDP_PASS;
	ip->tos |= 3;
	return XDP_PASS;
}

struct cursor { void *at, *end; };

static __noinline int take_ethernet(struct cursor *cursor)
{
	struct ethhdr *eth = cursor->at;

	if ((void *)(eth + 1) > cursor->end)
		return -1;
	cursor->at = eth + 1;
	return bpf_ntohs(eth->h_proto);
}

/* Keeps its pointers in a struct on the stack, which a subprogram changes. */
SEC("xdp") int cursor_in_struct(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct cursor cursor = { data, end };

	if (take_ethernet(&cursor) != ETH_P_IPV6)
		return XDP_PASS;

	struct ipv6hdr *ip = cursor.at;

	if (SHORT(ip))
		return XDP_DROP;
	ip->hop_limit = 255;
	return XDP_PASS;
}

/* Gives a helper a pointer into the packet. */
SEC("xdp") int key_in_packet(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	return ip && bpf_map_lookup_elem(&blocked, &ip->daddr) ? XDP_DROP : XDP_PASS;
}

/* Stores back a whole word, of which it changes one byte. */
SEC("xdp") int stored_back(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip) {
		volatile __u32 *word = (void *)&ip->ttl;

		*word = (*word & ~0xff) | 64;
	}
	return XDP_PASS;
}

SEC("xdp") int first_payload_byte(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip)
		return XDP_PASS;

	struct udphdr *udp = (void *)(ip + 1);
	__u8 *byte = (void *)(udp + 1);

	if (!SHORT(byte) && ip->protocol == IPPROTO_UDP && udp->dest == bpf_htons(7))
		*byte ^= 0x20;
	return XDP_PASS;
}

/* The two tests contradict each other, though the compiler cannot tell. */
SEC("xdp") int dead_branch(struct xdp_md *ctx)
{
	PACKET(ctx);
	volatile struct iphdr *ip = plain_ipv4(data, end);

	if (ip && ip->ttl < 10 && ip->ttl > 20) {
		ip->tos = 1;
		return XDP_TX;
	}
	return XDP_PASS;
}
