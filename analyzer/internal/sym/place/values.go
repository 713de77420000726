package place

import (
	"math/bits"

	"yaksha/analyzer/internal/logic/term"
)

// byteSet is some values of a byte.
type byteSet [4]uint64

var everyByte = byteSet{^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0)}

func (x byteSet) and(y byteSet) byteSet {
	return byteSet{x[0] & y[0], x[1] & y[1], x[2] & y[2], x[3] & y[3]}
}

func (x byteSet) or(y byteSet) byteSet {
	return byteSet{x[0] | y[0], x[1] | y[1], x[2] | y[2], x[3] | y[3]}
}

func (x byteSet) not() byteSet { return byteSet{^x[0], ^x[1], ^x[2], ^x[3]} }

func below(limit uint64) (set byteSet) {
	for i := range set {
		set[i] = 1<<(limit-min(limit, 64*uint64(i))) - 1
	}
	return set
}

// outcomes is the values of a byte for which a condition can be true, and those for which it can be false.
type outcomes struct{ yes, no byteSet }

// valuesOf says what a condition means for one packet byte, whatever else it tests.
// A switch on a protocol number is settled by that, with no search.
func (p *pruner) valuesOf(cell, cond term.Term) outcomes {
	b := p.b
	if cond <= term.True {
		return [...]outcomes{{no: everyByte}, {yes: everyByte}}[cond]
	} else if cond < cell || b.Support(cond)&b.Support(cell) == 0 {
		return outcomes{everyByte, everyByte}
	}
	key := [2]term.Term{cell, cond}
	o, ok := p.values[key]
	if ok {
		return o
	}
	switch n := b.Node(cond); n.Op {
	case term.OpNot:
		x := p.valuesOf(cell, n.A)
		return outcomes{x.no, x.yes}
	case term.OpAnd:
		x, y := p.valuesOf(cell, n.A), p.valuesOf(cell, n.B)
		o = outcomes{x.yes.and(y.yes), x.no.or(y.no)}
	case term.OpOr:
		x, y := p.valuesOf(cell, n.A), p.valuesOf(cell, n.B)
		o = outcomes{x.yes.or(y.yes), x.no.and(y.no)}
	case term.OpIte:
		// A byte at one of a few offsets is a choice, and so is a test of it.
		if choice := b.Node(cell); choice.Op == term.OpIte && choice.A == n.A {
			x, y := p.valuesOf(choice.B, n.B), p.valuesOf(choice.C, n.C)
			o = outcomes{x.yes.or(y.yes), x.no.or(y.no)}
			break
		}
		c, x, y := p.valuesOf(cell, n.A), p.valuesOf(cell, n.B), p.valuesOf(cell, n.C)
		o = outcomes{c.yes.and(x.yes).or(c.no.and(y.yes)), c.yes.and(x.no).or(c.no.and(y.no))}
	default:
		k, fixed := b.Value(n.B)
		if n.A != cell || !fixed || n.Op != term.OpEq && n.Op != term.OpUlt {
			return outcomes{everyByte, everyByte}
		}
		yes := below(k)
		if n.Op == term.OpEq {
			yes = below(k + 1).and(yes.not())
		}
		return outcomes{yes, yes.not()}
	}
	p.values[key] = o
	return o
}

// sift rules out the conditions that no value of a byte allows together with all that is known.
// It reports whether each that is left tests that byte for less than half of its values.
func (p *pruner) sift(cell, known, given term.Term, conds []term.Term, allowed []bool) (settled bool) {
	if cell == 0 {
		return false
	}
	possible := p.valuesOf(cell, given).yes.and(p.valuesOf(cell, known).yes)
	settled = possible != everyByte
	for i, cond := range conds {
		if allowed[i] {
			own := p.valuesOf(cell, cond).yes
			allowed[i] = own.and(possible) != byteSet{}
			settled = settled && (!allowed[i] || own.count() < 128)
		}
	}
	return settled
}

func (x byteSet) count() (n int) {
	for _, word := range x {
		n += bits.OnesCount64(word)
	}
	return n
}
