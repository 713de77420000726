package origin

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// Leaf is a bit of a marker or of a cell.
type Leaf struct {
	Term term.Term
	Bit  int
}

// maxChoices is how many choices Leaves looks behind.
const maxChoices = 32

// Leaves lists the markers and the cells of which a bit of a provenance term is a plain copy, on one run or another.
func (t *Tracer) Leaves(from term.Term, bit int) (leaves []Leaf) {
	work := []Leaf{{from, bit}}
	for i := 0; i < len(work); i++ {
		at, bit := t.carry(work[i].Term, work[i].Bit)
		switch n := t.b.Node(at); {
		case n.Op == term.OpIte && len(work) < 2*maxChoices:
			for _, next := range []Leaf{{n.B, bit}, {n.C, bit}} {
				if !slices.Contains(work, next) {
					work = append(work, next)
				}
			}
		case n.Op == term.OpSelect, n.Op == term.OpVar && n.Flags&term.Origin != 0:
			if !slices.Contains(leaves, Leaf{at, bit}) {
				leaves = append(leaves, Leaf{at, bit})
			}
		}
	}
	return leaves
}
