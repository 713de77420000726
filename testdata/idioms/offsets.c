/* Offsets that are hard to name. */
#include "common.h"

struct extension { __u8 next, units; };

/* The loader sets this to 14, or to 0 for a device with no link header. */
volatile const __u8 link_length;

SEC("tc") int configured_link(struct __sk_buff *skb)
{
	struct iphdr ip;
	__be16 port = bpf_htons(8080);

	if (skb->protocol != bpf_htons(ETH_P_IP) || bpf_skb_load_bytes(skb, link_length, &ip, sizeof(ip)) || ip.protocol != IPPROTO_TCP)
		return TC_ACT_OK;
	bpf_skb_store_bytes(skb, link_length + ip.ihl * 4 + 2, &port, sizeof(port), 0);
	return TC_ACT_OK;
}

enum { BY_OWN_TYPE, BY_NEXT_TYPE };

/* An authentication header counts its length in other units. One variant asks the wrong header whether it is one. */
static __always_inline int mark_port(struct xdp_md *ctx, int units)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct ipv6hdr *ip = (void *)(eth + 1);
	struct extension *header = (void *)(ip + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IPV6))
		return XDP_PASS;

	__u8 type = ip->nexthdr;

#pragma unroll
	for (int i = 0; i < 5; i++) {
		if (type != IPPROTO_HOPOPTS && type != IPPROTO_ROUTING && type != IPPROTO_DSTOPTS && type != IPPROTO_AH)
			break;
		if (SHORT(header))
			return XDP_DROP;

		__u8 decides = units == BY_OWN_TYPE ? type : header->next;

		type = header->next;
		header = (void *)header + 8 + (header->units << (decides == IPPROTO_AH ? 2 : 3));
	}

	struct ports *ports = (void *)header;

	if (type != IPPROTO_UDP || SHORT(ports))
		return XDP_PASS;
	ports->source = bpf_htons(7);
	return XDP_TX;
}

VARIANT(five_extensions, mark_port, BY_OWN_TYPE)
VARIANT(wrong_units, mark_port, BY_NEXT_TYPE)

SEC("xdp") int hash_name(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	__u32 hash = 1;

	if (!ip || ip->protocol != IPPROTO_UDP)
		return XDP_PASS;

	struct udphdr *udp = (void *)(ip + 1);
	__u8 *letter = (void *)(udp + 1) + 12;

	if (SHORT(udp) || udp->dest != bpf_htons(53))
		return XDP_PASS;
#pragma clang loop unroll(disable)
	for (int i = 0; i < 100 && !SHORT(letter) && *letter; i++)
		hash = hash * 33 + *letter++;
	return hash & 1 ? XDP_DROP : XDP_PASS;
}

/* It never asks what the datagram carries, which may be a tunnel. */
SEC("xdp") int deep_in_udp(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	__u8 *byte = data + 100;

	if (!ip || ip->protocol != IPPROTO_UDP || SHORT(byte))
		return XDP_PASS;
	*byte = 0;
	return XDP_TX;
}

SEC("xdp") int clamp_mss(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_TCP)
		return XDP_PASS;

	struct tcphdr *tcp = (void *)(ip + 1);

	if (SHORT(tcp))
		return XDP_PASS;

	__u8 *option = (void *)(tcp + 1), *stop = (void *)tcp + tcp->doff * 4;

#pragma clang loop unroll(disable)
	for (int i = 0; i < 5 && option + 4 <= stop && (void *)option + 4 <= end; i++) {
		if (option[0] == 2) {
			*(__be16 *)(option + 2) = bpf_htons(1400);
			break;
		}
		option += option[0] == 1 ? 1 : option[1];
	}
	return XDP_PASS;
}

/* The new EtherType is stored where the tag's type already lies. */
SEC("xdp") int rename_in_place(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	volatile __be16 *carried = data + 16;

	if (SHORT(carried) || eth->h_proto != bpf_htons(ETH_P_8021Q))
		return XDP_PASS;

	__be16 type = *carried;

	if (bpf_xdp_adjust_head(ctx, 4))
		return XDP_DROP;
	eth = (void *)(long)ctx->data;
	end = (void *)(long)ctx->data_end;
	if (SHORT(eth))
		return XDP_DROP;
	eth->h_proto = type;
	return XDP_TX;
}

/* The mask shows the verifier a bound, and changes no offset. */
SEC("xdp") int masked_offset(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct ipv6hdr *ip = (void *)(eth + 1);
	struct extension *header = (void *)(ip + 1);

	if (SHORT(header) || eth->h_proto != bpf_htons(ETH_P_IPV6) || ip->nexthdr != IPPROTO_DSTOPTS)
		return XDP_PASS;
	if (header->next != IPPROTO_UDP || header->units > 8)
		return XDP_PASS;

	__u64 offset = sizeof(*eth) + sizeof(*ip) + 8 + header->units * 8;

	asm volatile("%0 &= 0xff" : "+r"(offset));

	struct ports *ports = data + offset;

	if (SHORT(ports))
		return XDP_PASS;
	ports->source = bpf_htons(7);
	return XDP_TX;
}

volatile __u64 tally;

/* A large program that is meant to be tail-called, and leaves the EtherType to its caller. */
SEC("xdp") int presumes_ipv6(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ipv6hdr *ip = data + sizeof(struct ethhdr);
	struct extension *header = (void *)(ip + 1);

#pragma unroll
	for (int i = 0; i < 400; i++)
		tally++;
	if (SHORT(header))
		return XDP_PASS;

	__u8 type = ip->nexthdr;

	if (type == IPPROTO_DSTOPTS) {
		type = header->next;
		header = (void *)header + 8 + header->units * 8;
	}

	struct ports *ports = (void *)header;

	if (type != IPPROTO_UDP || SHORT(ports))
		return XDP_PASS;
	ports->source = bpf_htons(7);
	return XDP_TX;
}

/* A large program whose packet starts where it did, or behind a tunnel of any length. */
SEC("xdp") int strips_by_length(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

#pragma unroll
	for (int i = 0; i < 400; i++)
		tally++;
	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP) || ip->ihl < 5)
		return XDP_PASS;
	if (ip->protocol == IPPROTO_IPIP && bpf_xdp_adjust_head(ctx, ip->ihl * 4))
		return XDP_DROP;
	data = (void *)(long)ctx->data;
	end = (void *)(long)ctx->data_end;
	eth = data;
	ip = (void *)(eth + 1);
	if (SHORT(ip))
		return XDP_DROP;
	eth->h_proto = bpf_htons(ETH_P_IP);
	ip->ttl = 9;
	return XDP_TX;
}
