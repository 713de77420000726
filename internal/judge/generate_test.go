package judge

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
)

// hook is what differs between XDP and TC programs.
type hook struct {
	name     string
	defines  string
	verdicts map[uint32]string
	proceed  uint32   // the verdict after which a chain goes on
	steps    []string // beside the common ones
}

// A step is a C statement with holes: $v is any variable, $o an offset into the packet, and {x|y} one of x and y.
// All the $m of a step are one map and its $k that map's kind of key; all its $t are one integer type.
var (
	parsers = []string{
		``,
		`NEED(LOAD(u16, 12) == bpf_htons(0x0800) && LOAD(u8, 14) == 0x45);`,
		`NEED(LOAD(u16, 12) == bpf_htons(0x0800) && LOAD(u8, 14) == 0x45 && LOAD(u8, 23) == {6|17|4});`,
		`NEED(LOAD(u16, 12) == bpf_htons(0x0800) && LOAD(u8, 23) == {6|17}); l4 = 14 + (LOAD(u8, 14) & 15) * 4;`,
		`NEED(LOAD(u16, 12) == bpf_htons(0x86dd) && LOAD(u8, 20) == 17); l4 = 54;`,
		`NEED(LOAD(u16, 12) == bpf_htons(0x8100) && LOAD(u16, 16) == bpf_htons(0x0800) && LOAD(u8, 18) == 0x45); l4 = 38;`,
	}
	loads  = []string{`$v = LOAD($t, $o);`, `a = LOAD($t, $o);`}
	stores = []string{
		`PACKET($t, $o, *p = $v);`, `PACKET($t, $o, *p = a);`, `PACKET($t, $o, *p {=|^=|+=|&=} {1|0x70|0xfe});`,
		`IF($v & {1|2|0x80|0xff00}) return {0|1|2|3};`,
	}
	commonSteps = []string{
		`$v {+=|^=|&=|*=|-=} $v;`, `$v = $v {>>|<<} {1|4|8|13};`, `$v = __builtin_bswap{16|32|64}($v);`, `$v = $v {/|%} {3|10};`,
		`exchange(&a, &{b|c});`, `bpf_loop({1|3|9}, mix_round, &$v, 0);`,
		`{ $t x; IF(!LOAD_BYTES(ctx, NOTE($o), &x, sizeof(x))) $v = x; }`,
		`{ $t x = $v; $v = NOTE(STORE_BYTES(ctx, NOTE($o), &x, sizeof(x))); }`,
		`$v = bpf_csum_diff(&(u32){ $v }, 4, &(u32){ $v }, {0|4}, $v);`,
		`{ struct bpf_dynptr d; $t x; DYNPTR(ctx, 0, &d); IF(!bpf_dynptr_read(&x, sizeof(x), &d, NOTE($o), 0)) $v = x; }`,
		`{ struct bpf_dynptr d; $t x = $v; DYNPTR(ctx, 0, &d); NOTE(bpf_dynptr_write(&d, NOTE($o), &x, sizeof(x), 0)); }`,
		`{ struct bpf_fib_lookup f = { .family = 2, .ifindex = 1, .ipv4_dst = $v }; bpf_fib_lookup(ctx, &f, sizeof(f), 0); $v = f.ipv4_dst; }`,
		`{ u32 mtu = 0; $v = NOTE(bpf_check_mtu(ctx, 0, &mtu, $v & 0x1ffff, 0)); }`,
		`IF($v & 1) return bpf_redirect(1, {0|0|1|64});`,
		`ONCE(global) {=|+=} $v;`, `$v = ONCE(global);`,
		`FOUND(&$m, $k({$v|1|2}), {$v = *p|*p = $v|__sync_fetch_and_add(p, $v)|return 1});`,
		`$v = NOTE(bpf_map_update_elem(&$m, $k({$v|1|2}), &(u64){ $v }, {0|0|1|2}));`,
		`$v = NOTE(bpf_map_delete_elem(&$m, $k({$v|1|2})));`,
		`{ bpf_map_update_elem(&$m, $k({1|2}), &(u64){ $v }, 0); FOUND(&$m, $k({$v|1|2}), $v = *p); }`,
		`FOUND(&$m, $k(1), {bpf_map_delete_elem(&$m, $k(1))|}; bpf_map_update_elem(&$m, $k({1|2}), &(u64){ $v }, 0); $v = ONCE(*p));`,
		`{ void *inner = bpf_map_lookup_elem(&outer, KEY(0)); if (inner) FOUND(inner, KEY({$v|2}), {$v = *p|*p = $v}); }`,
		`bpf_for_each_map_elem(&{array|hash|cpu_hash}, {add_value|set_value}, &$v, 0);`,
		`$v = NOTE(bpf_map_push_elem(&{queue|stack}, &(u64){ $v }, {0|BPF_EXIST}));`,
		`{ bpf_map_push_elem(&stack, &(u64){ $v }, 0); NOTE(bpf_map_{pop|peek}_elem(&stack, &$v)); }`,
		`NOTE(bpf_map_{pop|peek}_elem(&{queue|stack}, &$v));`,
		`IF(bpf_map_peek_elem(&bloom, &(u64){ $v & 1 })) return 1;`,
	}
)

