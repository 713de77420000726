package solve

import (
	"yaksha/analyzer/internal/logic/sat"
	"yaksha/analyzer/internal/logic/term"
)

// recall makes the signal for a bit of a Recall, which is unfolded once a search needs its value.
func (c *blaster) recall(t term.Term, i int) sat.Lit {
	l := c.circuit.Defer(false)
	c.recalled[l] = input{t, uint8(i)}
	return l
}

// unfold makes the gates of a deferred signal.
func (c *blaster) unfold(l sat.Lit) sat.Lit {
	at, ok := c.recalled[l]
	if !ok {
		return c.buildDeferred(l)
	}
	unfolded, ok := c.unfolded[at.term]
	if !ok {
		unfolded = c.b.Unfold(c.b.Node(at.term))
		c.unfolded[at.term] = unfolded
	}
	return c.bit(unfolded, int(at.bit))
}
