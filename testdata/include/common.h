/* What the examples and the idioms share. */
#include "../acceptance/nf.h"

#define EXTERNAL 2 /* the index of the interface that faces the outside */
#define IP_FRAGMENTED 0x3fff
#define ADDRESS(a, b, c, d) bpf_htonl((__u32)(a) << 24 | (b) << 16 | (c) << 8 | (d))

/* One source gives a correct program and its faulty variants: the compiler folds the constant away. */
#define VARIANT(name, body, fault) SEC("xdp") int name(struct xdp_md *ctx) { return body(ctx, fault); }

struct flow { __be32 src, dst; __be16 sport, dport; __u32 proto; };
struct ports { __be16 source, dest; };
struct icmp { __u8 type, code; __be16 checksum, id, sequence; };

/* Returns the header of an untagged IPv4 packet without options, or NULL. */
static __always_inline struct iphdr *plain_ipv4(void *data, void *end)
{
	struct ethhdr *eth = data;
	struct iphdr *ip = (void *)(eth + 1);

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IP) || ip->ihl != 5)
		return NULL;
	return ip;
}

/* Returns the ports of an unfragmented TCP or UDP packet, or NULL. */
static __always_inline struct ports *ports_of(struct iphdr *ip, void *end)
{
	struct ports *ports = (void *)(ip + 1);

	if (ip->frag_off & bpf_htons(IP_FRAGMENTED) || SHORT(ports))
		return NULL;
	return ip->protocol == IPPROTO_TCP || ip->protocol == IPPROTO_UDP ? ports : NULL;
}

/* Updates a checksum for a changed word, as in RFC 1624. */
static __always_inline void replace_in_checksum(__u16 *checksum, __u32 from, __u32 to)
{
	__u32 sum = (__u16)~*checksum + (~from >> 16) + (__u16)~from + (to >> 16) + (__u16)to;

	sum = (sum >> 16) + (__u16)sum;
	*checksum = ~(sum + (sum >> 16));
}

static __always_inline void swap_macs(struct ethhdr *eth)
{
	__u8 source[ETH_ALEN];

	__builtin_memcpy(source, eth->h_source, ETH_ALEN);
	__builtin_memcpy(eth->h_source, eth->h_dest, ETH_ALEN);
	__builtin_memcpy(eth->h_dest, source, ETH_ALEN);
}
