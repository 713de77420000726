package mdd

import (
	"cmp"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// Projection says what terms mean for a few of their parts, its variables. A test of anything else may go either way.
// All variables are declared before the first question.
type Projection struct {
	*Table
	b       *term.Builder
	levels  map[term.Term]Level
	terms   term.Sparse[projected]
	ranges  map[rangeKey]Node
	subsets map[subsetKey]Node
	choices map[[2]term.Term]choice // by condition and cell
	lifted  map[term.Term]Lifted

	selections map[string]*Variables
}

// projected is what has been worked out for a term. A diagram is stored as its Node plus one.
type projected struct {
	may      [2]Node // be false, be true
	variable bool
	searched bool // for variables
	mentions bool
	split    bool // its two bytes are variables
}

// NewProjection makes a Projection with no variables.
func NewProjection(b *term.Builder) *Projection {
	return &Projection{
		Table: NewTable(), b: b, levels: map[term.Term]Level{},
		ranges: map[rangeKey]Node{}, subsets: map[subsetKey]Node{},
		choices: map[[2]term.Term]choice{}, lifted: map[term.Term]Lifted{}, selections: map[string]*Variables{},
	}
}

// Declare makes a truth value, a byte or each of two bytes the next variable, unless it is one. A diagram stays small if what chooses between
// bytes is declared before them. A truth value is a variable only where the others do not decide it.
func (p *Projection) Declare(t term.Term) {
	if entry := p.entry(t); p.b.Width(t) == 16 {
		entry.searched, entry.mentions, entry.split = true, true, true
		p.Declare(p.b.Extract(t, 0, 8))
		p.Declare(p.b.Extract(t, 8, 8))
	} else if !entry.variable {
		entry.variable, p.levels[t] = true, Level(len(p.levels))
	}
}

// Keep forgets all variables of a diagram but some.
func (p *Projection) Keep(n Node, variables *Variables) Node { return p.forget(n, variables) }

// Select picks some of the variables.
func (p *Projection) Select(wanted func(term.Term) bool) *Variables {
	dropped, key := make([]bool, len(p.levels)), make([]byte, len(p.levels))
	for t, level := range p.levels {
		if !wanted(t) {
			dropped[level], key[level] = true, 1
		}
	}
	if p.selections[string(key)] == nil {
		p.selections[string(key)] = &Variables{dropped: dropped}
	}
	return p.selections[string(key)]
}

// Declared reports whether a term is a variable.
func (p *Projection) Declared(t term.Term) bool { return p.entry(t).variable }

func (p *Projection) entry(t term.Term) *projected { return p.terms.At(t) }

// Mentions reports whether a term is made from a variable, other than as the offset of a cell.
func (p *Projection) Mentions(t term.Term) bool {
	if entry := p.entry(t); entry.searched || entry.variable {
		return entry.mentions || entry.variable
	}
	n := p.b.Node(t)
	l, found := p.Unlift(t)
	if found {
		found = p.Declared(l.Choice)
	} else if n.Op > term.OpMix && n.Op <= term.OpIte {
		found = p.Mentions(n.A) || p.Mentions(n.B) || p.Mentions(n.C)
	}
	p.entry(t).searched, p.entry(t).mentions = true, found
	return found
}

// Of is the assignments on which a truth value may be true.
func (p *Projection) Of(cond term.Term) Node { return p.may(cond, true) }

// Decides reports whether the variables alone decide a truth value.
func (p *Projection) Decides(cond term.Term) bool {
	return !p.Meets(p.may(cond, true), p.may(cond, false))
}

func (p *Projection) may(t term.Term, value bool) Node {
	want := term.Bool(value)
	if t <= term.True {
		return Node(term.Bool(t == want))
	} else if known := p.entry(t).may[want]; known != 0 {
		return known - 1
	}
	r := p.byOperands(t, value)
	if p.entry(t).variable && p.Meets(r, p.byOperands(t, !value)) {
		r = p.And(r, p.Test(p.levels[t], valuesIf(Interval(0, 0), !value)))
	}
	r = p.Limit(r)
	p.entry(t).may[want] = r + 1
	return r
}

func valuesIf(s Set, inside bool) Set {
	if inside {
		return s
	}
	return s.not()
}

func (p *Projection) byOperands(t term.Term, value bool) Node {
	switch n := p.b.Node(t); n.Op {
	case term.OpNot:
		return p.may(n.A, !value)
	case term.OpAnd, term.OpOr:
		if value == (n.Op == term.OpAnd) {
			return p.conjunction(n, value)
		}
		return p.Or(p.may(n.A, value), p.may(n.B, value))
	case term.OpXor:
		return p.choose(n.A, p.may(n.B, !value), p.may(n.B, value))
	case term.OpIte:
		if l, ok := p.Unlift(t); ok {
			return p.throughChoice(l, func(v uint64) bool { return (v != 0) == value })
		}
		return p.choose(n.A, p.may(n.B, value), p.may(n.C, value))
	case term.OpEq, term.OpUlt, term.OpSlt:
		if k, constant := p.b.Value(n.B); constant {
			return p.compare(n.Op, n.A, k, value)
		}
	default:
	}
	return p.throughByte(t, func(v uint64) bool { return (v != 0) == value })
}

// conjunction is where all the operands of a chain of one operator may have a value.
func (p *Projection) conjunction(n *term.Node, value bool) Node {
	const maxOperands = 32
	var parts, work = make([]Node, 0, maxOperands), append(make([]term.Term, 0, maxOperands), n.A, n.B)
	for len(work) > 0 {
		t := work[len(work)-1]
		work = work[:len(work)-1]
		if operand, known := p.b.Node(t), p.entry(t); operand.Op == n.Op && !known.variable && len(parts)+len(work)+2 <= maxOperands {
			work = append(work, operand.A, operand.B)
		} else {
			parts = append(parts, p.may(t, value))
		}
	}
	return p.All(parts)
}

// All includes the intersection of some diagrams, and reorders them. It takes those on the last variables first, since a
// test on top of a diagram shares all its nodes, and one at the bottom copies them.
func (t *Table) All(parts []Node) Node {
	slices.SortStableFunc(parts, func(x, y Node) int { return cmp.Compare(t.nodes[y].level, t.nodes[x].level) })
	all := True
	for _, part := range parts {
		all = t.Limit(t.And(part, all))
	}
	return all
}

// choose is x where cond may be true, and y where it may be false.
func (p *Projection) choose(cond term.Term, x, y Node) Node {
	if x == y {
		return x
	}
	return p.Limit(p.Or(p.And(p.may(cond, true), x), p.And(p.may(cond, false), y)))
}

// Excludes reports whether a truth value is false on all the assignments of a diagram.
func (p *Projection) Excludes(in Node, cond term.Term) bool { return !p.Meets(in, p.Of(cond)) }
