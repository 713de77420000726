package theory

import (
	"encoding/binary"
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
)

// lengthSize is the bytes of the prefix length with which a trie's key starts.
const lengthSize = 4

// Prefix is the key of a row of a trie.
type Prefix struct {
	b      *term.Builder
	array  int32
	outer  []term.Term // the pieces that select an inner map
	Length term.Term   // 32 bits
	data   []term.Term // bytes
}

// PrefixOf takes a row's key apart. Its first pieces, outer of them, select an inner map.
func PrefixOf(b *term.Builder, row int32, outer int) Prefix {
	r := b.Row(row)
	return Prefix{b, r.Array, r.Key[:outer], b.Extract(r.Key[outer], 0, 32), Bytes(b, r.Key[outer:])[lengthSize:]}
}

// Row is the row that has p for its key.
func (p Prefix) Row() int32 {
	key := Pieces(p.b, append(Bytes(p.b, []term.Term{p.Length}), p.data...))
	return p.b.NewRow(p.array, slices.Concat(p.outer, key), 0)
}

// WithLength is p with another length, and the same data.
func (p Prefix) WithLength(length term.Term) Prefix {
	p.Length = length
	return p
}

// Masked is p with zeroes behind its length, which makes one row of all the keys that name an entry.
func (p Prefix) Masked() Prefix {
	b, data := p.b, make([]term.Term, len(p.data))
	partial := b.Not(b.Binary(term.OpShr, b.Const(8, 0xff), b.Resize(b.Extract(p.Length, 0, 3), 8)))
	for i, octet := range p.data {
		whole, none := b.Ule(b.Const(32, uint64(8*i+8)), p.Length), b.Ule(p.Length, b.Const(32, uint64(8*i)))
		data[i] = b.Ite(whole, octet, b.Ite(none, b.Const(8, 0), b.And(octet, partial)))
	}
	p.data = data
	return p
}

// Valid is false where the length is more than a key's bits.
func (p Prefix) Valid() term.Term { return p.b.Ule(p.Length, p.b.Const(32, uint64(8*len(p.data)))) }

// Covers is true where a lookup of key may find an entry with the prefix p.
func (p Prefix) Covers(key Prefix) term.Term {
	b := p.b
	covers, x, y := b.Ule(p.Length, key.Length), p.Masked(), key.WithLength(p.Length).Masked()
	for i := range p.outer {
		covers = b.And(covers, b.Eq(p.outer[i], key.outer[i]))
	}
	for i := range x.data {
		covers = b.And(covers, b.Eq(x.data[i], y.data[i]))
	}
	return covers
}

// FoundLength is the length of the prefix that a lookup of row finds, if it finds one, where the key has that length.
func FoundLength(b *term.Builder, row int32, length term.Term) term.Term {
	return Shortened(b, length, b.Select(row, b.Const(32, 0), ShortfallWidth))
}

// Shortened is a length less a shortfall.
func Shortened(b *term.Builder, length, shortfall term.Term) term.Term {
	short := b.Resize(shortfall, 32)
	return b.Ite(b.Ule(short, length), b.Sub(length, short), b.Const(32, 0))
}

// trie is an LPM trie that may hold any prefixes.
//
// A row is a lookup. Its cells say whether it hits, and how much shorter than the key the prefix is that it finds; the
// value lies in the row of that prefix, Masked. The trie of a Run holds the prefixes that its stored hits name, and
// every lookup is computed from those. Lookups agree with one trie if each finds at least what any other's prefix
// offers it: after a hit of 10.0.0.0/8, no lookup of 10.0.0.1/32 can miss, or find 10.0.0.0/7. That is the lemma.
type trie struct {
	b                 *term.Builder
	number            int32
	outer, outerBytes int
	capacity          int // 0 for any number of entries
}

// DeclareTrie makes an array a trie with any prefixes. The first pieces of its keys, of outerBytes, select an inner map.
func (t *Maps) DeclareTrie(number int32, outerBytes int, capacity uint32) {
	t.declare(number, &trie{t.b, number, (outerBytes + 7) / 8, outerBytes, int(capacity)})
}

// Prefixes lists the keys of the entries that a trie with any prefixes has on a Run. It is nil for another array.
func (t *Maps) Prefixes(r *solve.Run, number int32) []string {
	if t.Governs(number) {
		if tr, ok := t.arrays[number].(*trie); ok {
			return tr.prefixes(r)
		}
	}
	return nil
}

