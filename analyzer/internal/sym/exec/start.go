package exec

import (
	"crypto/sha256"
	"maps"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
)

// Given is exactly what a map starts with.
type Given struct {
	Table *contents.Table
	// Inner has the contents of the maps under some keys of a map of maps. The others may hold anything.
	Inner map[string]*contents.Table
	// Source is the same only where the same entries came from the same parts, so that a cache can go by it.
	Source string
}

// SomeBits fixes the bits of a global that are set in Mask.
type SomeBits struct{ Value, Mask []byte }

// tableKey is the same for Tables with the same entries, so that two programs which are given one dump find equal terms.
type tableKey struct {
	kind                     abi.MapType
	keySize, valueSize, cpus int
	digest                   [sha256.Size]byte
}

func (sp *Space) given(t *contents.Table) *theory.Given {
	key := tableKey{t.Map.Type, t.Map.KeySize, t.Map.ValueSize, t.CPUs, t.Digest()}
	if sp.tables[key] == nil {
		sp.tables[key] = sp.Theory.DeclareGiven(sp.otherArray(), t)
	}
	return sp.tables[key]
}

// maxCounted is the largest capacity that is enforced. No claim names as many keys as a larger map holds.
const maxCounted = 256

// declare tells the theory what the map of an array can hold. An inner map need not have its template's capacity.
func (sp *Space) declare(number int32, spec *object.Map) {
	a := sp.Arrays[number]
	if spec == nil || a.Kind != MapArray || sp.Theory.Governs(number) {
		return
	}
	capacity, outerBytes := spec.MaxEntries, 0
	if a.Instance.Inner {
		capacity, outerBytes = 0, a.Map.KeySize
	} else if capacity > maxCounted {
		capacity = 0
	}
	switch kind := spec.Type; {
	case isTrie(spec):
		sp.Theory.DeclareTrie(number, outerBytes, capacity)
	case kind.IsHash() && kind != abi.ResizableHash && capacity > 0:
		sp.Theory.DeclareCapacity(number, capacity)
	}
}

// startingKey is true where the map of st holds the key of row before any run.
func (m *mapContents) startingKey(st *backing, row int32) term.Term {
	return m.givenOr(theory.Present(m.b, row), st, row, m.word(0))
}

// givenOr is the cell that the given contents have in place of open, which is a cell of row at an offset.
func (m *mapContents) givenOr(open term.Term, st *backing, row int32, offset term.Term) term.Term {
	if st.given == nil {
		return open
	}
	b, key, width := m.b, m.b.Row(row).Key, m.b.Width(open)
	outer := m.Arrays[st.array].Outer
	if outer == 0 {
		return m.givenCell(st.given.Table, key, offset, width)
	}
	for _, under := range slices.Sorted(maps.Keys(st.given.Inner)) {
		if here := theory.HasValue(b, key[:outer], []byte(under)); here != term.False {
			open = b.Ite(here, m.givenCell(st.given.Inner[under], key[outer:], offset, width), open)
		}
	}
	return open
}

func (m *mapContents) givenCell(t *contents.Table, key []term.Term, offset term.Term, width int) term.Term {
	g := m.given(t)
	if width != theory.ValueWidth {
		return g.Cell(key, offset, width)
	}
	on := func(cpu int) term.Term { return g.Cell(key, m.b.Plus(offset, cpu*t.Map.ValueSize), width) }
	v := on(t.CPUs - 1)
	for cpu := t.CPUs - 2; cpu >= 0; cpu-- {
		v = m.b.Ite(m.b.Is(m.CPU, uint64(cpu)), on(cpu), v)
	}
	return v
}

// size is the number of slots in the indexed map that a row lies in.
func (m *mapContents) size(st *backing, row int32) term.Term {
	b, declared := m.b, m.word(int(st.spec.MaxEntries))
	if !st.anySize() {
		return declared
	}
	outer := b.Row(row).Key[:m.Arrays[st.array].Outer]
	array := m.sharedArray(Array{Kind: SizeArray, Map: st.named, Instance: st.instance})
	size := b.Select(b.NewRow(array, outer, 0), m.word(0), 32)
	size = b.Ite(b.Is(size, 0), declared, size)
	if st.given != nil {
		for _, under := range slices.Sorted(maps.Keys(st.given.Inner)) {
			least := m.word(st.given.Inner[under].Slots())
			size = b.Ite(b.And(theory.HasValue(b, outer, []byte(under)), b.Ult(size, least)), least, size)
		}
	}
	return size
}

// anySize reports whether st is inner maps with numbered slots, whose sizes the kernel does not hold to the template.
func (st *backing) anySize() bool {
	return st.instance.Inner && st.indexed() && !st.spec.Type.HasTemplateSize(st.spec.Flags)
}

// fewFree is the room in a hash map up to which a run may fill it.
const fewFree = 8

