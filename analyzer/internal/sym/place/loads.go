package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// loads is what the program's loads found other than the cell that arrived at their offset.
type loads struct {
	// overwritten has the condition and the cell of each byte that is "what was stored if cond, else cell".
	overwritten map[[2]term.Term]bool
	moved       map[term.Term][]term.Term // by cell, the other offsets at which it was loaded
}

func (p *program) loaded() *loads {
	if p.loads == nil {
		p.loads = &loads{map[[2]term.Term]bool{}, map[term.Term][]term.Term{}}
		for _, e := range p.machine.Events {
			if isAccess(e) && e.Kind == exec.Read && e.Value.Term != 0 && (e.Frame.Memory != nil || !p.machine.AsArrived()) {
				offset, _ := p.b.Choices(e.Offset)
				p.noteLoad(e.Value.Term, offset)
			}
		}
	}
	return p.loads
}

// noteLoad goes through the bytes of a value that was loaded at an offset, or at one of a few.
func (p *program) noteLoad(value, offset term.Term) {
	b, n, at := p.b, p.b.Node(value), p.b.Node(offset)
	switch {
	case at.Op == term.OpIte && n.Op == term.OpIte && at.A == n.A:
		p.noteLoad(n.B, at.B)
		p.noteLoad(n.C, at.C)
	case n.Op == term.OpConcat && b.Width(n.B)%8 == 0:
		p.noteLoad(n.B, offset)
		p.noteLoad(n.A, b.Plus(offset, b.Width(n.B)/8))
	case n.Op == term.OpIte && n.Width == 8:
		for _, side := range [...]term.Term{n.C, n.B} {
			if p.isPacketCell(side) && b.Node(side).A == offset {
				p.loads.overwritten[[2]term.Term{n.A, side}] = true
				return
			}
		}
	case p.isPacketCell(value) && n.A != offset && !slices.Contains(p.loads.moved[value], offset):
		p.loads.moved[value] = append(p.loads.moved[value], offset)
	}
}

// overwrittenLength reports whether a choice is cut from one loaded byte that a store may have changed. Whichever value it
// has, the program uses it alike. It returns the side that is cut from the byte as it arrived.
func (p *program) overwrittenLength(choice term.Term) (arrived term.Term, ok bool) {
	n := p.b.Node(choice)
	if _, most := p.b.Range(choice); n.Op != term.OpIte || most > 0xff {
		return choice, false
	}
	for _, side := range [...]term.Term{n.C, n.B} {
		if cell, ok := p.shapes.Argument(side); ok && p.isPacketCell(cell) && p.loaded().overwritten[[2]term.Term{n.A, cell}] {
			return side, true
		}
	}
	return choice, false
}
