package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// SetLink says whether the packet arrives without a link header, before any Machine takes it.
// It returns false if the opposite has been said.
func (in *Input) SetLink(none bool) bool {
	if !in.linkKnown {
		in.NoLink, in.linkKnown = none, true
	}
	return in.NoLink == none
}

// linkSize is how many bytes lie in front of the network header of an arriving packet.
func (in *Input) linkSize() int {
	if in.NoLink {
		return 0
	}
	return abi.EthernetSize
}

// framed completes the Frame of a state with what says where its headers start. That is needed only without a link header.
func (m *regionAccess) framed(f Frame, s *state) Frame {
	switch b := m.b; {
	case !m.NoLink || m.Context == nil:
	case m.hook == object.TC:
		f.Linked = b.Not(m.below(s.scalars[network], abi.EthernetSize))
		f.EtherType = b.Swap(b.Extract(s.context[m.members["protocol"]], 0, 16))
	default:
		f.Linked = b.Eq(f.Head, m.number(-abi.EthernetSize))
	}
	return f
}

// arrivingProtocol is sk_buff.protocol, in the order of memory. Without a link header the packet does not tell it.
func (m *regionAccess) arrivingProtocol(field int) term.Term {
	if !m.NoLink {
		return m.loadCells(nil, m.packet, m.word(abi.EthernetSize-2), 2).Term
	}
	return m.b.NewVar(term.Var{Width: 16, Prefer: abi.ProtocolIPv4, Tag: m.tag(Variable{Field: m.Context.Fields[field], Input: m.Number})})
}
