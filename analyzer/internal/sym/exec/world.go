package exec

import (
	"fmt"
	"slices"

	"yaksha/analyzer/internal/bpf/abi"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/logic/term"
)

// World is the contents of every map and global: as they start, under the writes of the runs so far.
//
// It is a list of those runs, the latest first, and never changes. A load that the run's own stores do not answer
// goes down the list. With `m[1] = 7` in the first run and `m[k]` in the second, the second finds
// `k == 1 ? 7 : start(m, k)`. Provenance stops here: what an earlier run stored is just a value to a later one.
type World struct {
	before *World
	// ran has run on the World before, where reached is true. If it is nil, a packet's run has ended here.
	ran     *Machine
	reached term.Term
	// number names the start's contents. Those of World 0 are the ones that a spec's clauses give.
	number int

	// What has been looked up in it, so that the next run does not go down the whole list again.
	logs   map[*backing]*Memory
	stored map[storedKey]storedByte
}

type storedKey struct {
	row         int32
	offset, cpu term.Term
}

// Instance names one map in the kernel. Programs share a map if, and only if, they have the same Instance for it.
type Instance struct {
	File, Name         string // File is empty for a pinned map
	Type               abi.MapType
	KeySize, ValueSize int
	Inner              bool // the maps that it holds
}

// InstanceOf identifies a map of the stage's object: by its name alone if it is pinned, and else by the file too.
// The kernel reuses a pinned map only if its layout fits.
func (st *Stage) InstanceOf(spec *object.Map) Instance {
	if twin, compared := st.Twins.Maps[spec]; compared {
		return twin
	}
	id := Instance{Name: spec.Name, Type: spec.Type, KeySize: spec.KeySize, ValueSize: spec.ValueSize}
	switch {
	case spec.Pinned:
	case st.File != "":
		id.File = st.File
	default:
		id.File = fmt.Sprintf("%p", st.Object)
	}
	return id
}

// Twins is what a stage starts with, if it is compared with other stages that have maps and globals of the same names.
type Twins struct {
	Maps map[*object.Map]Instance
	// Globals has those in sections that are laid out differently.
	Globals map[*object.Global]TwinGlobal
}

// TwinGlobal is a global of another stage.
type TwinGlobal struct {
	Stage  *Stage
	Global *object.Global
}

// Start is the World before the first run.
func (sp *Space) Start() *World { return &World{} }

// Arbitrary is a World that any number of runs may have left: what a program can write holds anything.
func (sp *Space) Arbitrary() *World {
	sp.worlds++
	return &World{number: sp.worlds}
}

// Next is w as the next packet finds it. An LRU map that has gained a key may have lost others by then.
func (w *World) Next() *World {
	if w.ran == nil {
		return w
	}
	return &World{before: w, number: w.number}
}

// history is what the latest run of w did to the map of st, with its own backing for that map.
func (w *World) history(st *backing) (*backing, *Memory) {
	m := w.ran
	if m == nil || st.instance == (Instance{}) {
		return nil, nil
	}
	own := m.backings[st.instance]
	if own == nil {
		// A run that the analyzer lost sight of may have changed a map that it never saw it use.
		outer := st.instance
		outer.Inner = false
		if m.current.log(allMaps) == nil || !slices.ContainsFunc(m.stage.Object.Maps, func(spec *object.Map) bool { return m.stage.InstanceOf(spec) == outer }) {
			return nil, nil
		}
		own = m.newBacking(st.named, st.spec, st.array)
		own.instance, own.given, m.backings[st.instance] = st.instance, st.given, own
	}
	if _, known := w.logs[own]; !known {
		w.logs[own] = m.logOf(m.current, own)
	}
	return own, w.logs[own]
}

// written is what the runs of w have stored in a byte of a value that the runs of m look at.
func (m *mapContents) written(w *World, r *region, offset term.Term) storedByte {
	for w.before != nil && w.ran == nil {
		w = w.before
	}
	if w.before == nil || m.Unshared[r.backing.instance] {
		return storedByte{}
	}
	key := storedKey{r.row, offset, m.CPU}
	c, known := w.stored[key]
	if known {
		return c
	}
	switch c = m.writtenLast(w, r, offset); c.cond {
	case term.True:
	case term.False:
		c = m.written(w.before, r, offset)
	default:
		c = m.chooseStored(c.cond, storedByte{term.True, c.Value}, m.written(w.before, r, offset))
	}
	w.stored[key] = c
	return c
}

func (m *mapContents) writtenLast(w *World, r *region, offset term.Term) (c storedByte) {
	b, p := m.b, w.ran
	if own, log := w.history(r.backing); log != nil {
		c = p.readLog(log, p.finalValue(own, r.row, log), offset)
		c.From = 0
		if sameCPU := b.Eq(p.CPU, m.CPU); own.perCPU() && sameCPU != term.True {
			// A new element starts at zero on the CPUs that did not make it.
			c = m.chooseStored(sameCPU, c, storedByte{p.created(log, r.row, map[*Memory]term.Term{}), Value{Term: b.Const(8, 0)}})
		}
	}
	if g := w.untracked(r.backing); g != nil {
		c = m.chooseStored(m.Forgotten(g, 1), storedByte{term.True, Value{Term: m.forgotten(g, 8)}}, c)
	}
	c.cond = b.And(c.cond, w.reached)
	return c
}

// finalValue is the region of a row's value once the runs of m have ended.
func (m *mapContents) finalValue(st *backing, row int32, log *Memory) *region {
	if m.finals[row] == nil {
		m.finals[row] = m.newRegion(region{kind: valueRegion, backing: st, row: row, log: log})
	}
	return m.finals[row]
}

