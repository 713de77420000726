package analyzer

import (
	"slices"

	"yaksha/analyzer/internal/concrete/wire"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/table"
)

const (
	roomyLength = 128 // holds any ordinary headers
	fullFrame   = 1514
)

// wishes lists what makes a run ordinary, the most important first. The first two are that it is seen to its end,
// and that its calls succeed.
func (m *Model) wishes() []term.Term {
	b, length := m.b, m.machine.Length
	seen, succeeds := term.True, term.True
	for _, g := range m.machine.Gaps {
		if g.Loop == nil {
			seen = b.And(seen, b.Not(b.Sure(g.Path.All)))
		}
	}
	for _, e := range m.machine.Events {
		if e.Kind == exec.Call {
			succeeds = b.And(succeeds, b.Not(e.Choice.Fail))
		}
	}
	wishes := []term.Term{b.Sure(seen), succeeds}
	if m.machine.Context == nil {
		return wishes
	}
	size := func(n int) term.Term { return b.Const(b.Width(length), uint64(n)) }
	wishes = append(wishes, b.Is(m.machine.MetaSize, 0), b.Eq(length, size(roomyLength)),
		b.Ule(length, size(fullFrame)), b.Ule(length, size(1<<16)), b.Ule(size(54), length), b.Ule(size(34), length))
	return append(wishes, m.linkWishes(m.table.t.Protocols[0], 0, term.True, 0)...)
}

// portWishes are for the interface numbers that a run needs: the usual one, or else a small one.
func (m *Model) portWishes(run *solve.Run) (wishes []term.Term) {
	const small = 64
	for _, t := range m.machine.Arrival {
		if value, needed := run.Vars[t]; needed && t != m.machine.Length && m.b.Var(t).Prefer != 0 && value-1 >= small {
			wishes = append(wishes, m.b.Is(t, m.b.Var(t).Prefer), m.b.Ult(m.b.Plus(t, -1), m.b.Const(m.b.Width(t), small)))
		}
	}
	return wishes
}

// addressWishes are for the addresses that a run has changed. One that only has to equal a map's value need not be.
func (m *Model) addressWishes(run *solve.Run) (wishes []term.Term) {
	if m.machine.Context == nil {
		return nil
	}
	packet, fixed := packetOf(run, roomyLength)
	for _, h := range wire.Parse(m.table.t, packet) {
		for _, f := range h.Protocol.Fields {
			if (f.Format == table.IPv4 || f.Format == table.MAC) && h.Value(fixed, f) != 0 && h.Value(packet, f) != f.Default {
				wishes = append(wishes, m.arrivesWith(h.Start, f.Offset, f.Width, f.Default))
			}
		}
	}
	return wishes
}

// linkWishes are for what follows a link-layer header p, which starts at a byte on the runs on which there is true:
// that it is what the table's defaults lead to, or else another network header, or else at least no tag.
func (m *Model) linkWishes(p *table.Protocol, start int, there term.Term, tags int) (wishes []term.Term) {
	b, end := m.b, start+p.Size
	usual := p.Links[slices.IndexFunc(p.Links, isDefault)]
	var tag *table.Protocol
	network, firstTag, otherTag := term.False, term.False, term.False
	for _, link := range p.Links {
		switch to, taken := link.To, m.follows(start, link); {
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
	for _, wish := range []term.Term{m.follows(start, usual), network, b.Not(tagged), b.Not(otherTag)} {
		wishes = append(wishes, b.Implies(there, wish))
	}
	for _, wish := range m.headerWishes(usual.To, end) {
		wishes = append(wishes, b.Implies(b.And(there, m.follows(start, usual)), wish))
	}
	if tag != nil && tags < tag.Repeat {
		wishes = append(wishes, m.linkWishes(tag, end, b.And(there, tagged), tags+1)...)
	}
	return wishes
}

// isDefault reports whether an ordinary packet takes a link.
func isDefault(l table.Link) bool {
	return l.Selector != nil && l.Selector.Default == l.When[0].Value
}

// headerWishes are that a header is well formed, has no options or else few, and has nothing to note, as a fragment does.
func (m *Model) headerWishes(p *table.Protocol, start int) []term.Term {
	b := m.b
	wellFormed, plain, nearlyPlain, unremarkable := term.True, term.True, term.True, term.True
	for _, f := range p.Fields {
		value := func(v uint64) term.Term { return m.arrivesWith(start, f.Offset, f.Width, v) }
		if f.Constant {
			wellFormed = b.And(wellFormed, value(f.Default))
		}
		if p.Length != nil && slices.ContainsFunc(p.Length.Terms, func(t table.LengthTerm) bool { return t.Offset == f.Offset && t.Width == f.Width }) {
			plain, nearlyPlain = b.And(plain, value(f.Default)), b.And(nearlyPlain, b.Or(value(f.Default), value(f.Default+1)))
		}
	}
	for _, note := range p.Notes {
		unremarkable = b.And(unremarkable, m.arrivesWith(start, note.Field.Offset, note.Field.Width, 0))
	}
	return []term.Term{wellFormed, plain, nearlyPlain, unremarkable}
}

// follows is true where the header at a byte of the arriving packet takes a link.
func (m *Model) follows(start int, link table.Link) term.Term {
	all := term.True
	for _, match := range link.When {
		if !match.Peek {
			all = m.b.And(all, m.arrivesWith(start, match.Offset, match.Width, match.Value))
		}
	}
	return all
}

func (m *Model) arrivesWith(start, offset, width int, value uint64) term.Term {
	return m.b.Is(m.packet(false).Bits(m.b.Const(32, uint64(start)), offset, width), value)
}
