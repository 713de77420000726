package guard

import "yaksha/analyzer/internal/logic/term"

// Path is a set of runs: those of Parent on which Cond is true.
type Path struct {
	Parent *Path
	Cond   term.Term
	All    term.Term // the conditions from the root down to here
	Depth  int32
	id     int32
	skip   *Path // a further ancestor, for logarithmic climbs
}

// Tree makes Paths and remembers what each implies.
type Tree struct {
	Root *Path

	b         *term.Builder
	facts     []fact
	last      []int32 // by term: its latest fact, from 1
	focus     *Path
	ancestors []int32 // by depth: the ids of focus and its ancestors
	count     int32
	fuel      int
}

// NewTree makes a Tree whose root has every run.
func NewTree(b *term.Builder) *Tree {
	root := &Path{Cond: term.True, All: term.True}
	root.skip = root
	return &Tree{Root: root, b: b, focus: root, ancestors: []int32{root.id}}
}

// Child is the runs of p on which cond is true.
func (t *Tree) Child(p *Path, cond term.Term) *Path {
	if cond == term.True {
		return p
	}
	t.count++
	c := &Path{Parent: p, Cond: cond, All: t.b.And(p.All, cond), Depth: p.Depth + 1, id: t.count, skip: p}
	if p.Depth-p.skip.Depth == p.skip.Depth-p.skip.skip.Depth {
		c.skip = p.skip.skip
	}
	t.learn(c)
	return c
}

// Up returns p's ancestor at a depth.
func (p *Path) Up(depth int32) *Path {
	for p.Depth > depth {
		if p.skip.Depth >= depth {
			p = p.skip
		} else {
			p = p.Parent
		}
	}
	return p
}

// Within reports whether p is outer or lies below it.
func (p *Path) Within(outer *Path) bool { return p.id >= outer.id && p.Up(outer.Depth) == outer }

// Common returns the deepest Path that p and q are both within.
func Common(p, q *Path) *Path {
	p, q = diverge(p, q)
	if p == q {
		return p
	}
	return p.Parent
}

// diverge returns the ancestors of p and q that are siblings. If one is within the other, it returns the outer one
// twice.
func diverge(p, q *Path) (*Path, *Path) {
	p, q = p.Up(q.Depth), q.Up(p.Depth)
	for p.Parent != q.Parent {
		if p.skip != q.skip {
			p, q = p.skip, q.skip
		} else {
			p, q = p.Parent, q.Parent
		}
	}
	return p, q
}

// Compare orders Paths as a walk of the tree meets them.
func Compare(p, q *Path) int {
	if x, y := diverge(p, q); x != y {
		return int(x.id - y.id)
	}
	return int(p.Depth - q.Depth)
}

// Join is the union of two Paths that share no run, with a condition that is true on p's runs and false on q's.
func (t *Tree) Join(p, q *Path) (union *Path, isP term.Term) {
	common := Common(p, q)
	onP, onQ := t.condBetween(p, common), t.condBetween(q, common)
	switch x, y := diverge(p, q); {
	case x != y && x.Cond == t.b.Not(y.Cond):
		isP = x.Cond
	case p != common && (q == common || p.Depth <= q.Depth):
		isP = onP
	default:
		isP = t.b.Not(onQ)
	}
	return t.Child(common, t.b.Or(onP, onQ)), isP
}

// condBetween is the conjunction of the conditions on the way from top, which is left out, down to p.
func (t *Tree) condBetween(p, top *Path) term.Term {
	if p == top {
		return term.True
	}
	return t.b.And(t.condBetween(p.Parent, top), p.Cond)
}

// Apart reports whether p and q lie on the two sides of one branch, and so share no run.
func Apart(b *term.Builder, p, q *Path) bool {
	x, y := diverge(p, q)
	return x != y && x.Cond == b.Not(y.Cond)
}
