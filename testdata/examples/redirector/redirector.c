/*
 * A load balancer in the manner of CRAB. It sees only the SYN of a connection, and hands that to a
 * server with a TCP option that names the balancer, so that the two ends can go on without it.
 */
#include "common.h"

enum fault { NONE, FORWARDS_RESETS, FORGETS_LENGTH };

#define SERVERS 4
#define EXPERIMENTAL_OPTION 253

struct option { __u8 kind, length; __be16 port; __be32 address; };
struct headers { struct ethhdr eth; struct iphdr ip; struct tcphdr tcp; } __attribute__((packed));

MAP(servers, ARRAY, __u32, __be32, SERVERS);

static __always_inline int redirect(struct xdp_md *ctx, const enum fault fault)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_TCP || ip->frag_off & bpf_htons(IP_FRAGMENTED))
		return XDP_DROP;

	struct tcphdr *tcp = (void *)(ip + 1);

	if (SHORT(tcp) || tcp->doff < 5 || tcp->doff > 13 || !(tcp->syn || (fault == FORWARDS_RESETS && tcp->rst)))
		return XDP_DROP;

	__u32 index = bpf_ntohs(tcp->source) % SERVERS;
	__be32 *server = bpf_map_lookup_elem(&servers, &index);
	struct option option = { EXPERIMENTAL_OPTION, sizeof(option), tcp->dest, ip->daddr };
	struct headers saved = *(struct headers *)data;

	if (!server || bpf_xdp_adjust_head(ctx, -(int)sizeof(option)))
		return XDP_DROP;
	data = (void *)(long)ctx->data;
	end = (void *)(long)ctx->data_end;

	struct headers *moved = data;
	struct option *room = (void *)(moved + 1);

	if (SHORT(room))
		return XDP_DROP;
	*moved = saved;
	*room = option;
	if (fault != FORGETS_LENGTH)
		moved->tcp.doff += sizeof(option) / 4;
	moved->ip.tot_len = bpf_htons(bpf_ntohs(saved.ip.tot_len) + sizeof(option));
	moved->ip.daddr = *server;
	/* The network card is to fill in the checksums. */
	moved->ip.check = moved->tcp.check = 0;
	swap_macs(data);
	return XDP_TX;
}

VARIANT(redirector, redirect, NONE)
VARIANT(forwards_resets, redirect, FORWARDS_RESETS)
VARIANT(forgets_length, redirect, FORGETS_LENGTH)
