package theory

import (
	"slices"

	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// Given is a map that holds exactly the entries of a Table. The value of a key that is missing is zero.
// In a map whose CPUs differ, a row's value is all of theirs, one after another.
type Given struct {
	b      *term.Builder
	number int32
	table  *contents.Table

	keyFields, valueFields []field
	uniform                map[uint64]bool // by offset: whether all entries have one byte there
}

// DeclareGiven makes an array hold the entries of a Table.
func (t *Maps) DeclareGiven(number int32, table *contents.Table) *Given {
	g := &Given{b: t.b, number: number, table: table, uniform: map[uint64]bool{}}
	t.declare(number, g)
	return g
}

func (g *Given) cell(_ *solve.Run, c solve.Cell) uint64 {
	return g.at([]byte(c.Key), uint64(c.Offset), int(c.Width))
}

func (g *Given) at(key []byte, offset uint64, width int) uint64 {
	entry, ok := g.table.Find(key)
	if !ok {
		return 0
	}
	return g.of(entry, little(key[:min(len(key), lengthSize)]), offset, width)
}

// of is a cell of a key that finds an entry. In a trie, the key has that length.
func (g *Given) of(entry int, length, offset uint64, width int) uint64 {
	switch values := g.table.Values(entry); {
	case width == PresenceWidth:
		return 1
	case width == ShortfallWidth:
		return length - little(g.table.Key(entry)[:lengthSize])
	case offset < uint64(len(values)):
		return uint64(values[offset])
	}
	return 0
}

// maxInline is how many ranges of keys are written out as a term, which lets the pass fold what they have in common.
const maxInline = 16

// Cell is a cell of the row of a key. But for an array, a value means nothing where the key is missing.
func (g *Given) Cell(key []term.Term, offset term.Term, width int) term.Term {
	b, t := g.b, g.table
	if t.Len() == 0 {
		return b.Const(width, 0)
	}
	row := b.NewRow(g.number, key, 0)
	at, fixed := b.Value(offset)
	if !fixed {
		return b.Select(row, offset, width)
	}
	if !slices.ContainsFunc(key, func(piece term.Term) bool { _, ok := b.Value(piece); return !ok }) {
		return b.Const(width, g.at(valueOf(b, b.NewEvaluator(nil), key), at, width))
	}
	if width == ValueWidth && g.isUniform(at) {
		v := b.Const(width, g.of(0, 0, at, width))
		if t.IsArray() {
			return b.Ite(g.Cell(key, b.Const(32, 0), PresenceWidth), v, b.Const(width, 0))
		}
		return v
	}
	length, fixed := uint64(0), t.Len() <= maxInline
	if fixed && t.IsTrie() {
		length, fixed = b.Value(b.Extract(key[0], 0, 32))
	}
	if !fixed || t.IsTrie() && length > uint64(t.KeyBits()) {
		return b.Select(row, offset, width)
	}
	q, v := g.query(row, length), b.Const(width, 0)
	for i := range q.ranges.Len() {
		v = b.Ite(q.within(i, i), b.Const(width, g.of(q.ranges.Entry(i), length, at, width)), v)
	}
	return v
}

func (g *Given) isUniform(offset uint64) bool {
	same, known := g.uniform[offset]
	if !known {
		first := g.of(0, 0, offset, ValueWidth)
		same = true
		for i := 1; i < g.table.Len() && same; i++ {
			same = g.of(i, 0, offset, ValueWidth) == first
		}
		g.uniform[offset] = same
	}
	return same
}

func (g *Given) lemmas(m *solve.Model, reads []term.Term) (lemmas []term.Term, cost int) {
	for _, ofRow := range groupBy(reads, func(read term.Term) int32 { return rowOf(g.b, read) }) {
		found, spent := g.refute(m, ofRow)
		lemmas, cost = append(lemmas, found...), cost+spent
	}
	return lemmas, cost
}

// refute says what is wrong with the reads of one row, if anything is.
func (g *Given) refute(m *solve.Model, reads []term.Term) (lemmas []term.Term, cost int) {
	b, row := g.b, rowOf(g.b, reads[0])
	key, present := valueOf(b, m.Evaluator, b.Row(row).Key), Present(b, row)
	wrong := slices.DeleteFunc(slices.Clone(reads), func(read term.Term) bool {
		return m.Eval(read) == g.at(key, m.Eval(b.Node(read).A), b.Width(read))
	})
	if len(wrong) == 0 {
		return nil, 0
	}
	// A byte at a computed offset is first tied to the one at a constant offset.
	for _, read := range wrong {
		if offset := b.Node(read).A; b.Node(offset).Op != term.OpConst {
			at, size := m.Eval(offset), uint64(len(g.table.Values(0)))
			if at >= size {
				lemmas = append(lemmas, b.Or(b.Ult(offset, b.Const(32, size)), b.Is(read, 0)))
			} else {
				lemmas = append(lemmas, b.Implies(b.Is(offset, at), b.Eq(read, b.Select(row, b.Const(32, at), ValueWidth))))
			}
		}
	}
	if lemmas = slices.DeleteFunc(lemmas, m.Holds); len(lemmas) > 0 {
		return lemmas, 0
	}
	length := little(key[:min(len(key), lengthSize)])
	_, there := g.table.Find(key)
	switch {
	case !there && !m.Holds(present):
		for _, read := range reads {
			lemmas = append(lemmas, b.Or(present, b.Is(read, 0)))
		}
		return lemmas, 0
	case g.table.IsTrie() && length > uint64(g.table.KeyBits()):
		return []term.Term{b.Implies(present, PrefixOf(b, row, 0).Valid())}, 0
	}
	q := g.query(row, length)
	if m.Holds(present) {
		lemmas = q.refuteEntry(m, key, reads)
	} else {
		lemmas = q.refuteAbsence(key)
	}
	return lemmas, q.work / workPerUnit
}
