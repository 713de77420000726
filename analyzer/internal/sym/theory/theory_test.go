package theory

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/testutil/sample"
)

// bench is a theory with a solver.
type bench struct {
	*term.Builder
	maps   *Maps
	solver *solve.Solver
	arrays int32
}

func newBench(t *testing.T) *bench {
	b := &bench{Builder: term.NewBuilder(0)}
	b.maps, b.solver = New(b.Builder), solve.New(t.Context(), b.Builder, solve.Zeroes)
	b.solver.Use(b.maps)
	b.maps.Solver = b.solver.Fresh
	return b
}

func (b *bench) newArray() int32 {
	b.arrays++
	return b.arrays
}

// expect asks for a run, and fails unless the solver finds one exactly if there is one.
func (b *bench) expect(t *testing.T, round int, goal term.Term, possible bool) {
	t.Helper()
	budget := 100_000
	if _, result := b.solver.Search([]term.Term{goal}, &budget); result == solve.Exhausted || (result == solve.Found) != possible {
		t.Fatalf("round %d: the result is %d, but that there is a run is %v", round, result, possible)
	}
}

// between is a random test of a term, as a term and as a function.
func (b *bench) between(r *rand.Rand, t term.Term, near uint64) (term.Term, func(uint64) bool) {
	width := b.Width(t)
	mask := term.Mask(width)
	if r.IntN(3) == 0 {
		mask &= r.Uint64()
	}
	low := (near - r.Uint64N(4)) & mask
	high := min(low+r.Uint64N(1<<r.IntN(width)), mask)
	masked, negated := b.And(t, b.Const(width, mask)), r.IntN(4) == 0
	test := b.Xor(b.And(b.Ule(b.Const(width, low), masked), b.Ule(masked, b.Const(width, high))), term.Bool(negated))
	return test, func(v uint64) bool { return (low <= v&mask && v&mask <= high) != negated }
}

// randomTable has keys that differ in 12 bits, at both ends, so that every key can be tried.
func randomTable(r *rand.Rand, kind abi.MapType, keyOf func(n, length uint64) []byte) *contents.Table {
	builder := contents.NewBuilder(&object.Map{Type: kind, KeySize: len(keyOf(0, 0)), ValueSize: 6})
	count, start, dense, values := r.IntN(1<<r.IntN(13)), r.Uint64(), r.IntN(2) == 0, 1+r.Uint64N(1<<r.IntN(12))
	for i := range uint64(count) {
		n := r.Uint64()
		if dense {
			n = start + i
		}
		value := binary.LittleEndian.AppendUint32(nil, uint32(r.Uint64N(values)*0x01000193))
		_ = builder.Add(keyOf(n%4096, 16-r.Uint64N(1<<r.IntN(5))), append(value, byte(n%4096/1024), 7))
	}
	table, _ := builder.Table()
	return table
}

// A claim about a key and its value has a run exactly if trying every key finds one.
func TestGivenAgainstEveryKey(t *testing.T) {
	r := rand.New(rand.NewPCG(15, 1))
	for round := range sample.Scale(120) {
		kind := []abi.MapType{abi.Hash, abi.Array, abi.LPMTrie}[round%3]
		keyOf := func(n, length uint64) []byte {
			switch kind {
			case abi.LPMTrie:
				return []byte{byte(length), 0, 0, 0, byte(n >> 4), byte(n << 4)}
			case abi.Array:
				return []byte{byte(n), byte(n >> 8), 0, 0}
			}
			return []byte{byte(n), 1, 2, 3, 4, 5, 6, 7, 8, byte(n >> 8)}
		}
		table, b := randomTable(r, kind, keyOf), newBench(t)
		given, n := b.maps.DeclareGiven(b.newArray(), table), b.NewVar(term.Var{Width: 12})
		for range 6 {
			length := 16 - r.Uint64N(2)*r.Uint64N(8)
			bytes := Constants(b.Builder, keyOf(0, length))
			low, high := b.Extract(n, 0, 8), b.Resize(b.Extract(n, 8, 4), 8)
			switch kind {
			case abi.LPMTrie:
				bytes[4], bytes[5] = b.Extract(n, 4, 8), b.Concat(b.Extract(n, 0, 4), b.Const(4, 0))
			case abi.Array:
				bytes[0], bytes[1] = low, high
			default:
				bytes[0], bytes[9] = low, high
			}
			key, near := Pieces(b.Builder, bytes), make([]byte, 6)
			if table.Len() > 0 {
				near = table.Values(r.IntN(table.Len()))
			}
			cell := func(offset int) term.Term { return given.Cell(key, b.Const(32, uint64(offset)), ValueWidth) }
			onKey, keyTest := b.between(r, n, r.Uint64())
			onWord, wordTest := b.between(r, Pieces(b.Builder, []term.Term{cell(0), cell(1), cell(2), cell(3)})[0], little(near[:4]))
			computed := given.Cell(key, b.Plus(b.Resize(b.Extract(n, 0, 1), 32), 4), ValueWidth)
			onByte, byteTest := b.between(r, computed, uint64(near[4]))
			hit, wantsHit := given.Cell(key, b.Const(32, 0), PresenceWidth), r.IntN(4) > 0
			goal := b.And(onKey, b.Not(hit))
			if wantsHit {
				goal = b.All(onKey, onWord, onByte, b.Or(hit, term.Bool(kind == abi.Array)))
			}
			possible := false
			for k := range uint64(4096) {
				value := make([]byte, 6)
				entry, found := table.Find(keyOf(k, length))
				if found {
					value = table.Values(entry)
				}
				fits := (found || kind == abi.Array) && wordTest(little(value[:4])) && byteTest(uint64(value[4+k%2]))
				possible = possible || keyTest(k) && (wantsHit && fits || !wantsHit && !found)
			}
			b.expect(t, round, goal, possible)
		}
	}
}

