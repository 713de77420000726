/* Sixteen small NFs, in the order of their chain. */
#include "common.h"

/* Declares ip, and passes what is not plain IPv4. */
#define IPV4(ctx) \
	PACKET(ctx); \
	struct iphdr *ip = plain_ipv4(data, end); \
	if (!ip) \
		return XDP_PASS

enum counter { PACKETS, LAST_TIME, SYNS, COUNTERS };

MAP(counters, PERCPU_ARRAY, __u32, __u64, COUNTERS);
MAP(types, LRU_HASH, __be16, __u8, 64);
MAP(sources, LRU_HASH, __be32, __u8, 1024);
MAP(blocked_ports, HASH, __be16, __u8, 64);
MAP(blocked_sources, HASH, __be32, __u8, 1024);
MAP(destinations, HASH, __be32, __be32, 64);
MAP(uplinks, DEVMAP_HASH, __u32, __u32, 64);
MAP(ttls, LRU_HASH, __be32, __u8, 1024);

static __always_inline __u64 *counter(__u32 which) { return bpf_map_lookup_elem(&counters, &which); }

SEC("xdp") int count_all(struct xdp_md *ctx)
{
	__u64 *packets = counter(PACKETS);

	if (packets)
		++*packets;
	return XDP_PASS;
}

SEC("xdp") int count_types(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;

	if (SHORT(eth))
		return XDP_DROP;
	bpf_map_update_elem(&types, &(__be16){ eth->h_proto }, &(__u8){ 1 }, BPF_ANY);
	return XDP_PASS;
}

SEC("xdp") int store_source(struct xdp_md *ctx)
{
	IPV4(ctx);
	bpf_map_update_elem(&sources, &(__be32){ ip->saddr }, &(__u8){ 1 }, BPF_ANY);
	return XDP_PASS;
}

SEC("xdp") int block_ports(struct xdp_md *ctx)
{
	IPV4(ctx);
	struct ports *l4 = ports_of(ip, end);

	return l4 && bpf_map_lookup_elem(&blocked_ports, &(__be16){ l4->dest }) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int limit_rate(struct xdp_md *ctx)
{
	__u64 now = bpf_ktime_get_ns(), *last = counter(LAST_TIME);

	if (!last || now - *last < 100)
		return XDP_DROP;
	*last = now;
	return XDP_PASS;
}

SEC("xdp") int limit_syns(struct xdp_md *ctx)
{
	IPV4(ctx);
	struct tcphdr *tcp = (void *)(ip + 1);

	if (ip->protocol != IPPROTO_TCP || SHORT(tcp) || !tcp->syn || tcp->ack)
		return XDP_PASS;

	__u64 *syns = counter(SYNS);

	return syns && ++*syns > 1000 ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int sample(struct xdp_md *ctx) { return bpf_get_prandom_u32() % 1024 == 1023 ? XDP_DROP : XDP_PASS; }

SEC("xdp") int translate_destination(struct xdp_md *ctx)
{
	IPV4(ctx);
	__be32 *to = bpf_map_lookup_elem(&destinations, &(__be32){ ip->daddr });

	if (to) {
		replace_in_checksum(&ip->check, ip->daddr, *to);
		ip->daddr = *to;
	}
	return XDP_PASS;
}

SEC("xdp") int block_sources(struct xdp_md *ctx)
{
	IPV4(ctx);
	return bpf_map_lookup_elem(&blocked_sources, &(__be32){ ip->saddr }) ? XDP_DROP : XDP_PASS;
}

/* Takes a frame out of a frame. */
SEC("xdp") int unwrap(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;

	if (SHORT(eth) || eth->h_proto != bpf_htons(ETH_P_TEB))
		return XDP_PASS;
	return bpf_xdp_adjust_head(ctx, sizeof(*eth)) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int stamp_mac(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct ethhdr *eth = data;

	if (!SHORT(eth))
		__builtin_memset(eth->h_source, 2, ETH_ALEN);
	return XDP_PASS;
}

SEC("xdp") int drop_martians(struct xdp_md *ctx)
{
	IPV4(ctx);
	return ip->saddr == 0 || ip->saddr == ADDRESS(127, 0, 0, 1) ? XDP_DROP : XDP_PASS;
}

SEC("xdp") int steer(struct xdp_md *ctx)
{
	IPV4(ctx);
	return bpf_redirect_map(&uplinks, ip->daddr, XDP_PASS);
}

SEC("xdp") int decrement_ttl(struct xdp_md *ctx)
{
	IPV4(ctx);
	if (ip->ttl <= 1)
		return XDP_DROP;
	replace_in_checksum(&ip->check, bpf_htons(0x0100), 0);
	ip->ttl--;
	return XDP_PASS;
}

SEC("xdp") int translate_source(struct xdp_md *ctx)
{
	const __be32 public = ADDRESS(198, 51, 100, 1);

	IPV4(ctx);
	if (ip->saddr == public)
		return XDP_DROP;
	replace_in_checksum(&ip->check, ip->saddr, public);
	ip->saddr = public;
	return XDP_PASS;
}

SEC("xdp") int store_ttl(struct xdp_md *ctx)
{
	IPV4(ctx);
	bpf_map_update_elem(&ttls, &(__be32){ ip->saddr }, &(__u8){ ip->ttl }, BPF_ANY);
	return XDP_PASS;
}
