package judge

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
)

// contextBytes is how many bytes of an image come before the packet: on TC the mark and the priority, on XDP metadata.
const contextBytes = 8

// The fields of headers, as NAME:BITS, and NAME:BITS=VALUE where the value is not random.
const (
	skb  = "sk_buff.mark:32 sk_buff.priority:32 "
	eth  = "eth.dst:48 eth.src:48 eth.type:16=%d "
	vlan = "vlan.pcp:3 vlan.dei:1 vlan.id:12 vlan.type:16=0x0800 "
	ipv4 = "ipv4.version:4=4 ipv4.ihl:4=%d ipv4.tos:8 ipv4.totlen:16=60 ipv4.id:16 ipv4.frag:16=0 ipv4.ttl:8 ipv4.proto:8=%d " +
		"ipv4.csum:16 ipv4.src:32 ipv4.dst:32 "
	ipv6 = "ipv6.version:4=6 ipv6.class:8 ipv6.flow:20 ipv6.len:16=32 ipv6.nexthdr:8=17 ipv6.hoplimit:8 ipv6.src:128 ipv6.dst:128 "
	tcp  = "tcp.sport:16 tcp.dport:16 tcp.seq:32 tcp.ack:32 tcp.dataoffset:4=5 :4=0 tcp.flags:8 tcp.window:16 tcp.csum:16 tcp.urgptr:16 "
	udp  = "udp.sport:16=1024 udp.dport:16=9 udp.len:16=32 udp.csum:16 "
	icmp = "icmp.type:8=8 icmp.code:8 icmp.csum:16 icmp.id:16 icmp.seq:16 "
	rest = "payload:192"
)

var layouts = []string{
	fmt.Sprintf(eth+ipv4+tcp+rest, 0x0800, 5, 6),
	fmt.Sprintf(eth+ipv4+udp+rest, 0x0800, 5, 17),
	fmt.Sprintf(eth+ipv4+"ipv4.options:32 "+udp+rest, 0x0800, 6, 17),
	fmt.Sprintf(eth+ipv4+":352", 0x0800, 4, 6), // a header that claims to be too short
	fmt.Sprintf(eth+vlan+ipv4+icmp+rest, 0x8100, 5, 1),
	fmt.Sprintf(eth+ipv6+udp+rest, 0x86dd),
	fmt.Sprintf(eth+ipv4+strings.ReplaceAll(" "+ipv4+udp, " ", " inner.")+"payload:192", 0x0800, 5, 4, 5, 17),
}

// image is the context and the packet, as they go into a run or come out of it.
type image []byte

func (m image) bit(i int) byte { return m[i/8] >> (7 - i%8) & 1 }

func (m image) flipped(bit int) image {
	m = append(image(nil), m...)
	m[bit/8] ^= 0x80 >> (bit % 8)
	return m
}

// number is the value of some bits, as a spec writes it.
func (m image) number(start, bits int) string {
	n := new(big.Int)
	for i := range bits {
		n.SetBit(n, bits-1-i, uint(m.bit(start+i)))
	}
	return "0x" + n.Text(16)
}

// field is a range of an image's bits.
type field struct {
	name        string
	start, bits int
}

// input is an image whose fields are known, without any parser, from how it was made.
type input struct {
	image
	fields []field
	// overlaps says that the next header starts inside the IPv4 header. A store there updates both, but a load is named
	// by the program's own idea of lengths alone.
	overlaps bool
}

func makeInput(r *rand.Rand, h *hook, layout string) (in input) {
	if h == tc {
		layout = skb + layout
	} else {
		layout = pick(r, ":64=0 ", ":64 ") + layout // zeroes stand for no metadata
	}
	in.overlaps = strings.Contains(layout, "ipv4.ihl:4=4")
	at := 0
	for word := range strings.FieldsSeq(layout) {
		name, size, _ := strings.Cut(strings.Replace(word, "inner.payload", "payload", 1), ":")
		size, fixed, isFixed := strings.Cut(size, "=")
		bits, _ := strconv.Atoi(size)
		value, _ := strconv.ParseUint(fixed, 0, 64)
		if name != "" {
			in.fields = append(in.fields, field{name, at, bits})
		}
		for i := range bits {
			if at%8 == 0 {
				in.image = append(in.image, 0)
			}
			bit := byte(r.IntN(2))
			if isFixed {
				bit = byte(value >> (bits - 1 - i) & 1)
			}
			in.image[at/8] |= bit << (7 - at%8)
			at++
		}
	}
	return in
}

// conditions says what the headers of the input hold.
func (in input) conditions() (tests []string) {
	for _, f := range in.fields {
		if f.bits <= 48 && f.name != "ipv4.options" {
			tests = append(tests, fmt.Sprintf("(%s, %s)", f.name, in.number(f.start, f.bits)))
		}
	}
	return tests
}
