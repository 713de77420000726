/* What helpers do at the edges: offloads, newer flags, the headroom, may_goto and other kinds of link. */
#include "common.h"

#define XDP(name) SEC("xdp") int name(struct xdp_md *ctx)
#define TC(name) SEC("tc") int name(struct __sk_buff *ctx)
#define ONCE(x) (*(volatile typeof(x) *)&(x))

TC(segments_shrink)
{
	__u32 before = ONCE(ctx->gso_size);

	return bpf_skb_adjust_room(ctx, 8, BPF_ADJ_ROOM_MAC, 0) || ONCE(ctx->gso_size) == before ? TC_ACT_OK : TC_ACT_SHOT;
}

TC(segments_fixed) { return bpf_skb_adjust_room(ctx, 8, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO) ? TC_ACT_SHOT : TC_ACT_OK; }
TC(trims) { return bpf_skb_change_tail(ctx, 100, 0) ? TC_ACT_SHOT : TC_ACT_OK; }

/* 2 is BPF_F_EGRESS, and 0x80 BPF_F_IPV6. */
TC(to_peer_egress) { return bpf_redirect_peer(7, 2); }
TC(checksum_flag) { return bpf_l4_csum_replace(ctx, 40, 0, 1, 0x80) ? TC_ACT_SHOT : TC_ACT_OK; }
TC(future_flag) { return bpf_skb_adjust_room(ctx, 8, BPF_ADJ_ROOM_MAC, 1 << 20) ? TC_ACT_SHOT : TC_ACT_OK; }
TC(short_tunnel) { return bpf_skb_adjust_room(ctx, -8, BPF_ADJ_ROOM_MAC, 1 << 11) ? TC_ACT_SHOT : TC_ACT_OK; }

TC(rewraps)
{
	if (bpf_skb_adjust_room(ctx, 20, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_ENCAP_L3_IPV4) || bpf_skb_adjust_room(ctx, -20, BPF_ADJ_ROOM_MAC, 1 << 11))
		return TC_ACT_SHOT;
	return bpf_skb_adjust_room(ctx, 20, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_ENCAP_L3_IPV4) ? TC_ACT_SHOT : TC_ACT_OK;
}

TC(marks)
{
	if (ctx->protocol == bpf_htons(ETH_P_IP))
		bpf_skb_ecn_set_ce(ctx);
	return TC_ACT_OK;
}

TC(finds_network)
{
	__u8 found, at_14;

	if (bpf_skb_load_bytes_relative(ctx, 0, &found, 1, BPF_HDR_START_NET) || bpf_skb_load_bytes(ctx, 14, &at_14, 1))
		return TC_ACT_OK;
	return found == at_14 ? TC_ACT_OK : TC_ACT_SHOT;
}

TC(stray_tci) { return !ONCE(ctx->vlan_present) && (ONCE(ctx->vlan_tci) || ONCE(ctx->vlan_proto)) ? TC_ACT_SHOT : TC_ACT_OK; }

TC(regrows)
{
	__u32 length = ctx->len;

	return bpf_skb_change_tail(ctx, 26, 0) || bpf_skb_change_tail(ctx, length, 0) ? TC_ACT_SHOT : TC_ACT_OK;
}

XDP(regrows_end) { return bpf_xdp_adjust_tail(ctx, -8) || bpf_xdp_adjust_tail(ctx, 8) ? XDP_DROP : XDP_PASS; }
XDP(only_grows) { return bpf_xdp_adjust_tail(ctx, 8) ? XDP_DROP : XDP_PASS; }
XDP(pops_and_pushes) { return bpf_xdp_adjust_head(ctx, 14) || bpf_xdp_adjust_head(ctx, -14) ? XDP_DROP : XDP_PASS; }

XDP(pops_and_restores)
{
	struct ethhdr saved;

	if (bpf_xdp_load_bytes(ctx, 0, &saved, sizeof(saved)) || bpf_xdp_adjust_head(ctx, 14) || bpf_xdp_adjust_head(ctx, -14))
		return XDP_DROP;
	return bpf_xdp_store_bytes(ctx, 0, &saved, sizeof(saved)) ? XDP_DROP : XDP_PASS;
}

XDP(trusts_headroom)
{
	__u8 first;

	if (bpf_xdp_adjust_head(ctx, -4) || bpf_xdp_load_bytes(ctx, 0, &first, 1))
		return XDP_PASS;
	return first == 0x5a ? XDP_DROP : XDP_PASS;
}

/* may_goto +1; goto -2 */
static __noinline int spin(void)
{
	int rounds = 0;

	asm volatile(".byte 0xe5, 0, 1, 0, 0, 0, 0, 0; goto -2" : "+r"(rounds));
	return rounds;
}

TC(spins_below)
{
	int rounds = spin();

	ONCE(ctx->mark) = 1;
	return rounds & 1 ? TC_ACT_PIPE : TC_ACT_OK;
}

/* may_goto +1; r = XDP_PASS */
XDP(tries_once)
{
	int verdict = XDP_DROP;

	asm volatile(".byte 0xe5, 0, 1, 0, 0, 0, 0, 0; %0 = 2" : "+r"(verdict));
	return verdict;
}

SEC("tcx/egress") int tcx_traps(struct __sk_buff *ctx) { return TC_ACT_TRAP; }
SEC("netkit/primary") int netkit_pipes(struct __sk_buff *ctx) { return ctx->mark ? TC_ACT_PIPE : 99; }

extern int bpf_xdp_pull_data(struct xdp_md *ctx, __u32 size) __ksym;

XDP(pulls) { return bpf_xdp_pull_data(ctx, 64) ? XDP_DROP : XDP_PASS; }
