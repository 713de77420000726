package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// peel places an offset behind the header whose length an atom is part of.
func (w *walker) peel(spots []spot, l term.Linear, a term.Atom, given term.Term) []spot {
	at, cell, ok := w.source(a.Term)
	if !ok {
		return w.loosen(spots, l, a, given, w.locate)
	}
	// The packet may have changed since the program loaded the length.
	loaded := NewView(w.b, func(offset term.Term) term.Term {
		if offset == at {
			return cell
		}
		return w.Bits(offset, 0, 8)
	})
	var lengths []spot
	misread, others := unplaced(term.False), spot{}
	for _, s := range w.holders(at, given) {
		if _, _, ok := w.pastEnd(loaded, s, l, a); ok {
			lengths = append(lengths, s)
		} else if s.anywhere || w.large && (s.guesses > 0 || s.Protocol != nil && s.pos < s.Protocol.Size) {
			// These packets are not what the program takes them for.
			misread.Cond = w.b.Or(misread.Cond, s.Cond)
		} else {
			others.Cond = w.b.Or(others.Cond, s.Cond)
		}
	}
	for _, s := range w.narrow(append(lengths, misread, others), given) {
		if end, rest, ok := w.pastEnd(loaded, s, l, a); ok {
			spots = w.behind(s, end)(spots, rest, s.Cond)
		} else if s.anywhere {
			spots = w.add(spots, s)
		} else {
			spots = w.loosen(spots, l, a, s.Cond, w.locate)
		}
	}
	return spots
}

// holders finds the headers that may hold a byte where given is true, and some that cannot.
func (w *walker) holders(offset, given term.Term) []spot {
	l := w.b.Linear(offset)
	if path, first, past := w.anchorOf(l, given); path != nil {
		return w.resolve(further(w.settleOn(path, first, term.True), past), offset)
	}
	return w.resolve(w.locate(nil, l, given), offset)
}

// pastEnd counts an offset from the end of the header of s, if the atom is part of that header's length.
func (w *walker) pastEnd(loaded *View, s spot, l term.Linear, a term.Atom) (end term.Term, rest term.Linear, ok bool) {
	b, p := w.b, s.Protocol
	if p == nil || p.Length == nil || s.spread > 0 || s.pos < 0 || s.pos >= p.Size {
		return end, rest, false
	}
	end = loaded.end(p, s.Start)
	rest = b.AddTo(l, end, -1)
	left := factorOf(rest, a.Term)
	if left != 0 && left != a.Factor && a.Factor > 0 && p.Length.Base > 0 {
		// The program counts this length in other units, and its reading names what follows.
		return b.Sum(b.AddTo(b.Linear(end), a.Term, left)), b.AddTo(rest, a.Term, -left), true
	}
	return end, rest, left == 0
}

func factorOf(l term.Linear, atom term.Term) int32 {
	for _, a := range l.Atoms {
		if a.Term == atom {
			return a.Factor
		}
	}
	return 0
}

type packetByte struct{ offset, cell term.Term }

// findShifting lists the bytes that a program loads from one of a few offsets, as behind VLAN tags, by the atoms that
// they and their low halves make. Each is a choice between bytes, but is best taken as one length.
func findShifting(b *term.Builder, m *exec.Machine) map[term.Term]packetByte {
	shifting := map[term.Term]packetByte{}
	for _, e := range m.Events {
		if _, fixed := b.Value(e.Offset); !isAccess(e) || e.Kind != exec.Read || e.Size != 1 || fixed {
			continue
		}
		if cell := m.Byte(m.Arriving(), e.Offset); b.Node(cell).Op == term.OpIte {
			for _, length := range [...]term.Term{cell, b.Extract(cell, 0, 4)} {
				shifting[b.Offset(b.Resize(length, 32))] = packetByte{e.Offset, cell}
			}
		}
	}
	return shifting
}

// source is the packet byte that an atom is cut from, and its offset.
func (w *walker) source(atom term.Term) (offset, cell term.Term, ok bool) {
	b := w.b
	from, ok := w.shifting[atom]
	if !ok {
		if cell = b.Narrow(atom); b.Node(cell).Op == term.OpExtract {
			cell = b.Node(cell).A
		}
		n := b.Node(cell)
		if n.Op != term.OpSelect || b.Row(int32(n.K)).Array != int32(exec.PacketArray) {
			return 0, 0, false
		}
		from = packetByte{n.A, cell}
	}
	// A length that the start has been moved past lies before the layout.
	offset = b.Offset(b.Sub(from.offset, w.head))
	return offset, from.cell, !slices.ContainsFunc(b.Linear(offset).Atoms, func(a term.Atom) bool { return a.Factor < 0 || a.Term == atom })
}

// behind places offsets that count from the end of a header.
func (w *walker) behind(h spot, end term.Term) locator {
	var then locator
	then = func(spots []spot, l term.Linear, given term.Term) []spot {
		if _, ok := w.newest(l, true); ok {
			return w.split(spots, l, given, then)
		} else if len(l.Atoms) > 0 {
			return w.loosen(spots, l, l.Atoms[0], given, then)
		}
		s := spot{Header: h.Header, pos: int(l.Const), guesses: h.guesses}
		s.Cond = given
		if s.pos < 0 {
			within := s
			lo, hi := w.guards.Span(w.path, w.length(h.Protocol, h.Start))
			within.pos, within.spread, within.offsets, within.confined = max(int(lo), h.Protocol.Size)+s.pos, int(hi), 1, true
			spots = w.add(spots, within)
		}
		for _, next := range w.follow(nil, s, end, 0) {
			spots = w.add(spots, next)
		}
		return spots
	}
	return then
}
