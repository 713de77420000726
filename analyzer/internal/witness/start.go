package witness

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/theory"
)

// array describes the array of a cell. A forgotten one is of no map.
func (s *recorder) array(cell solve.Cell) exec.Array {
	if cell.Array < 0 {
		return exec.Array{Kind: exec.OtherArray}
	}
	return s.space.Passes.Arrays[cell.Array]
}

// globals lists the open globals of a stage that the run has looked at, as they start.
func (s *recorder) globals(stage *exec.Stage) map[string][]byte {
	globals := map[string][]byte{}
	for cell, v := range s.cells {
		array := s.array(cell)
		if array.Kind != exec.MapArray || !array.Map.Section || array.World != 0 {
			continue
		}
		for _, g := range stage.Object.Globals {
			_, set := stage.Set[g.Name]
			home := exec.TwinGlobal{Stage: stage, Global: g}
			if twin, shared := stage.Twins.Globals[g]; shared {
				home = twin
			}
			if at := int(cell.Offset) - home.Global.Offset; at >= 0 && at < g.Size && !set && home.Stage.InstanceOf(home.Global.Map) == array.Instance {
				if globals[g.Name] == nil {
					globals[g.Name] = initialBytes(g)
				}
				globals[g.Name][at] = byte(v)
			}
		}
	}
	for _, g := range stage.Object.Globals {
		if globals[g.Name] != nil {
			withSetBits(stage, g, globals[g.Name])
		}
	}
	return globals
}

func initialBytes(g *object.Global) []byte {
	data := make([]byte, g.Size)
	copy(data, g.Map.Data[min(g.Offset, len(g.Map.Data)):])
	return data
}

// withSetBits stores in the bytes of a global the members that clauses set.
func withSetBits(stage *exec.Stage, g *object.Global, data []byte) []byte {
	bits := stage.SetBits[g.Name]
	for i, mask := range bits.Mask {
		data[i] = data[i]&^mask | bits.Value[i]&mask
	}
	return data
}

// addressOf is the entry that a cell of a map belongs to, with the layout of that map.
func addressOf(array exec.Array, cell solve.Cell) (address, *object.Map) {
	spec, outer, instance := array.Map, 0, array.Instance
	if instance.Inner {
		spec, outer, instance.Inner = spec.Inner, min(spec.KeySize, len(cell.Key)), false
	}
	return address{instance, cell.Key[:outer], cell.Key[outer:]}, spec
}

// startingContents is what the maps hold at the start: each key that is there, and each element of an array that is not zero.
func (s *recorder) startingContents(steps []*execution.Step) *contents {
	const maxValue = 1 << 20
	// Of several packets on one CPU, the first has the arrays of its values.
	cpus, taken := map[int]uint32{}, map[uint32]bool{}
	for _, step := range steps {
		if cpu := uint32(s.Eval(step.Input.CPU)); !taken[cpu] {
			cpus[step.Input.Number], taken[cpu] = cpu, true
		}
	}
	c := newContents()
	for cell, v := range s.withPrefixes() {
		array := s.array(cell)
		cpu, used := cpus[array.Input]
		if v == 0 || cell.Key == "" || array.Kind != exec.MapArray || array.Map.Section || array.World != 0 || !used {
			continue
		}
		at, spec := addressOf(array, cell)
		if !spec.Type.IsArray() && !s.holds(cell) || array.Instance.Inner && !s.holdsInner(steps, array, at.outer) {
			continue
		}
		e := c.byAddress[at]
		if e == nil {
			e = &entry{perCPU: spec.Type.IsPerCPU(), values: map[uint32][]byte{}}
			if !spec.Type.HoldsMaps() {
				e.size = min(spec.ValueSize, maxValue)
			}
			c.byAddress[at] = e
		}
		if cell.Width == 8 && uint64(cell.Offset) < uint64(e.size) {
			value := e.on(cpu)
			value[cell.Offset] = byte(v)
			e.set(cpu, value)
		}
	}
	for cell, v := range s.cells {
		if array := s.array(cell); array.Kind == exec.SizeArray && v != 0 && s.holdsInner(steps, array, cell.Key) {
			array.Instance.Inner = false
			c.byAddress[address{instance: array.Instance, key: cell.Key}] = &entry{values: map[uint32][]byte{}, slots: uint32(v)}
		}
	}
	return c
}

// withPrefixes is the cells that the run has looked at, with each trie's entries in place of its lookups.
func (s *recorder) withPrefixes() map[solve.Cell]uint64 {
	cells := maps.Clone(s.cells)
	for cell := range s.cells {
		for _, key := range s.space.Passes.Theory.Prefixes(s.values, cell.Array) {
			cells[solve.Cell{Array: cell.Array, Key: key, Width: theory.PresenceWidth}] = 1
		}
	}
	return cells
}

// holds reports whether the map of a cell has an entry with the cell's very key.
func (s *recorder) holds(cell solve.Cell) bool {
	if prefixes := s.space.Passes.Theory.Prefixes(s.values, cell.Array); prefixes != nil {
		return slices.Contains(prefixes, cell.Key)
	}
	return s.values.At(solve.Cell{Array: s.space.Passes.KeysOf(cell.Array), Key: cell.Key, Width: theory.PresenceWidth}) != 0
}

// holdsInner reports whether the map of maps that an array belongs to starts with a map under a key.
func (s *recorder) holdsInner(steps []*execution.Step, array exec.Array, key string) bool {
	array.Instance.Inner = false
	for _, step := range steps {
		for _, x := range step.Members {
			if x.Stage != nil && slices.Contains(x.Stage.Object.Maps, array.Map) && x.Stage.InstanceOf(array.Map) == array.Instance {
				b := s.space.B
				element := exec.Element{Map: array.Map, Key: theory.Pieces(b, theory.Constants(b, []byte(key)))}
				return b.NewEvaluator(s.values).Holds(s.space.Passes.View(step.Input, s.space.Passes.Start(), x.Stage).Finds(element))
			}
		}
	}
	return false
}

// evictions lists the entries that LRU maps give up after a step, if it adds a key to them.
func (s *recorder) evictions(step *execution.Step) (all []address) {
	for cell, v := range s.cells {
		if array := s.array(cell); array.Kind == exec.EvictionArray && array.Input == step.Input.Number && v != 0 {
			at, _ := addressOf(array, cell)
			all = append(all, at)
		}
	}
	slices.SortFunc(all, address.compare)
	return all
}