// Lookups in a trie can have some results exactly if one of all the tries on 3 bits gives them.
func TestTrieAgainstEveryTrie(t *testing.T) {
	type wish struct{ length, data, found int } // found is -1 for a miss
	r := rand.New(rand.NewPCG(15, 2))
	for round := range sample.Scale(150) {
		b, capacity := newBench(t), r.IntN(3)
		array, goal := b.newArray(), term.True
		b.maps.DeclareTrie(array, 0, uint32(capacity))
		wishes := make([]wish, 2+r.IntN(3))
		for i := range wishes {
			w := wish{length: r.IntN(4), data: r.IntN(8)}
			w.found = r.IntN(w.length+2) - 1
			data := b.NewVar(term.Var{Width: 8})
			row := b.NewRow(array, []term.Term{b.Concat(data, b.Const(32, uint64(w.length)))}, 0)
			result := b.Not(Present(b.Builder, row))
			if w.found >= 0 {
				result = b.And(b.Not(result), b.Is(FoundLength(b.Builder, row, b.Const(32, uint64(w.length))), uint64(w.found)))
			}
			goal, wishes[i] = b.All(goal, result, b.Is(b.Extract(data, 5, 3), uint64(w.data))), w
		}
		possible := false
		for prefixes := 0; prefixes < 1<<15 && !possible; prefixes++ {
			count := 0
			for rest := prefixes; rest > 0; rest &= rest - 1 {
				count++
			}
			possible = (capacity == 0 || count <= capacity) && !slices.ContainsFunc(wishes, func(w wish) bool {
				found := w.length
				for found >= 0 && prefixes>>(1<<found-1+w.data>>(3-found))&1 == 0 {
					found--
				}
				return found != w.found
			})
		}
		b.expect(t, round, goal, possible)
	}
}

func TestCapacity(t *testing.T) {
	b := newBench(t)
	array, all := b.newArray(), term.True
	b.maps.DeclareCapacity(array, 2)
	var keys []term.Term
	for range 3 {
		keys = append(keys, b.NewVar(term.Var{Width: 8}))
		all = b.And(all, Present(b.Builder, b.NewRow(array, keys[len(keys)-1:], 0)))
	}
	two := b.And(all, b.Ult(keys[0], keys[1]))
	b.expect(t, 0, two, true)
	b.expect(t, 1, b.And(two, b.Ult(keys[1], keys[2])), false)
	b.expect(t, 2, b.And(two, b.Ult(Count(b.Builder, array), b.Const(32, 2))), false)
}

func TestSomeKey(t *testing.T) {
	b := newBench(t)
	array, index := b.newArray(), b.NewVar(term.Var{Width: 8})
	value := func(key term.Term) term.Term {
		return b.Select(b.NewRow(array, []term.Term{key}, 0), b.Const(32, 0), ValueWidth)
	}
	k := b.maps.NewKey(b.newArray(), 1)
	k.Suggest("site", func() [][]term.Term { return [][]term.Term{{index}} })
	some := func(body term.Term) term.Term {
		bound, ok := b.maps.Exists([]*Key{k}, body, b.newArray)
		if !ok {
			t.Fatal("the key is not bound")
		}
		return bound
	}
	key, wanted := k.Bytes[0], b.NewVar(term.Var{Width: 8})
	noneHasIt := b.Not(some(b.Eq(value(key), wanted)))
	b.expect(t, 0, noneHasIt, true)
	b.expect(t, 1, b.And(noneHasIt, b.Eq(value(index), wanted)), false)
	b.expect(t, 2, b.And(noneHasIt, b.Is(value(b.Const(8, 200)), 9)), true)
	// Every one of the first 8 values must be set, although nothing else reads them.
	allSet := b.Not(some(b.And(b.Ult(key, b.Const(8, 8)), b.Is(value(key), 0))))
	b.expect(t, 3, allSet, true)
	b.expect(t, 4, b.And(allSet, b.Is(value(b.Const(8, 5)), 0)), false)

	other := b.maps.NewKey(b.newArray(), 1)
	if _, ok := b.maps.Exists([]*Key{other}, b.Not(some(b.Eq(value(key), other.Bytes[0]))), b.newArray); ok {
		t.Error("a key is bound around a choice that depends on it")
	}
}
