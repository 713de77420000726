/* Copies of the packet that leave beside it. */
#include "common.h"

/* Port 7 gets the packet as it came, and port 8 gets it marked and longer. Then it goes on with another mark. */
SEC("tc") int mirrors_twice(struct __sk_buff *ctx)
{
	bpf_clone_redirect(ctx, 7, 0);
	MARK(ctx) = 1;
	if (bpf_skb_change_head(ctx, 4, 0))
		return TC_ACT_SHOT;
	bpf_clone_redirect(ctx, 8, 0);
	MARK(ctx) = 2;
	return TC_ACT_OK;
}
