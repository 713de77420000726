package facts

import (
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
)

// comparison is some loaded bits that a branch compares with constants, in whatever form the compiler chose.
type comparison struct {
	bits []comparedBit
	// ranges are the values of the bits that it tells from all others. Without any, it asks whether each bit is as set.
	ranges []interval
}

// comparedBit is a loaded bit, its position in what is compared, and the bit of the constant there.
type comparedBit struct {
	origin.Bit
	position int
	set      bool
}

type interval struct{ lo, hi uint64 }

// comparisons visits the comparisons in the provenance of a condition.
func (ix *Index) comparisons(from term.Term, seen map[term.Term]bool, visit func(comparison)) {
	n := *ix.B.Node(from)
	if n.Flags&term.Origin == 0 || seen[from] {
		return
	}
	seen[from] = true
	if bits, ok := ix.equalities(nil, from); ok {
		visit(comparison{bits: bits})
	} else if c, ok := ix.bounds(n); ok {
		visit(c)
	} else if c, ok := ix.bitTable(from); ok {
		visit(c)
	} else if n.Op == term.OpNot || n.Op == term.OpAnd || n.Op == term.OpOr || n.Op == term.OpIte || n.Op == term.OpXor {
		for _, operand := range [...]term.Term{n.A, n.B, n.C} {
			ix.comparisons(operand, seen, visit)
		}
	}
}

// equalities takes apart a conjunction, since a comparison of several bytes is built as one.
func (ix *Index) equalities(bits []comparedBit, from term.Term) ([]comparedBit, bool) {
	const maxBits = 256
	switch n := *ix.B.Node(from); {
	case len(bits) > maxBits:
		return nil, false
	case n.Op == term.OpEq:
		k, constant := ix.B.Value(n.B)
		bits, loaded := ix.loadedBits(bits, n.A, k)
		return bits, constant && loaded
	case n.Op == term.OpNot:
		return ix.loadedBits(bits, n.A, 0)
	case n.Op == term.OpAnd && ix.B.Node(n.A).Op != term.OpAnd:
		n.A, n.B = n.B, n.A
		fallthrough
	case n.Op == term.OpAnd:
		if bits, ok := ix.equalities(bits, n.B); ok {
			return ix.equalities(bits, n.A)
		}
		return nil, false
	}
	return ix.loadedBits(bits, from, 1)
}

// loadedBits appends the bits of x that vary, each with its bit of k. All must be plain copies of loaded bits.
func (ix *Index) loadedBits(bits []comparedBit, x term.Term, k uint64) ([]comparedBit, bool) {
	n := ix.B.Node(x)
	for i := range int(n.Width) {
		if (n.Zeros|n.Ones)>>i&1 != 0 {
			continue
		}
		loaded, ok := ix.Tracer.Loaded(x, i)
		if !ok {
			return nil, false
		}
		bits = append(bits, comparedBit{loaded, i, k>>i&1 != 0})
	}
	return bits, true
}

// offsetBits reads t as loaded bits plus a constant, modulo mask + 1.
func (ix *Index) offsetBits(t term.Term) (bits []comparedBit, offset, mask uint64, ok bool) {
	t = ix.B.Narrow(t)
	mask = term.Mask(ix.B.Width(t))
	if n := ix.B.Node(t); n.Op == term.OpExtract && n.K == 0 && ix.B.Node(n.A).Op == term.OpAdd {
		t = n.A
	}
	t, offset = ix.B.Split(t)
	bits, ok = ix.loadedBits(nil, t, 0)
	return bits, offset & mask, mask, ok && len(bits) > 0 && ix.B.Node(t).Ones == 0 && mask>>bits[len(bits)-1].position != 0
}

// bounds reads x < k, and x - lo < k, which is how a range is compiled.
func (ix *Index) bounds(n term.Node) (comparison, bool) {
	k, constant := ix.B.Value(n.B)
	if n.Op != term.OpUlt && n.Op != term.OpSlt || !constant {
		return comparison{}, false
	}
	bits, offset, mask, ok := ix.offsetBits(n.A)
	inside := interval{-offset & mask, (k - 1 - offset) & mask}
	if inside.lo > inside.hi {
		inside = interval{inside.hi + 1, inside.lo - 1}
	}
	return comparison{bits, []interval{inside}}, ok
}

// bitTable reads a switch that was compiled to a constant with a bit for each case, shifted by the value.
func (ix *Index) bitTable(from term.Term) (comparison, bool) {
	const depth = 6
	shift := ix.shiftIn(from, depth)
	if shift == nil {
		return comparison{}, false
	}
	bits, offset, mask, ok := ix.offsetBits(shift.B)
	if !ok {
		return comparison{}, false
	}
	var sides [2][]interval
	e := ix.B.NewEvaluator(nil)
	for amount := range uint64(shift.Width) {
		value := (amount - offset) & mask
		e.Reset(loadedAs{ix, bits, value})
		side := e.Eval(from)
		sides[side] = append(sides[side], interval{value, value})
	}
	if len(sides[1]) < len(sides[0]) {
		sides[0] = sides[1]
	}
	return comparison{bits, sides[0]}, len(sides[0]) > 0
}

// shiftIn finds a shift of a constant by loaded bits that is all that t depends on.
func (ix *Index) shiftIn(t term.Term, depth int) *term.Node {
	switch n := ix.B.Node(t); {
	case depth == 0 || n.Flags&term.Origin == 0 || n.Op == term.OpVar || n.Op == term.OpIte:
		return nil
	case (n.Op == term.OpShl || n.Op == term.OpShr) && ix.B.Node(n.A).Op == term.OpConst:
		shift := *n
		return &shift
	case ix.B.Node(n.A).Op == term.OpConst:
		return ix.shiftIn(n.B, depth-1)
	case ix.B.Node(n.B).Op == term.OpConst:
		return ix.shiftIn(n.A, depth-1)
	default:
		x, y := ix.shiftIn(n.A, depth-1), ix.shiftIn(n.B, depth-1)
		if x == nil || y == nil || *x != *y {
			return nil
		}
		return x
	}
}

// loadedAs gives the markers of loads the values that make some bits a number.
type loadedAs struct {
	ix     *Index
	bits   []comparedBit
	number uint64
}

func (l loadedAs) Leaf(_ *term.Evaluator, t term.Term) (value uint64) {
	var load *exec.Event
	if l.ix.B.Node(t).Op == term.OpVar {
		load = l.ix.Machine.Variables[l.ix.B.Var(t).Tag].Load
	}
	for _, bit := range l.bits {
		if bit.Load == load {
			value |= l.number >> bit.position & 1 << bit.Bit.Bit
		}
	}
	return value
}
