package mdd

import "yaksha/analyzer/internal/logic/term"

// A comparison with a constant asks whether a term lies in a range. The range is pushed down through the term, until it
// is a set of values of a variable: "(x << 2) + 14 < 34" becomes "x << 2 in 0..19", and then "x in {0, 1, 2, 3, 4}".

type rangeKey struct {
	t      term.Term
	lo, hi uint64
}

type subsetKey struct {
	t      term.Term
	values Set
}

// compare is where a comparison of x with k may have a value. The Builder leaves no comparison that is always true or false.
func (p *Projection) compare(op term.Op, x term.Term, k uint64, value bool) Node {
	lo, hi := k, k
	if op == term.OpUlt {
		lo, hi = 0, k-1
	} else if op == term.OpSlt {
		lo, hi = 1<<(p.b.Width(x)-1), k-1
	}
	if !value {
		lo, hi = hi+1, lo-1
	}
	return p.onArc(x, lo, hi)
}

// onArc is where t may lie from lo up to hi, which may wrap.
func (p *Projection) onArc(t term.Term, lo, hi uint64) Node {
	mask := term.Mask(p.b.Width(t))
	if lo, hi = lo&mask, hi&mask; lo <= hi {
		return p.inRange(t, lo, hi)
	} else if mask <= 0xff {
		return p.inSet(t, Interval(uint8(hi+1), uint8(lo-1)).not())
	}
	return p.Or(p.inRange(t, 0, hi), p.inRange(t, lo, mask))
}

// inRange is where t may lie from lo up to hi.
func (p *Projection) inRange(t term.Term, lo, hi uint64) Node {
	least, most := p.b.Range(t)
	switch lo, hi = max(lo, least), min(hi, most); {
	case lo > hi:
		return False
	case lo == least && hi == most || !p.Mentions(t):
		return True
	case p.b.Width(t) <= 8:
		return p.inSet(t, Interval(uint8(lo), uint8(hi)))
	}
	key := rangeKey{t, lo, hi}
	r, ok := p.ranges[key]
	if !ok {
		r = p.operandsInRange(t, lo, hi)
		p.ranges[key] = r
	}
	return r
}

func (p *Projection) operandsInRange(t term.Term, lo, hi uint64) Node {
	n := p.b.Node(t)
	if l, ok := p.Unlift(t); ok {
		return p.throughChoice(l, func(v uint64) bool { return lo <= v && v <= hi })
	}
	k, constant := p.b.Value(n.B)
	switch _, most := p.b.Range(n.A); {
	case n.Op == term.OpIte:
		return p.choose(n.A, p.inRange(n.B, lo, hi), p.inRange(n.C, lo, hi))
	case n.Op == term.OpAdd && constant:
		return p.onArc(n.A, lo-k, hi-k)
	case n.Op == term.OpExtract && n.K == 0 && most <= term.Mask(int(n.Width)):
		return p.inRange(n.A, lo, hi)
	case n.Op == term.OpConcat:
		return p.halvesInRange(n.A, n.B, lo, hi)
	case p.entry(t).split:
		return p.halvesInRange(p.b.Extract(t, 8, 8), p.b.Extract(t, 0, 8), lo, hi)
	}
	return p.throughByte(t, func(v uint64) bool { return lo <= v && v <= hi })
}

// halvesInRange is where the number that has upper above lower may lie from lo up to hi.
func (p *Projection) halvesInRange(upper, lower term.Term, lo, hi uint64) Node {
	width := p.b.Width(lower)
	mask, first, last := term.Mask(width), lo>>width, hi>>width
	row := func(high, lo, hi uint64) Node { return p.And(p.inRange(upper, high, high), p.inRange(lower, lo, hi)) }
	if first == last {
		return row(first, lo&mask, hi&mask)
	}
	return p.Limit(p.Or(p.Or(row(first, lo&mask, mask), row(last, 0, hi&mask)), p.inRange(upper, first+1, last-1)))
}

