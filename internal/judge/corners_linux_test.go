package judge

import "testing"

// TestCorners judges some programs that are easy to get wrong, whatever the seeds make.
func TestCorners(t *testing.T) {
	t.Parallel()
	const (
		isIPv4  = `NEED(LOAD(u16, 12) == bpf_htons(0x0800) && LOAD(u8, 14) == 0x45);`
		source  = `a = LOAD(u32, 26);`
		publish = `PACKET(u32, 0, *p = b);`
	)
	c := newCourt(t)
	for _, corner := range []struct {
		name string
		*hook
		nf
	}{
		{"a store while the Ethernet header is popped", xdp, nf{isIPv4, `NEED(!bpf_xdp_adjust_head(ctx, 14));`, `PACKET(u8, 8, *p -= 1);`}},
		{"a link header in front of TCP", xdp, nf{isIPv4, `NEED(LOAD(u8, 23) == 6 && !bpf_xdp_adjust_head(ctx, 20));`, `PACKET(u16, 6, *p &= 0x70);`}},
		{"a store across the old link header's end", tc, nf{`NEED(!bpf_skb_change_head(ctx, 14, 0));`, `PACKET(u16, 27, *p = 0);`}},
		{"a link header that is not moved along", xdp, nf{`NEED(!bpf_xdp_adjust_head(ctx, -4));`, `PACKET(u16, 12, *p = 0x81);`}},
		{"a link header that is not moved over its tag", xdp, nf{
			`NEED(LOAD(u16, 12) == bpf_htons(0x8100) && LOAD(u16, 16) == bpf_htons(0x0800) && !bpf_xdp_adjust_head(ctx, 4));`, `PACKET(u32, 2, *p = 0);`,
		}},
		{"a tail cut and grown again", xdp, nf{`NEED(!bpf_xdp_adjust_tail(ctx, -44) && !bpf_xdp_adjust_tail(ctx, 44));`}},
		{"a store through a short ihl", xdp, nf{
			`NEED(LOAD(u16, 12) == bpf_htons(0x0800) && LOAD(u8, 23) == 6); l4 = 14 + (LOAD(u8, 14) & 15) * 4;`, `PACKET(u16, l4 + 2, *p = 80);`,
		}},
		{"metadata that moves", xdp, nf{`NEED(!bpf_xdp_adjust_head(ctx, 14) && !bpf_xdp_adjust_head(ctx, -14));`}},
		{"a reused element", xdp, nf{
			`FOUND(&hash, KEY(1), a = ONCE(*p); NEED(!bpf_map_delete_elem(&hash, KEY(1))); bpf_map_update_elem(&hash, KEY(2), &b, 0); if (ONCE(*p) != a) return 1);`,
		}},
		{"an inner map of another size", xdp, nf{`{ void *inner = bpf_map_lookup_elem(&outer, KEY(0)); if (inner) FOUND(inner, KEY(2), return 1); }`}},
		{"a value through a helper", xdp, nf{
			isIPv4, source, `{ struct bpf_fib_lookup f = { .family = 2, .ifindex = 1, .ipv4_dst = a }; bpf_fib_lookup(ctx, &f, sizeof(f), 0); b = f.ipv4_dst; }`, publish,
		}},
		{"a value through a stack", xdp, nf{isIPv4, source, `bpf_map_push_elem(&stack, &a, 0); bpf_map_pop_elem(&stack, &b);`, publish}},
		{"a value through a map walk", xdp, nf{isIPv4, source, `bpf_for_each_map_elem(&hash, set_value, &a, 0); FOUND(&hash, KEY(1), b = *p);`, publish}},
		{"the flow hash", tc, nf{`ctx->mark = bpf_get_hash_recalc(ctx);`}},
		{"a flag of newer kernels", tc, nf{`if (!bpf_skb_adjust_room(ctx, -20, BPF_ADJ_ROOM_MAC, 1 << 11)) return 2;`}},
		{"ECN", tc, nf{`NOTE(bpf_skb_ecn_set_ce(ctx));`}},
		{"a tag that is popped", tc, nf{`bpf_skb_vlan_pop(ctx);`}},
		{"room that is cut and grown again", tc, nf{isIPv4, `NEED(!bpf_skb_adjust_room(ctx, -8, 0, 0) && !bpf_skb_adjust_room(ctx, 8, 0, 0));`}},
	} {
		for seed := range uint64(2) {
			if wrong, err := c.try(corner.hook, subject{corner.nf}, seed); err != nil {
				t.Errorf("%s: %v", corner.name, err)
			} else if len(wrong) > 0 {
				t.Errorf("%s, %s", corner.name, c.explain(corner.hook, subject{corner.nf}, seed, wrong))
				break
			}
		}
	}
}
