package witness

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

const (
	preferredLength = 128 // holds any ordinary headers
	fullFrame       = 1514
)

// preferences lists what makes a run ordinary, the most important first. The first two are that it reaches no gap and
// that its calls succeed; minimization must keep those.
func (s *search) preferences(oneLength bool) []term.Term {
	b := s.B
	seen, succeeds := term.True, term.True
	for _, step := range s.steps {
		for _, x := range step.Members {
			for _, g := range x.Machine.Gaps {
				if g.Loop == nil {
					seen = b.And(seen, b.Not(b.Sure(b.And(x.Reached, g.Path.All))))
				}
			}
			for _, e := range x.Machine.Events {
				if e.Kind == exec.Call {
					succeeds = b.And(succeeds, b.Not(e.Choice.Fail))
				}
			}
		}
	}
	prefs := []term.Term{b.Sure(seen), succeeds}
	for _, a := range s.arrivals() {
		prefs = append(prefs, a.preferences(oneLength)...)
	}
	return prefs
}

// arrival is a packet as it comes off the wire, with the Execution that it gets to first.
type arrival struct{ *execution.Execution }

// preferences ask for an ordinary packet, on one of the first CPUs. With oneLength, they also ask that it be
// preferredLength bytes long.
func (a arrival) preferences(oneLength bool) (prefs []term.Term) {
	if a.Machine.Context == nil {
		return nil
	}
	b, length := a.B, a.Machine.Length
	size := func(n int) term.Term { return b.Const(b.Width(length), uint64(n)) }
	prefs = append(prefs, b.Is(a.Machine.CPU, 0), b.Ult(a.Machine.CPU, b.Const(32, 2)), b.Is(a.Machine.MetaSize, 0), b.Ule(a.Machine.MetaSize, b.Const(8, 4)), b.Ule(a.Machine.MetaSize, b.Const(8, 32)))
	if oneLength {
		prefs = append(prefs, b.Eq(length, size(preferredLength)))
	}
	prefs = append(prefs, b.Ule(length, size(fullFrame)), b.Ule(length, size(1<<16)), b.Ule(size(54), length), b.Ule(size(34), length))
	if a.Table.NoLink {
		return append(prefs, a.networkPreferences()...)
	}
	return append(prefs, a.linkPreferences(a.Table.Protocols[0], 0, term.True, 0)...)
}

// interfacePreferences are for the interface numbers that a run needs: the usual one, or else a small one.
func (a arrival) interfacePreferences(run *solve.Run) (prefs []term.Term) {
	const small = 64
	for _, t := range a.Machine.Arrival {
		if value, needed := run.Vars[t]; needed && t != a.Machine.Length && a.B.Var(t).Prefer != 0 && value-1 >= small {
			prefs = append(prefs, a.B.Is(t, a.B.Var(t).Prefer), a.B.Ult(a.B.Plus(t, -1), a.B.Const(a.B.Width(t), small)))
		}
	}
	return prefs
}

// addressPreferences ask for the default of each address in which the run differs from it. The solver often changes an
// address to match a map's entry, where it could as well change the entry.
func (a arrival) addressPreferences(run *solve.Run) (prefs []term.Term) {
	if a.Machine.Context == nil {
		return nil
	}
	packet, fixed := a.packetOf(run, preferredLength)
	for _, h := range wire.Parse(a.Framing(a.Solver.On(run), a.Machine.Arriving()), packet) {
		for _, f := range h.Protocol.Fields {
			if (f.Format == table.IPv4 || f.Format == table.MAC) && h.Value(fixed, f) != 0 && h.Value(packet, f) != f.Default {
				prefs = append(prefs, a.arrivesWith(h.Start, f.Offset, f.Width, f.Default))
			}
		}
	}
	return prefs
}

// flowPreferences ask for the default addresses and ports. If a later packet must match them, minimization cannot set
// them, since it changes one packet at a time.
func (a arrival) flowPreferences(run *solve.Run) (prefs []term.Term) {
	if a.Machine.Context == nil {
		return nil
	}
	packet, fixed := a.packetOf(run, preferredLength)
	for _, h := range wire.Parse(a.Table, packet) {
		for _, f := range h.Protocol.Fields {
			if (f.Format == table.IPv4 || f.Format == table.MAC || strings.HasSuffix(f.Name, "port")) && h.Value(fixed, f) != 0 {
				prefs = append(prefs, a.arrivesWith(h.Start, f.Offset, f.Width, f.Default))
			}
		}
	}
	return prefs
}

