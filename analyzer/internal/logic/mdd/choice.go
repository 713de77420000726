package mdd

import "yaksha/analyzer/internal/logic/term"

// A byte that is loaded after a store which may have hit it is "hit ? stored : cell". What hit depends on is large, and of
// no interest, so such a choice is best made a variable as a whole. But the Builder copies a test into both of its sides:
// "hit ? stored == 6 : cell == 6". Unlift recognises that as a test of the variable.

// DeclareChoice lets Unlift recognise a choice of 8 bits, one side of which is a cell. It does not make it a variable.
// If exclusive, nothing else chooses a function of that cell by that condition, so the other side needs no look. That
// matters because the pass drops from it what each path rules out.
func (p *Projection) DeclareChoice(t, cell term.Term, exclusive bool) {
	if key := [2]term.Term{p.b.Node(t).A, cell}; p.choices[key].Term == term.False {
		p.choices[key] = choice{t, exclusive}
	}
}

type choice struct {
	term.Term
	exclusive bool
}

// Lifted is a term that is a function of a Choice. Side is the same function of the choice's Cell.
type Lifted struct{ Choice, Side, Cell term.Term }

// Unlift reports whether a term is the result of copying a function into both sides of a declared choice.
func (p *Projection) Unlift(t term.Term) (Lifted, bool) {
	n := p.b.Node(t)
	if n.Op != term.OpIte || len(p.choices) == 0 {
		return Lifted{}, false
	}
	l, known := p.lifted[t]
	if known {
		return l, l.Choice != term.False
	}
	for _, side := range [...]term.Term{n.C, n.B} {
		cell, ok := p.Argument(side)
		if c := p.choices[[2]term.Term{n.A, cell}]; ok && c.Term != term.False && (c.exclusive || p.yields(side, cell, c.Term, t)) {
			l = Lifted{c.Term, side, cell}
		}
	}
	p.lifted[t] = l
	return l, l.Choice != term.False
}

// yields reports whether a function f of x is t when it is applied to y.
func (p *Projection) yields(f, x, y, t term.Term) bool {
	made := p.Replace(f, x, y)
	return made == t || p.b.Width(t) == 32 && p.b.Offset(made) == t
}

// Replace is a function of its Argument x, applied to y instead.
func (p *Projection) Replace(t, x, y term.Term) term.Term {
	b, n := p.b, p.b.Node(t)
	if t == x {
		return y
	} else if n.Op == term.OpConst {
		return t
	}
	a := p.Replace(n.A, x, y)
	switch n.Op {
	case term.OpExtract:
		return b.Extract(a, int(n.K), int(n.Width))
	case term.OpConcat:
		return b.Concat(a, p.Replace(n.B, x, y))
	case term.OpSignExt:
		return b.SignExt(a, int(n.Width))
	case term.OpNot:
		return b.Not(a)
	default:
		return b.Binary(n.Op, a, p.Replace(n.B, x, y))
	}
}

// throughChoice is where a lifted term may have a value that is accepted.
func (p *Projection) throughChoice(l Lifted, accept func(uint64) bool) Node {
	if !p.Declared(l.Choice) {
		return True
	}
	return p.Test(p.levels[l.Choice], p.preimage(l.Side, l.Cell, accept))
}
