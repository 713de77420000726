package solve

import (
	"math/bits"

	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

const (
	unbuilt = ^sat.Lit(0)
	// A term below this much arithmetic, such as a hash, is left free until a model gets it wrong.
	cutDepth = 8
)

// input is a bit of a variable, a cell or a cut term.
type input struct {
	term term.Term
	bit  uint8
}

// carry is how far a sum has been built.
type carry struct {
	next int
	lit  sat.Lit
}

// blaster turns terms into a circuit, a bit at a time and only on demand.
type blaster struct {
	b           *term.Builder
	circuit     *sat.Solver
	ordinary    Ordinary
	theory      Theory
	words       *wordLevel         // nil unless ByWords was called
	first       term.Sparse[int32] // where its bits start in lits, from 1
	lits        []sat.Lit
	inputs      term.Sparse[input]    // by signal
	deferred    map[sat.Lit]term.Term // comparisons, which are built only on the paths that a search takes
	usual       *term.Evaluator       // of the ordinary run
	recalled    map[sat.Lit]input     // bits of Recalls, which are deferred too
	unfolded    map[term.Term]term.Term
	carries     map[term.Term]carry
	definitions map[term.Term]sat.Lit // of cut terms
	maxSignals  int                   // zero for no limit
	definedCuts int
}

func newBlaster(b *term.Builder, ordinary Ordinary) *blaster {
	c := &blaster{
		b: b, circuit: sat.New(), ordinary: ordinary,
		deferred: map[sat.Lit]term.Term{}, carries: map[term.Term]carry{},
		recalled: map[sat.Lit]input{}, unfolded: map[term.Term]term.Term{}, definitions: map[term.Term]sat.Lit{},
	}
	c.usual = b.NewEvaluator(c.Ordinary())
	c.circuit.Build = c.unfold
	return c
}

// Ordinary is the run on which everything has its ordinary value.
func (c *blaster) Ordinary() *Run {
	return &Run{Vars: map[term.Term]uint64{}, Cells: map[Cell]Bits{}, b: c.b, ordinary: c.ordinary, theory: c.theory}
}

func (c *blaster) slot(t term.Term) int {
	first := c.first.At(t)
	if *first == 0 {
		if c.maxSignals > 0 && len(c.lits) > c.maxSignals {
			panic(term.Full{})
		}
		*first = int32(len(c.lits)) + 1
		for range c.b.Width(t) {
			c.lits = append(c.lits, unbuilt)
		}
	}
	return int(*first - 1)
}

func (c *blaster) bit(t term.Term, i int) sat.Lit {
	n := c.b.Node(t)
	if (n.Zeros|n.Ones)>>i&1 != 0 {
		return sat.Lit(n.Ones >> i & 1)
	}
	switch n.Op {
	case term.OpNot:
		return c.bit(n.A, i).Not()
	case term.OpExtract:
		return c.bit(n.A, i+int(n.K))
	case term.OpSignExt:
		return c.bit(n.A, min(i, c.b.Width(n.A)-1))
	case term.OpConcat:
		if low := c.b.Width(n.B); i >= low {
			return c.bit(n.A, i-low)
		}
		return c.bit(n.B, i)
	default:
	}
	at := c.slot(t) + i
	if c.lits[at] == unbuilt {
		l := c.build(t, n, i)
		c.lits[at] = l
	}
	return c.lits[at]
}

func (c *blaster) word(t term.Term) []sat.Lit {
	w := make([]sat.Lit, c.b.Width(t))
	for i := range w {
		w[i] = c.bit(t, i)
	}
	return w
}

// isCut reports whether the circuit starts with free inputs in place of n.
func isCut(n *term.Node) bool {
	return n.Op >= term.OpAdd && n.Op <= term.OpSar && n.Depth >= cutDepth && n.Hi-n.Lo > 1<<12 || n.Op == term.OpDiv || n.Op == term.OpRem
}

func (c *blaster) build(t term.Term, n *term.Node, i int) sat.Lit {
	g := c.circuit
	switch {
	case n.Op == term.OpVar:
		return c.variable(t, i)
	case n.Op == term.OpSelect:
		return c.cell(t, n, i)
	case n.Op == term.OpRecall:
		return c.recall(t, i)
	case isCut(n):
		return c.input(t, i, 0)
	}
	switch n.Op {
	case term.OpAnd:
		return g.And(c.bit(n.A, i), c.bit(n.B, i))
	case term.OpOr:
		return g.Or(c.bit(n.A, i), c.bit(n.B, i))
	case term.OpXor:
		return g.Xor(c.bit(n.A, i), c.bit(n.B, i))
	case term.OpIte:
		return g.Mux(c.bit(n.A, 0), c.bit(n.B, i), c.bit(n.C, i))
	case term.OpEq, term.OpUlt, term.OpSlt:
		if c.b.Node(n.A).Op == term.OpSelect && c.b.Node(n.B).Op == term.OpConst {
			return c.compare(n)
		}
		l := g.Defer(c.usual.Holds(t))
		c.deferred[l] = t
		return l
	case term.OpAdd, term.OpSub, term.OpPtr:
		return c.sum(t, n, i)
	default:
	}
	w := gates{g}.apply(n.Op, c.word(n.A), c.word(n.B))
	copy(c.lits[c.slot(t):], w)
	return w[i]
}

func (c *blaster) input(t term.Term, i int, prefer uint64) sat.Lit {
	l := c.circuit.Input(prefer>>i&1 != 0)
	*c.inputs.At(term.Term(l.Index())) = input{t, uint8(i)}
	return l
}

func (c *blaster) preferred(cell *term.Node) uint64 {
	if offset, ok := c.b.Value(cell.A); ok && cell.Width == 8 {
		return c.ordinary.at(c.b.Row(int32(cell.K)).Array, uint32(offset))
	}
	return 0
}

// variable builds bit i of a variable. Inputs outside its range are mapped to its preferred value, so the range needs
// no constraint.
func (c *blaster) variable(t term.Term, i int) sat.Lit {
	n, v := c.b.Node(t), c.b.Var(t)
	if v.Lo == n.Ones && v.Hi == term.Mask(v.Width)&^n.Zeros {
		return c.input(t, i, v.Prefer)
	}
	g, raw := gates{c.circuit}, constant(v.Width, n.Ones)
	for j := range bits.Len64(v.Lo ^ v.Hi) {
		raw[j] = c.input(t, j, v.Prefer)
	}
	outside := g.Or(g.less(raw, constant(v.Width, v.Lo)), g.less(constant(v.Width, v.Hi), raw))
	w := g.choose(outside, constant(v.Width, v.Prefer), raw)
	copy(c.lits[c.slot(t):], w)
	return w[i]
}

func (c *blaster) compare(n *term.Node) sat.Lit {
	if n.Op == term.OpEq {
		return c.equal(n.A, n.B, 0)
	}
	return c.less(n)
}

// equal compares the bits from the top down, but turned so that it ends with bit last.
func (c *blaster) equal(x, y term.Term, last int) sat.Lit {
	same, width := sat.True, c.b.Width(x)
	for k := width - 1; k >= 0 && same != sat.False; k-- {
		i := (k + last) % width
		same = c.circuit.And(same, c.circuit.Xor(c.bit(x, i), c.bit(y, i)).Not())
	}
	return same
}

func (c *blaster) less(n *term.Node) sat.Lit {
	less, top := sat.False, c.b.Width(n.A)-1
	for i := 0; i <= top; i++ {
		x, y := c.bit(n.A, i), c.bit(n.B, i)
		if n.Op == term.OpSlt && i == top {
			x, y = y, x
		}
		less = gates{c.circuit}.lessAbove(x, y, less)
	}
	return less
}

func (c *blaster) sum(t term.Term, n *term.Node, upTo int) sat.Lit {
	var flip sat.Lit
	if n.Op == term.OpSub {
		flip = 1
	}
	state, ok := c.carries[t]
	if !ok {
		state.lit = flip
	}
	for ; state.next <= upTo; state.next++ {
		var l sat.Lit
		l, state.lit = gates{c.circuit}.addBits(c.bit(n.A, state.next), c.bit(n.B, state.next)^flip, state.lit)
		c.lits[c.slot(t)+state.next] = l
	}
	c.carries[t] = state
	return c.lits[c.slot(t)+upTo]
}

// define is true where a cut term has the value that its operands give it.
func (c *blaster) define(t term.Term) sat.Lit {
	n, g := c.b.Node(t), gates{c.circuit}
	c.definedCuts++
	same, built := c.definitions[t]
	if built {
		return same
	}
	same = sat.True
	for i, l := range g.apply(n.Op, c.word(n.A), c.word(n.B)) {
		same = g.And(same, g.Xor(l, c.bit(t, i)).Not())
	}
	c.definitions[t] = same
	return same
}