// inSet is where a term that is at most 255 may have one of some values.
func (p *Projection) inSet(t term.Term, values Set) Node {
	n := p.b.Node(t)
	least, most := p.b.Range(t)
	possible := Interval(uint8(least), uint8(min(most, 0xff)))
	switch values = values.and(possible); {
	case values.empty():
		return False
	case values == possible || !p.Mentions(t):
		return True
	case n.Width == 1:
		return p.may(t, values.Has(1))
	case p.Declared(t):
		return p.Test(p.levels[t], values)
	}
	key := subsetKey{t, values}
	r, ok := p.subsets[key]
	if ok {
		return r
	} else if l, ok := p.Unlift(t); ok {
		r = p.throughChoice(l, func(v uint64) bool { return values.Has(uint8(v)) })
	} else if n.Op == term.OpIte {
		r = p.choose(n.A, p.inSet(n.B, values), p.inSet(n.C, values))
	} else {
		r = p.throughByte(t, func(v uint64) bool { return values.Has(uint8(v)) })
	}
	p.subsets[key] = r
	return r
}

// throughByte is where t may have a value that is accepted. If t is a function of one byte, it tries each value of that.
func (p *Projection) throughByte(t term.Term, accept func(uint64) bool) Node {
	if !p.Mentions(t) {
		return True
	}
	x, ok := p.Argument(t)
	if !ok || x == t {
		return True
	}
	return p.inSet(x, p.preimage(t, x, accept))
}

// preimage is the values of its Argument x for which t has one that is accepted.
func (p *Projection) preimage(t, x term.Term, accept func(uint64) bool) (values Set) {
	least, most := p.b.Range(x)
	for v := least; v <= most; v++ {
		if accept(p.Eval(t, x, v)) {
			values.add(uint8(v))
		}
	}
	return values
}

// maxOperations bounds the arithmetic on one byte that is followed.
const maxOperations = 24

// Argument is the one term of which t is a function, if that is at most 255: a cell, a variable, a choice or a truth value.
func (p *Projection) Argument(t term.Term) (x term.Term, ok bool) {
	operations := 0
	var search func(u term.Term) bool
	search = func(u term.Term) bool {
		n := p.b.Node(u)
		operations++
		switch {
		case n.Op == term.OpConst:
			return true
		case operations > maxOperations:
			return false
		case n.Op > term.OpMix && n.Op < term.OpIte && (u == t || !p.Declared(u) && (n.Width > 1 || n.Op == term.OpExtract)):
			return search(n.A) && search(n.B)
		}
		_, most := p.b.Range(u)
		same := x == term.False || x == u
		x = u
		return same && most <= 0xff
	}
	ok = search(t)
	return x, ok && x != term.False
}

// Eval is the value of t where its Argument x is v.
func (p *Projection) Eval(t, x term.Term, v uint64) uint64 {
	n := p.b.Node(t)
	if t == x {
		return v
	} else if n.Op == term.OpConst {
		return n.K
	}
	a, mask := p.Eval(n.A, x, v), term.Mask(int(n.Width))
	switch n.Op {
	case term.OpExtract:
		return a >> n.K & mask
	case term.OpConcat:
		return a<<p.b.Width(n.B) | p.Eval(n.B, x, v)
	case term.OpSignExt:
		return uint64(term.Signed(a, p.b.Width(n.A))) & mask
	case term.OpNot:
		return ^a & mask
	default:
		return term.Apply(n.Op, p.b.Width(n.A), a, p.Eval(n.B, x, v))
	}
}

// ValuesOf is the values that a byte may have in the assignments of a diagram.
func (p *Projection) ValuesOf(x term.Term, in Node) Set {
	if !p.Declared(x) || p.b.Width(x) == 1 {
		least, most := p.b.Range(x)
		return Interval(uint8(least), uint8(most))
	}
	return p.Values(in, p.levels[x])
}

// Only is what a diagram says of one variable alone.
func (p *Projection) Only(x term.Term, in Node) Node {
	return p.Test(p.levels[x], p.Values(in, p.levels[x]))
}