var xdp = &hook{
	name: "xdp", proceed: 2,
	verdicts: map[uint32]string{0: "XDP_ABORTED", 1: "XDP_DROP", 2: "XDP_PASS", 3: "XDP_TX", 4: "XDP_REDIRECT"},
	defines: `#define CONTEXT struct xdp_md
#define LOAD_BYTES bpf_xdp_load_bytes
#define STORE_BYTES bpf_xdp_store_bytes
#define DYNPTR bpf_dynptr_from_xdp`,
	steps: []string{
		`$v = NOTE(bpf_xdp_adjust_head(ctx, {14|-14|4|-4|20|-20|34}));`,
		`NEED(!bpf_xdp_adjust_head(ctx, 14)); {PACKET($t, $o, *p = $v)|$v = LOAD($t, $o)|}; NEED(!bpf_xdp_adjust_head(ctx, -14));`,
		`$v = NOTE(bpf_xdp_adjust_tail(ctx, {8|-8|-30|30|-60}));`,
		`NEED(!bpf_xdp_adjust_tail(ctx, -44) && !bpf_xdp_adjust_tail(ctx, 44));`,
		`NOTE(bpf_xdp_adjust_meta(ctx, {-4|-8|-8|4|-3})); META(u32, {0|4}, *p = $v);`,
		`META($t, {0|4}, {$v = *p|*p = $v});`,
		`$v = bpf_xdp_get_buff_len(ctx);`,
		`IF($v & 1) return bpf_redirect_map(&ports, NOTE($v & 3), {0|2|3|8});`,
	},
}

var tc = &hook{
	name: "tc", proceed: 1<<32 - 1,
	verdicts: map[uint32]string{1<<32 - 1: "TC_ACT_UNSPEC", 0: "TC_ACT_OK", 2: "TC_ACT_SHOT", 3: "TC_ACT_PIPE", 7: "TC_ACT_REDIRECT"},
	defines: `#define CONTEXT struct __sk_buff
#define LOAD_BYTES bpf_skb_load_bytes
#define STORE_BYTES(...) bpf_skb_store_bytes(__VA_ARGS__, 0)
#define DYNPTR bpf_dynptr_from_skb`,
	steps: []string{
		`ONCE(ctx->{mark|priority|cb[1]}) {=|^=} $v;`,
		`$v = ONCE(ctx->{mark|priority|cb[1]|len|protocol|vlan_tci|vlan_present|pkt_type|hash});`,
		`$v = load_half(ctx, NOTE($o));`,
		`{ $t x; IF(!bpf_skb_load_bytes_relative(ctx, {0|8|12|20}, &x, sizeof(x), {0|1})) $v = x; }`,
		`NOTE(bpf_l3_csum_replace(ctx, {24|24|$o}, (u16)$v, (u16)$v, {2|4}));`,
		`NOTE(bpf_l4_csum_replace(ctx, NOTE(l4 + {6|16}), {0|(u16)$v}, (u16)$v, {0|2|4|0x12|0x22|0x62}));`,
		`$v = NOTE(bpf_skb_change_head(ctx, {4|14}, 0));`,
		`$v = NOTE(bpf_skb_change_tail(ctx, {20|40|58|120}, 0));`,
		`{ u32 n = ctx->len; NEED(!bpf_skb_change_tail(ctx, {38|58}, 0) && !bpf_skb_change_tail(ctx, n, 0)); }`,
		`$v = NOTE(bpf_skb_adjust_room(ctx, {8|-8|20|-20}, {0|1}, {0|0|1|2|0x20|0x80|0x800}));`,
		`NEED(!bpf_skb_adjust_room(ctx, -8, 0, 0) && !bpf_skb_adjust_room(ctx, 8, 0, 0));`,
		`NOTE(bpf_skb_vlan_push(ctx, bpf_htons({0x8100|0x88a8}), $v));`,
		`NOTE(bpf_skb_vlan_push(ctx, bpf_htons(0x8100), $v)); NOTE(bpf_skb_vlan_{pop(ctx|push(ctx, bpf_htons(0x8100), 7}));`,
		`$v = NOTE(bpf_skb_vlan_pop(ctx));`,
		`$v = NOTE(bpf_skb_change_proto(ctx, bpf_htons({0x0800|0x86dd}), 0));`,
		`$v = NOTE(bpf_skb_change_type(ctx, $v & 7));`,
		`$v = NOTE(bpf_skb_pull_data(ctx, {0|34|200}));`,
		`$v = NOTE(bpf_skb_ecn_set_ce(ctx));`,
		`$v = bpf_get_hash_recalc(ctx);`,
		`{ bpf_set_hash(ctx, $v); $v = {ONCE(ctx->hash)|bpf_get_hash_recalc(ctx)}; }`,
		`bpf_clone_redirect(ctx, 1, 0);`,
	},
}

