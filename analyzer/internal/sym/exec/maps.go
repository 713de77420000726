package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
)

// mapContents knows which map is which, what each starts with in the World, and which entry a key finds.
type mapContents struct {
	histories

	world    *World
	handles  map[*object.Map]*region
	backings map[Instance]*backing
	finals   map[int32]*region // the values that later runs look at, by row
}

func (st *backing) section() bool { return st.spec != nil && st.spec.Section }

// isArray reports whether every key in range has a value.
func (st *backing) isArray() bool {
	return st.spec != nil && st.spec.Type.IsArray()
}

func (st *backing) isTrie() bool { return isTrie(st.spec) }

// isTrie is false for a trie whose keys no kernel accepts.
func isTrie(spec *object.Map) bool {
	return spec != nil && spec.Type == abi.LPMTrie && spec.KeySize > 4 && spec.KeySize <= 4+256
}

func (st *backing) isBloomFilter() bool { return st.spec != nil && st.spec.Type == abi.BloomFilter }

// indexed reports whether keys are numbers below the map's size.
func (st *backing) indexed() bool {
	if st.spec == nil || st.spec.KeySize != 4 || st.spec.MaxEntries == 0 {
		return false
	}
	return st.spec.Type.IsIndexed()
}

func (st *backing) perCPU() bool { return st.spec != nil && st.spec.Type.IsPerCPU() }

// mapBacking is the one backing of a map, or of the maps that it holds.
func (m *mapContents) mapBacking(named, spec *object.Map, array Array) *backing {
	if m.backings[array.Instance] == nil {
		array.Map = named
		if !named.ReadOnly {
			array.World = m.world.number
		}
		st := m.newBacking(named, spec, m.sharedArray(array))
		st.instance, m.backings[array.Instance] = array.Instance, st
		m.declare(st.array, spec)
		if array.World == 0 {
			st.given = m.stage.Given[named]
		}
	}
	return m.backings[array.Instance]
}

// backingOf is the backing that a row of a map lies in.
func (m *mapContents) backingOf(row int32) *backing {
	array := m.b.Row(row).Array
	if st := m.backings[m.Arrays[array].Instance]; st != nil {
		return st
	}
	return &backing{array: array}
}

// handle is the region of a map.
func (m *mapContents) handle(spec *object.Map) *region {
	if r := m.handles[spec]; r != nil {
		return r
	}
	r := region{kind: mapRegion, backing: m.mapBacking(spec, spec, Array{Kind: MapArray, Instance: m.stage.InstanceOf(spec)})}
	if spec.Section {
		r.kind, r.row = valueRegion, m.b.NewRow(r.backing.array, nil, 0)
	}
	m.handles[spec] = m.newRegion(r)
	return m.handles[spec]
}

// innerMap is the handle that a lookup of key finds in a map of maps.
func (m *mapContents) innerMap(outer *backing, key []Value) *region {
	array := Array{Kind: MapArray, Instance: outer.instance, Outer: len(key)}
	array.Instance.Inner = true
	if outer.spec.Inner == nil {
		array.Kind = OtherArray
	}
	return m.newRegion(region{kind: mapRegion, backing: m.mapBacking(outer.named, outer.spec.Inner, array), key: key})
}

// rowOf is the row of a key in the map that handle stands for.
func (m *mapContents) rowOf(handle *region, key []Value) int32 {
	terms := make([]term.Term, 0, len(handle.key)+len(key))
	for _, keys := range [][]Value{handle.key, key} {
		for _, piece := range keys {
			terms = append(terms, piece.Term)
		}
	}
	return m.keyRow(handle.backing, terms)
}

// inRange is false for a key that the map cannot hold.
func (m *mapContents) inRange(st *backing, row int32) term.Term {
	switch key := m.b.Row(row).Key; {
	case st.indexed():
		return m.b.Ult(key[len(key)-1], m.size(st, row))
	case st.isTrie():
		return m.prefixOf(st, row).Valid()
	}
	return term.True
}

// holds is true where a lookup of the key finds an entry.
func (m *mapContents) holds(s *state, handle *region, key []Value) term.Term {
	if handle.backing.section() && len(key) > 0 {
		return m.b.Is(key[0].Term, 0)
	}
	return m.finds(handle.backing, m.logOf(s, handle.backing), m.rowOf(handle, key))
}

// finds is true where a lookup of the key of row finds an entry after the changes in log.
func (m *mapContents) finds(st *backing, log *Memory, row int32) term.Term {
	switch {
	case st.isArray() && st.indexed():
		return m.inRange(st, row)
	case st.isArray() && st.given != nil: // the loader chooses its size
		return m.b.Or(m.startingKey(st, row), theory.Present(m.b, row))
	case st.isTrie():
		return m.b.And(m.inRange(st, row), m.longestMatch(st, log, row).hit)
	}
	return m.b.And(m.inRange(st, row), m.present(log, row))
}

// valueOf is the region of a key's value.
func (m *mapContents) valueOf(s *state, handle *region, key []Value) *region {
	st := handle.backing
	if st.spec != nil && st.spec.Type.HoldsMaps() && handle.key == nil {
		return m.innerMap(st, key)
	}
	if st.section() {
		return m.handle(st.spec)
	}
	log := m.logOf(s, st)
	r := region{kind: valueRegion, backing: st, key: key, log: log}
	r.row, r.givenRow = m.valueRows(st, log, m.rowOf(handle, key))
	return m.newRegion(r)
}

// fixedAt describes the run of size bytes of a data section that starts at offset; missing bytes are zero.
func (st *backing) fixedAt(offset int) (bytes []byte, size int, fixed bool) {
	size = st.spec.ValueSize - offset
	for _, g := range st.stage.Object.Globals {
		switch {
		case g.Map != st.spec:
		case g.Offset > offset:
			size = min(size, g.Offset-offset)
		case offset < g.Offset+g.Size:
			set, ok := st.stage.Set[g.Name]
			return set[min(offset-g.Offset, len(set)):], g.Offset + g.Size - offset, ok
		}
	}
	return st.spec.Data[min(offset, len(st.spec.Data)):], size, true
}
