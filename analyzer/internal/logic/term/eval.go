package term

import "cmp"

// Leaves gives values to the terms that no operator computes.
type Leaves interface {
	// Leaf is the value of a variable or a cell. It may evaluate the cell's key and offset with e.
	Leaf(e *Evaluator, t Term) uint64
}

// Evaluator computes terms on one run, and remembers the results.
type Evaluator struct {
	b      *Builder
	leaves Leaves
	known  Sparse[evaluated]
	stamp  uint32
	doubt  map[Term]Term
	truths *Truths
	loaded [1]byte // the result of the latest load from an image
}

// evaluated is a term's value on the run that has that stamp.
type evaluated struct {
	value uint64
	stamp uint32
}

// Truths remembers the truth values of one run while an Evaluator is busy with others.
type Truths struct{ pairs Sparse[uint8] } // two bits a term: whether it is known, and its value

// NewEvaluator makes an Evaluator for the run that leaves describes.
func (b *Builder) NewEvaluator(leaves Leaves) *Evaluator {
	return &Evaluator{b: b, leaves: leaves, stamp: 1}
}

// Reset starts on another run.
func (e *Evaluator) Reset(leaves Leaves) { e.Resume(leaves, nil) }

// Renew is Reset that also gives up the room for the terms that have been evaluated, to be used for others.
func (e *Evaluator) Renew(leaves Leaves) {
	e.known.Clear()
	e.Reset(leaves)
}

// Resume starts on another run, and keeps its truth values in truths.
func (e *Evaluator) Resume(leaves Leaves, truths *Truths) {
	e.leaves, e.doubt, e.truths = leaves, nil, truths
	e.stamp++
}

// Holds evaluates a truth value.
func (e *Evaluator) Holds(t Term) bool {
	if e.truths == nil {
		return e.Eval(t) != 0
	}
	return e.truth(t) != 0
}

// truth is Eval for a truth value, if the run keeps those. Most are known, and then even the node need not be loaded.
func (e *Evaluator) truth(t Term) uint64 {
	pairs, shift := e.truths.pairs.At(t/4), t%4*2
	if known := *pairs >> shift; known&2 != 0 {
		return uint64(known & 1)
	}
	var v uint64
	switch n := e.b.Node(t); {
	case n.Width > 1:
		return uint64(Bool(e.Eval(t) != 0))
	case n.Op == OpConst:
		v = n.K
	case n.Op == OpNot:
		v = e.truth(n.A) ^ 1
	case n.Op == OpAnd || n.Op == OpOr:
		// The older operand is the one that says whether a run gets there at all, or has the range that a sum is of.
		x, y := n.A, n.B
		if y < x && (y < e.b.sealed || n.Flags&Bulk != 0) {
			x, y = y, x
		}
		if v = e.truth(x); !decides(n.Op, v) {
			v = e.truth(y)
		}
	default:
		v = e.compute(t, n)
	}
	*pairs |= uint8(2|v) << shift
	return v
}

// Eval computes t. It evaluates no operand that cannot matter.
func (e *Evaluator) Eval(t Term) uint64 {
	n := e.b.Node(t)
	if n.Op == OpConst {
		return n.K
	}
	if n.Width > 1 || e.truths == nil {
		return e.compute(t, n)
	}
	return e.truth(t)
}

func (e *Evaluator) compute(t Term, n *Node) uint64 {
	known := e.known.At(t)
	if known.stamp == e.stamp {
		return known.value
	}
	var v uint64
	switch n.Op {
	case OpVar, OpSelect:
		v = e.leaves.Leaf(e, t)
	case OpExtract:
		v = e.Eval(n.A) >> n.K
	case OpConcat:
		v = e.Eval(n.A)<<e.b.Node(n.B).Width | e.Eval(n.B)
	case OpSignExt:
		v = uint64(Signed(e.Eval(n.A), e.b.Width(n.A)))
	case OpNot:
		v = ^e.Eval(n.A)
	case OpIte:
		if e.Holds(n.A) {
			v = e.Eval(n.B)
		} else {
			v = e.Eval(n.C)
		}
	case OpImage, OpStore, OpPatch, OpMove, OpLoad, OpWordSum, OpBlank, OpResidue, OpRecall:
		v = e.bulk(n)
	default:
		x, y := n.A, n.B
		if n.Flags&Bulk != 0 && (n.Op == OpAnd || n.Op == OpOr) && y < x {
			x, y = y, x // the test that a range lies in the packet is older than its sum
		}
		v = e.Eval(x)
		if n.Width != 1 || !decides(n.Op, v) {
			v = Apply(n.Op, e.b.Width(x), v, e.Eval(y))
		}
	}
	v &= Mask(int(n.Width))
	*known = evaluated{v, e.stamp}
	return v
}

// Assume overrides the value of t, unless it is a constant, until the next Reset or Resume. Call it before evaluating
// any term that contains t.
func (e *Evaluator) Assume(t Term, v uint64) {
	if e.b.Node(t).Op != OpConst {
		e.Eval(t)
		e.known.At(t).value = v
	}
}

// decides reports whether one truth value v fixes the result of op.
func decides(op Op, v uint64) bool { return op == OpAnd && v == 0 || op == OpOr && v == 1 }

// Doubt returns a forgotten variable or cell on which t's value rests, or False if there is none.
func (e *Evaluator) Doubt(t Term) Term {
	n := e.b.Node(t)
	if n.Flags&Forgotten == 0 {
		return False
	}
	if d, ok := e.doubt[t]; ok {
		return d
	}
	d := e.findDoubt(t, n)
	if e.doubt == nil {
		e.doubt = map[Term]Term{}
	}
	e.doubt[t] = d
	return d
}

func (e *Evaluator) findDoubt(t Term, n *Node) Term {
	switch n.Op {
	case OpVar:
		return t
	case OpSelect:
		for _, part := range append([]Term{n.A}, e.b.rows[n.K].Key...) {
			if d := e.Doubt(part); d != False {
				return d
			}
		}
		if e.b.rows[n.K].Array < 0 {
			return t
		}
		return False
	case OpRecall:
		return e.Doubt(e.b.Unfold(n))
	case OpIte:
		taken, other := n.B, n.C
		if !e.Holds(n.A) {
			taken, other = other, taken
		}
		if d := e.Doubt(taken); d != False {
			return d
		}
		if d := e.Doubt(n.A); d != False && (n.Flags&Bulk != 0 || e.Eval(other) != e.Eval(taken) || e.Doubt(other) != False) {
			return d
		}
		return False
	default:
	}
	x, y := e.Doubt(n.A), e.Doubt(n.B)
	if n.Width == 1 && (x == False && decides(n.Op, e.Eval(n.A)) || y == False && decides(n.Op, e.Eval(n.B))) {
		return False
	}
	return cmp.Or(x, y, e.Doubt(n.C))
}
