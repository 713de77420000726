package term

import (
	"cmp"
	"slices"
)

// Linear is a 32-bit sum: Const plus each atom times its factor.
type Linear struct {
	Const int32
	Atoms []Atom
}

// Atom is a 32-bit term that is no sum, with a factor.
type Atom struct {
	Term   Term
	Factor int32
}

// maxAtoms bounds the size of a Linear. Offsets have few atoms; a checksum has many, and gains nothing from the normal
// form.
const maxAtoms = 64

// Offset is the low 32 bits of t in a normal form, in which offsets that differ by a constant share a base.
func (b *Builder) Offset(t Term) Term {
	if k, ok := b.Value(t); ok {
		return b.Const(32, k)
	}
	key := memoKey(OpSelect, 0, 0, t, 0)
	r, ok := b.memo.Get(key)
	if !ok {
		r = b.Sum(b.Linear(t))
		b.memo.Put(key, r)
		b.memo.Put(memoKey(OpSelect, 0, 0, r, 0), r)
	}
	return r
}

// Linear writes the low 32 bits of t as a linear sum.
func (b *Builder) Linear(t Term) Linear {
	var l Linear
	fuel := 8 * maxAtoms
	b.collect(&l, t, 1, &fuel)
	return l
}

// AddTo adds t times factor to l.
func (b *Builder) AddTo(l Linear, t Term, factor int32) Linear {
	l.Atoms = slices.Clone(l.Atoms)
	fuel := 8 * maxAtoms
	b.collect(&l, t, factor, &fuel)
	return l
}

// Sum is the term of a Linear. Equal sums give the same term, whatever the order of their atoms.
func (b *Builder) Sum(l Linear) Term {
	atoms := slices.SortedFunc(slices.Values(l.Atoms), func(x, y Atom) int {
		return cmp.Compare(b.Node(x.Term).hash, b.Node(y.Term).hash)
	})
	sum := b.Const(32, 0)
	for _, a := range atoms {
		if a.Factor < 0 {
			sum = b.Sub(sum, b.Binary(OpMul, a.Term, b.Const(32, uint64(-a.Factor))))
		} else {
			sum = b.Add(sum, b.Binary(OpMul, a.Term, b.Const(32, uint64(a.Factor))))
		}
	}
	return b.Plus(sum, int(l.Const))
}

// collect adds t, extended with zeroes or cut to 32 bits, to l.
func (b *Builder) collect(l *Linear, t Term, factor int32, fuel *int) {
	if factor == 0 {
		return
	}
	n := b.Node(t)
	if n.Op == OpConst {
		l.Const += int32(n.K) * factor
		return
	}
	if *fuel--; *fuel > 0 && len(l.Atoms) < maxAtoms && b.collectOperands(l, n, factor, fuel) {
		return
	}
	var atom Term
	if n.Op == OpIte {
		atom = b.Ite(n.A, b.Offset(n.B), b.Offset(n.C))
	} else {
		atom = b.Resize(t, 32)
	}
	if k, ok := b.Value(atom); ok {
		l.Const += int32(k) * factor
		return
	}
	for i := range l.Atoms {
		if l.Atoms[i].Term == atom {
			if l.Atoms[i].Factor += factor; l.Atoms[i].Factor == 0 {
				l.Atoms = slices.Delete(l.Atoms, i, i+1)
			}
			return
		}
	}
	l.Atoms = append(l.Atoms, Atom{atom, factor})
}

// collectOperands adds n to l through its operands. It returns false if n is not linear in them, and so is an atom.
func (b *Builder) collectOperands(l *Linear, n *Node, factor int32, fuel *int) bool {
	width := int(n.Width)
	_, xhi := b.Range(n.A)
	_, yhi := b.Range(n.B)
	k, constant := b.Value(n.B)
	switch {
	case n.Op == OpAdd && (width >= 32 || xhi+yhi <= Mask(width)):
		b.collect(l, n.A, factor, fuel)
		b.collect(l, n.B, factor, fuel)
	case n.Op == OpSub && width >= 32:
		b.collect(l, n.A, factor, fuel)
		b.collect(l, n.B, -factor, fuel)
	case n.Op == OpMul && constant && width >= 32:
		b.collect(l, n.A, factor*int32(k), fuel)
	case n.Op == OpConcat:
		b.collect(l, n.B, factor, fuel)
		if low := b.Width(n.B); low < 32 {
			// Bits that fall off the top do not matter, so a shifted sum can be taken whole.
			high := n.A
			if h := b.Node(high); h.Op == OpExtract && h.K == 0 && low+int(h.Width) >= 32 {
				high = h.A
			}
			b.collect(l, high, factor<<low, fuel)
		}
	case n.Op == OpExtract && n.K == 0 && (width >= 32 || xhi <= Mask(width)),
		n.Op == OpSignExt && b.Width(n.A) >= 32:
		b.collect(l, n.A, factor, fuel)
	default:
		return false
	}
	return true
}

// Choices rewrites a 32-bit offset as a choice between constants, if it has few values.
func (b *Builder) Choices(t Term) (Term, bool) {
	n := b.Node(t)
	if n.Flags&constTree != 0 {
		return t, n.leaves <= maxLeaves
	}
	if n.Op != OpAdd && n.Op != OpIte {
		return t, false
	}
	key := memoKey(OpConst, 0, 0, t, 0)
	r, ok := b.memo.Get(key)
	if !ok {
		r = b.choices(t, n)
		b.memo.Put(key, r)
	}
	if nr := b.Node(r); nr.Flags&constTree != 0 && nr.leaves <= maxLeaves {
		return r, true
	}
	return t, false
}

func (b *Builder) choices(t Term, n *Node) Term {
	first, second := n.A, n.B
	if n.Op == OpIte {
		first, second = n.B, n.C
	}
	x, ok := b.Choices(first)
	if !ok {
		return t
	}
	y, ok := b.Choices(second)
	switch {
	case !ok:
		return t
	case n.Op == OpIte:
		return b.Ite(n.A, x, y)
	}
	return b.addLeaves(x, y)
}

func (b *Builder) addLeaves(x, y Term) Term {
	if n := b.Node(x); n.Op == OpIte {
		return b.Ite(n.A, b.addLeaves(n.B, y), b.addLeaves(n.C, y))
	}
	if n := b.Node(y); n.Op == OpIte {
		return b.Ite(n.A, b.addLeaves(x, n.B), b.addLeaves(x, n.C))
	}
	return b.Add(x, y)
}

// Support is a Bloom filter of the cells without a key, such as packet bytes, that t is made from.
func (b *Builder) Support(t Term) uint64 {
	b.support = slices.Grow(b.support, max(int(t)+1-len(b.support), 0))
	for i := len(b.support); i <= int(t); i++ {
		var s uint64
		switch n := b.Node(Term(i)); n.Op {
		case OpConst, OpVar:
		case OpSelect:
			if k, ok := b.Value(n.A); len(b.rows[n.K].Key) > 0 {
				s = 0
			} else if ok {
				s = 1 << (k % 43)
			} else {
				s = 1 << (43 + n.hash%21)
			}
		default:
			s = b.support[n.A] | b.support[n.B] | b.support[n.C]
		}
		b.support = append(b.support, s)
	}
	return b.support[t]
}
