/* Admits GTP-U packets only of known tunnels, and none that tunnel telnet. */
#include "common.h"

#define GTPU_PORT 2152
#define PLAIN_HEADER 0x30 /* version 1, and no optional fields */
#define USER_PACKET 255

struct gtpu { __u8 flags, type; __be16 length; __be32 teid; };

MAP(tunnels, HASH, __be32, __u8, 1024);

static __always_inline int admit(struct xdp_md *ctx, const int trusts_zero)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct udphdr *udp = ip ? (void *)ports_of(ip, end) : NULL;

	if (!udp)
		return XDP_DROP;
	if (ip->protocol != IPPROTO_UDP || udp->dest != bpf_htons(GTPU_PORT))
		return XDP_PASS;

	struct gtpu *gtpu = (void *)(udp + 1);
	struct iphdr *inner = (void *)(gtpu + 1);
	struct ports *ports = (void *)(inner + 1);

	if (SHORT(ports) || gtpu->flags != PLAIN_HEADER || gtpu->type != USER_PACKET)
		return XDP_DROP;
	if (inner->version != 4 || inner->ihl != 5 || (inner->protocol == IPPROTO_TCP && ports->dest == bpf_htons(23)))
		return XDP_DROP;

	__be32 teid = gtpu->teid;

	if (trusts_zero && teid == 0)
		return XDP_PASS;
	return bpf_map_lookup_elem(&tunnels, &teid) ? XDP_PASS : XDP_DROP;
}

VARIANT(gateway, admit, 0)
VARIANT(trusts_zero, admit, 1)