var (
	keyedMaps = []string{"array", "cpu_array", "hash", "cpu_hash", "lru", "trie"}
	// A brace that a space follows is C's own.
	choice = regexp.MustCompile(`\{([^ {}][^{}]*)\}`)
	hole   = regexp.MustCompile(`\$[vo]`)
)

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func fillHoles(r *rand.Rand, step string) string {
	step = choice.ReplaceAllStringFunc(step, func(s string) string { return pick(r, strings.Split(s[1:len(s)-1], "|")...) })
	m, key := pick(r, keyedMaps...), "KEY"
	if m == "trie" {
		key = "PREFIX"
	}
	step = strings.NewReplacer("$m", m, "$k", key, "$t", pick(r, "u8", "u16", "u16", "u32", "u32", "u64")).Replace(step)
	return hole.ReplaceAllStringFunc(step, func(s string) string {
		if s == "$v" {
			return pick(r, "a", "a", "a", "b", "c")
		}
		return pick(r, fmt.Sprint(2*r.IntN(7)), fmt.Sprint(8+r.IntN(26)), fmt.Sprint(14+2*r.IntN(12)), fmt.Sprint("l4 + ", 2*r.IntN(10)))
	})
}

// nf is the steps of one program.
type nf []string

// generate makes a short program, of which most claims that something never happens are true.
// It loads, does a few other things, and stores, so that values flow through those things.
func (h *hook) generate(r *rand.Rand, allowed func(step string) bool) (steps nf) {
	add := func(from []string) { steps = append(steps, fillHoles(r, pick(r, from...))) }
	add(parsers)
	add(loads)
	for range 1 + r.IntN(4) {
		add(pick(r, commonSteps, commonSteps, h.steps, h.steps, h.steps, loads, stores))
	}
	add(stores)
	return slices.DeleteFunc(steps, func(s string) bool { return s == "" || !allowed(s) })
}

// subject is what is judged: one NF, or a chain of two.
type subject []nf

func (s subject) String() string {
	var members []string
	for _, steps := range s {
		members = append(members, "\t"+strings.Join(steps, "\n\t")+"\n")
	}
	return strings.Join(members, "and then\n")
}

// pastFixedIPv4 matches a step that may reach behind 20 bytes of IPv4 header without the help of l4.
var pastFixedIPv4 = regexp.MustCompile(`[ (](2[7-9]|3\d)[,)]|bpf_skb_(adjust_room|change_proto|change_head|load_bytes_relative)|bpf_xdp_adjust_head`)

// heedsIHL reports whether the members find what follows the IPv4 header only by its length, or test that length.
func (s subject) heedsIHL() bool {
	for _, steps := range s {
		text := strings.Join(steps, " ")
		if !strings.Contains(text, "LOAD(u8, 14) == 0x45") && (!strings.Contains(text, "l4 = 14 +") || pastFixedIPv4.MatchString(text)) {
			return false
		}
	}
	return true
}

// The programs of an object that source makes.
const first, second, chain = "first", "second", "both"

// source is the C of a subject. For the kernel, a chain is one more program, which runs the members in turn.
func (h *hook) source(s subject) string {
	var c strings.Builder
	fmt.Fprintf(&c, "#include \"prelude.h\"\n#define HOOK %q\n#define PROCEED %d\n%s\n", h.name, int32(h.proceed), h.defines)
	for i, steps := range s {
		fmt.Fprintf(&c, "STEPS(%s) {\nu64 a = 1, b = 0x1234, c = 0, l4 = 34;\n%s\nreturn PROCEED;\n}\nNF(%[1]s)\n",
			[]string{first, second}[i], strings.Join(steps, "\n"))
	}
	if len(s) > 1 {
		fmt.Fprintf(&c, "STEPS(%s) { int v = %s_steps(ctx, traced); return v == PROCEED ? %s_steps(ctx, traced) : v; }\nNF(%[1]s)\n",
			chain, first, second)
	}
	return c.String()
}

// smaller lists the subjects that lack one step of s.
func (s subject) smaller() (all []subject) {
	for m, steps := range s {
		for i := range steps {
			less := slices.Clone(s)
			less[m] = slices.Delete(slices.Clone(steps), i, i+1)
			all = append(all, less)
		}
	}
	return all
}
