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
	readers       []reader
	lastReader    map[Cell]int // from 1
	conflicts     [][2]term.Term
	selects, cuts []assigned
}

// reader is a select that reads some cell, with the place of the one before it that reads the same, from 1.
type reader struct {
	assigned
	earlier int
}

// modelScratch is the memory that reading one model leaves for the next.
type modelScratch struct {
	gathered   []assigned
	places     term.Sparse[uint32] // in gathered
	readers    []reader
	lastReader map[Cell]int
}

// assignments gathers the bits of the model by their terms. The result is good until the next call.
func (s *Solver) assignments() []assigned {
	all := s.gathered[:0]
	for l := range s.circuit.Needed {
		in := *s.inputs.At(term.Term(l.Index()))
		if in.term == term.False {
			continue // the constant
		}
		// What an earlier model has left in places is out of range, or points at another term.
		place := s.places.At(in.term)
		if int(*place) >= len(all) || all[*place].term != in.term {
			*place, all = uint32(len(all)), append(all, assigned{term: in.term})
		}
		all[*place].Fixed |= 1 << in.bit
		all[*place].Value |= uint64(l&1^1) << in.bit
	}
	s.gathered = all
	return all
}

// readModel makes a draft of the circuit's model. It assigns the selects at constant addresses first and the others
// oldest first, so that each address is final when it is evaluated.
func (s *Solver) readModel() *draft {
	all := s.assignments()
	d := &draft{Run: s.Ordinary(), selects: make([]assigned, 0, len(all))}
	d.Draft = true
	for _, a := range all {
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
	clear(s.lastReader)
	d.Cells, d.readers, d.lastReader = make(map[Cell]Bits, len(d.selects)), s.readers[:0], s.lastReader
	s.current = nil
	s.evaluator.Reset(d)
	for _, a := range d.selects {
		d.assign(d.CellOf(s.evaluator, a.term), a)
	}
	d.Draft, s.readers = false, d.readers
	return d
}

// assign gives a cell the bits that a select needs, and notes each earlier reader that needs other ones.
func (d *draft) assign(cell Cell, a assigned) {
	bits, taken, first := Bits{d.At(cell), a.Fixed}, uint64(0), len(d.conflicts)
	last := d.addReader(cell, a)
	if last != 0 {
		bits.Fixed |= d.Cells[cell].Fixed
	}
	for i := last; i != 0; i = d.readers[i-1].earlier {
		other := d.readers[i-1]
		taken |= other.Fixed
		if (other.Value^a.Value)&other.Fixed&a.Fixed != 0 && other.term != a.term {
			d.conflicts = append(d.conflicts, [2]term.Term{other.term, a.term})
		}
	}
	slices.Reverse(d.conflicts[first:])
	free := a.Fixed &^ taken
	bits.Value = bits.Value&^free | a.Value&free
	d.Cells[cell] = bits
}

// addReader notes that a select reads a cell, and returns the place of the reader before it.
func (d *draft) addReader(cell Cell, a assigned) (earlier int) {
	earlier = d.lastReader[cell]
	d.readers = append(d.readers, reader{a, earlier})
	d.lastReader[cell] = len(d.readers)
	return earlier
}

// Leaf pins a cell that an address is made from, so that no later select changes that address.
func (d *draft) Leaf(e *term.Evaluator, t term.Term) uint64 {
	n := d.b.Node(t)
	if n.Op != term.OpSelect {
		return d.Run.Leaf(e, t)
	}
	cell := d.CellOf(e, t)
	value := d.At(cell)
	d.addReader(cell, assigned{t, Bits{value, term.Mask(int(n.Width))}})
	return value
}