// linkPreferences are about what follows the link-layer header p: the default protocol, or else another network header,
// or else at least no tag. The header is at byte start on the runs on which there is true, behind that many tags.
func (a arrival) linkPreferences(p *table.Protocol, start int, there term.Term, tags int) (prefs []term.Term) {
	b, end := a.B, start+p.Size
	usual := p.Links[slices.IndexFunc(p.Links, isDefault)]
	var tag *table.Protocol
	network, firstTag, otherTag := term.False, term.False, term.False
	for _, link := range p.Links {
		switch to, taken := link.To, a.follows(start, link); {
		case to.Group == "" && len(to.Links) > 0:
			network = b.Or(network, taken)
		case to.Length != nil || !slices.ContainsFunc(to.Links, func(l table.Link) bool { return isDefault(l) && l.To == usual.To }):
		case tag == nil:
			tag, firstTag = to, taken
		case tag == to:
			otherTag = b.Or(otherTag, taken)
		}
	}
	tagged := b.Or(firstTag, otherTag)
	for _, pref := range []term.Term{a.follows(start, usual), network, b.Not(tagged), b.Not(otherTag)} {
		prefs = append(prefs, b.Implies(there, pref))
	}
	for _, pref := range a.headerPreferences(usual.To, end) {
		prefs = append(prefs, b.Implies(b.And(there, a.follows(start, usual)), pref))
	}
	if tag != nil && tags < tag.Repeat {
		prefs = append(prefs, a.linkPreferences(tag, end, b.And(there, tagged), tags+1)...)
	}
	return prefs
}

// networkPreferences are for a packet without a link header: that it is plain IPv4, or else IPv6 with no extension header.
func (a arrival) networkPreferences() (prefs []term.Term) {
	for _, ip := range a.Table.Networks() {
		there := a.Packet(false).Header(ip.Protocol, false).Cond
		prefs = append(prefs, there)
		own := a.headerPreferences(ip.Protocol, 0)
		for _, link := range ip.Links {
			if link.To.Group != "" {
				own = append(own, a.B.Not(a.follows(0, link)))
			}
		}
		for _, pref := range own {
			prefs = append(prefs, a.B.Implies(there, pref))
		}
	}
	return prefs
}

// isDefault reports whether an ordinary packet takes a link.
func isDefault(l table.Link) bool {
	return l.Selector != nil && l.Selector.Default == l.When[0].Value
}

// headerPreferences are that a header is well formed, has no options or else few, and has nothing to note, as a fragment does.
func (a arrival) headerPreferences(p *table.Protocol, start int) []term.Term {
	b := a.B
	wellFormed, plain, nearlyPlain, unremarkable := term.True, term.True, term.True, term.True
	for _, f := range p.Fields {
		value := func(v uint64) term.Term { return a.arrivesWith(start, f.Offset, f.Width, v) }
		if f.Constant {
			wellFormed = b.And(wellFormed, value(f.Default))
		}
		if p.Length != nil && slices.ContainsFunc(p.Length.Terms, func(t table.LengthTerm) bool { return t.Offset == f.Offset && t.Width == f.Width }) {
			plain, nearlyPlain = b.And(plain, value(f.Default)), b.And(nearlyPlain, b.Or(value(f.Default), value(f.Default+1)))
		}
	}
	for _, note := range p.Notes {
		unremarkable = b.And(unremarkable, a.arrivesWith(start, note.Field.Offset, note.Field.Width, 0))
	}
	return []term.Term{wellFormed, plain, nearlyPlain, unremarkable}
}

// follows is true where the header at a byte of the arriving packet takes a link.
func (a arrival) follows(start int, link table.Link) term.Term {
	all := term.True
	for _, match := range link.When {
		if !match.Peek {
			all = a.B.And(all, a.arrivesWith(start, match.Offset, match.Width, match.Value))
		}
	}
	return all
}

func (a arrival) arrivesWith(start, offset, width int, value uint64) term.Term {
	return a.B.Is(a.Packet(false).Bits(a.B.Const(32, uint64(start)), offset, width), value)
}
