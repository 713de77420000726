package witness

import (
	"slices"

	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/table"
)

// extensionPreferences are for a run with IPv6 extension headers: that it has none, or else few, in order and short.
func (a arrival) extensionPreferences(run *solve.Run) (prefs []term.Term) {
	if a.Machine.Context == nil {
		return nil
	}
	e, group := a.B.NewEvaluator(run), a.Table.Protocol("hopopts").Group
	packet, _ := a.packetOf(run, int(min(e.Eval(a.Machine.Length), 1<<16)))
	if !slices.ContainsFunc(wire.Parse(a.Framing(e, a.Machine.Arriving()), packet), func(h wire.Header) bool { return h.Protocol.Group == group }) {
		return nil
	}
	b, ipv6, routes := a.B, a.Table.Protocol("ipv6"), a.Packet(false)
	for _, inner := range []bool{false, true} {
		h := routes.Header(ipv6, inner)
		// Every extension header starts with the next one's number, and then its length beyond 8 bytes in units of 8.
		first := b.Plus(h.Start, ipv6.Size)
		second := b.Offset(b.Add(b.Plus(first, 8), b.Resize(b.Concat(routes.Bits(first, 8, 8), b.Const(3, 0)), 32)))
		hasOne, hasTwo, misplaced := term.False, term.False, term.False
		extensions := slices.DeleteFunc(slices.Clone(ipv6.Links), func(l table.Link) bool { return l.To.Group != group })
		for _, x := range extensions {
			isFirst := b.And(h.Cond, b.Is(routes.Bits(h.Start, x.When[0].Offset, 8), x.When[0].Value))
			hasOne = b.Or(hasOne, isFirst)
			for _, y := range extensions {
				both := b.And(isFirst, b.Is(routes.Bits(first, 0, 8), y.When[0].Value))
				hasTwo, misplaced = b.Or(hasTwo, both), b.Or(misplaced, b.And(both, term.Bool(wire.Misplaced(x.To, y.To))))
			}
		}
		prefs = append(prefs, b.Not(hasOne), b.Not(hasTwo), b.Not(misplaced),
			b.Implies(hasOne, b.Is(routes.Bits(first, 8, 8), 0)), b.Implies(hasTwo, b.Is(routes.Bits(second, 8, 8), 0)))
	}
	return prefs
}

// transportPreference is that an IP datagram carries UDP, TCP or ICMP. A fault of its lengths is hard to see if it is empty.
func (a arrival) transportPreference() term.Term {
	carries := term.False
	for _, name := range []string{"udp", "tcp", "icmp", "icmpv6"} {
		if a.Machine.Context != nil {
			carries = a.B.Or(carries, a.Packet(false).Header(a.Table.Protocol(name), false).Cond)
		}
	}
	return carries
}
