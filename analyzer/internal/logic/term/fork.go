package term

import (
	"cmp"
	"maps"
	"slices"
)

// Fork makes a scratch layer over b. It has all the terms of b, and those that it adds go when it is dropped.
// Forks of one Builder may be used concurrently, for as long as that Builder is not.
func (b *Builder) Fork() *Builder {
	return &Builder{
		base: b, pages: slices.Clip(b.pages), count: len(b.pages) * pageSize, slots: make([]slot, 256), memo: Memo[Term]{base: &b.memo},
		vars: slices.Clip(b.vars), named: maps.Clone(b.named), rows: slices.Clip(b.rows), rowID: map[uint32][]int32{},
		support: slices.Clip(b.support), sealed: b.sealed, either: b.either,
	}
}

// BytesPerTerm estimates the memory for one term: its node, its hash slot, and its entries in the arrays that other
// packages index by Term.
const BytesPerTerm = 120

// Full is what a Builder panics with when it would grow past its limit. It stays usable.
type Full struct{}

// Limit lets the Builder make about that many more terms. Zero lifts the limit.
func (b *Builder) Limit(terms int) {
	b.limit = 0
	if terms > 0 {
		b.limit = b.count + terms
	}
}

// Seal fixes the order of the terms made so far, for Compare. Call it when they are the same whatever is asked later.
func (b *Builder) Seal() { b.sealed = Term(b.count) }

// Sealed is the first term that was made after Seal.
func (b *Builder) Sealed() Term { return b.sealed }

// Compare orders terms, operands first, in a way that does not depend on which questions were asked before. Sealed
// terms go by number. The number of a later term depends on those questions, so it goes by height and hash.
func (b *Builder) Compare(x, y Term) int {
	if min(x, y) < b.sealed {
		return cmp.Compare(x, y)
	}
	nx, ny := b.Node(x), b.Node(y)
	return cmp.Or(cmp.Compare(nx.height, ny.height), cmp.Compare(nx.hash, ny.hash), cmp.Compare(x, y))
}

// heightOf is one more than the height of the highest operand, saturating.
func (b *Builder) heightOf(n *Node) uint16 {
	height := max(b.Node(n.A).height, b.Node(n.B).height, b.Node(n.C).height)
	if n.Op == OpSelect {
		for _, part := range b.rows[n.K].Key {
			height = max(height, b.Node(part).height)
		}
	}
	return max(height, height+1)
}
