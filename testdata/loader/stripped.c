/* Static variables without their symbols, which BTF still names. */
/* build: strip --discard-all */
#include "common.h"

const volatile __u32 level = 1;
static const volatile __u32 drop_all = 0, bounce = 0;
static volatile __u32 seen;

SEC("xdp") int settings(struct xdp_md *ctx)
{
	static const volatile __u8 give_up = 0;

	if (give_up)
		return XDP_ABORTED;
	seen += level;
	return drop_all ? XDP_DROP : bounce ? XDP_TX : XDP_PASS;
}
