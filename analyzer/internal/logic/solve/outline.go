package solve

import (
	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

// maxShapeDepth is more arithmetic than any test of a selector or a header's length has.
const maxShapeDepth = 6

// ticksPerEffort is how much propagation takes one off an Outline's effort.
const ticksPerEffort = 48

// Outline answers quickly, and errs only towards "possible".
// It follows the logic of a formula and its plain tests of packet bytes; any other test may go either way.
type Outline struct {
	*blaster
	owner  *Solver
	effort *int
	roots  []sat.Lit
}

// NewOutline makes an Outline that is cancelled with s, and takes the work that it does off effort.
func (s *Solver) NewOutline(effort *int) *Outline {
	o := &Outline{blaster: newBlaster(s.b, s.ordinary), owner: s, effort: effort}
	o.shapeOnly = true
	return o
}

// beyondShape reports whether an Outline leaves a node free.
func beyondShape(b *term.Builder, t term.Term, n *term.Node) bool {
	if n.Op != term.OpEq && n.Op != term.OpUlt && n.Op != term.OpSlt {
		return false
	}
	x, y := b.Node(n.A), b.Node(n.B)
	return max(x.Depth, y.Depth) > maxShapeDepth || (x.Flags|y.Flags)&term.Length != 0 || b.Support(t) == 0
}

func (o *Outline) assume(terms []term.Term) {
	o.roots = o.roots[:0]
	for _, t := range terms {
		o.roots = append(o.roots, o.bit(t, 0))
	}
}

func (o *Outline) solve(roots []sat.Lit) sat.Result {
	budget, before := quickBudget, o.circuit.Ticks()
	result := o.circuit.Solve(o.owner.Context, roots, &budget)
	*o.effort -= 1 + (o.circuit.Ticks()-before)/ticksPerEffort
	if result == sat.Cancelled {
		panic(Cancelled{o.owner.Context.Err()})
	}
	return result
}

// Possible is false only if no run makes all the terms true.
func (o *Outline) Possible(terms ...term.Term) bool {
	o.assume(terms)
	return o.solve(o.roots) != sat.Unsat
}

// Prune clears allowed[i] where conds[i] cannot be true together with all that is known.
func (o *Outline) Prune(known, conds []term.Term, allowed []bool) {
	o.assume(known)
	unseen := make([]sat.Lit, len(conds))
	for i, c := range conds {
		if allowed[i] {
			unseen[i] = o.bit(c, 0)
		}
	}
	for progress := true; progress; {
		another := sat.False
		for _, l := range unseen {
			another = o.circuit.Or(another, l)
		}
		result := sat.Unsat
		if another != sat.False {
			result = o.solve(append(o.roots, another))
		}
		progress = false
		for i, l := range unseen {
			if l == sat.False {
				continue
			} else if result == sat.Unsat {
				allowed[i] = false
			} else if result == sat.Sat && o.holds(l) {
				unseen[i], progress = sat.False, true
			}
		}
	}
}

func (o *Outline) holds(l sat.Lit) bool {
	value, assigned := o.circuit.Value(l)
	return l == sat.True || value && assigned
}
