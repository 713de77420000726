/* Programs whose sections name no hook. Each name ends with the hook that it must get. */
#include "common.h"

#define WORD(ctx, offset) (*(volatile __u32 *)((char *)(ctx) + (offset)))

unsigned long long load_word(void *skb, unsigned long long offset) asm("llvm.bpf.load.word");

SEC("a") int typedXDP(struct xdp_md *ctx) { return XDP_PASS; }
SEC("b") int typedTC(struct __sk_buff *skb) { return skb->mark ? TC_ACT_SHOT : TC_ACT_OK; }
SEC("tcp_stats") int typedOther(struct bpf_sock_ops *ops) { return 1; }
SEC("c") int helperXDP(void *ctx) { return bpf_xdp_adjust_head(ctx, 4) ? XDP_DROP : XDP_PASS; }
SEC("d") int helperTC(void *ctx) { return bpf_skb_vlan_pop(ctx); }
SEC("xdp_like") int storeTC(void *ctx) { return WORD(ctx, 8) = 0; }
SEC("xdp1") int sectionXDP(void *ctx) { return XDP_TX; }
SEC("filter") int filterOther(struct __sk_buff *skb) { return skb->vlan_tci ? -1 : 0; }
SEC("fanout") int offsetOther(struct __sk_buff *skb) { return load_word(skb, -0x100000 + 12); }
SEC("stage-1") int firstTC(struct __sk_buff *skb) { return TC_ACT_SHOT; }
SEC("stage-2") int neighbourTC(void *ctx) { return 0; }
SEC("e") int silentUnknown(void *ctx) { return WORD(ctx, 0) > 100; }

SEC("f") int packetXDP(void *ctx)
{
	__u8 *data = (void *)(long)WORD(ctx, 0), *end = (void *)(long)WORD(ctx, 4);

	return data + 1 <= end && *data ? XDP_DROP : XDP_PASS;
}
