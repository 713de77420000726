package wire

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"yaksha/analyzer/internal/table"
)

func tableWithGTPU(t testing.TB) *table.Table {
	text, err := os.ReadFile("../../table/testdata/gtpu.yqt")
	if err != nil {
		t.Fatal(err)
	}
	extended, fault := table.Builtin().Extend("gtpu.yqt", string(text))
	if fault != nil {
		t.Fatal(fault)
	}
	return extended
}

// sketch makes a packet of 0xee bytes but for pins, each "OFFSET=HEX" or "OFFSET=HEX/MASK".
func sketch(t testing.TB, length int, pins string) (packet, fixed []byte) {
	packet, fixed = bytes.Repeat([]byte{0xee}, length), make([]byte, length)
	for pin := range strings.FieldsSeq(pins) {
		place, value, _ := strings.Cut(pin, "=")
		value, mask, masked := strings.Cut(value, "/")
		if !masked {
			mask = strings.Repeat("f", len(value))
		}
		at, err := strconv.Atoi(place)
		if err == nil {
			_, err = hex.Decode(packet[at:], []byte(value))
		}
		if err == nil {
			_, err = hex.Decode(fixed[at:], []byte(mask))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return packet, fixed
}

const (
	v4  = "ipv4 192.0.2.1 > 192.0.2.2"
	v6  = "ipv6 2001:db8::1 > 2001:db8::2"
	udp = "udp 1024 > 9"
)

func TestTidy(t *testing.T) {
	const grow, keep = true, false
	const sound, odd = true, false
	tables := tableWithGTPU(t)
	for _, c := range []struct {
		length int
		pins   string
		grow   bool
		sound  bool
		want   string
	}{
		{14, "", grow, sound, "eth / " + v4 + " / " + udp},
		{14, "", keep, sound, "eth type 0x88b5"},
		{34, "12=0800", keep, odd, "eth / " + v4 + " proto 253"},
		{61, "", keep, sound, "eth / " + v4 + " / " + udp + " / 19 bytes"},
		{58, "12=8100 27=06 40=0017", keep, sound, "eth / vlan 1 / " + v4 + " / tcp 1024 > 23"},
		{18, "12=88a8 16=8100", grow, sound, "eth / vlan 1 / vlan 1 / " + v4 + " / " + udp},
		{14, "12=8000/8000", grow, sound, "eth / " + v6 + " / " + udp},
		{15, "14=60/f0", grow, sound, "eth / " + v6 + " / " + udp},
		{24, "12=0800 14=00/01 23=06", grow, sound, "eth / " + v4 + " (4 bytes of options) / tcp 1024 > 80"},
		{24, "12=0800 23=01", grow, sound, "eth / " + v4 + " / icmp type 8 code 0"},
		{24, "12=0800 23=00/10", grow, sound, "eth / " + v4 + " / icmp type 8 code 0"},
		{24, "12=0800 16=0040", grow, sound, "eth / " + v4 + " / " + udp + " / 36 bytes"},
		{60, "12=0800 16=001c", keep, sound, "eth / " + v4 + " / " + udp + " / 18 bytes"},
		{21, "12=86dd 20=3a", grow, sound, "eth / " + v6 + " / icmpv6 type 128 code 0"},
		{55, "12=86dd 20=3c 54=06", grow, sound, "eth / " + v6 + " / dstopts (6 bytes of options) / tcp 1024 > 80"},
		{14, "12=0806", grow, sound, "eth / arp op 1 192.0.2.1 > 192.0.2.2"},
		{14, "12=8847", grow, sound, "eth / mpls 16 / " + v4 + " / " + udp},
		{24, "12=0800 23=29", grow, sound, "eth / " + v4 + " / " + v6 + " / " + udp},
		{24, "12=0800 23=33", grow, odd, "eth / " + v4 + " / ah / " + udp},
		{35, "12=0800 23=2f 34=20", grow, sound, "eth / " + v4 + " / gre (4 bytes of options) / " + v4 + " / " + udp},
		{38, "12=0800 36=12b5", grow, sound, "eth / " + v4 + " / udp 1024 > 4789 / vxlan 1 / eth / " + v4 + " / " + udp},
		{43, "12=0800 36=0868 42=02/02", grow, sound,
			"eth / " + v4 + " / udp 1024 > 2152 / gtpu teid 0x00000001 (4 bytes of options) / " + v4 + " / " + udp},
		{41, "12=0800 23=06", keep, odd, "eth / " + v4 + " / tcp (truncated: 7 of 20 bytes)"},
		{34, "12=0800 14=42", keep, odd, "eth / " + v4 + " proto 17 (malformed: declares 8 bytes)"},
		{35, "12=0800 20=2001 23=06", keep, odd, "eth / " + v4 + " proto 6 (later fragment, more fragments follow) / 1 byte"},
		{0, "", keep, odd, "eth (truncated: 0 of 14 bytes)"},
	} {
		packet, fixed := sketch(t, c.length, c.pins)
		tidy := checkedTidy(t, tables, packet, fixed, c.grow)
		if got := Summary(tables, tidy); got != c.want {
			t.Errorf("%d bytes with %q:\n got %s\nwant %s", c.length, c.pins, got, c.want)
		}
		if c.sound {
			checkWithGopacket(t, tables, tidy)
		}
	}
}

func checkedTidy(t *testing.T, tables *table.Table, packet, fixed []byte, grow bool) []byte {
	t.Helper()
	tidy := Tidy(tables, packet, fixed, grow)
	if len(tidy) < len(packet) || !grow && len(tidy) > len(packet) {
		t.Fatalf("%d bytes became %d", len(packet), len(tidy))
	}
	for i := range min(len(packet), len(fixed)) {
		if (tidy[i]^packet[i])&fixed[i] != 0 {
			t.Fatalf("fixed bits of byte %d changed: %x", i, tidy)
		}
	}
	return tidy
}

// checkWithGopacket checks that another decoder finds the same headers, and right lengths and checksums.
func checkWithGopacket(t *testing.T, tables *table.Table, packet []byte) {
	t.Helper()
	summary, headers := Summary(tables, packet), Parse(tables, packet)
	decoded := gopacket.NewPacket(packet, layers.LayerTypeEthernet, gopacket.Default)
	if decoded.Metadata().Truncated || len(decoded.Layers()) < len(headers) {
		t.Fatalf("%s decodes as %v", summary, decoded)
	}
	var network gopacket.NetworkLayer
	for i, h := range headers {
		layer := decoded.Layers()[i]
		// gopacket ends an ICMPv6 header before the echo's identifier.
		if got := layer.LayerContents(); !bytes.Equal(got, packet[h.Start:h.End()]) && layer.LayerType() != layers.LayerTypeICMPv6 {
			t.Errorf("%s: %s is %x to gopacket", summary, h.Protocol.Name, got)
		}
		if l, ok := layer.(gopacket.NetworkLayer); ok {
			network = l
		}
		if l, ok := layer.(interface {
			SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
		}); ok {
			if err := l.SetNetworkLayerForChecksum(network); err != nil {
				t.Fatal(err)
			}
		}
		if l, ok := layer.(gopacket.LayerWithChecksum); ok {
			if err, result := l.VerifyChecksum(); err != nil || !result.Valid {
				t.Errorf("%s: checksum of %s: %+v, %v", summary, h.Protocol.Name, result, err)
			}
		}
	}
}

func TestTidyPrefersTTLOneToZero(t *testing.T) {
	packet, fixed := sketch(t, 42, "12=0800 22=00/fe")
	if ttl := Tidy(table.Builtin(), packet, fixed, false)[22]; ttl != 1 {
		t.Errorf("the TTL is %d", ttl)
	}
}

func TestParseMarksInnerHeaders(t *testing.T) {
	packet, fixed := sketch(t, 24, "12=0800 23=04")
	headers := Parse(table.Builtin(), Tidy(table.Builtin(), packet, fixed, true))
	want := Header{Protocol: table.Builtin().Protocol("ipv4"), Start: 34, Length: 20, Inner: true}
	if len(headers) != 4 || headers[1].Inner || headers[2] != want || !headers[3].Inner {
		t.Errorf("got %+v", headers)
	}
}

func FuzzTidy(f *testing.F) {
	tables := tableWithGTPU(f)
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 200 {
		packet, fixed := make([]byte, r.IntN(120)), make([]byte, r.IntN(120))
		for i := range min(len(packet), len(fixed)) {
			packet[i], fixed[i] = byte(r.Uint32()), byte(r.Uint32()&r.Uint32()&r.Uint32())
		}
		f.Add(packet, fixed, i%2 == 0)
	}
	f.Add(bytes.Repeat([]byte{0x81, 0}, 500), bytes.Repeat([]byte{0xff}, 1000), true)
	f.Fuzz(func(t *testing.T, packet, fixed []byte, grow bool) {
		for _, p := range [][]byte{packet, checkedTidy(t, tables, packet, fixed, grow)} {
			end := 0
			for _, h := range Parse(tables, p) {
				if h.Start != end || h.End() > len(p) {
					t.Fatalf("%x has the header %+v after byte %d", p, h, end)
				}
				end = h.End()
			}
			if summary := Summary(tables, p); !strings.HasPrefix(summary, "eth") {
				t.Fatalf("%x is %q", p, summary)
			}
		}
	})
}

func BenchmarkTidy(b *testing.B) {
	packet, fixed := sketch(b, 58, "12=8100 27=06 40=0017")
	for b.Loop() {
		Tidy(table.Builtin(), packet, fixed, true)
	}
}

func FuzzUsersTable(f *testing.F) {
	const link = "\nextend eth\nnext p if type = 0x9000"
	f.Add("protocol p\nfield a 4\nfield n 4\nfield b 8 spare 3\nfield c 16 checksum pseudo\nlength n * 3 + 2 if a\nnext tcp if b = 0"+link, []byte{})
	f.Add("protocol p\nfield a 32 counts from 9\nfield w 72\nneeds peek 9 at 3 = 1\nnext p\nrepeat 2\nsummary w\nnote \"n\" if a"+link, []byte{1})
	f.Fuzz(func(t *testing.T, text string, rest []byte) {
		tables, fault := table.Builtin().Extend("user.yqt", text)
		if fault != nil {
			return
		}
		packet := append([]byte{12: 0x90, 13: 0}, rest...)
		for _, grow := range []bool{false, true} {
			fixed := append([]byte{12: 0xff, 13: 0xff}, rest...)
			Summary(tables, checkedTidy(t, tables, packet, fixed, grow))
		}
	})
}
