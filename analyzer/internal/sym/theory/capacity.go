package theory

import (
	"slices"

	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// bounded is a hash map with any contents, but few entries. Of the keys that a Run has stored, only the first that
// fit are there. A model with more gets the lemma that one of them is missing, or two are the same.
type bounded struct {
	b        *term.Builder
	number   int32
	capacity int
}

// DeclareCapacity says that an array has at most that many keys.
func (t *Maps) DeclareCapacity(number int32, capacity uint32) {
	t.declare(number, &bounded{t.b, number, int(capacity)})
}

// Count is how many entries an array with a declared capacity has, or fewer.
func Count(b *term.Builder, number int32) term.Term {
	return b.Select(b.NewRow(number, nil, 0), b.Const(32, 0), CountWidth)
}

func (h *bounded) cell(r *solve.Run, c solve.Cell) uint64 {
	stored := r.Stored(c)
	if r.Draft || c.Width == ValueWidth || c.Width == PresenceWidth && (stored == 0 || len(r.Cells) <= h.capacity) {
		return stored
	}
	keys := noted(r, h.number, func() []string { return storedKeys(r, h.number) })
	keys = keys[:min(len(keys), h.capacity)]
	if c.Width == CountWidth {
		return max(stored, uint64(len(keys)))
	}
	return uint64(term.Bool(slices.Contains(keys, c.Key)))
}

// entry is a row, and where the map holds it.
type entry struct {
	there term.Term
	row   int32
}

func (h *bounded) lemmas(m *solve.Model, reads []term.Term) (lemmas []term.Term, cost int) {
	b, counted := h.b, false
	var entries []entry
	for _, read := range reads {
		counted = counted || b.Width(read) == CountWidth
		if b.Width(read) == PresenceWidth && m.Holds(read) {
			entries = append(entries, entry{read, rowOf(b, read)})
		}
	}
	if !counted && len(entries) <= h.capacity {
		return nil, 0
	}
	switch entries = distinct(b, m, entries); {
	case len(entries) > h.capacity:
		return []term.Term{b.Not(allThere(b, entries[:h.capacity+1]))}, h.capacity * h.capacity / 64
	case counted && m.Eval(Count(b, h.number)) < uint64(len(entries)):
		return []term.Term{b.Implies(allThere(b, entries), b.Ule(b.Const(CountWidth, uint64(len(entries))), Count(b, h.number)))}, 0
	}
	return nil, 0
}

// distinct keeps one entry for each key that a model gives them.
func distinct(b *term.Builder, m *solve.Model, entries []entry) []entry {
	seen := map[string]bool{}
	return slices.DeleteFunc(entries, func(e entry) bool {
		key := string(valueOf(b, m.Evaluator, b.Row(e.row).Key))
		again := seen[key]
		seen[key] = true
		return again
	})
}

// allThere is true where the map holds all the entries, and no two of them are one.
func allThere(b *term.Builder, entries []entry) term.Term {
	all := term.True
	for i, e := range entries {
		all = b.And(all, e.there)
		for _, other := range entries[:i] {
			all = b.And(all, b.Not(b.SameKey(e.row, other.row)))
		}
	}
	return all
}
