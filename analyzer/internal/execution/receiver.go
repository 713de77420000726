package execution

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/place"
	"yaksha/analyzer/internal/sym/valid"
	"yaksha/analyzer/internal/table"
)

// receipt names one way to take a packet apart as a receiver does.
type receipt struct {
	sender  *Execution // nil for the packet that arrives
	through string
	asMeant bool
}

// Received is the packet that arrives at x, as a receiver takes it apart. Headers are also found behind those in through.
func (x *Execution) Received(through []*table.Protocol) *valid.Packet {
	return x.kept(receipt{through: names(through)}, func() *valid.Packet {
		frame := x.Machine.Arriving()
		return valid.Arriving(x.B, x.Space.Table, x.Machine.Image(frame), x.firstHeaders(frame), through)
	})
}

// Delivered is that packet as it leaves sender, which is x or comes after it.
func (x *Execution) Delivered(sender *Execution, through []*table.Protocol, asMeant bool) *valid.Packet {
	return x.kept(receipt{sender, names(through), asMeant}, func() *valid.Packet {
		frame := sender.Outcome.Frame
		return x.Received(through).Leaving(sender.Machine.Image(frame), sender.firstHeaders(frame), asMeant)
	})
}

func (x *Execution) kept(r receipt, build func() *valid.Packet) *valid.Packet {
	if x.receipts == nil {
		x.receipts = map[receipt]*valid.Packet{}
	}
	if x.receipts[r] == nil {
		x.receipts[r] = build()
	}
	return x.receipts[r]
}

func names(protocols []*table.Protocol) (all string) {
	for _, p := range protocols {
		all += fmt.Sprintf("%q", p.Name)
	}
	return all
}

func (x *Execution) firstHeaders(frame exec.Frame) (first []valid.First) {
	for _, h := range place.FirstHeaders(x.Table, x.RoutesOf(frame).View, frame) {
		first = append(first, valid.First{Protocol: h.Protocol, Cond: h.Cond})
	}
	return first
}

// Plain lists conditions that each restrict all packets to one kind with no tag, option, extension header or tunnel,
// which is no fragment: UDP, TCP and ICMP over IPv4, and then over IPv6.
func (sp *Space) Plain() []term.Term {
	kinds := slices.Repeat([]term.Term{term.True}, 6)
	for _, x := range sp.executions {
		if x.Machine.Context == nil || !x.Machine.AsArrived() {
			continue
		}
		for i, transport := range []uint64{17, 6, 1, 17, 6, 58} {
			kinds[i] = sp.B.And(kinds[i], x.isPlain(i >= len(kinds)/2, transport))
		}
	}
	return kinds
}

func (x *Execution) isPlain(ipv6 bool, transport uint64) term.Term {
	const udp = 17
	b, at := x.B, abi.EthernetSize
	if x.Table.NoLink {
		at = 0
	}
	is := func(offset, width int, value uint64) term.Term {
		return x.arrivesWith(fixedBits{offset: 8*at + offset, width: width, value: value})
	}
	ip, etherType, size := "ipv4", uint64(0x0800), 20
	plain := b.All(is(0, 8, 0x45), is(8*6+2, 14, 0), is(8*9, 8, transport))
	if ipv6 {
		ip, etherType, size, plain = "ipv6", 0x86dd, 40, b.And(is(0, 4, 6), is(8*6, 8, transport))
	}
	if x.Table.NoLink {
		plain = b.And(plain, x.Packet(false).Header(x.Table.Protocol(ip), false).Cond)
	} else {
		plain = b.And(plain, is(-16, 16, etherType))
	}
	// To rule out the first byte of a tunnel's port is a single test, which a rewriter takes in at once.
	for _, link := range x.Table.Protocol("udp").Links {
		if m := link.When; transport == udp && len(m) > 0 && !m[0].Peek && m[0].Width == 16 && m[0].Value > 0xff {
			plain = b.And(plain, b.Not(is(8*size+m[0].Offset, 8, m[0].Value>>8)))
		}
	}
	return plain
}
