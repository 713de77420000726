package place

import (
	"slices"

	"yaksha/analyzer/internal/logic/mdd"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// loads is what the program's loads found other than the cell that arrived at their offset.
type loads struct {
	// cellOf has the cell of each byte that is "what was stored if a store hit it, else the cell".
	// By cell, reloads has those of them that no store was meant for.
	reloads map[term.Term][]term.Term
	cellOf  map[term.Term]term.Term
	movedTo map[term.Term][]term.Term // by cell, the other offsets at which it was loaded
}

func (p *program) findLoads() {
	p.loads = loads{map[term.Term][]term.Term{}, map[term.Term]term.Term{}, map[term.Term][]term.Term{}}
	for _, e := range p.machine.Events {
		if isAccess(e) && e.Kind == exec.Read && e.Value.Term != 0 && (e.Frame.Memory != nil || !p.machine.AsArrived()) {
			offset, _ := p.b.Choices(e.Offset)
			p.noteLoad(e, e.Value.Term, offset)
		}
	}
}

// noteLoad goes through the bytes of a value that was loaded at an offset, or at one of a few.
func (p *program) noteLoad(e *exec.Event, value, offset term.Term) {
	b, n, at := p.b, p.b.Node(value), p.b.Node(offset)
	switch {
	case at.Op == term.OpIte && n.Op == term.OpIte && at.A == n.A:
		p.noteLoad(e, n.B, at.B)
		p.noteLoad(e, n.C, at.C)
	case n.Op == term.OpConcat && b.Width(n.B)%8 == 0:
		p.noteLoad(e, n.B, offset)
		p.noteLoad(e, n.A, b.Plus(offset, b.Width(n.B)/8))
	case n.Op == term.OpIte && n.Width == 8:
		for _, side := range [...]term.Term{n.C, n.B} {
			if p.isPacketCell(side) && b.Node(side).A == offset && p.cellOf[value] == term.False {
				p.cellOf[value] = side
				// Whether a store hits by accident is a matter of arithmetic, and no branch has that for its condition.
				accident := p.machine.AsArrived() && e.Frame.Head == p.machine.Arriving().Head && !p.isStoredBefore(e, offset)
				p.shapes.DeclareChoice(value, side, accident)
				if accident {
					p.reloads[side] = append(p.reloads[side], value)
				}
				return
			}
		}
	case p.isPacketCell(value) && n.A != offset && !slices.Contains(p.movedTo[value], offset):
		p.movedTo[value] = append(p.movedTo[value], offset)
	}
}

// reloaded reports whether an atom is cut from one loaded byte that a store may have changed. Whichever value that has,
// the program uses it alike. It returns the atom as it is cut from the byte that arrived.
func (p *program) reloaded(atom term.Term) (arrived term.Term, ok bool) {
	if l, ok := p.shapes.Unlift(atom); ok {
		return l.Side, true
	} else if x, ok := p.shapes.Argument(atom); ok && x != atom {
		if l, ok := p.shapes.Unlift(x); ok {
			return p.shapes.Replace(atom, x, l.Side), true
		}
	}
	return atom, false
}

// asLoaded is the byte by which the program selects what follows a header, on the packets of a shape.
//
// That is the cell which arrived, unless the program has loaded it again after stores at computed offsets, none of which
// was meant for it. Whether they can hit it is a hard proof, and no matter: the program goes by what it loads.
func (l *layout) asLoaded(cell term.Term, shape mdd.Node) term.Term {
	reloads := l.reloads[cell]
	if l.built {
		return cell
	}
	for _, reload := range slices.Backward(reloads) {
		if l.shapes.Declared(reload) && l.shapes.Only(reload, shape) != mdd.True {
			return reload
		}
	}
	return cell
}
