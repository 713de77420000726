package execution

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/term"
)

// narrowings are conditions that each take away many routes through a packet, the most telling first.
var narrowings = []struct {
	text          string
	offset, width int // bits from the packet's start, given those before
	value         uint64
}{
	{"(eth.type, ipv4)", 8 * 12, 16, abi.ProtocolIPv4},
	{"(ipv4.ihl, 5)", 8*14 + 4, 4, 5},
	{"(ipv4.proto, tcp)", 8 * 23, 8, 6},
}

// Narrower advises a condition that would make a question easier, given which conditions it implies already.
func (sp *Space) Narrower(implied func(cond term.Term) bool) string {
	x := sp.executions[0]
	if x.Machine.Context == nil {
		return "fix its settings with `set`"
	}
	for _, n := range narrowings {
		cond := sp.B.Is(x.Packet(false).Bits(sp.B.Const(32, 0), n.offset, n.width), n.value)
		if implied(sp.B.Not(cond)) {
			break
		} else if !implied(cond) {
			return "narrow the claim with a condition such as " + n.text
		}
	}
	return "narrow the claim with a condition on the addresses or the ports"
}
