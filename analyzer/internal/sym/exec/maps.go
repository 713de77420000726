package exec

import (
	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/theory"
)

// store is the contents of one map, of all the inner maps of one, or of one buffer.
type store struct {
	named     *object.Map // what facts call it; nil for a buffer that is no map's
	spec      *object.Map // nil if its layout is not known
	array     int32
	log       int
	replaces  bool // an update makes a new element
	stage     *Stage
	instance  Instance // zero for a buffer
	untracked *Gap     // why later runs cannot tell what was stored in a buffer
	given     *Given   // nil if it may start with anything
	otherCPUs *store   // the values of a per-CPU map that a run asks for by the CPU's number
	matches   map[matchKey]match
	fates     map[fateKey]fate
}

// allMaps is the log that records only when every map was last forgotten.
const allMaps = 0

func (st *store) section() bool { return st.spec != nil && st.spec.Section }

// isArray reports whether every key in range has a value.
func (st *store) isArray() bool {
	return st.spec != nil && st.spec.Type.IsArray()
}

func (st *store) isTrie() bool { return isTrie(st.spec) }

// isTrie is false for a trie whose keys no kernel accepts.
func isTrie(spec *object.Map) bool {
	return spec != nil && spec.Type == abi.LPMTrie && spec.KeySize > 4 && spec.KeySize <= 4+256
}

func (st *store) isBloomFilter() bool { return st.spec != nil && st.spec.Type == abi.BloomFilter }

// indexed reports whether keys are numbers below the map's size.
func (st *store) indexed() bool {
	if st.spec == nil || st.spec.KeySize != 4 || st.spec.MaxEntries == 0 {
		return false
	}
	return st.spec.Type.IsIndexed()
}

func (st *store) perCPU() bool { return st.spec != nil && st.spec.Type.IsPerCPU() }

func (m *Machine) newStore(named, spec *object.Map, array int32) *store {
	st := &store{named: named, spec: spec, array: array, log: len(m.logs), stage: m.stage}
	m.logs = append(m.logs, st)
	st.replaces = spec != nil && !st.isArray() && !st.perCPU()
	return st
}

// mapStore is the one store of a map, or of the maps that it holds.
func (m *Machine) mapStore(named, spec *object.Map, array Array) *store {
	if m.stores[array.Instance] == nil {
		if array.Map = named; !named.ReadOnly {
			array.World = m.world.number
		}
		st := m.newStore(named, spec, m.sharedArray(array))
		st.instance, m.stores[array.Instance] = array.Instance, st
		if m.declare(st.array, spec); array.World == 0 {
			st.given = m.stage.Given[named]
		}
	}
	return m.stores[array.Instance]
}

// storeOf is the store that a row of a map lies in.
func (m *Machine) storeOf(row int32) *store {
	array := m.b.Row(row).Array
	if st := m.stores[m.Arrays[array].Instance]; st != nil {
		return st
	}
	return &store{array: array}
}

// handle is the region of a map.
func (m *Machine) handle(spec *object.Map) *region {
	if r := m.handles[spec]; r != nil {
		return r
	}
	r := region{kind: mapRegion, store: m.mapStore(spec, spec, Array{Kind: MapArray, Instance: m.stage.InstanceOf(spec)})}
	if spec.Section {
		r.kind, r.row = valueRegion, m.b.NewRow(r.store.array, nil, 0)
	}
	m.handles[spec] = m.newRegion(r)
	return m.handles[spec]
}

// innerMap is the handle that a lookup of key finds in a map of maps.
func (m *Machine) innerMap(outer *store, key []Value) *region {
	array := Array{Kind: MapArray, Instance: outer.instance, Outer: len(key)}
	if array.Instance.Inner = true; outer.spec.Inner == nil {
		array.Kind = OtherArray
	}
	return m.newRegion(region{kind: mapRegion, store: m.mapStore(outer.named, outer.spec.Inner, array), key: key})
}

// buffer is new memory with any contents. Stores to it count as writes to the map named, if there is one.
func (m *Machine) buffer(named *object.Map) *region {
	st := m.newStore(named, nil, m.newArray(Array{Kind: OtherArray}))
	return m.newRegion(region{kind: valueRegion, store: st, row: m.b.NewRow(st.array, nil, 0)})
}

// logOf is a store's history.
func (m *Machine) logOf(s *state, st *store) *Memory {
	if st.section() && st.spec.ReadOnly {
		return nil
	}
	if log := s.log(st.log); log != nil {
		return m.settled(s, log)
	}
	return m.sinceForgotten(s.log(allMaps), st)
}

type share struct {
	all *Memory
	st  *store
}

// sinceForgotten gives a store that has no history of its own its share of the history of all maps.
func (m *Machine) sinceForgotten(all *Memory, st *store) *Memory {
	if all == nil {
		return nil
	}
	log := m.shares[share{all, st}]
	if log == nil {
		if all.op == opMerge {
			log = m.mergeMemory(all.cond, m.sinceForgotten(all.prev, st), m.sinceForgotten(all.other, st))
		} else {
			log = m.forgetMemory(m.lostRows[-1-all.row], nil)
		}
		m.shares[share{all, st}] = log
	}
	return log
}

