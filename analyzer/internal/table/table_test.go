package table

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/cilium/ebpf/asm"
)

func gtpuText(t testing.TB) string {
	text, err := os.ReadFile("testdata/gtpu.yqt")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func extend(t *testing.T, text string) *Table {
	t.Helper()
	extended, err := Builtin().Extend("user.yqt", text)
	if err != nil {
		t.Fatal(err)
	}
	checkInvariants(t, extended)
	return extended
}

// checkInvariants checks what the types' comments promise.
func checkInvariants(t *testing.T, table *Table) {
	t.Helper()
	tiles := func(fields []*Field, start, end int) {
		for _, f := range fields {
			if f.Offset != start || f.Width < 1 || f.Width > 128 || table.Field(f.Name) != f {
				t.Fatalf("%s is at %d+%d, want it at %d and found by name", f.Name, f.Offset, f.Width, start)
			}
			start += f.Width
		}
		if start != end {
			t.Fatalf("the fields up to %s end at bit %d, want %d", fields[len(fields)-1].Name, start, end)
		}
	}
	for _, p := range table.Protocols {
		tiles(p.Fields, 0, 8*p.Size)
		for _, f := range p.Fields {
			if f.Parts != nil {
				tiles(f.Parts, f.Offset, f.Offset+f.Width)
			}
		}
		if (p.Length == nil) != (p.Options == nil) {
			t.Fatalf("%s has a length or options, but not both", p.Name)
		}
		for i, l := range p.Links {
			if l.Selector != nil && (l.Selector.Protocol != p || l.When[0].Offset != l.Selector.Offset) {
				t.Fatalf("%s: link %d does not test its selector first", p.Name, i)
			}
			for _, other := range p.Links[:i] {
				if !exclusive(l.When, other.When) {
					t.Fatalf("%s: links to %s and %s overlap", p.Name, l.To.Name, other.To.Name)
				}
			}
		}
	}
}

func TestBuiltinLayout(t *testing.T) {
	table := Builtin()
	checkInvariants(t, table)
	for name, size := range map[string]int{
		"eth": 14, "vlan": 4, "arp": 28, "mpls": 4, "ipv4": 20, "ipv6": 40, "hopopts": 2, "routing": 4, "dstopts": 2, "fragment": 8,
		"ah": 12, "tcp": 20, "udp": 8, "icmp": 8, "icmpv6": 8, "sctp": 12, "gre": 4, "vxlan": 8, "geneve": 8, "xdp_md": 24, "sk_buff": 192,
	} {
		if got := table.Protocol(name).Size; got != size {
			t.Errorf("%s has %d bytes, want %d", name, got, size)
		}
	}
	for name, offset := range map[string]int{
		"ip.saddr": 96, "ipv4.frag.offset": 51, "tcp.syn": 110, "tcp.ack": 64, "tcp.options": 160, "ipv6.flow": 12, "vxlan.vni": 32,
		"skb.mark": 8 * 8, "skb.cb4": 8 * 64, "skb.data": 8 * 76, "skb.data_meta": 8 * 140, "skb.tstamp": 8 * 152, "skb.hwtstamp": 8 * 184,
	} {
		if got := table.Field(name).Offset; got != offset {
			t.Errorf("%s is at bit %d, want %d", name, got, offset)
		}
	}
}

func TestHelperNumbersAgreeWithCilium(t *testing.T) {
	for id := 1; id <= 211; id++ {
		h := Builtin().Helper(id)
		if h == nil || h.Doc == "" || Builtin().HelperNamed(h.Name) != h {
			t.Fatalf("helper %d is missing, undocumented or not found by name", id)
		}
		got, want := strings.ReplaceAll(h.Name[len("bpf_"):], "_", ""), asm.BuiltinFunc(id).String()
		if !strings.EqualFold("Fn"+got, want) {
			t.Errorf("helper %d is %s, want %s", id, h.Name, want)
		}
	}
}

func TestNumbers(t *testing.T) {
	table := extend(t, "protocol ptp\n field x 8\nextend eth\n next ptp if type = 0x88f7")
	for _, c := range []struct {
		selector, protocol string
		want               []uint64
	}{
		{"eth.type", "vlan", []uint64{0x8100, 0x88a8}},
		{"sk_buff.protocol", "ipv6", []uint64{0x86dd}},
		{"vlan.type", "ptp", []uint64{0x88f7}},
		{"ipv6.nexthdr", "icmp", []uint64{1}},
		{"fragment.nexthdr", "icmp", []uint64{1}},
		{"ipv4.proto", "icmpv6", []uint64{58}},
		{"udp.dport", "vxlan", []uint64{4789}},
		{"eth.type", "tcp", nil},
		{"eth.type", "eth", nil},
		{"payload", "tcp", nil},
	} {
		if got := table.Field(c.selector).Numbers(table.Protocol(c.protocol)); !reflect.DeepEqual(got, c.want) {
			t.Errorf("(%s, %s) is %v, want %v", c.selector, c.protocol, got, c.want)
		}
	}
}

func TestExtendWithGTPU(t *testing.T) {
	text := "\ufeff" + strings.ReplaceAll(gtpuText(t), "\n", "\r\n")
	table := extend(t, text)
	p := table.Protocol("gtpu")
	if want := (&Length{Base: 8, Terms: []LengthTerm{{Offset: 5, Width: 3, Scale: 4, Flag: true}}}); !reflect.DeepEqual(p.Length, want) {
		t.Errorf("length is %+v, want %+v", p.Length, want)
	}
	if got := table.Field("gtpu.flags").Default; got != 0x30 {
		t.Errorf("the flags default to %#x, want 0x30", got)
	}
	if got := table.Field("udp.dport").Numbers(p); !reflect.DeepEqual(got, []uint64{2152}) {
		t.Errorf("gtpu is on ports %v", got)
	}
	if len(Builtin().Protocol("udp").Links) != 2 {
		t.Error("Extend changed the built-in table")
	}
	if again, err := table.Extend("again.yqt", text); again != table {
		t.Errorf("the same text twice: %v", err)
	}
}

func TestNonBreakingSpacesSeparateWords(t *testing.T) {
	if extend(t, strings.ReplaceAll(gtpuText(t), " ", "\u00a0")).Field("gtpu.teid") == nil {
		t.Error("gtpu.teid is missing")
	}
}

func TestExtendWithKfunc(t *testing.T) {
	table := extend(t, "kfunc scrub(ctx, inout[arg3], scalar, out[4]) -1..0x10 \"Scrubs.\"\n reads ip.ttl, packet\n updates skb.cb")
	want := &Helper{
		Name: "scrub", Doc: "Scrubs.", Args: []Arg{{Kind: Context}, {Kind: InOut, SizeArg: 3}, {Kind: Scalar}, {Kind: Out, Size: 4}},
		Result: Result{Kind: Range, Min: -1, Max: 16},
		Reads:  []*Field{table.Field("ipv4.ttl")}, ReadsPacket: true, Updates: table.Field("sk_buff.cb").Parts,
	}
	if got := table.HelperNamed("scrub"); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// faults have "|" between lines.
var faults = []struct {
	text string
	line int
	want string
}{
	{"field x 8", 1, "expected protocol, extend"},
	{"context c xdp", 1, "expected protocol, extend"},
	{"|protocol tcp", 2, `"extend tcp"`},
	{"protocol inner", 1, "another name"},
	{"protocol Foo", 1, "lower-case"},
	{"protocol p \"open", 1, "no closing"},
	{"protocol p \"\x1b[2J\"", 1, "printable"},
	{"protocol p|next p", 1, "never advance"},
	{"protocol p|field a 7", 1, "7 bits"},
	{"protocol p|field a 129", 2, "from 1 to 128"},
	{"protocol p|field a 8|field a 8", 3, "already declared"},
	{"protocol p|field a 8|part b 3|field c 8", 2, "add up to 3"},
	{"protocol p|field a 8|part b 5|part c 5", 4, "take 10 bits"},
	{"protocol p|part b 5", 2, "must follow"},
	{"protocol p|field a 8 default 256", 2, "does not fit"},
	{"protocol p|field a 8 mac", 2, "has 48"},
	{"protocol p|field a 8 writable", 2, "expected hex"},
	{"protocol p|field a 8 like eth.type", 2, "from 16 to 64"},
	{"protocol p|field a 8 like ipv4.ttl", 2, "selects no protocol"},
	{"protocol p|field a 8|length 4", 3, "depend on a field"},
	{"protocol p|field a 1|field b 15|length a", 4, "at most 1 bytes"},
	{"protocol p|field len 8|length lne * 4", 3, "did you mean len?"},
	{"protocol p|field a 8", 1, "no link leads"},
	{"protocol p|field a 8|next p if a = 1|extend udp|next p if dport = 1", 3, "without end"},
	{"protocol p|field a 8|next udp|extend udp|next p if dport = 1", 5, "without end"},
	{"protocol p|field a 8|repeat 3 group vlan", 3, "must agree"},
	{"extend udp|next eth tunnel if dport = 4789", 2, "both eth and vxlan"},
	{"extend udp|next eth tunnel if sport = 1", 2, "different values"},
	{"extend vlan|next arp if type = 0x0800", 2, "both arp and ipv4"},
	{"extend udp|next eth tunnel if dport = 1 and dport = 2", 2, "contradicts"},
	{"extend udp|next ipv5 if dport = 1", 2, "did you mean ipv4?"},
	{"extend udp|next skb if dport = 1", 2, "no protocol skb"},
	{"extend udp|field x 8", 2, "expected next"},
	{"extend upd", 1, "did you mean"},
	{"helper 1 mine() any", 1, "already bpf_map_lookup_elem"},
	{"kfunc bpf_loop() any", 1, "already declared"},
	{"kfunc f(in) any", 1, "a size"},
	{"kfunc f(in[arg2]) any", 1, "cannot give a size"},
	{"kfunc f(key) any", 1, "from a map"},
	{"kfunc f(ctx, ctx, ctx, ctx, ctx, ctx) any", 1, "at most 5"},
	{"kfunc f() 3..1", 1, "a result"},
	{"kfunc f() any modelled", 1, "end of the line"},
	{"kfunc f() any|updates ipv4.tll", 2, "full name of a field"},
}

func TestFaults(t *testing.T) {
	for _, c := range faults {
		_, err := Builtin().Extend("user.yqt", strings.ReplaceAll(c.text, "|", "\n"))
		if err == nil || err.File != "user.yqt" || err.Line != c.line || !strings.Contains(err.Message, c.want) {
			t.Errorf("%q: got %v, want %q on line %d", c.text, err, c.want, c.line)
		}
	}
}

func FuzzExtend(f *testing.F) {
	f.Add(gtpuText(f))
	f.Add("protocol p alias q\nfield t 16 like eth.type\nfield c 16 checksum rest\nneeds t = 1\nrepeat 2 group vlan\nextend eth\nnext p if type = 9")
	f.Add("helper 900 f(map_read, key, out[arg4], scalar) -1..7\nreads packet, skb.cb\nupdates tcp.options")
	for _, c := range faults {
		f.Add(strings.ReplaceAll(c.text, "|", "\n"))
	}
	f.Fuzz(func(t *testing.T, text string) {
		table, err := Builtin().Extend("user.yqt", text)
		if err == nil {
			checkInvariants(t, table)
		} else if err.File != "user.yqt" || err.Line < 1 || err.Line > 1+strings.Count(text, "\n") || err.Column < 1 {
			t.Fatalf("the error is not in the user's file: %+v", *err)
		}
	})
}

func BenchmarkReadBuiltin(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := read([]source{{"builtin.yqt", builtinText}}); err != nil {
			b.Fatal(err)
		}
	}
}
