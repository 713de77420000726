package term

import "slices"

// Cone marks the terms that the roots are made of, the keys of their cells included. It is indexed by term.
func (b *Builder) Cone(roots ...Term) []bool {
	inside := make([]bool, slices.Max(roots)+1)
	for _, t := range roots {
		inside[t] = true
	}
	for t := len(inside) - 1; t > int(True); t-- {
		if !inside[t] {
			continue
		}
		n := b.Node(Term(t))
		inside[n.A], inside[n.B], inside[n.C] = true, true, true
		if n.Op == OpSelect {
			for _, part := range b.rows[n.K].Key {
				inside[part] = true
			}
		}
	}
	return inside
}

// Contains reports whether part is in the Cone of whole.
func (b *Builder) Contains(whole, part Term) bool { return part <= whole && b.Cone(whole)[part] }
