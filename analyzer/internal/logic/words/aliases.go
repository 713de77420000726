package words

import (
	"encoding/binary"
	"slices"

	"yaksha/analyzer/internal/logic/term"
)

// Two runs may load a word of one entry under keys that are different terms. A Checker would take those for unrelated
// words. So a comparison of m[k] becomes one of m[j] where k == j, for each m[j] that was met before (Bryant, German and
// Velev, 1999).

// Alias is what a Comparison comes to where a word in it is an earlier one.
type Alias struct{ Where, Is term.Term }

// loaded is a word that is made of the cells of one row.
type loaded struct {
	word term.Term
	row  int32
}

// Aliases lists those of a Comparison that has no choice in it.
func (c *Choices) Aliases(of Comparison) (all []Alias) {
	for _, word := range c.summands(c.summands(nil, of.X, sumDepth), of.Y, sumDepth) {
		row, place := c.placeOf(word)
		if place == "" {
			continue
		}
		own := loaded{word, row}
		if !slices.Contains(c.loads[place], own) {
			c.loads[place] = append(c.loads[place], own)
		}
		for _, earlier := range c.loads[place][:slices.Index(c.loads[place], own)] {
			// If a key has the word in it, the comparison of the keys could come back to this one.
			if c.b.Contains(earlier.word, word) {
				continue
			}
			if same := c.b.SameKey(row, earlier.row); same != term.False {
				all = append(all, Alias{same, c.mapped(of, func(t term.Term) term.Term {
					if t == word {
						return earlier.word
					}
					return t
				})})
			}
		}
	}
	return all
}

func (c *Choices) summands(all []term.Term, t term.Term, depth int) []term.Term {
	if n := c.b.Node(t); depth > 0 && (n.Op == term.OpAdd || n.Op == term.OpSub) {
		return c.summands(c.summands(all, n.A, depth-1), n.B, depth-1)
	}
	return append(all, t)
}

// placeOf says which row a word was loaded from, and what it has in common with the same word of other rows.
func (c *Choices) placeOf(word term.Term) (row int32, place string) {
	row = -1
	text := []byte{byte(c.b.Width(word))}
	for t, more := c.b.Narrow(word), true; more; {
		piece := c.b.Node(t)
		if more = piece.Op == term.OpConcat; more {
			piece, t = c.b.Node(piece.A), piece.B
		}
		if piece.Op != term.OpSelect || row >= 0 && row != int32(piece.K) {
			return 0, ""
		}
		row, text = int32(piece.K), binary.LittleEndian.AppendUint32(append(text, piece.Width), uint32(piece.A))
	}
	if len(c.b.Row(row).Key) == 0 {
		return 0, ""
	}
	return row, string(binary.LittleEndian.AppendUint32(text, uint32(c.b.Row(row).Array)))
}
