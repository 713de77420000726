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

// draft is a model of the circuit on its way to being a Run. The circuit does not relate selects, so two of them may
// conflict: they read one cell and have different values.
type draft struct {
	*Run
	readers       map[Cell][]assigned
	conflicts     [][2]term.Term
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

// readModel makes a draft of the circuit's model. It assigns the selects at constant addresses first and the others
// oldest first, so that each address is final when it is evaluated.
func (s *Solver) readModel() *draft {
	d := &draft{Run: s.Ordinary(), readers: map[Cell][]assigned{}}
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
		d.assign(d.CellOf(s.evaluator, a.term), a)
	}
	d.Draft = false
	return d
}

// assign gives a cell the bits that a select needs, and notes each earlier reader that needs other ones.
func (d *draft) assign(cell Cell, a assigned) {
	bits := Bits{d.At(cell), d.Cells[cell].Fixed | a.Fixed}
	taken := uint64(0)
	for _, other := range d.readers[cell] {
		taken |= other.Fixed
		if (other.Value^a.Value)&other.Fixed&a.Fixed != 0 && other.term != a.term {
			d.conflicts = append(d.conflicts, [2]term.Term{other.term, a.term})
		}
	}
	free := a.Fixed &^ taken
	bits.Value = bits.Value&^free | a.Value&free
	d.Cells[cell], d.readers[cell] = bits, append(d.readers[cell], a)
}

// Leaf pins a cell that an address is made from, so that no later select changes that address.
func (d *draft) Leaf(e *term.Evaluator, t term.Term) uint64 {
	n := d.b.Node(t)
	if n.Op != term.OpSelect {
		return d.Run.Leaf(e, t)
	}
	cell := d.CellOf(e, t)
	value := d.At(cell)
	d.readers[cell] = append(d.readers[cell], assigned{t, Bits{value, term.Mask(int(n.Width))}})
	return value
}