// mergeMaps is the part of mergeInto for maps.
func (m *Machine) mergeMaps(x, y *state, isX term.Term) {
	if len(x.maps) == len(y.maps) && (len(x.maps) == 0 || &x.maps[0] == &y.maps[0]) {
		return
	}
	merged := make([]*Memory, max(len(x.maps), len(y.maps)))
	for i := range merged {
		if merged[i] = x.log(i); i == allMaps {
			merged[i] = m.mergeMemory(isX, x.log(i), y.log(i))
		} else if x.log(i) != y.log(i) {
			merged[i] = m.mergeMemory(isX, m.logOf(x, m.logs[i]), m.logOf(y, m.logs[i]))
		}
	}
	x.maps = merged
}

// rowOf is the row of a key in the map that handle stands for.
func (m *Machine) rowOf(handle *region, key []Value) int32 {
	terms := make([]term.Term, 0, len(handle.key)+len(key))
	for _, keys := range [][]Value{handle.key, key} {
		for _, piece := range keys {
			terms = append(terms, piece.Term)
		}
	}
	return m.keyRow(handle.store, terms)
}

// inRange is false for a key that the map cannot hold.
func (m *Machine) inRange(st *store, row int32) term.Term {
	switch key := m.b.Row(row).Key; {
	case st.indexed():
		return m.b.Ult(key[len(key)-1], m.size(st, row))
	case st.isTrie():
		return m.prefixOf(st, row).Valid()
	}
	return term.True
}

// holds is true where a lookup of the key finds an entry.
func (m *Machine) holds(s *state, handle *region, key []Value) term.Term {
	if handle.store.section() && len(key) > 0 {
		return m.b.Is(key[0].Term, 0)
	}
	return m.finds(handle.store, m.logOf(s, handle.store), m.rowOf(handle, key))
}

// finds is true where a lookup of the key of row finds an entry after the changes in log.
func (m *Machine) finds(st *store, log *Memory, row int32) term.Term {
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
func (m *Machine) valueOf(s *state, handle *region, key []Value) *region {
	st := handle.store
	if st.spec != nil && st.spec.Type.HoldsMaps() && handle.key == nil {
		return m.innerMap(st, key)
	}
	if st.section() {
		return m.handle(st.spec)
	}
	log := m.logOf(s, st)
	r := region{kind: valueRegion, store: st, key: key, log: log}
	r.row, r.givenRow = m.valueRows(st, log, m.rowOf(handle, key))
	return m.newRegion(r)
}

func (m *Machine) loadValue(s *state, r *region, offset term.Term, size int) Value {
	v := m.loadCells(m.logOf(s, r.store), r, offset, size)
	if r.store.section() || r.store.named == nil {
		return v
	}
	if reused := m.reused(s, r); reused != term.False {
		g := m.reuseGap(s, r.store)
		m.swallow(g, m.stored(m.logOf(s, r.store)))
		v = m.choose(reused, m.outOf(g, m.forgotten(g, 8*size)), v)
	}
	v.Term = m.matched(s.path, "in "+r.store.named.Name, v.Term)
	return m.mark(m.emit(s, &Event{Kind: MapLoad, Map: r.store.named, Through: v.From}), v.Term)
}

func (m *Machine) storeValue(s *state, r *region, offset term.Term, v Value) {
	m.wroteValue(s, r, v)
	log := m.logOf(s, r.store)
	if log.blur() >= maxBlurred {
		log = m.forgetMemory(m.gap(s, 0, "stores to a value at too many computed offsets", "use constant offsets, or a map of its own for the buffer"), log)
	}
	s.setLog(r.store.log, m.storeCells(s, log, r, offset, v))
	m.when(s, m.reused(s, r), func(s *state) { m.forgetStore(s, m.reuseGap(s, r.store), r.store) })
}

func (m *Machine) wroteValue(s *state, r *region, data ...Value) {
	if r.store.named != nil {
		m.use(s, data...)
		m.emit(s, &Event{Kind: MapWrite, Map: r.store.named, Key: r.key, Data: data})
	}
}

// initial is a byte as the run finds it.
func (m *Machine) initial(r *region, offset term.Term) term.Term {
	if r.store == nil {
		return m.arrivingByte(r, offset)
	}
	c := m.written(m.world, r, offset)
	if c.cond == term.True {
		return c.Term
	}
	first := m.startingCell(r, offset)
	if r.store.section() && m.Arrays[r.store.array].World == 0 {
		first = m.fixedOr(m.withSomeBits(first, r.store, offset), r, offset)
	} else {
		first = m.givenOr(first, r.store, r.givenRow, offset)
	}
	if c.cond == term.False {
		return first
	}
	return m.b.Ite(c.cond, c.Term, first)
}

// fixedOr is a byte of a data section that is set or that no global names, and else v.
func (m *Machine) fixedOr(v term.Term, r *region, offset term.Term) term.Term {
	const maxTable = 4096
	lo, hi := m.b.SignedRange(offset)
	at, end, entries := int(max(lo, 0)), int(min(hi+1, int64(r.store.spec.ValueSize))), 0
	for at < end {
		bytes, size, fixed := r.store.fixedAt(at)
		for i := 0; fixed && i < size && at+i < end; i++ {
			if entries++; entries > maxTable {
				g := m.blindSpot("indexes a constant table of over 4,096 bytes", "keep the table in a map")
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

// fixedAt describes the run of size bytes of a data section that starts at offset; missing bytes are zero.
func (st *store) fixedAt(offset int) (bytes []byte, size int, fixed bool) {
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
