package witness

import (
	"slices"
	"strings"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/solve"
	"yaksha/analyzer/internal/sym/exec"
)

// array describes the array of a cell. A forgotten one is of no map.
func (s *story) array(cell solve.Cell) exec.Array {
	if cell.Array < 0 {
		return exec.Array{Kind: exec.OtherArray}
	}
	return s.space.Passes.Arrays[cell.Array]
}

// globals lists the open globals of a stage that the run has looked at, as they start.
func (s *story) globals(stage *exec.Stage) map[string][]byte {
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
					globals[g.Name] = make([]byte, g.Size)
					copy(globals[g.Name], g.Map.Data[min(g.Offset, len(g.Map.Data)):])
				}
				globals[g.Name][at] = byte(v)
			}
		}
	}
	return globals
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
func (s *story) startingContents(steps []*execution.Step) *contents {
	const maxValue = 1 << 20
	// Of several packets on one CPU, the first has the arrays of its values.
	cpus, taken := map[int]uint32{}, map[uint32]bool{}
	for _, step := range steps {
		if cpu := uint32(s.Eval(step.Input.CPU)); !taken[cpu] {
			cpus[step.Input.Number], taken[cpu] = cpu, true
		}
	}
	c := newContents()
	for cell, v := range s.cells {
		array := s.array(cell)
		cpu, used := cpus[array.Input]
		if v == 0 || array.Kind != exec.MapArray || array.Map.Section || array.World != 0 || !used {
			continue
		}
		at, spec := addressOf(array, cell)
		there := solve.Cell{Array: s.space.Passes.KeysOf(cell.Array), Key: cell.Key, Width: 1}
		if spec.Type != "array" && spec.Type != "percpu_array" && s.values.At(there) == 0 {
			continue
		}
		e := c.byAddress[at]
		if e == nil {
			e = &entry{perCPU: strings.Contains(spec.Type, "percpu"), values: map[uint32][]byte{}}
			if !strings.HasSuffix(spec.Type, "_of_maps") {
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
	return c
}

// evictions lists the entries that LRU maps give up after a step, if it adds a key to them.
func (s *story) evictions(step *execution.Step) (all []address) {
	for cell, v := range s.cells {
		if array := s.array(cell); array.Kind == exec.EvictionArray && array.Input == step.Input.Number && v != 0 {
			at, _ := addressOf(array, cell)
			all = append(all, at)
		}
	}
	slices.SortFunc(all, address.compare)
	return all
}
