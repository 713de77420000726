package execution

import (
	"yaksha/analyzer/internal/logic/term"
)

// fixedBits is a condition on an untagged packet with no options.
type fixedBits struct {
	text          string
	offset, width int // bits from the packet's start
	value         uint64
}

var (
	isIPv4    = fixedBits{"(eth.type, ipv4)", 8 * 12, 16, 0x0800}
	noOptions = fixedBits{"(ipv4.ihl, 5)", 8*14 + 4, 4, 5}
	isTCP     = fixedBits{"(ipv4.proto, tcp)", 8 * 23, 8, 6}
	isUDP     = fixedBits{"(ipv4.proto, udp)", 8 * 23, 8, 17}

	// narrowings each take away many routes through a packet, the most telling first.
	narrowings = []fixedBits{isIPv4, noOptions, isTCP}
	usualKinds = [][]fixedBits{{isIPv4, noOptions, isUDP}, narrowings}
)

func (x *Execution) arrivesWith(f fixedBits) term.Term {
	return x.B.Is(x.Packet(false).Bits(x.B.Const(32, 0), f.offset, f.width), f.value)
}

// Usual lists conditions that each restrict all packets to one common kind, such as TCP over IPv4 with no options. A
// search tries those first, since they leave one route through the headers.
func (sp *Space) Usual() (kinds []term.Term) {
	for _, kind := range usualKinds {
		all := term.True
		for _, x := range sp.executions {
			for _, f := range kind {
				if x.Machine.Context != nil && x.Machine.AsArrived() {
					all = sp.B.And(all, x.arrivesWith(f))
				}
			}
		}
		kinds = append(kinds, all)
	}
	return kinds
}

// Narrower suggests to the user a condition that would make a question easier. The function implied says which
// conditions the question already implies.
func (sp *Space) Narrower(implied func(cond term.Term) bool) string {
	x := sp.executions[0]
	if x.Machine.Context == nil {
		return "fix its settings with `set`"
	}
	for _, n := range narrowings {
		cond := x.arrivesWith(n)
		if implied(sp.B.Not(cond)) {
			break
		} else if !implied(cond) {
			return "narrow the claim with a condition such as " + n.text
		}
	}
	return "narrow the claim with a condition on the addresses or the ports"
}
