package guard

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// fact bounds a term on a Path; a truth value is bounded by 0, 0 or by 1, 1.
type fact struct {
	lo, hi      uint64
	path, depth int32 // the Path's id and Depth
	before      int32 // the same term's previous fact
}

// Limits on the work for one question. The solver finds what they miss.
const (
	maxSteps = 48
	maxFacts = 48
)

// record adds the fact that x is in lo..hi on p.
func (t *Tree) record(p *Path, x term.Term, lo, hi uint64) {
	if int(x) >= len(t.last) {
		t.last = append(t.last, make([]int32, 2*t.b.Len()-len(t.last))...)
	}
	t.facts = append(t.facts, fact{lo, hi, p.id, p.Depth, t.last[x]})
	t.last[x] = int32(len(t.facts))
}

// focusOn makes t.ancestors those of p, so that lookup can tell in constant time whether a fact applies. It rewrites
// only the part that differs, which is short because successive questions are about nearby Paths.
func (t *Tree) focusOn(p *Path) {
	valid := len(t.ancestors)
	t.focus, t.ancestors = p, slices.Grow(t.ancestors, max(int(p.Depth)+1-valid, 0))[:p.Depth+1]
	for ; int(p.Depth) >= valid || t.ancestors[p.Depth] != p.id; p = p.Parent {
		t.ancestors[p.Depth] = p.id
	}
}

// lookup returns the latest bounds on x that hold on p.
func (t *Tree) lookup(p *Path, x term.Term) (lo, hi uint64, ok bool) {
	if int(x) >= len(t.last) {
		return 0, 0, false
	}
	for i, n := t.last[x], 0; i != 0 && n < maxFacts; n++ {
		if p != t.focus {
			t.focusOn(p)
		}
		f := &t.facts[i-1]
		if f.depth <= p.Depth && t.ancestors[f.depth] == f.path {
			return f.lo, f.hi, true
		} else if p.Depth == 0 || f.path < t.ancestors[1] {
			break // the rest are of earlier passes, as in a chain whose members make the same tests
		}
		i = f.before
	}
	return 0, 0, false
}

type literal struct {
	t     term.Term
	value bool
}

// learn notes what a new Path's condition implies.
func (t *Tree) learn(p *Path) {
	var buffer [8]literal
	work, steps := append(buffer[:0], literal{p.Cond, true}), 0
	var undecided []literal
	for ; steps < 4*maxSteps; steps++ {
		if len(work) == 0 {
			// Disjunctions come last, when the most is known of their operands.
			if len(undecided) == 0 {
				return
			}
			work = t.propagateUnit(p, undecided[0], work)
			undecided = undecided[1:]
			continue
		}
		l := work[len(work)-1]
		work = work[:len(work)-1]
		n := *t.b.Node(l.t)
		if n.Op == term.OpNot {
			work = append(work, literal{n.A, !l.value})
			continue
		}
		v := uint64(term.Bool(l.value))
		t.record(p, l.t, v, v)
		switch {
		case n.Op == term.OpAnd && l.value, n.Op == term.OpOr && !l.value:
			work = append(work, literal{n.A, l.value}, literal{n.B, l.value})
		case n.Op == term.OpAnd, n.Op == term.OpOr, n.Op == term.OpIte:
			undecided = append(undecided, l)
		case n.Op == term.OpEq, n.Op == term.OpUlt, n.Op == term.OpSlt:
			t.bound(p, &n, l.value)
		}
	}
}

// propagateUnit adds to work the one operand that can still give l its value, if the others are ruled out on p.
func (t *Tree) propagateUnit(p *Path, l literal, work []literal) []literal {
	n := *t.b.Node(l.t)
	other := term.Bool(!l.value)
	switch first := t.Decide(p, n.A); {
	case n.Op != term.OpIte && first == other, n.Op == term.OpIte && first == term.True:
		return append(work, literal{n.B, l.value})
	case n.Op == term.OpIte && first == term.False:
		return append(work, literal{n.C, l.value})
	case n.Op != term.OpIte && t.Decide(p, n.B) == other:
		return append(work, literal{n.A, l.value})
	}
	return work
}

// bound narrows the range of a comparison's operands.
func (t *Tree) bound(p *Path, n *term.Node, holds bool) {
	xlo, xhi := t.Range(p, n.A)
	ylo, yhi := t.Range(p, n.B)
	lo, hi := xlo, xhi
	top := term.Mask(t.b.Width(n.A)) >> 1
	switch {
	case n.Op == term.OpSlt && (yhi > top || holds && xhi > top):
		return
	case n.Op == term.OpEq && holds:
		lo, hi = max(lo, ylo), min(hi, yhi)
	case n.Op == term.OpEq && ylo == yhi && ylo == lo:
		lo++
	case n.Op == term.OpEq && ylo == yhi && ylo == hi:
		hi--
	case n.Op == term.OpEq:
	case holds:
		hi = min(hi, yhi-1)
	case n.Op == term.OpSlt:
		lo, hi = max(lo, ylo), min(hi, top)
	default:
		lo = max(lo, ylo)
	}
	if lo <= hi && (lo != xlo || hi != xhi) {
		t.record(p, n.A, lo, hi)
	}
}

// Range bounds x, unsigned, on p.
func (t *Tree) Range(p *Path, x term.Term) (lo, hi uint64) { return t.rangeOf(p, x, 3) }

