package solve

import (
	"slices"

	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/logic/words"
)

// maxTaken is how many comparisons one Solver takes apart. The rest are left to the circuit.
const maxTaken = 50_000

// wordLevel is the sat.Theory of comparisons between words.
type wordLevel struct {
	choices *words.Choices
	checker *words.Checker
	numbers map[sat.Lit]int
	taken   int
	facts   []words.Fact
}

// ByWords makes the Solver and its forks reason about whole words first, as package words does.
// That pays where a question ties several packets together. It must come before any question.
func (s *Solver) ByWords() {
	s.words = &wordLevel{
		choices: words.NewChoices(s.b), checker: words.NewChecker(s.b),
		numbers: map[sat.Lit]int{},
	}
	s.circuit.Theory = s.words
}

// ReasonsByWords reports whether ByWords was called.
func (s *Solver) ReasonsByWords() bool { return s.words != nil }

// Reduced is a goal in the form in which it is best searched. It is true on every run of goal.
func (s *Solver) Reduced(goal term.Term) term.Term {
	if s.words == nil || s.b.Has(goal, term.Bulk) {
		return goal
	}
	return words.Reduce(s.b, goal)
}

// cell makes the signal for a bit of a select.
func (c *blaster) cell(t term.Term, n *term.Node, i int) sat.Lit {
	l := c.input(t, i, c.preferred(n))
	if w := c.words; w != nil && n.Width == 1 {
		address := c.b.Operands(t)
		for k, word := range address {
			address[k] = w.choices.Gather(word)
		}
		c.circuit.Atom(l)
		w.numbers[l] = w.checker.AddCell(c.b.Row(int32(n.K)).Array, address)
	}
	return l
}

// buildDeferred makes the gates of a comparison, once a search needs them.
func (c *blaster) buildDeferred(l sat.Lit) sat.Lit {
	t, w := c.deferred[l], c.words
	n := c.b.Node(t)
	if w == nil {
		return c.compare(n)
	}
	if number, isAtom := w.numbers[l]; isAtom && n.Op == term.OpEq {
		// A search makes two words differ in the bit that comes last. Were it one bit for all, many keys would not fit.
		return c.equal(n.A, n.B, number%c.b.Width(n.A))
	} else if comparison, ofWords := w.choices.Of(t); ofWords && !isAtom && w.taken < maxTaken {
		return c.takeApart(t, comparison)
	}
	return c.compare(n)
}

// takeApart makes a comparison of words a choice between simpler ones, or else an atom.
func (c *blaster) takeApart(t term.Term, comparison words.Comparison) sat.Lit {
	w := c.words
	w.taken++
	if choice, then, otherwise := w.choices.Split(comparison); choice != term.False {
		return c.circuit.Mux(c.bit(choice, 0), c.bit(then, 0), c.bit(otherwise, 0))
	}
	l := c.circuit.Defer(c.usual.Holds(t))
	c.circuit.Atom(l)
	c.deferred[l], w.numbers[l] = t, w.checker.Add(comparison)
	for _, alias := range slices.Backward(w.choices.Aliases(comparison)) {
		l = c.circuit.Mux(c.bit(alias.Where, 0), c.bit(alias.Is, 0), l)
	}
	return l
}

// Conflict checks equality at every step of a search, and order, which costs more, only at its end.
func (w *wordLevel) Conflict(atoms []sat.Lit, final bool) (conflict []sat.Lit, ticks int) {
	const ticksPerStep = 8
	w.facts = w.facts[:0]
	for _, l := range atoms {
		w.facts = append(w.facts, words.Fact{Number: w.numbers[l&^1], Holds: l&1 == 0})
	}
	positions, steps := w.checker.Unequal(w.facts), 0
	if positions == nil && final {
		positions, steps = w.checker.Disordered(w.facts)
	}
	for _, i := range positions {
		conflict = append(conflict, atoms[i])
	}
	return conflict, len(atoms) + ticksPerStep*steps
}
