package mdd

import "yaksha/analyzer/internal/logic/term"

// Projection says what terms mean for a few of their parts, its variables. A test of anything else may go either way.
// All variables are declared before the first question.
type Projection struct {
	*Table
	b       *term.Builder
	levels  map[term.Term]Level
	terms   []projected // by term
	ranges  map[rangeKey]Node
	subsets map[subsetKey]Node
	choices map[[2]term.Term]choice // by condition and cell
	lifted  map[term.Term]Lifted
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
		Table: NewTable(), b: b, levels: map[term.Term]Level{}, terms: make([]projected, b.Len()),
		ranges: map[rangeKey]Node{}, subsets: map[subsetKey]Node{},
		choices: map[[2]term.Term]choice{}, lifted: map[term.Term]Lifted{},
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
	v := &Variables{dropped: make([]bool, len(p.levels))}
	for t, level := range p.levels {
		v.dropped[level] = !wanted(t)
	}
	return v
}

// Declared reports whether a term is a variable.
func (p *Projection) Declared(t term.Term) bool { return p.entry(t).variable }

func (p *Projection) entry(t term.Term) *projected {
	if int(t) >= len(p.terms) {
		p.terms = append(p.terms, make([]projected, p.b.Len()-len(p.terms))...)
	}
	return &p.terms[t]
}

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
	p.terms[t].searched, p.terms[t].mentions = true, found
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
	if p.terms[t].variable && p.Meets(r, p.byOperands(t, !value)) {
		r = p.And(r, p.Test(p.levels[t], valuesIf(Interval(0, 0), !value)))
	}
	r = p.Limit(r)
	p.terms[t].may[want] = r + 1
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
			return p.And(p.may(n.A, value), p.may(n.B, value))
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

// choose is x where cond may be true, and y where it may be false.
func (p *Projection) choose(cond term.Term, x, y Node) Node {
	if x == y {
		return x
	}
	return p.Limit(p.Or(p.And(p.may(cond, true), x), p.And(p.may(cond, false), y)))
}

// Excludes reports whether a truth value is false on all the assignments of a diagram.
func (p *Projection) Excludes(in Node, cond term.Term) bool { return !p.Meets(in, p.Of(cond)) }
