/* TC's helpers, context and verdicts. */
#include "common.h"

extern int bpf_dynptr_from_skb(struct __sk_buff *skb, __u64 flags, struct bpf_dynptr *to) __ksym;
unsigned long long load_byte(void *skb, unsigned long long offset) asm("llvm.bpf.load.byte");
unsigned long long load_half(void *skb, unsigned long long offset) asm("llvm.bpf.load.half");

#define IP_AT(member) (ETH_HLEN + offsetof(struct iphdr, member))
#define TCP_AT(member) (ETH_HLEN + sizeof(struct iphdr) + offsetof(struct tcphdr, member))

SEC("tc") int legacy_loads(struct __sk_buff *skb)
{
	if (load_half(skb, 12) != ETH_P_IP || load_byte(skb, IP_AT(protocol)) != IPPROTO_TCP)
		return TC_ACT_UNSPEC;

	__u64 length = (load_byte(skb, ETH_HLEN) & 15) * 4;

	return length < 20 || load_half(skb, ETH_HLEN + length + 2) == 23 ? TC_ACT_SHOT : TC_ACT_UNSPEC;
}

SEC("tc") int translate(struct __sk_buff *skb)
{
	PACKET(skb);
	struct iphdr *ip = plain_ipv4(data, end);

	if (!ip || ip->protocol != IPPROTO_TCP || SHORT((struct tcphdr *)(ip + 1)))
		return TC_ACT_OK;

	__be32 from = ip->daddr, to = ADDRESS(10, 0, 0, 9);

	if (bpf_l4_csum_replace(skb, TCP_AT(check), from, to, BPF_F_PSEUDO_HDR | sizeof(to)) ||
	    bpf_l3_csum_replace(skb, IP_AT(check), from, to, sizeof(to)) ||
	    bpf_skb_store_bytes(skb, IP_AT(daddr), &to, sizeof(to), 0))
		return TC_ACT_SHOT;
	return TC_ACT_OK;
}

SEC("tc") int relative_load(struct __sk_buff *skb)
{
	__u8 hops;

	if (skb->protocol != bpf_htons(ETH_P_IPV6) || bpf_skb_load_bytes_relative(skb, 7, &hops, 1, BPF_HDR_START_NET))
		return TC_ACT_OK;
	return hops < 2 ? TC_ACT_SHOT : TC_ACT_OK;
}

SEC("tc") int pull_first(struct __sk_buff *skb)
{
	if (bpf_skb_pull_data(skb, ETH_HLEN + sizeof(struct iphdr)))
		return TC_ACT_SHOT;
	PACKET(skb);
	struct iphdr *ip = plain_ipv4(data, end);

	if (ip)
		skb->priority = ip->tos;
	return TC_ACT_OK;
}

SEC("tc") int context_words(struct __sk_buff *skb)
{
	skb->cb[1] = skb->hash;
	MARK(skb) = skb->vlan_present ? skb->vlan_tci & 0xfff : 0;
	return skb->len > 1500 ? TC_ACT_SHOT : TC_ACT_PIPE;
}

SEC("tc") int push_tag(struct __sk_buff *skb)
{
	return bpf_skb_vlan_push(skb, bpf_htons(ETH_P_8021Q), 100) ? TC_ACT_SHOT : TC_ACT_OK;
}

SEC("tc") int pop_tag(struct __sk_buff *skb) { return bpf_skb_vlan_pop(skb) ? TC_ACT_SHOT : TC_ACT_OK; }

SEC("tc") int to_ipv6(struct __sk_buff *skb)
{
	struct ipv6hdr ip = { .version = 6, .nexthdr = IPPROTO_UDP, .hop_limit = 64 };
	__be16 type = bpf_htons(ETH_P_IPV6);

	if (skb->protocol != bpf_htons(ETH_P_IP))
		return TC_ACT_OK;
	if (bpf_skb_change_proto(skb, type, 0) || bpf_skb_store_bytes(skb, 12, &type, sizeof(type), 0) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN, &ip, sizeof(ip), 0))
		return TC_ACT_SHOT;
	return TC_ACT_PIPE;
}

SEC("tc") int make_room(struct __sk_buff *skb)
{
	struct iphdr ip = { .version = 4, .ihl = 5, .ttl = 64, .protocol = IPPROTO_IPIP, .daddr = ADDRESS(10, 0, 0, 1) };

	if (skb->protocol != bpf_htons(ETH_P_IP))
		return TC_ACT_OK;
	if (bpf_skb_adjust_room(skb, sizeof(ip), BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_ENCAP_L3_IPV4) ||
	    bpf_skb_store_bytes(skb, ETH_HLEN, &ip, sizeof(ip), 0))
		return TC_ACT_SHOT;
	return TC_ACT_PIPE;
}

SEC("tc") int trim(struct __sk_buff *skb) { return bpf_skb_change_tail(skb, 64, 0) ? TC_ACT_SHOT : TC_ACT_OK; }
SEC("tc") int grow_head(struct __sk_buff *skb) { return bpf_skb_change_head(skb, ETH_HLEN, 0) ? TC_ACT_SHOT : TC_ACT_OK; }
SEC("tc") int to_host(struct __sk_buff *skb) { return bpf_skb_change_type(skb, 0) ? TC_ACT_SHOT : TC_ACT_OK; }
SEC("tc") int rehash(struct __sk_buff *skb) { return bpf_set_hash(skb, 1) ? TC_ACT_SHOT : TC_ACT_OK; }
SEC("tc") int to_ingress(struct __sk_buff *skb) { return bpf_redirect(4, BPF_F_INGRESS); }
SEC("tc") int to_peer(struct __sk_buff *skb) { return bpf_redirect_peer(5, 0); }
SEC("tc") int to_neighbour(struct __sk_buff *skb) { return bpf_redirect_neigh(6, NULL, 0, 0); }
SEC("tc") int steal(struct __sk_buff *skb) { return skb->mark ? TC_ACT_STOLEN : 99; }

SEC("tc") int mirror(struct __sk_buff *skb)
{
	bpf_clone_redirect(skb, 9, 0);
	return TC_ACT_OK;
}

SEC("tc") int read_tunnel_key(struct __sk_buff *skb)
{
	struct bpf_tunnel_key key = {};

	if (bpf_skb_get_tunnel_key(skb, &key, offsetof(struct bpf_tunnel_key, tunnel_label), 0))
		return TC_ACT_OK;
	return key.tunnel_id == 7 ? TC_ACT_SHOT : TC_ACT_OK;
}

SEC("tc") int set_tunnel_key(struct __sk_buff *skb)
{
	struct bpf_tunnel_key key = { .tunnel_id = skb->mark, .remote_ipv4 = 0x0a000001 };

	return bpf_skb_set_tunnel_key(skb, &key, offsetof(struct bpf_tunnel_key, tunnel_label), 0) ? TC_ACT_SHOT : TC_ACT_OK;
}

SEC("tc") int dynptr_write(struct __sk_buff *skb)
{
	struct bpf_dynptr packet;
	__u8 mac[ETH_ALEN] = { 2, 0, 0, 0, 0, 1 };

	bpf_dynptr_from_skb(skb, 0, &packet);
	bpf_dynptr_write(&packet, 0, mac, sizeof(mac), 0);
	return TC_ACT_OK;
}
