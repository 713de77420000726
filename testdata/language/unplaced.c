/* Accesses at an offset that a map gives. */
#include "common.h"

MAP(where, ARRAY, __u32, __u32, 1);

static __always_inline __u8 *somewhere(struct xdp_md *ctx)
{
	PACKET(ctx);
	__u32 zero = 0, *offset = bpf_map_lookup_elem(&where, &zero);

	if (!offset)
		return NULL;

	__u8 *byte = data + (*offset & 63);

	return SHORT(byte) ? NULL : byte;
}

SEC("xdp") int stores(struct xdp_md *ctx)
{
	__u8 *byte = somewhere(ctx);

	if (byte)
		*byte = 7;
	return XDP_PASS;
}

SEC("xdp") int tests(struct xdp_md *ctx)
{
	__u8 *byte = somewhere(ctx);

	return byte && *byte == 7 ? XDP_PASS : XDP_DROP;
}
