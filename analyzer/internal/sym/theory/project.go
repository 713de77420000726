package theory

import (
	"maps"
	"math/bits"
	"slices"
	"sort"

	"yaksha/analyzer/internal/bpf/layout"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// field is up to 8 bytes of a key or a value that hold one thing.
type field struct{ offset, size int }

// fieldsOf cuts a type at its members. What those leave out is cut into words.
func fieldsOf(t *layout.Type) (fields []field) {
	end := 0
	cover := func(upTo, size int) {
		for ; end < upTo; end += fields[len(fields)-1].size {
			fields = append(fields, field{end, min(size, upTo-end)})
		}
	}
	for _, m := range (layout.Printer{Type: t}).Atoms(nil) {
		cover(m.Offset/8, 4)
		cover((m.Offset+m.Width()+7)/8, 8)
	}
	cover(t.Size, 4)
	return fields
}

// column is a field of all entries, with its value in a model. One with no size is a trie's shortfall.
type column struct {
	field
	inKey bool
	term  term.Term
	value uint64
}

// maxColumns is how many columns are compared at once.
const maxColumns = 16

// columns lists the fields of the value that a model reads, and then those of a hash's key.
func (q *query) columns(m *solve.Model, reads []term.Term) (all []column) {
	b, spec := q.b, q.table.Map
	if q.keyFields == nil {
		q.keyFields, q.valueFields = fieldsOf(spec.Key()), fieldsOf(spec.Value())
	}
	for _, read := range reads {
		c := column{term: read}
		at, fixed := b.Value(b.Node(read).A)
		if b.Width(read) == PresenceWidth || !fixed {
			continue
		} else if b.Width(read) == ValueWidth {
			c.field = field{int(at), 1}
			if at < uint64(len(q.table.Values(0))) {
				within := int(at) % spec.ValueSize
				c.field = q.valueFields[sort.Search(len(q.valueFields), func(i int) bool { return q.valueFields[i].offset > within })-1]
				c.offset += int(at) - within
			}
			var bytes []term.Term
			for i := range c.size {
				bytes = append(bytes, b.Select(q.row, b.Const(32, uint64(c.offset+i)), ValueWidth))
			}
			c.term = Pieces(b, bytes)[0]
		}
		c.value = m.Eval(c.term)
		if !slices.Contains(all, c) {
			all = append(all, c)
		}
	}
	if !q.table.IsTrie() && !q.table.IsArray() {
		for _, f := range q.keyFields {
			t := Pieces(b, q.key[f.offset:][:f.size])[0]
			all = append(all, column{f, true, t, m.Eval(t)})
		}
	}
	return all
}

// get is what the entry of a range has in a column.
func (q *query) get(c column, i int) uint64 {
	switch entry := q.ranges.Entry(i); {
	case c.inKey:
		return little(q.table.Key(entry)[c.offset:][:c.size])
	case c.size == 0:
		return q.of(entry, q.length, 0, ShortfallWidth)
	case c.size == 1:
		return q.of(entry, q.length, uint64(c.offset), ValueWidth)
	default:
		return little(q.table.Values(entry)[c.offset:][:c.size])
	}
}

// project says what the entries under a node have in common, where the model differs from them all: that a port is
// one of a few, or that no entry has both this protocol and that action. Such a lemma spares the solver the node's
// children. It is enough if it rules out many values at once, so that the search need not go further down yet.
func (q *query) project(n node, columns []column) (lemmas []term.Term, enough bool) {
	isRoot := n.first == 0 && n.last == q.ranges.Len()-1
	var occur []column
	for _, c := range columns[:min(len(columns), maxColumns)] {
		// The tree itself is sorted by the start of the key. At the root, the other byte order is worth a look.
		leads := c.inKey && c.offset == 0
		switch {
		case leads && !isRoot:
		case q.occurs(n, c):
			if !leads {
				occur = append(occur, c)
			}
		default:
			among, few := q.among(n, c)
			if !few && (isRoot || !c.inKey) {
				among = q.outsideGap(n, c)
			}
			lemmas, enough = append(lemmas, q.b.Implies(n.inside, among)), enough || few
		}
	}
	if len(lemmas) == 0 && len(occur) > 1 {
		lemmas = append(lemmas, q.b.Implies(n.inside, q.apart(n, occur)))
	}
	return lemmas, enough
}

func (q *query) occurs(n node, c column) bool {
	for i := n.first; i <= n.last; i++ {
		q.work++
		if q.get(c, i) == c.value {
			return true
		}
	}
	return false
}

// maxValues is how many values a lemma lists.
const maxValues = 512

// among is true where a column has one of the values that occur under a node, if those are few.
func (q *query) among(n node, c column) (_ term.Term, few bool) {
	b, seen := q.b, map[uint64]bool{}
	for i := n.first; i <= n.last; i++ {
		if v := q.get(c, i); !seen[v] {
			// A column with a value for each entry says no more than the tree does.
			seen[v] = true
			if len(seen) > min(maxValues, max((n.last-n.first)/2, fanOut)) {
				return term.True, false
			}
		}
		q.work += 2
	}
	var runs []term.Term
	for values := slices.Sorted(maps.Keys(seen)); len(values) > 0; {
		size, width := 1, b.Width(c.term)
		for size < len(values) && values[size] == values[0]+uint64(size) {
			size++
		}
		if size == 1 {
			runs = append(runs, b.Is(c.term, values[0]))
		} else {
			runs = append(runs, b.And(b.Ule(b.Const(width, values[0]), c.term), b.Ule(c.term, b.Const(width, values[size-1]))))
		}
		values = values[size:]
	}
	return anyOf(b, runs), true
}

// outsideGap is false for the values around the model's that do not occur under a node, in either byte order.
func (q *query) outsideGap(n node, c column) term.Term {
	b, width := q.b, q.b.Width(c.term)
	swap := func(v uint64) uint64 { return bits.ReverseBytes64(v) >> (64 - width) }
	model, low, high := [2]uint64{c.value, swap(c.value)}, [2]uint64{}, [2]uint64{term.Mask(width), term.Mask(width)}
	for i := n.first; i <= n.last; i++ {
		stored := q.get(c, i)
		for order, v := range [2]uint64{stored, swap(stored)} {
			if v < model[order] {
				low[order] = max(low[order], v+1)
			} else {
				high[order] = min(high[order], v-1)
			}
		}
	}
	q.work += n.last - n.first
	outside := term.True
	for order, t := range [2]term.Term{c.term, b.Swap(c.term)} {
		outside = b.And(outside, b.Or(b.Ult(t, b.Const(width, low[order])), b.Ult(b.Const(width, high[order]), t)))
	}
	return outside
}

// apart is false where some columns have the model's values, as few as can be, that no entry under a node has together.
func (q *query) apart(n node, columns []column) term.Term {
	all, matches := uint(1)<<len(columns)-1, make([]int, len(columns))
	seen := make([]bool, all+1) // the sets of columns in which some entry is like the model
	for i := n.first; i <= n.last; i++ {
		var like uint
		for k, c := range columns {
			if q.get(c, i) == c.value {
				like |= 1 << k
				matches[k]++
			}
		}
		q.work += len(columns)
		if like == all {
			return term.True
		}
		seen[like] = true
	}
	// The rarest values go first, since a lemma about one of them rules out the least.
	order := make([]int, len(columns))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(x, y int) int { return matches[x] - matches[y] })
	together := term.True
	for _, k := range order {
		rest, needed := all&^(1<<k), false
		for like := rest; like < uint(len(seen)) && !needed; like = (like + 1) | rest {
			needed = seen[like]
		}
		if needed {
			together = q.b.And(together, q.b.Is(columns[k].term, columns[k].value))
		} else {
			all = rest
		}
	}
	return q.b.Not(together)
}
