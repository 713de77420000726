package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// linkLength is a global in which a program keeps the length of the link header, as Cilium does to serve devices with none.
// Accesses that count from it are placed on the runs on which it is that length, and may be anywhere on the rest.
type linkLength struct {
	term.Linear
	value     term.Term // zero if the program has none
	isRight   term.Term
	mentioned map[term.Term]bool
}

// findLinkLength takes the first global from which the program accesses the next few bytes.
func findLinkLength(b *term.Builder, m *exec.Machine, size int) linkLength {
	for _, e := range m.Events {
		if !isAccess(e) {
			continue
		}
		base, k := b.Split(e.Offset)
		l := b.Linear(base)
		global := len(l.Atoms) > 0 && !slices.ContainsFunc(l.Atoms, func(a term.Atom) bool { return globalCell(b, m, a.Term) == nil })
		if _, most := b.Range(base); global && most > maxOffsets && int32(k) < maxDeliberate && b.Admits(base, uint64(size)) {
			return linkLength{l, base, b.Is(base, uint64(size)), map[term.Term]bool{}}
		}
	}
	return linkLength{}
}

// globalCell is the byte of a data section that an atom is, or nil.
func globalCell(b *term.Builder, m *exec.Machine, atom term.Term) *term.Node {
	n := b.Node(b.Narrow(atom))
	if _, fixed := b.Value(n.A); n.Op != term.OpSelect || !fixed {
		return nil
	}
	if array := b.Row(int32(n.K)).Array; array < 0 || m.Arrays[array].Kind != exec.MapArray || !m.Arrays[array].Map.Section {
		return nil
	}
	return n
}

// in reports whether an offset is computed from the global.
func (g *linkLength) in(b *term.Builder, offset term.Term) bool {
	if g.value == 0 {
		return false
	}
	found, ok := g.mentioned[offset]
	if !ok {
		found = slices.ContainsFunc(b.Linear(offset).Atoms, func(a term.Atom) bool {
			n := *b.Node(a.Term)
			return g.has(a) || n.Op == term.OpIte && (g.in(b, n.B) || g.in(b, n.C))
		})
		g.mentioned[offset] = found
	}
	return found
}

// given is true on the runs on which an offset can be placed.
func (g *linkLength) given(b *term.Builder, offset term.Term) term.Term {
	if g.in(b, offset) {
		return g.isRight
	}
	return term.True
}

func (g *linkLength) has(a term.Atom) bool { return slices.Contains(g.Atoms, a) }

// behindLink places an offset that is the global and a constant.
func (w *walker) behindLink(spots []spot, l term.Linear, in runs) []spot {
	if len(l.Atoms) < len(w.link.Atoms) {
		return w.add(spots, nowhere(in))
	} else if l.Const < 0 || w.table.NoLink {
		return w.fromStart(spots, int(l.Const)+w.network, in)
	}
	return w.follow(spots, spot{Header: w.firsts[0], pos: int(l.Const)}.on(in), w.link.value, 0)
}

// Setting names the global that keeps an access from being placed, and the value that would place it.
func (n *Namer) Setting(e *exec.Event) (section string, offset, value int, ok bool) {
	if !n.link.in(n.b, e.Offset) {
		return "", 0, 0, false
	}
	cell := globalCell(n.b, n.machine, n.link.Atoms[0].Term)
	at, _ := n.b.Value(cell.A)
	return n.machine.Arrays[n.b.Row(int32(cell.K)).Array].Map.Name, int(at), n.network, true
}