func (t *Tree) rangeOf(p *Path, x term.Term, depth int) (lo, hi uint64) {
	lo, hi = t.b.Range(x)
	if lo == hi {
		return lo, hi
	}
	if l, h, ok := t.lookup(p, x); ok {
		lo, hi = l, h
	}
	if depth == 0 {
		return lo, hi
	}
	n := t.b.Node(x)
	mask := term.Mask(int(n.Width))
	l, h := lo, hi
	switch n.Op {
	case term.OpConcat:
		alo, ahi := t.rangeOf(p, n.A, depth-1)
		blo, bhi := t.rangeOf(p, n.B, depth-1)
		l, h = alo<<t.b.Width(n.B)|blo, ahi<<t.b.Width(n.B)|bhi
	case term.OpAdd:
		alo, ahi := t.rangeOf(p, n.A, depth-1)
		if blo, bhi := t.rangeOf(p, n.B, depth-1); ahi <= mask-bhi {
			l, h = alo+blo, ahi+bhi
		}
	case term.OpExtract:
		if alo, ahi := t.rangeOf(p, n.A, depth-1); ahi>>n.K <= mask {
			l, h = alo>>n.K, ahi>>n.K
		}
	default:
	}
	if l, h = max(lo, l), min(hi, h); l <= h {
		return l, h
	}
	return lo, hi
}

// Decide returns True or False if that is plainly c's value on every run of p, and c otherwise.
func (t *Tree) Decide(p *Path, c term.Term) term.Term {
	t.fuel = maxSteps
	return t.decide(p, c)
}

func (t *Tree) decide(p *Path, c term.Term) term.Term {
	if c <= term.True {
		return c
	}
	n := t.b.Node(c)
	if n.Op == term.OpNot {
		if v := t.decide(p, n.A); v <= term.True {
			return v ^ 1
		}
		return c
	}
	if v, _, ok := t.lookup(p, c); ok {
		return term.Term(v)
	}
	if t.fuel--; t.fuel < 0 {
		return c
	}
	v := c
	switch n.Op {
	case term.OpAnd, term.OpOr:
		wins := term.Bool(n.Op == term.OpOr)
		if x := t.decide(p, n.A); x == wins {
			v = wins
		} else if y := t.decide(p, n.B); y == wins || x == y {
			v = y
		}
	case term.OpIte:
		if x := t.decide(p, n.A); x == term.True {
			v = t.decide(p, n.B)
		} else if x == term.False {
			v = t.decide(p, n.C)
		}
	case term.OpEq, term.OpUlt, term.OpSlt:
		v = t.compare(p, c, n)
	default:
	}
	if v <= term.True {
		return v
	}
	return c
}

func (t *Tree) compare(p *Path, c term.Term, n *term.Node) term.Term {
	xlo, xhi := t.Range(p, n.A)
	ylo, yhi := t.Range(p, n.B)
	switch {
	case n.Op == term.OpEq && (xhi < ylo || yhi < xlo):
		return term.False
	case n.Op == term.OpEq && xlo == xhi && ylo == yhi:
		return term.True
	case n.Op == term.OpEq, n.Op == term.OpSlt && max(xhi, yhi) > term.Mask(t.b.Width(n.A))>>1:
	case xhi < ylo:
		return term.True
	case xlo >= yhi:
		return term.False
	}
	return c
}

// Refine drops from x the choices that p plainly rules out.
func (t *Tree) Refine(p *Path, x term.Term) term.Term {
	fuel := maxSteps / 2
	return t.refine(p, x, &fuel)
}

func (t *Tree) refine(p *Path, x term.Term, fuel *int) term.Term {
	if op := t.b.Node(x).Op; *fuel <= 0 || op != term.OpIte && op != term.OpPtr && op != term.OpAdd && op != term.OpConcat {
		return x
	}
	n := *t.b.Node(x)
	if n.Op == term.OpIte {
		switch t.Decide(p, n.A) {
		case term.True:
			return t.refine(p, n.B, fuel)
		case term.False:
			return t.refine(p, n.C, fuel)
		}
		*fuel -= 3
		if y, z := t.refine(p, n.B, fuel), t.refine(p, n.C, fuel); y != n.B || z != n.C {
			return t.b.Ite(n.A, y, z)
		}
		return x
	}
	*fuel--
	switch y, z := t.refine(p, n.A, fuel), t.refine(p, n.B, fuel); {
	case y == n.A && z == n.B:
		return x
	case n.Op == term.OpPtr:
		return t.b.Ptr(int(n.K), z, y)
	case n.Op == term.OpAdd:
		return t.b.Add(y, z)
	default:
		return t.b.Concat(y, z)
	}
}

// Span bounds a 32-bit offset on p, as a sum that does not wrap.
func (t *Tree) Span(p *Path, offset term.Term) (lo, hi int64) {
	if k, ok := t.b.Value(offset); ok {
		return int64(int32(k)), int64(int32(k))
	}
	l := t.b.Linear(offset)
	lo, hi = int64(l.Const), int64(l.Const)
	for _, a := range l.Atoms {
		least, most := t.b.SignedRange(a.Term)
		if ulo, uhi := t.Range(p, a.Term); uhi < 1<<31 {
			least, most = int64(ulo), int64(uhi)
		}
		least, most = least*int64(a.Factor), most*int64(a.Factor)
		if lo, hi = lo+min(least, most), hi+max(least, most); lo < -1<<31 || hi >= 1<<31 {
			return t.b.SignedRange(offset)
		}
	}
	return lo, hi
}
