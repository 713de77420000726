/* Programs for claims about entries: one for each kind of map, and for each kind of member. */
#include "common.h"

#define XDP(name) SEC("xdp") int name(struct xdp_md *ctx)
#define IPV4(otherwise) \
	PACKET(ctx); \
	struct iphdr *ip = plain_ipv4(data, end); \
	if (!ip) \
		return otherwise
#define TRIE(name, K, V, n) \
	struct { __uint(type, BPF_MAP_TYPE_LPM_TRIE); __type(key, K); __type(value, V); __uint(max_entries, n); __uint(map_flags, BPF_F_NO_PREALLOC); } name SEC(".maps")

enum action { ALLOW, DENY, MIRROR };
struct rule {
	union { __be32 v4; __u8 v6[16]; } to;
	__be16 ports[2];
	enum action action;
	__u8 logged : 1, level : 3;
	__s8 bias;
	char name[6];
};
struct prefix { __u32 prefixlen; __be32 addr; };
struct scoped { __u32 prefixlen, ifindex; __u8 addr[16]; };
struct by_port { __uint(type, BPF_MAP_TYPE_HASH); __type(key, __u16); __type(value, __u32); __uint(max_entries, 16); };

MAP(rules, HASH, __be32, struct rule, 64);
MAP(seen, LRU_HASH, struct flow, __u64, 64);
MAP(hits, PERCPU_HASH, __u32, __u64, 64);
MAP(open_ports, ARRAY, __u32, __u8, 65536);
MAP(ports, DEVMAP, __u32, __u32, 8);
MAP(two, HASH, __u32, __u32, 2);
MAP(udp, ARRAY, __u32, __u32, 4);
TRIE(routes, struct prefix, __u32, 1024);
TRIE(zones, struct scoped, __u32, 64);
struct { __uint(type, BPF_MAP_TYPE_HASH); __uint(key_size, 8); __uint(value_size, 8); __uint(max_entries, 64); } untyped SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_HASH_OF_MAPS); __type(key, __u32); __uint(max_entries, 4); __array(values, struct by_port); } tenants SEC(".maps");
struct { __uint(type, BPF_MAP_TYPE_RINGBUF); __uint(max_entries, 4096); } events SEC(".maps");

const volatile struct { __u8 on : 1, strict : 1; __be16 ports[3]; } config;
const volatile __u16 admin_port;
const volatile __u32 LIMIT;
__u64 dropped;

XDP(by_rule)
{
	IPV4(XDP_DROP);
	struct ports *l4 = ports_of(ip, end);
	struct rule *rule = bpf_map_lookup_elem(&rules, &ip->saddr);

	if (!l4 || !rule || rule->action == DENY || rule->ports[1] != l4->dest)
		return XDP_DROP;
	ip->ttl += rule->bias;
	ip->daddr = rule->to.v4;
	return rule->level > 4 ? XDP_TX : XDP_PASS;
}

XDP(tracks)
{
	IPV4(XDP_DROP);
	struct ports *l4 = ports_of(ip, end);

	if (!l4)
		return XDP_DROP;

	struct flow key = { ip->saddr, ip->daddr, l4->source, l4->dest, ip->protocol };
	__u64 one = 1, *count = bpf_map_lookup_elem(&seen, &key);

	if (count)
		++*count;
	else if (bpf_map_update_elem(&seen, &key, &one, BPF_NOEXIST))
		return XDP_DROP;
	return XDP_PASS;
}

XDP(counts)
{
	IPV4(XDP_DROP);
	__u32 key = bpf_ntohl(ip->saddr);
	__u64 *count = bpf_map_lookup_elem(&hits, &key);

	if (!count)
		return XDP_PASS;
	if (++*count <= LIMIT)
		return XDP_TX;
	dropped++;
	return XDP_DROP;
}

/* Indexes by the port as it is on the wire, in a member whose type does not say so. */
XDP(by_port)
{
	IPV4(XDP_DROP);
	struct ports *l4 = ports_of(ip, end);

	if (!l4)
		return XDP_DROP;

	__u32 key = l4->dest;
	__u8 *open = bpf_map_lookup_elem(&open_ports, &key);

	if (l4->dest == admin_port || (config.on && l4->dest == config.ports[2]))
		return XDP_TX;
	return open && *open ? XDP_PASS : XDP_DROP;
}

