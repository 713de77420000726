package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/logic/guard"
	"yaksha/analyzer/internal/logic/term"
)

// algebra computes with Values. Each operation is done twice: on the terms, and on their provenance.
type algebra struct {
	b      *term.Builder
	guards *guard.Tree
}

// provenance is the term to compute provenance with. A value that comes from no load stands for itself.
func (v Value) provenance() term.Term {
	if v.From != 0 {
		return v.From
	}
	return v.Term
}

// ifMarked is a provenance term if it still has a marker in it, and else zero.
func (m *algebra) ifMarked(from term.Term) term.Term {
	if m.b.Has(from, term.Origin) {
		return from
	}
	return 0
}

// apply does f to a value and to its provenance.
func (m *algebra) apply(v Value, f func(term.Term) term.Term) Value {
	r := Value{Term: f(v.Term)}
	if v.From != 0 {
		r.From = m.ifMarked(f(v.From))
	}
	return r
}

// combine does f to two values and to their provenance.
func (m *algebra) combine(x, y Value, f func(x, y term.Term) term.Term) Value {
	r := Value{Term: f(x.Term, y.Term)}
	if x.From != 0 || y.From != 0 {
		r.From = m.ifMarked(f(x.provenance(), y.provenance()))
	}
	return r
}

// madeFrom is t, every bit of which comes from all the sources.
func (m *algebra) madeFrom(t term.Term, sources ...Value) Value {
	r := Value{Term: t}
	for _, s := range sources {
		if s.From != 0 {
			r.From = m.b.Mix(m.b.Width(t), r.From, s.From)
		}
	}
	return r
}

func (m *algebra) slice(v Value, lo, width int) Value {
	return m.apply(v, func(t term.Term) term.Term { return m.b.Extract(t, lo, width) })
}

func (m *algebra) resize(v Value, width int) Value {
	return m.apply(v, func(t term.Term) term.Term { return m.b.Resize(t, width) })
}

func (m *algebra) signExtend(v Value, width int) Value {
	return m.apply(v, func(t term.Term) term.Term { return m.b.SignExt(t, width) })
}

func (m *algebra) concat(hi, lo Value) Value { return m.combine(hi, lo, m.b.Concat) }

func (m *algebra) choose(c term.Term, x, y Value) Value {
	if x == y {
		return x
	}
	return m.combine(x, y, func(x, y term.Term) term.Term { return m.b.Ite(c, x, y) })
}

// refine drops from v the choices that the state's path rules out.
func (m *algebra) refine(s *state, v Value) Value {
	v.Term = m.guards.Refine(s.path, v.Term)
	for v.From != 0 {
		n := m.b.Node(v.From)
		if n.Op != term.OpIte {
			break
		}
		switch m.guards.Decide(s.path, n.A) {
		case term.True:
			v.From = m.ifMarked(n.B)
		case term.False:
			v.From = m.ifMarked(n.C)
		default:
			return v
		}
	}
	return v
}

func (m *algebra) number(n int) term.Term { return m.b.Const(64, uint64(n)) }

func (m *algebra) word(n int) term.Term { return m.b.Const(32, uint64(n)) }

// anyValue is a value that a run is free to choose.
func (m *algebra) anyValue(width int) term.Term { return m.b.NewVar(term.Var{Width: width}) }

func (m *algebra) nonzero(t term.Term) term.Term { return m.b.Not(m.b.Is(t, 0)) }

// hasAny is true where t has one of the bits of mask.
func (m *algebra) hasAny(t term.Term, mask uint64) term.Term {
	return m.nonzero(m.b.And(t, m.b.Const(m.b.Width(t), mask)))
}

// exceeds is true where t, a signed number of 64 bits, is above limit.
func (m *algebra) exceeds(t term.Term, limit int) term.Term { return m.b.Slt(m.number(limit), t) }

func (m *algebra) below(t term.Term, limit int) term.Term { return m.b.Slt(t, m.number(limit)) }

func (m *algebra) negate(t term.Term) term.Term { return m.b.Sub(m.b.Const(m.b.Width(t), 0), t) }

// fold adds the carries of a plain sum back in, which gives the one's complement sum in width bits.
func (m *algebra) fold(sum term.Term, width int) term.Term {
	b, wide := m.b, m.b.Width(sum)
	for range 2 {
		sum = b.Add(b.Resize(b.Extract(sum, 0, width), wide), b.Resize(b.Extract(sum, width, wide-width), wide))
	}
	return b.Extract(sum, 0, width)
}

func (m *algebra) compare(code uint8, x, y term.Term) term.Term {
	b := m.b
	switch code {
	case abi.JEQ:
		return b.Eq(x, y)
	case abi.JNE:
		return b.Not(b.Eq(x, y))
	case abi.JSET:
		return b.Not(b.Is(b.And(x, y), 0))
	case abi.JGT:
		return b.Ult(y, x)
	case abi.JGE:
		return b.Ule(y, x)
	case abi.JLT:
		return b.Ult(x, y)
	case abi.JLE:
		return b.Ule(x, y)
	case abi.JSGT:
		return b.Slt(y, x)
	case abi.JSGE:
		return b.Sle(y, x)
	case abi.JSLT:
		return b.Slt(x, y)
	}
	return b.Sle(x, y)
}

// unsigned applies an operator. A remainder also says that it is below its divisor, which is too hard for the solver
// to find out from a divider's circuit.
func (m *algebra) unsigned(op term.Op, x, y term.Term) term.Term {
	b := m.b
	r := b.Binary(op, x, y)
	n := b.Node(r)
	if n.Op != term.OpRem || op != term.OpRem && op != term.OpSub || b.Node(n.B).Op == term.OpConst || b.Has(r, term.Origin) {
		return r
	}
	y = n.B
	return b.Ite(b.Or(b.Ult(r, y), b.Is(y, 0)), r, b.Const(b.Width(r), 0))
}

func (m *algebra) isVLAN(protocol term.Term) term.Term {
	return m.b.Or(m.b.Is(protocol, abi.ProtocolVLAN), m.b.Is(protocol, abi.ProtocolQinQ))
}

// within evaluates f, which changes nothing, on the runs of s on which cond is true.
func (m *algebra) within(s *state, cond term.Term, f func()) {
	if path := s.path; m.guards.Decide(path, cond) != term.False {
		s.path = m.guards.Child(path, cond)
		f()
		s.path = path
	}
}