func (t *trie) lengthOf(key string) uint64 {
	return uint64(binary.LittleEndian.Uint32([]byte(key[t.outerBytes:])))
}

func (t *trie) prefixes(r *solve.Run) []string {
	return noted(r, t.number, func() (all []string) {
		for _, key := range storedKeys(r, t.number) {
			if length := t.lengthOf(key); length <= uint64(8*(len(key)-t.outerBytes-lengthSize)) {
				length -= min(length, r.Stored(solve.Cell{Array: t.number, Key: key, Width: ShortfallWidth}))
				all = append(all, key[:t.outerBytes]+string(contents.Shorten([]byte(key[t.outerBytes:]), int(length))))
			}
		}
		slices.Sort(all)
		all = slices.Compact(all)
		if t.capacity > 0 {
			return all[:min(len(all), t.capacity)]
		}
		return all
	})
}

func (t *trie) cell(r *solve.Run, c solve.Cell) uint64 {
	if r.Draft || c.Width == ValueWidth {
		return r.Stored(c)
	}
	hit, longest := false, uint64(0)
	for _, prefix := range t.prefixes(r) {
		if strings.HasPrefix(prefix, c.Key[:t.outerBytes]) && contents.Matches([]byte(prefix[t.outerBytes:]), []byte(c.Key[t.outerBytes:])) {
			hit, longest = true, max(longest, t.lengthOf(prefix))
		}
	}
	switch {
	case !hit || t.lengthOf(c.Key) > uint64(8*(len(c.Key)-t.outerBytes-lengthSize)):
		return 0
	case c.Width == PresenceWidth:
		return 1
	}
	return t.lengthOf(c.Key) - longest
}

// lookup is a row of a trie.
type lookup struct {
	key, found Prefix
	hit        term.Term
}

func (t *trie) lookupOf(row int32) lookup {
	key := PrefixOf(t.b, row, t.outer)
	return lookup{key, key.WithLength(FoundLength(t.b, row, key.Length)), t.b.And(key.Valid(), Present(t.b, row))}
}

func (t *trie) lemmas(m *solve.Model, reads []term.Term) (lemmas []term.Term, cost int) {
	b := t.b
	reads = slices.DeleteFunc(slices.Clone(reads), func(read term.Term) bool { return b.Width(read) == ValueWidth })
	var lookups []lookup
	for _, row := range groupBy(reads, func(read term.Term) int32 { return rowOf(b, read) }) {
		lookups = append(lookups, t.lookupOf(rowOf(b, row[0])))
	}
	var hits []entry
	for i, x := range lookups {
		if !m.Holds(x.hit) {
			continue
		}
		hits = append(hits, entry{x.hit, x.found.Masked().Row()})
		found := valueOf(b, m.Evaluator, b.Row(hits[len(hits)-1].row).Key[t.outer:])
		for j, y := range lookups {
			// Most pairs have nothing to do with each other, which their values show without any new terms.
			if i == j || !contents.Matches(found, valueOf(b, m.Evaluator, append([]term.Term{y.key.Length}, y.key.data...))) {
				continue
			}
			lemma := b.Implies(b.All(x.hit, y.key.Valid(), x.found.Covers(y.key)), b.And(y.hit, b.Ule(x.found.Length, y.found.Length)))
			if !m.Holds(lemma) {
				lemmas = append(lemmas, lemma)
			}
		}
	}
	if hits = distinct(b, m, hits); t.capacity > 0 && len(hits) > t.capacity {
		lemmas = append(lemmas, b.Not(allThere(b, hits[:t.capacity+1])))
	}
	return lemmas, 0
}

// onRun is a cell of a row whose key is not known, in the trie that a Run has.
func (t *trie) onRun(r *solve.Run, row int32, width int) term.Term {
	b, key := t.b, PrefixOf(t.b, row, t.outer)
	prefixes := slices.Clone(t.prefixes(r))
	slices.SortStableFunc(prefixes, func(x, y string) int { return int(t.lengthOf(x)) - int(t.lengthOf(y)) })
	v := b.Const(width, 0)
	for _, prefix := range prefixes {
		bytes := Constants(b, []byte(prefix))
		p := Prefix{b, t.number, Pieces(b, bytes[:t.outerBytes]), b.Const(32, t.lengthOf(prefix)), bytes[t.outerBytes+lengthSize:]}
		here := term.True
		if width == ShortfallWidth {
			here = b.Extract(b.Sub(key.Length, p.Length), 0, width)
		}
		v = b.Ite(b.And(key.Valid(), p.Covers(key)), here, v)
	}
	return v
}
