/* A NAT that hides TCP and UDP flows behind one address. */
#include "common.h"

enum fault { NONE, ADMITS_STRANGERS, FORGETS_FLOWS, KEEPS_UDP_PORT, KEEPS_PUBLIC_ADDRESS };

#define PUBLIC ADDRESS(198, 51, 100, 1)

struct endpoint { __be32 address; __be16 port, proto; };

MAP(outbound, LRU_HASH, struct endpoint, __be16, 4096);          /* a private endpoint's public port */
MAP(inbound, LRU_HASH, struct endpoint, struct endpoint, 4096); /* and the way back */

static __always_inline void rewrite(struct iphdr *ip, __u16 *l4_checksum, __be32 *address, __be32 to)
{
	replace_in_checksum(&ip->check, *address, to);
	if (l4_checksum)
		replace_in_checksum(l4_checksum, *address, to);
	*address = to;
}

static __always_inline void rewrite_port(__u16 *l4_checksum, __be16 *port, __be16 to)
{
	if (l4_checksum)
		replace_in_checksum(l4_checksum, *port, to);
	*port = to;
}

static __always_inline int translate(struct xdp_md *ctx, const enum fault fault)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct ports *l4 = ip ? ports_of(ip, end) : NULL;
	struct tcphdr *tcp = (void *)l4;
	struct udphdr *udp = (void *)l4;
	__u16 *checksum;

	if (!l4)
		return XDP_DROP;
	if (ip->protocol == IPPROTO_TCP) {
		if (SHORT(tcp))
			return XDP_DROP;
		checksum = &tcp->check;
	} else {
		if (SHORT(udp))
			return XDP_DROP;
		checksum = udp->check ? &udp->check : NULL;
	}
	if (ctx->ingress_ifindex == EXTERNAL) {
		struct endpoint public = { ip->daddr, l4->dest, ip->protocol };
		struct endpoint *private = bpf_map_lookup_elem(&inbound, &public);

		if (!private)
			return fault == ADMITS_STRANGERS ? XDP_PASS : XDP_DROP;
		if (fault != KEEPS_PUBLIC_ADDRESS)
			rewrite(ip, checksum, &ip->daddr, private->address);
		rewrite_port(checksum, &l4->dest, private->port);
		return XDP_PASS;
	}

	struct endpoint private = { ip->saddr, l4->source, ip->protocol }, public = { PUBLIC, 0, ip->protocol };
	__be16 *known = bpf_map_lookup_elem(&outbound, &private);

	public.port = known ? *known : bpf_htons(0x8000 | (__u16)bpf_get_prandom_u32());
	if (!known) {
		if (bpf_map_update_elem(&inbound, &public, &private, BPF_NOEXIST))
			return XDP_DROP;
		if (fault != FORGETS_FLOWS)
			bpf_map_update_elem(&outbound, &private, &public.port, BPF_ANY);
	}
	rewrite(ip, checksum, &ip->saddr, PUBLIC);
	if (fault != KEEPS_UDP_PORT || private.proto != IPPROTO_UDP)
		rewrite_port(checksum, &l4->source, public.port);
	return XDP_PASS;
}

VARIANT(nat, translate, NONE)
VARIANT(admits_strangers, translate, ADMITS_STRANGERS)
VARIANT(forgets_flows, translate, FORGETS_FLOWS)
VARIANT(keeps_udp_port, translate, KEEPS_UDP_PORT)
VARIANT(keeps_public_address, translate, KEEPS_PUBLIC_ADDRESS)
