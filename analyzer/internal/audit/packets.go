package audit

import (
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// Offsets in an untagged Ethernet frame with no options. On a device with no link header, all lie earlier by ipAt.
const (
	etherTypeAt    = 12
	ipAt           = 14
	ipv4LengthAt   = ipAt + 2
	ipv4FragmentAt = ipAt + 6
	ipv4ProtocolAt = ipAt + 9
	ipv4SumAt      = ipAt + 10
	ipv4End        = ipAt + 20
	ipv6LengthAt   = ipAt + 4
	ipv6NextAt     = ipAt + 6
	ipv6End        = ipAt + 40

	shortestFrame, longestFrame = 60, 1400 // the second leaves room for any edit
)

// The numbers of protocols.
const (
	hopByHop, icmp, tcp, udp, routing, fragment, icmpv6, destination, sctp = 0, 1, 6, 17, 43, 44, 58, 60, 132
)

// bytesAt is some bytes of the original packet, as a big-endian number.
func (a *auditor) bytesAt(offset, size int) term.Term {
	return a.Members[0].Packet(false).Bits(a.B.Const(32, uint64(offset-a.missing)), 0, 8*size)
}

func (a *auditor) oneOf(t term.Term, values ...uint64) term.Term {
	is := term.False
	for _, v := range values {
		is = a.B.Or(is, a.B.Is(t, v))
	}
	return is
}

// choice is any one of some values, and the first on an ordinary run.
func (a *auditor) choice(width int, values ...uint64) term.Term {
	t := a.B.Const(width, values[0])
	for _, v := range values[1:] {
		t = a.B.Ite(a.B.NewVar(term.Var{Width: 1}), a.B.Const(width, v), t)
	}
	return t
}

func (a *auditor) constants(values ...uint64) (bytes []term.Term) {
	for _, v := range values {
		bytes = append(bytes, a.B.Const(8, v))
	}
	return bytes
}

func (a *auditor) split(word term.Term) []term.Term {
	return []term.Term{a.B.Extract(word, 8, 8), a.B.Extract(word, 0, 8)}
}

func (a *auditor) setWord(edit exec.Splice, offset int, word term.Term) {
	edit.Replaced[offset], edit.Replaced[offset+1] = a.split(word)[0], a.split(word)[1]
}

func (a *auditor) has(name string) term.Term {
	f, _ := a.Schema.Field(name)
	return claim.Must(a.scope.Satisfies(cond.Has{X: cond.FieldAt{Field: f}}, "", nil))
}

// datagram is true of an untagged, unpadded IP packet of an ordinary size, with no IPv4 options.
func (a *auditor) datagram(ipv6 bool) term.Term {
	b := a.B
	size := func(n int) term.Term { return b.Const(b.Width(a.Input.Length), uint64(n-a.missing)) }
	t := b.And(b.Ule(size(shortestFrame), a.Input.Length), b.Ule(a.Input.Length, size(longestFrame)))
	length := b.Plus(b.Extract(a.Input.Length, 0, 16), a.missing)
	starts := func(header string, etherType uint64) term.Term {
		if a.missing > 0 {
			return a.has(header)
		}
		return b.Is(a.bytesAt(etherTypeAt, 2), etherType)
	}
	if ipv6 {
		return b.All(t, starts("ipv6.*", 0x86dd), b.Is(b.Extract(a.bytesAt(ipAt, 1), 4, 4), 6),
			b.Eq(a.bytesAt(ipv6LengthAt, 2), b.Plus(length, -ipv6End)))
	}
	return b.All(t, starts("ipv4.*", 0x0800), b.Is(a.bytesAt(ipAt, 1), 0x45), b.Eq(a.bytesAt(ipv4LengthAt, 2), b.Plus(length, -ipAt)))
}

// plain is true of a datagram that is no fragment, and has TCP, UDP or ICMP right behind its IP header.
func (a *auditor) plain(ipv6 bool) term.Term {
	const dontFragment = 0x4000
	b := a.B
	transport := b.Or(b.Or(a.has("tcp.*"), a.has("udp.*")), b.Or(a.has("icmp.*"), a.has("icmpv6.*")))
	if ipv6 {
		return b.All(a.datagram(true), a.oneOf(a.bytesAt(ipv6NextAt, 1), tcp, udp, icmpv6), transport)
	}
	return b.All(a.datagram(false), a.oneOf(a.bytesAt(ipv4FragmentAt, 2), 0, dontFragment), a.oneOf(a.bytesAt(ipv4ProtocolAt, 1), tcp, udp, icmp), transport)
}

// tags puts in VLAN tags with the id 0. Such a tag only carries a priority, and a host takes the frame as untagged.
func (a *auditor) tags(count int) exec.Splice {
	edit := exec.Splice{At: etherTypeAt}
	for i := range count {
		kind := a.B.Const(16, 0x8100)
		if i == 0 {
			kind = a.choice(16, 0x8100, 0x88a8)
		}
		edit.Inserted = append(append(edit.Inserted, a.split(kind)...), a.constants(0, 0)...)
	}
	return edit
}

// options puts in one IPv4 option of four bytes. Its type is the one for experiments (RFC 4727), which hosts ignore.
// Its two bytes of data are free, and lie where a program that forgets options looks for the destination port.
func (a *auditor) options(int) exec.Splice {
	const experiment, size = 30, 4
	b := a.B
	data := b.NewVar(term.Var{Width: 16})
	edit := exec.Splice{At: ipv4End, Inserted: append(a.constants(experiment, size), a.split(data)...), Replaced: map[int]term.Term{ipAt: b.Const(8, 0x46)}}
	a.setWord(edit, ipv4LengthAt, b.Plus(a.bytesAt(ipv4LengthAt, 2), size))
	// The checksum follows the words that were added, as in RFC 1624.
	sum := b.Add(b.Resize(b.Not(a.bytesAt(ipv4SumAt, 2)), 32), b.Plus(b.Resize(data, 32), 0x0100+size+experiment<<8+size))
	for range 2 {
		sum = b.Add(b.Resize(b.Extract(sum, 0, 16), 32), b.Resize(b.Extract(sum, 16, 16), 32))
	}
	a.setWord(edit, ipv4SumAt, b.Not(b.Extract(sum, 0, 16)))
	return edit
}

// extensions puts in IPv6 extension headers of eight bytes. With all else zero each one is harmless: padding, a route
// with no segment left, or a fragment that is the whole packet.
func (a *auditor) extensions(count int) exec.Splice {
	const size = 8
	kinds := []term.Term{a.choice(8, destination, hopByHop, routing, fragment)}
	for range count - 1 {
		kinds = append(kinds, a.B.Const(8, destination))
	}
	edit := exec.Splice{At: ipv6End, Replaced: map[int]term.Term{ipv6NextAt: kinds[0]}}
	for _, next := range append(kinds[1:], a.bytesAt(ipv6NextAt, 1)) {
		edit.Inserted = append(append(edit.Inserted, next), a.constants(make([]uint64, size-1)...)...)
	}
	a.setWord(edit, ipv6LengthAt, a.B.Plus(a.bytesAt(ipv6LengthAt, 2), size*count))
	return edit
}