// isFull is true where a hash map has no room for another key, as far as that can be told.
func (m *mapContents) isFull(s *state, st *backing) term.Term {
	b, kind := m.b, st.spec.Type
	if !kind.IsHash() || kind.IsLRU() || kind == abi.ResizableHash || st.instance.Inner || st.spec.MaxEntries == 0 {
		return term.False
	}
	var count term.Term
	switch room := int(st.spec.MaxEntries); {
	case st.given != nil && room-st.given.Table.Len() <= fewFree:
		count = m.word(st.given.Table.Len())
	case st.given == nil && room <= fewFree && m.Theory.Governs(st.array):
		// The count is a lower bound, which a run has no reason to raise.
		count = theory.Count(b, st.array)
		count = b.Ite(b.Ult(count, m.word(room)), count, m.word(room))
	default:
		return term.False
	}
	count = b.Add(count, m.growth(m.logOf(s, st), map[*Memory]term.Term{}))
	for w := m.world; w.before != nil; w = w.before {
		if _, log := w.history(st); log != nil {
			count = b.Add(count, b.Ite(w.reached, w.ran.growth(log, map[*Memory]term.Term{}), m.word(0)))
		}
	}
	return b.Sle(m.word(int(st.spec.MaxEntries)), count)
}

// growth is how many entries the changes in log have added, less those that they have deleted.
func (m *mapContents) growth(log *Memory, seen map[*Memory]term.Term) term.Term {
	if log == nil {
		return m.word(0)
	}
	t, known := seen[log]
	if known {
		return t
	}
	t = m.growth(log.prev, seen)
	switch log.op {
	case opJoin:
		t = m.b.Ite(log.cond, t, m.growth(log.other, seen))
	case opInsert:
		t = m.b.Add(t, m.b.Resize(m.b.Not(m.present(log.prev, log.row)), 32))
	case opDelete:
		t = m.b.Plus(t, -1)
	case opHavoc: // it may be empty now
		t = m.word(-contents.MaxEntries - fewFree)
	default:
	}
	seen[log] = t
	return t
}

// withSomeBits is a byte of a data section with the bits that a clause on a member fixes, where v has any value.
func (m *mapContents) withSomeBits(v term.Term, st *backing, offset term.Term) term.Term {
	b := m.b
	for _, g := range st.stage.Object.Globals {
		bits := st.stage.SetBits[g.Name]
		for i := 0; g.Map == st.spec && i < len(bits.Mask); i++ {
			if mask := uint64(bits.Mask[i]); mask != 0 {
				fixed := b.Or(b.And(v, b.Const(8, ^mask)), b.Const(8, uint64(bits.Value[i])&mask))
				v = b.Ite(b.Is(offset, uint64(g.Offset+i)), fixed, v)
			}
		}
	}
	return v
}

// initial is a byte as the run finds it.
func (m *mapContents) initial(r *region, offset term.Term) term.Term {
	if r.backing == nil {
		return m.arrivingByte(r, offset)
	}
	c := m.written(m.world, r, offset)
	if c.cond == term.True {
		return c.Term
	}
	first := m.startingCell(r, offset)
	if r.backing.section() && m.Arrays[r.backing.array].World == 0 {
		first = m.fixedOr(m.withSomeBits(first, r.backing, offset), r, offset)
	} else {
		first = m.givenOr(first, r.backing, r.givenRow, offset)
	}
	if c.cond == term.False {
		return first
	}
	return m.b.Ite(c.cond, c.Term, first)
}

// fixedOr is a byte of a data section that is set or that no global names, and else v.
func (m *mapContents) fixedOr(v term.Term, r *region, offset term.Term) term.Term {
	const maxTable = 4096
	lo, hi := m.b.SignedRange(offset)
	at, end, entries := int(max(lo, 0)), int(min(hi+1, int64(r.backing.spec.ValueSize))), 0
	for at < end {
		bytes, size, fixed := r.backing.fixedAt(at)
		for i := 0; fixed && i < size && at+i < end; i++ {
			entries++
			if entries > maxTable {
				g := m.valueGap("indexes a constant table of over 4,096 bytes", "keep the table in a map")
				return m.b.Select(m.rowIn(m.lostArray(g), r.row), offset, 8)
			}
			var k byte
			if i < len(bytes) {
				k = bytes[i]
			}
			v = m.b.Ite(m.b.Is(offset, uint64(at+i)), m.b.Const(8, uint64(k)), v)
		}
		at += size
	}
	return v
}

// arrivingByte is a byte of the packet or of its metadata as the runs of m find it.
func (m *mapContents) arrivingByte(r *region, offset term.Term) term.Term {
	p := m.producer
	if p == nil && m.splice != nil && r.kind == packetRegion {
		return m.splicedByte(r.row, offset)
	} else if p == nil {
		return m.b.Select(r.row, offset, 8)
	}
	if r.kind == metaRegion {
		return p.cell(p.current.meta, p.meta, offset).Term
	}
	t, known := m.bytes[offset]
	if !known {
		t = p.cell(p.current.packet, p.packet, m.b.Offset(m.b.Add(m.b.Offset(p.current.scalars[head]), offset))).Term
		m.bytes[offset] = t
	}
	return t
}

// splicedByte is a byte of an edited packet, whose original is in row.
func (m *mapContents) splicedByte(row int32, offset term.Term) term.Term {
	b, s := m.b, m.splice
	t := b.Select(row, b.Offset(b.Plus(offset, -s.by)), 8)
	if s.by > 0 {
		t = b.Ite(b.Slt(offset, m.word(s.at)), b.Select(row, offset, 8), t)
	}
	for _, at := range slices.Sorted(maps.Keys(s.bytes)) {
		t = b.Ite(b.Is(offset, uint64(at)), s.bytes[at], t)
	}
	return t
}
