package words

import (
	"encoding/binary"
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/internal/uint128"
)

// Facts about order are read as inequalities between integers, with one unknown for each word. A sum or a difference
// may wrap, so it has two readings: a - b is that integer, or 2^64 more. A reading that contradicts the rest is ruled
// out, and the other then joins them. From `first <= last`, `last <= now` and `now - first < 1000`, neither difference
// wraps, and `now - last >= 1000` is a contradiction.

// maxWords is how many words one group of facts may have before further ones are taken as they are.
const maxWords = 200

// Disordered returns the positions of some facts that no integers satisfy, if it finds any, and the steps that it took.
func (c *Checker) Disordered(facts []Fact) (positions []int, steps int) {
	for _, group := range c.related(facts) {
		var key []byte
		for _, i := range group {
			key = binary.AppendUvarint(key, uint64(2*facts[i].Number)+uint64(term.Bool(facts[i].Holds)))
		}
		if len(group) == 1 || len(group) > maxReasons || c.consistent[string(key)] {
			continue
		}
		o := &order{b: c.b, seen: map[term.Term]bool{}}
		for bit, i := range group {
			for _, row := range o.rowsOf(c.atoms[facts[i].Number].Comparison, facts[i].Holds) {
				row.why[bit/64] = 1 << (bit % 64)
				o.rows = append(o.rows, row)
			}
		}
		why, found := o.contradiction()
		steps += o.steps
		if found {
			for bit, i := range group {
				if why[bit/64]>>(bit%64)&1 != 0 {
					positions = append(positions, i)
				}
			}
			return positions, steps
		}
		c.consistent[string(key)] = true
	}
	return nil, steps
}

// related groups the positions of the facts that have words in common. It leaves out groups that say nothing of order.
func (c *Checker) related(facts []Fact) (groups [][]int) {
	var positions []int
	for i, f := range facts {
		if a := &c.atoms[f.Number]; len(a.unknowns) > 0 && (f.Holds || !a.Equal) {
			positions = append(positions, i)
			for _, x := range a.unknowns {
				c.parent[x] = x
			}
		}
	}
	slices.SortFunc(positions, func(i, j int) int { return facts[i].Number - facts[j].Number })
	for _, i := range positions {
		unknowns := c.atoms[facts[i].Number].unknowns
		for _, x := range unknowns {
			c.parent[c.root(x)] = c.root(unknowns[0])
		}
	}
	byRoot := map[int32]int{}
	for _, i := range positions {
		root := c.root(c.atoms[facts[i].Number].unknowns[0])
		if byRoot[root] == 0 {
			groups = append(groups, nil)
			byRoot[root] = len(groups)
		}
		groups[byRoot[root]-1] = append(groups[byRoot[root]-1], i)
	}
	return slices.DeleteFunc(groups, func(group []int) bool {
		return !slices.ContainsFunc(group, func(i int) bool { return !c.atoms[facts[i].Number].Equal })
	})
}

// unknownsOf lists the words that the inequalities of a Comparison are about.
func unknownsOf(b *term.Builder, of Comparison) []term.Term {
	o := &order{b: b, seen: map[term.Term]bool{}}
	o.rowsOf(of, true)
	return slices.SortedFunc(maps.Keys(o.seen), b.Compare)
}

func (o *order) rowsOf(c Comparison, holds bool) []inequality {
	switch x, y := o.word(c.X), o.word(c.Y); {
	case c.Equal:
		return equation(x, y)
	case holds:
		return []inequality{y.minus(x).minus(constant(1))}
	default:
		return []inequality{x.minus(y)}
	}
}

// order is the inequalities that some facts come to.
type order struct {
	b     *term.Builder
	rows  []inequality
	seen  map[term.Term]bool
	sums  [][2][]inequality // the readings of each sum: with a wrap, and without
	steps int
}

// word is the integer that t stands for. It adds what is known of t on every run.
func (o *order) word(t term.Term) inequality {
	t = o.b.Narrow(t)
	n := o.b.Node(t)
	if n.Op == term.OpConst {
		return constant(n.K)
	}
	own := inequality{terms: []multiple{{t, 1}}}
	if o.seen[t] || len(o.seen) > maxWords {
		return own
	}
	o.seen[t] = true
	lo, hi := o.b.Range(t)
	o.rows = append(o.rows, own.minus(constant(lo)), constant(hi).minus(own))
	modulus := inequality{constant: uint128.Bit(int(n.Width))}
	switch k, fixed := o.b.Value(n.B); {
	case isMax(o.b, n):
		x, y := own.minus(o.word(n.B)), own.minus(o.word(n.C))
		o.rows = append(o.rows, x, y)
	case n.Op == term.OpAdd && fixed && term.Signed(k, int(n.Width)) < 0:
		o.sum(own, o.word(n.A).minus(constant(-k&term.Mask(int(n.Width)))), modulus)
	case n.Op == term.OpAdd:
		o.sum(own, combine(o.word(n.A), 1, o.word(n.B), 1), inequality{}.minus(modulus))
	case n.Op == term.OpSub:
		o.sum(own, o.word(n.A).minus(o.word(n.B)), modulus)
	}
	return own
}

// sum notes that a word is exact, or else off by wrap.
func (o *order) sum(word, exact, wrap inequality) {
	o.sums = append(o.sums, [2][]inequality{equation(word, combine(exact, 1, wrap, 1)), equation(word, exact)})
}

func equation(x, y inequality) []inequality { return []inequality{x.minus(y), y.minus(x)} }

func (o *order) contradiction() (why reasons, found bool) {
	for before := -1; before != len(o.sums); {
		if why, found = infeasible(o.rows, &o.steps); found {
			return why, true
		}
		before = len(o.sums)
		o.sums = slices.DeleteFunc(o.sums, o.decide)
	}
	return why, false
}

// decide takes one reading of a sum if the other is ruled out, and reports whether it did.
func (o *order) decide(readings [2][]inequality) bool {
	for i, reading := range readings {
		if why, found := infeasible(slices.Concat(o.rows, reading), &o.steps); found {
			for _, row := range readings[1-i] {
				row.why = why
				o.rows = append(o.rows, row)
			}
			return true
		}
	}
	return false
}