// untracked returns a Gap if the latest run of w stored to a value of st's map whose key or CPU is not known.
func (w *World) untracked(st *backing) *Gap {
	m := w.ran
	if m == nil {
		return nil
	}
	for _, buffer := range m.logs[1:] {
		if buffer.spec != nil || buffer.named == nil || m.current.log(buffer.log) == nil || m.stage.InstanceOf(buffer.named) != st.instance {
			continue
		}
		if buffer.untracked == nil {
			buffer.untracked = m.valueGap("an earlier run stores to a value of "+buffer.named.Name+" under a key or on a CPU that is not known",
				"look the value up with bpf_map_lookup_elem")
		}
		return buffer.untracked
	}
	return nil
}

// created is true where the changes in log have added the key of row to a map that did not hold it.
func (m *mapContents) created(log *Memory, row int32, seen map[*Memory]term.Term) term.Term {
	return m.atInserts(log, seen, func(insert *Memory, before term.Term) term.Term {
		return m.b.Or(before, m.b.And(m.b.SameKey(row, insert.row), m.b.Not(m.present(insert.prev, insert.row))))
	})
}

// evictable is true where the changes in log have added another key since they last set that of row.
func (m *mapContents) evictable(log *Memory, row int32) term.Term {
	return m.atInserts(log, map[*Memory]term.Term{}, func(insert *Memory, before term.Term) term.Term {
		return m.b.And(m.b.Not(m.b.SameKey(row, insert.row)), m.b.Or(before, m.b.Not(m.present(insert.prev, insert.row))))
	})
}

// atInserts folds a truth value over the inserts of a log, the earliest first.
func (m *mapContents) atInserts(log *Memory, seen map[*Memory]term.Term, next func(insert *Memory, before term.Term) term.Term) term.Term {
	if log == nil {
		return term.False
	}
	t, known := seen[log]
	if known {
		return t
	}
	t = m.atInserts(log.prev, seen, next)
	switch log.op {
	case opJoin:
		t = m.b.Ite(log.cond, t, m.atInserts(log.other, seen, next))
	case opInsert:
		t = next(log, t)
	default:
	}
	seen[log] = t
	return t
}

// presentIn is true where the map of st holds the key of row in w.
func (m *mapContents) presentIn(w *World, st *backing, row int32) term.Term {
	b := m.b
	for ; w.before != nil && !m.Unshared[st.instance]; w = w.before {
		if w.ran == nil && st.spec != nil && st.spec.Type.IsLRU() {
			return b.And(m.presentIn(w.before, st, row), b.Not(m.evicted(w, st, row)))
		}
		if _, log := w.history(st); log != nil {
			if w.reached == term.True {
				return w.ran.present(log, row)
			}
			return b.Ite(w.reached, w.ran.present(log, row), w.ran.present(nil, row))
		}
	}
	return m.startingKey(st, row)
}

// evicted is true where an LRU map gives up the key of row at the end of a packet's run, which is what end marks.
func (m *mapContents) evicted(end *World, st *backing, row int32) term.Term {
	b, crowded := m.b, term.False
	for w := end.before; w.ran != nil; w = w.before {
		if _, log := w.history(st); log != nil {
			crowded = b.Or(crowded, b.And(w.reached, w.ran.evictable(log, row)))
		}
	}
	if crowded == term.False {
		return term.False
	}
	array := m.sharedArray(Array{Kind: EvictionArray, Map: st.named, Instance: st.instance, World: end.number, Input: end.before.ran.Number})
	return b.And(crowded, b.Select(m.rowIn(array, row), m.word(0), 1))
}

// startingCell is a byte of a value before any run. In a per-CPU map, two runs find the same byte only on the same CPU.
func (m *mapContents) startingCell(r *region, offset term.Term) term.Term {
	b := m.b
	if r.backing.section() {
		return m.startingGlobal(r, offset)
	} else if !r.backing.perCPU() || m.Number == 0 {
		return b.Select(r.row, offset, 8)
	}
	on := func(input int) term.Term {
		array := m.Arrays[r.backing.array]
		array.Input = input
		return b.Select(m.rowIn(m.sharedArray(array), r.row), offset, 8)
	}
	v := on(m.Number)
	for earlier := m.Number - 1; earlier >= 0; earlier-- {
		v = b.Ite(b.Eq(m.CPU, m.inputs[earlier].CPU), on(earlier), v)
	}
	return v
}

// startingGlobal is a byte of a data section before any run.
func (m *mapContents) startingGlobal(r *region, offset term.Term) term.Term {
	b, v := m.b, m.b.Select(r.row, offset, 8)
	for _, g := range m.stage.Object.Globals {
		twin, shared := m.stage.Twins.Globals[g]
		if !shared || g.Map != r.backing.spec {
			continue
		}
		if inside := b.Ult(b.Plus(offset, -g.Offset), m.word(g.Size)); inside != term.False {
			array := m.sharedArray(Array{Kind: MapArray, Map: twin.Global.Map, Instance: twin.Stage.InstanceOf(twin.Global.Map)})
			v = b.Ite(inside, b.Select(b.NewRow(array, nil, 0), b.Plus(offset, twin.Global.Offset-g.Offset), 8), v)
		}
	}
	return v
}

// initiallyPresent is true where the map of a row holds its key before this run.
func (m *mapContents) initiallyPresent(row int32) term.Term {
	return m.presentIn(m.world, m.backingOf(row), row)
}
