package solve

import (
	"cmp"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// assigned is what a model of the circuit says of a variable, a cell or a cut term.
type assigned struct {
	term term.Term
	Bits
}

// draft is a model of the circuit on its way to being a Run. In the circuit, selects are unrelated even where they read one cell.
type draft struct {
	*Run
	users         map[Cell][]assigned
	clashes       [][2]term.Term
	selects, cuts []assigned
}

func (s *Solver) assignments() []assigned {
	var all []assigned
	index := map[term.Term]int{}
	for l := range s.circuit.Needed {
		in, isInput := s.inputs[l&^1]
		if !isInput {
			continue // the constant
		}
		i, ok := index[in.term]
		if !ok {
			i, index[in.term], all = len(all), len(all), append(all, assigned{term: in.term})
		}
		all[i].Fixed |= 1 << in.bit
		all[i].Value |= uint64(l&1^1) << in.bit
	}
	return all
}

// readModel places each select after all that its address is made from.
func (s *Solver) readModel() *draft {
	d := &draft{Run: s.Ordinary(), users: map[Cell][]assigned{}}
	d.Draft = true
	for _, a := range s.assignments() {
		switch n := s.b.Node(a.term); n.Op {
		case term.OpVar:
			v := s.b.Var(a.term)
			if value := v.Prefer&^a.Fixed | a.Value; value >= v.Lo && value <= v.Hi {
				d.Vars[a.term] = value
			} else {
				d.Vars[a.term] = v.Prefer
			}
		case term.OpSelect:
			d.selects = append(d.selects, a)
		default:
			d.cuts = append(d.cuts, a)
		}
	}
	isComputed := func(a assigned) term.Term {
		n := s.b.Node(a.term)
		return term.Bool(s.b.Node(n.A).Op != term.OpConst || len(s.b.Row(int32(n.K)).Key) > 0)
	}
	slices.SortFunc(d.selects, func(x, y assigned) int {
		return cmp.Or(cmp.Compare(isComputed(x), isComputed(y)), s.b.Compare(x.term, y.term))
	})
	s.current = nil
	s.evaluator.Reset(d)
	for _, a := range d.selects {
		d.place(d.CellOf(s.evaluator, a.term), a)
	}
	d.Draft = false
	return d
}

func (d *draft) place(cell Cell, a assigned) {
	bits := Bits{d.At(cell), d.Cells[cell].Fixed | a.Fixed}
	taken := uint64(0)
	for _, other := range d.users[cell] {
		if taken |= other.Fixed; (other.Value^a.Value)&other.Fixed&a.Fixed != 0 && other.term != a.term {
			d.clashes = append(d.clashes, [2]term.Term{other.term, a.term})
		}
	}
	free := a.Fixed &^ taken
	bits.Value = bits.Value&^free | a.Value&free
	d.Cells[cell], d.users[cell] = bits, append(d.users[cell], a)
}

// Leaf pins a cell that an address is made from, so that no later select changes that address.
func (d *draft) Leaf(e *term.Evaluator, t term.Term) uint64 {
	n := d.b.Node(t)
	if n.Op != term.OpSelect {
		return d.Run.Leaf(e, t)
	}
	cell := d.CellOf(e, t)
	value := d.At(cell)
	d.users[cell] = append(d.users[cell], assigned{t, Bits{value, term.Mask(int(n.Width))}})
	return value
}