XDP(steers) { return bpf_redirect_map(&ports, ctx->rx_queue_index, XDP_DROP); }

/* Adds the sender's /24 and withdraws the receiver's /16, and then routes by the receiver. */
XDP(learns)
{
	IPV4(XDP_ABORTED);
	struct prefix learnt = { 24, ip->saddr }, withdrawn = { 16, ip->daddr }, host = { 32, ip->daddr };
	__u32 port = ip->ttl, *found;

	if (ip->tos == 1 && bpf_map_update_elem(&routes, &learnt, &port, BPF_ANY))
		return XDP_ABORTED;
	if (ip->tos == 2 && bpf_map_delete_elem(&routes, &withdrawn))
		return XDP_ABORTED;
	if (!(found = bpf_map_lookup_elem(&routes, &host)))
		return XDP_DROP;
	ip->id = bpf_htons(*found);
	return XDP_PASS;
}

XDP(by_zone)
{
	PACKET(ctx);
	struct ethhdr *eth = data;
	struct ipv6hdr *ip = (void *)(eth + 1);
	struct scoped key = { 160, ctx->ingress_ifindex };

	if (SHORT(ip) || eth->h_proto != bpf_htons(ETH_P_IPV6))
		return XDP_DROP;
	__builtin_memcpy(key.addr, &ip->saddr, 16);
	return bpf_map_lookup_elem(&zones, &key) ? XDP_PASS : XDP_DROP;
}

XDP(by_bytes)
{
	IPV4(XDP_DROP);
	__u32 key[2] = { ip->saddr, ip->protocol }, *value = bpf_map_lookup_elem(&untyped, key);

	return value && value[1] == 7 ? XDP_PASS : XDP_DROP;
}

XDP(by_tenant)
{
	IPV4(XDP_DROP);
	struct ports *l4 = ports_of(ip, end);
	__u32 tenant = ctx->ingress_ifindex, *verdict;
	void *inner = bpf_map_lookup_elem(&tenants, &tenant);

	if (!l4 || !inner)
		return XDP_DROP;

	__u16 port = bpf_ntohs(l4->dest);

	verdict = bpf_map_lookup_elem(inner, &port);
	return verdict && *verdict == 1 ? XDP_PASS : XDP_DROP;
}

/* Passes if a map with room for two has taken a third key. */
XDP(crowds)
{
	__u32 a = 1, b = 2, c = 3;

	if (!bpf_map_lookup_elem(&two, &a) || !bpf_map_lookup_elem(&two, &b))
		return XDP_DROP;
	if (ctx->rx_queue_index && !bpf_map_delete_elem(&two, &a))
		return bpf_map_update_elem(&two, &c, &c, BPF_ANY) ? XDP_DROP : XDP_TX;
	return bpf_map_update_elem(&two, &c, &c, BPF_ANY) ? XDP_DROP : XDP_PASS;
}

/* Stores through the pointer to an entry that has gone, and so perhaps to the one that came since. */
XDP(dangles)
{
	__u32 a = 1, b = 2;
	__u64 zero = 0, *old = bpf_map_lookup_elem(&hits, &a);

	if (!old || bpf_map_delete_elem(&hits, &a) || bpf_map_update_elem(&hits, &b, &zero, BPF_NOEXIST))
		return XDP_DROP;
	*old = 9;
	return XDP_PASS;
}

#define RING_SIZE 4099
MAP(ring, ARRAY, __u32, __u32, 16 * RING_SIZE);

/* Gives each service a part of one ring, as Katran does. */
XDP(balances)
{
	IPV4(XDP_DROP);
	__u32 hash = (ip->saddr * 0x9e3779b1 ^ ip->saddr >> 15) * 0x85ebca6b + ip->id;
	__u32 key = (ip->tos & 15) * RING_SIZE + hash % RING_SIZE, *backend = bpf_map_lookup_elem(&ring, &key);

	if (!backend)
		return XDP_DROP;
	ip->id = bpf_htons(*backend);
	return XDP_TX;
}
