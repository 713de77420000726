/* The firewall of docs/policy.md. Its policy is all in its maps, of which gate_*.json are dumps. */
#include "common.h"

enum zone { OUTSIDE, OFFICE, BANNED };
struct prefix { __u32 prefixlen; __be32 addr; };
struct service { __be32 addr; __u16 port, proto; };
struct access { __u32 office_only; __u64 packets; };

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__type(key, struct prefix);
	__type(value, enum zone);
	__uint(max_entries, 1024);
	__uint(map_flags, BPF_F_NO_PREALLOC);
} zones SEC(".maps");
MAP(services, HASH, struct service, struct access, 1024);

SEC("xdp") int gate(struct xdp_md *ctx)
{
	PACKET(ctx);
	struct iphdr *ip = plain_ipv4(data, end);
	struct ports *l4 = ip ? ports_of(ip, end) : NULL;

	if (!l4)
		return XDP_DROP;

	struct prefix sender = { 32, ip->saddr };
	struct service service = { ip->daddr, l4->dest, ip->protocol };
	enum zone *found = bpf_map_lookup_elem(&zones, &sender), zone = found ? *found : OUTSIDE;
	struct access *access = bpf_map_lookup_elem(&services, &service);

	if (zone == BANNED || !access || (access->office_only && zone != OFFICE))
		return XDP_DROP;
	access->packets++;
	return XDP_PASS;
}
