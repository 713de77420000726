package layout

import (
	"encoding/hex"
	"testing"

	"github.com/cilium/ebpf/btf"

	"yaksha/internal/uint128"
)

var (
	u8   = &btf.Int{Name: "u8", Size: 1}
	u32  = &btf.Int{Name: "u32", Size: 4}
	be16 = &btf.Typedef{Name: "port_t", Type: &btf.Typedef{Name: "__be16", Type: &btf.Int{Size: 2}}}
	rule = FromBTF(&btf.Volatile{Type: &btf.Struct{Name: "rule", Size: 28, Members: []btf.Member{
		{Type: &btf.Union{Size: 16, Members: []btf.Member{{Name: "v6", Type: &btf.Array{Type: u32, Nelems: 4}}, {Name: "v4", Type: u32}}}},
		{Name: "ports", Type: &btf.Array{Type: be16, Nelems: 2}, Offset: 128},
		{Name: "action", Type: &btf.Enum{Size: 4, Values: []btf.EnumValue{{Name: "DENY", Value: 1}}}, Offset: 160},
		{Name: "delta", Type: &btf.Int{Size: 4, Encoding: btf.Signed}, Offset: 198, BitfieldSize: 5},
	}}}, 28)
)

func TestMembers(t *testing.T) {
	ports, _ := rule.Whole().Select("ports")
	if m := ports.Index(1); m.Name != "ports[1]" || m.Offset != 144 || !m.Type.BigEndian {
		t.Errorf("ports[1] is %+v", m)
	}
	for name, want := range map[string]bool{"v4": true, "u32@24": true, "u32@0x18": true, "u32@25": false, "u24@0": false, "": false} {
		if _, ok := rule.Whole().Select(name); ok != want {
			t.Errorf("%q is found: %v", name, ok)
		}
	}
	delta, _ := rule.Whole().Select("delta")
	data := make([]byte, 28)
	data[24], data[25] = 0x01, 0xff
	delta.Store(data, uint128.From64(0x35))
	if data[24] != 0x41 || data[25] != 0xfd || delta.Load(data).Lo != 0x15 {
		t.Errorf("the bit-field's bytes are %x", data[24:])
	}
}

func TestDamagedTypesAreOpaque(t *testing.T) {
	outside := &btf.Struct{Size: 4, Members: []btf.Member{{Name: "a", Type: u32, Offset: 8}}}
	if got := FromBTF(outside, 4); got.Kind != Opaque {
		t.Errorf("a member outside its struct gives %+v", got)
	}
	endless := &btf.Union{Size: 1}
	endless.Members = []btf.Member{{Name: "a", Type: endless}, {Name: "b", Type: u8}}
	if got := FromBTF(endless, 1).Whole().Leaves(MaxLeaves); len(got) != 2 {
		t.Errorf("a union that holds itself has the leaves %+v", got)
	}
}

func TestPrinter(t *testing.T) {
	for _, c := range []struct {
		p          Printer
		data, want string
	}{
		{Printer{Type: rule}, "0a000001000000000000000000000000" + "003500000100000080070000", "[v4: 10.0.0.1, ports[0]: htons(53), ports[1]: 0, action: DENY, delta: -2]"},
		{Printer{Type: rule}, "20010db8000000000000000000000001" + "000000000700000000000000", `[v6: "2001:db8::1", ports[0]: 0, ports[1]: 0, action: 7, delta: 0]`},
		{Printer{Type: Unsigned(4)}, "01000000", "1"},
		{Printer{Unsigned(4), []Role{{Size: 4, Address: true}}}, "010200c0", "ntohl(192.0.2.1)"},
		{Printer{Bytes(8), []Role{{Size: 4, Address: true, Wire: true}, {Offset: 4, Size: 2, Wire: true}}}, "c000020100501100", "[u32@0: 192.0.2.1, u16@4: htons(80), u16@6: 17]"},
		{Printer{Type: Bytes(32)}, "0000000005000000000000000000000000000000000000000000000000000000", "[u32@4: 5]"},
	} {
		data, _ := hex.DecodeString(c.data)
		if got := c.p.Value(data); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
	if got := (Printer{Type: Bytes(8)}).Prefix([]byte{8, 0, 0, 0, 10, 0, 0, 0}); got != "10.0.0.0/8" {
		t.Errorf("the prefix is %s", got)
	}
}
