/* CO-RE paths through members and arrays that the program declares otherwise than the kernel does. */
#include <linux/types.h>
#include <bpf/bpf_helpers.h>

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct icmphdr { union { struct { __u16 sequence; } echo; __u32 gateway; } un; };
struct icmp6hdr { union { struct { __u16 sequence, identifier; } u_echo; } icmp6_dataun; };
struct in6_addr { union { __u16 u6_addr16[8]; } in6_u; };
struct ipv6hdr { __u8 nexthdr; struct { struct in6_addr daddr; } addrs; };
struct iphdr { __u8 protocol; __u8 id; };
struct vlan_hdr { __u16 h_vlan_encapsulated_proto; };
#pragma clang attribute pop

struct xdp_md { __u32 data, data_end; };

char LICENSE[] SEC("license") = "GPL";

enum { XDP_PASS = 2 };

#define PACKET(type) \
	void *data = (void *)(long)ctx->data; \
	if (data + 62 > (void *)(long)ctx->data_end || *(__u16 *)(data + 12) != __builtin_bswap16(type)) \
		return XDP_PASS

SEC("xdp") int inner_member(struct xdp_md *ctx)
{
	PACKET(0x0800);
	if (*(__u8 *)(data + 14) == 0x45 && ((struct iphdr *)(data + 14))->protocol == 1)
		((struct icmphdr *)(data + 34))->un.echo.sequence = 0;
	return XDP_PASS;
}

SEC("xdp") int swapped_members(struct xdp_md *ctx)
{
	PACKET(0x86dd);
	if (((struct ipv6hdr *)(data + 14))->nexthdr == 58)
		((struct icmp6hdr *)(data + 54))->icmp6_dataun.u_echo.identifier = 0;
	return XDP_PASS;
}

SEC("xdp") int inner_array(struct xdp_md *ctx)
{
	PACKET(0x86dd);
	((struct ipv6hdr *)(data + 14))->addrs.daddr.in6_u.u6_addr16[7] = 0;
	return XDP_PASS;
}

/* The loader widens the store to the kernel's two bytes. */
SEC("xdp") int narrow_member(struct xdp_md *ctx)
{
	PACKET(0x0800);
	struct iphdr *ip = data + 14;

	asm volatile("" : "+r"(ip));
	ip->id = 0;
	return XDP_PASS;
}

/* The second tag is four bytes on, not two. */
SEC("xdp") int array_of_headers(struct xdp_md *ctx)
{
	PACKET(0x88a8);
	struct vlan_hdr *tags = data + 14;

	return __builtin_preserve_access_index(tags[1].h_vlan_encapsulated_proto) ? XDP_PASS : 1;
}
