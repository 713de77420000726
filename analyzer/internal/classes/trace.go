package classes

import (
	"math/bits"
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// trace finds the inputs on which the value of a term rests in one run: a dynamic backward slice, to the bit.
// Of a choice it follows the side that the run takes, and of a false conjunction one false operand.
type trace struct {
	s   *search
	run *solve.Run
	e   *term.Evaluator
	// dataOnly leaves out what merely selects a value: the conditions of choices, and offsets.
	dataOnly bool

	demanded    map[term.Term]uint64
	bytes       map[int]uint8 // of the arriving packet, the bits that count
	leaves      []term.Term   // every variable and cell, those of the packet too
	comparisons []term.Term   // of two values that both vary
}

func (s *search) newTrace(run *solve.Run, dataOnly bool, roots ...term.Term) *trace {
	t := &trace{s: s, run: run, e: s.B.NewEvaluator(run), dataOnly: dataOnly, demanded: map[term.Term]uint64{}, bytes: map[int]uint8{}}
	for _, root := range roots {
		t.demand(root, everyBit)
	}
	return t
}

const everyBit = ^uint64(0)

func (t *trace) demand(x term.Term, mask uint64) {
	b := t.s.B
	n := *b.Node(x)
	before := t.demanded[x]
	if mask &= term.Mask(int(n.Width)) &^ (n.Zeros | n.Ones | before); mask == 0 || n.Op == term.OpConst {
		return
	}
	t.demanded[x] |= mask
	switch n.Op {
	case term.OpVar, term.OpSelect:
		t.leaf(x, mask, before == 0)
	case term.OpExtract:
		t.demand(n.A, mask<<n.K)
	case term.OpConcat:
		t.demand(n.A, mask>>b.Width(n.B))
		t.demand(n.B, mask)
	case term.OpIte:
		t.choice(n.A)
		if t.e.Holds(n.A) {
			t.demand(n.B, mask)
		} else {
			t.demand(n.C, mask)
		}
	case term.OpAnd, term.OpOr:
		t.junction(n, mask)
	case term.OpNot, term.OpXor:
		t.demand(n.A, mask)
		t.demand(n.B, mask)
	case term.OpAdd, term.OpSub, term.OpMul:
		t.demand(n.A, term.Mask(bits.Len64(mask)))
		t.demand(n.B, term.Mask(bits.Len64(mask)))
	case term.OpPtr:
		t.demand(n.A, everyBit)
	default:
		if (n.Op == term.OpEq || n.Op == term.OpUlt || n.Op == term.OpSlt) && b.Node(n.A).Op != term.OpConst && b.Node(n.B).Op != term.OpConst {
			t.comparisons = append(t.comparisons, x)
		}
		for _, operand := range [...]term.Term{n.A, n.B, n.C} {
			t.demand(operand, everyBit)
		}
	}
}

func (t *trace) choice(x term.Term) {
	if !t.dataOnly {
		t.demand(x, everyBit)
	}
}

// junction follows the older of two operands that each settle a truth value, since the program tested that one first.
func (t *trace) junction(n term.Node, mask uint64) {
	operands := []term.Term{min(n.A, n.B), max(n.A, n.B)}
	if n.Width == 1 {
		if i := slices.IndexFunc(operands, func(x term.Term) bool { return t.e.Holds(x) == (n.Op == term.OpOr) }); i >= 0 {
			operands = operands[i : i+1]
		}
	}
	for _, x := range operands {
		t.demand(x, mask)
	}
}

func (t *trace) leaf(x term.Term, mask uint64, first bool) {
	if first {
		t.leaves = append(t.leaves, x)
	}
	n := *t.s.B.Node(x)
	if n.Op == term.OpVar {
		return
	}
	t.choice(n.A)
	// Where a map may hold anything, the key says nothing about what is found.
	if t.s.isGiven(x) {
		for _, part := range t.s.B.Row(int32(n.K)).Key {
			t.choice(part)
		}
	}
	if at, ok := t.packetOffset(x); ok {
		t.bytes[at] |= uint8(mask)
	}
}

// packetOffset says which byte of the arriving packet a leaf is, if it is one.
func (t *trace) packetOffset(x term.Term) (int, bool) {
	if t.s.B.Node(x).Op != term.OpSelect {
		return 0, false
	}
	cell := t.run.CellOf(t.e, x)
	return int(int32(cell.Offset)), cell.Array == t.s.Input.PacketArray && int32(cell.Offset) >= 0
}

// arrayOf describes the memory that a leaf is a cell of, if it is one that the analyzer has not forgotten.
func (s *search) arrayOf(x term.Term) (exec.Array, bool) {
	if n := s.B.Node(x); n.Op == term.OpSelect && s.B.Row(int32(n.K)).Array >= 0 {
		return s.Passes.Arrays[s.B.Row(int32(n.K)).Array], true
	}
	return exec.Array{}, false
}

// fieldBits is the demanded bits of the field at a bit offset of the packet, as a mask of its low 64 bits, and whether
// any of its bits are demanded.
func (t *trace) fieldBits(offset, width int) (mask uint64, touched bool) {
	for bit := offset; bit < offset+width; bit++ {
		demanded := t.bytes[bit/8] >> (7 - bit%8) & 1
		mask, touched = mask<<1|uint64(demanded), touched || demanded != 0
	}
	return mask, touched
}
