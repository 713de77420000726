package words

import (
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// Fact says whether a Comparison holds or a cell is set, by the number that Add or AddCell gave it.
type Fact struct {
	Number int
	Holds  bool
}

// Checker finds contradictions among Comparisons that have no choice in them, and cells of one bit.
type Checker struct {
	b       *term.Builder
	atoms   []atom
	numbers map[term.Term]int32
	parent  []int32 // of each word, in a forest of equal ones
	// consistent has the groups of facts about order in which no contradiction was found.
	consistent map[string]bool
}

// atom is a Comparison or, if it has no X, a cell.
type atom struct {
	Comparison
	array    int32
	words    []int32 // the numbers of X and Y, or of the cell's offset and key
	unknowns []int32 // those of the words that X and Y are sums of
}

func (a *atom) isCell() bool { return a.X == term.False }

// NewChecker makes a Checker for the terms of b.
func NewChecker(b *term.Builder) *Checker {
	return &Checker{b: b, numbers: map[term.Term]int32{}, consistent: map[string]bool{}}
}

// Add numbers a Comparison, from 0.
func (c *Checker) Add(comparison Comparison) int {
	words := c.numbered([]term.Term{comparison.X, comparison.Y})
	c.atoms = append(c.atoms, atom{Comparison: comparison, words: words, unknowns: c.numbered(unknownsOf(c.b, comparison))})
	return len(c.atoms) - 1
}

// AddCell numbers a cell of one bit, such as whether a map has a key. Address is its offset and its key.
func (c *Checker) AddCell(array int32, address []term.Term) int {
	c.atoms = append(c.atoms, atom{array: array, words: c.numbered(address)})
	return len(c.atoms) - 1
}

func (c *Checker) numbered(words []term.Term) (numbers []int32) {
	for _, t := range words {
		number, known := c.numbers[t]
		if !known {
			number = int32(len(c.parent))
			c.numbers[t], c.parent = number, append(c.parent, number)
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// Unequal returns the positions of some facts that make two words or two cells both equal and different, if there are any.
func (c *Checker) Unequal(facts []Fact) []int {
	for _, f := range facts {
		for _, x := range c.atoms[f.Number].words {
			c.parent[x] = x
		}
	}
	for _, f := range facts {
		if a := &c.atoms[f.Number]; f.Holds && a.Equal {
			c.parent[c.root(a.words[0])] = c.root(a.words[1])
		}
	}
	var cells []int
	for i, f := range facts {
		if a := &c.atoms[f.Number]; a.isCell() {
			cells = append(cells, i)
		} else if f.Holds != a.Equal && c.same(a.words[0], a.words[1]) {
			return append(c.path(facts, a.words[0], a.words[1]), i)
		}
	}
	return c.unequalCells(facts, cells)
}

func (c *Checker) unequalCells(facts []Fact, cells []int) (positions []int) {
	for n, i := range cells {
		for _, j := range cells[:n] {
			x, y := &c.atoms[facts[i].Number], &c.atoms[facts[j].Number]
			if facts[i].Holds == facts[j].Holds || x.array != y.array || !slices.EqualFunc(x.words, y.words, c.same) {
				continue
			}
			for k := range x.words {
				positions = append(positions, c.path(facts, x.words[k], y.words[k])...)
			}
			slices.Sort(positions)
			return append(slices.Compact(positions), i, j)
		}
	}
	return nil
}

func (c *Checker) same(x, y int32) bool { return c.root(x) == c.root(y) }

func (c *Checker) root(x int32) int32 {
	for c.parent[x] != x {
		c.parent[x] = c.parent[c.parent[x]]
		x = c.parent[x]
	}
	return x
}

// path finds the fewest equalities that lead from one word to another, breadth first.
func (c *Checker) path(facts []Fact, from, to int32) (positions []int) {
	type arrival struct{ by, steps int }
	reached := map[int32]arrival{from: {steps: 1}}
	for steps := 1; reached[to].steps == 0; steps++ {
		for i, f := range facts {
			a := &c.atoms[f.Number]
			if !f.Holds || !a.Equal {
				continue
			}
			for side, end := range a.words {
				if other := a.words[1-side]; reached[end].steps == steps && reached[other].steps == 0 {
					reached[other] = arrival{i, steps + 1}
				}
			}
		}
	}
	for at := to; at != from; {
		ends := c.atoms[facts[reached[at].by].Number].words
		positions, at = append(positions, reached[at].by), ends[0]^ends[1]^at
	}
	return positions
}
