package checksum

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// byteSet is a set of the values of a byte.
type byteSet [4]uint64

func (s byteSet) has(v uint64) bool { return s[v/64]>>(v%64)&1 != 0 }

// valueSets bounds some bytes. "The EtherType is 0x8100 or 0x88a8" is no single fact, but it does rule out IPv4.
type valueSets map[term.Term]byteSet

// intersect narrows v by other.
func (v valueSets) intersect(other valueSets) {
	for t, set := range other {
		if old, ok := v[t]; ok {
			for i := range set {
				set[i] &= old[i]
			}
		}
		v[t] = set
	}
}

// valuesWhere bounds the bytes that t, if it has that truth value, compares with constants on every way to it.
func valuesWhere(b *term.Builder, t term.Term, truth bool, fuel *int) valueSets {
	n := b.Node(t)
	if *fuel--; *fuel < 0 {
		return nil
	}
	switch k, constant := b.Value(n.B); {
	case n.Op == term.OpNot:
		return valuesWhere(b, n.A, !truth, fuel)
	case n.Op == term.OpEq && truth && constant && b.Width(n.A) == 8:
		var set byteSet
		set[k/64] = 1 << (k % 64)
		return valueSets{n.A: set}
	case n.Op != term.OpAnd && n.Op != term.OpOr:
		return nil
	}
	x := valuesWhere(b, n.A, truth, fuel)
	if both := (n.Op == term.OpAnd) == truth; both && len(x) == 0 {
		return valuesWhere(b, n.B, truth, fuel)
	} else if both {
		x.intersect(valuesWhere(b, n.B, truth, fuel))
		return x
	} else if len(x) == 0 {
		return nil
	}
	y := valuesWhere(b, n.B, truth, fuel)
	for t, set := range x {
		other, ok := y[t]
		for i := range set {
			set[i] |= other[i]
		}
		x[t] = set
		if !ok {
			delete(x, t)
		}
	}
	return x
}

// isSelectorTest reports whether t compares one or two bytes with constants.
func isSelectorTest(b *term.Builder, t term.Term) bool {
	isByteTest := func(t term.Term) bool { return b.Node(t).Op == term.OpEq && b.Node(b.Node(t).B).Op == term.OpConst }
	n := b.Node(t)
	return isByteTest(t) || n.Op == term.OpAnd && isByteTest(n.A) && isByteTest(n.B)
}

// byteFact is a fact about one byte of the packet alone, with the values that it allows.
type byteFact struct {
	cell   term.Term // False for any other fact
	values byteSet
}

// oneByte is a run on which every cell has one value.
type oneByte uint64

func (v oneByte) Leaf(*term.Evaluator, term.Term) uint64 { return uint64(v) }

func (s *search) asByteFact(fact term.Term) byteFact {
	f, known := s.byteFacts[fact]
	if known {
		return f
	}
	fuel := 12
	var alone func(t term.Term) bool
	alone = func(t term.Term) bool {
		switch n := s.b.Node(t); {
		case n.Op == term.OpConst:
			return true
		case n.Op == term.OpSelect && n.Width == 8 && (f.cell == term.False || f.cell == t):
			f.cell = t
			return true
		default:
			fuel--
			return fuel > 0 && n.Op >= term.OpExtract && n.Op <= term.OpIte && alone(n.A) && alone(n.B) && alone(n.C)
		}
	}
	if atom, _ := literal(s.b, fact); s.b.Node(atom).Op == term.OpSelect || s.b.Node(s.b.Node(atom).A).Op == term.OpSelect || !alone(fact) {
		f.cell = term.False // a test of the whole byte is plain as it stands
	}
	for v := uint64(0); v < 256 && f.cell != term.False; v++ {
		s.sampler.Reset(oneByte(v))
		f.values[v/64] |= s.sampler.Eval(fact) << (v % 64)
	}
	s.byteFacts[fact] = f
	return f
}

// halfBytes lists the equations for each half of a byte that the facts leave one value. Compilers test a header's length
// by any of its bits: ihl >> 1 < 3 and ihl × 4 ≥ 20 make it 5.
func (s *search) halfBytes(facts []term.Term) (equations []conjunct) {
	var cells []term.Term
	allowed := valueSets{}
	for _, fact := range facts {
		if f := s.asByteFact(fact); f.cell != term.False {
			if _, met := allowed[f.cell]; met && !slices.Contains(cells, f.cell) {
				cells = append(cells, f.cell)
			}
			allowed.intersect(valueSets{f.cell: f.values})
		}
	}
	for _, cell := range cells {
		ones, zeroes := uint64(0xff), uint64(0xff)
		for v := range uint64(256) {
			if allowed[cell].has(v) {
				ones, zeroes = ones&v, zeroes&^v
			}
		}
		for _, at := range [...]int{0, 4} {
			if t := s.b.Is(s.b.Extract(cell, at, 4), ones>>at&0xf); (ones|zeroes)>>at&0xf == 0xf && !slices.Contains(facts, t) {
				equations = append(equations, conjunct{Term: t})
			}
		}
	}
	return equations
}
