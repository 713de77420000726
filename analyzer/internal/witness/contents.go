package witness

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	given "yaksha/analyzer/internal/bpf/contents"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/sym/exec"
)

// contents is the concrete maps and globals between two programs.
type contents struct {
	byAddress map[address]*entry
	// stored is the bytes of data sections that runs have changed. The rest is as each program's own clauses say.
	stored map[exec.Instance]map[int]byte
	// newest is the key that each map has gained last since the packet arrived.
	newest map[exec.Instance]address
	// taken is the given entries that runs have touched, by an address with no key, and used is how they started.
	taken map[address]map[int]bool
	used  []MapEntry
}

// address is a key of a map, or of the inner map under the key outer.
type address struct {
	instance   exec.Instance
	outer, key string
}

func (a address) compare(b address) int {
	return cmp.Or(cmp.Compare(a.instance.Name, b.instance.Name), cmp.Compare(a.outer, b.outer), cmp.Compare(a.key, b.key), cmp.Compare(a.instance.File, b.instance.File))
}

// entry is the value under a key. One of a map of maps has no size.
type entry struct {
	size   int
	perCPU bool
	values map[uint32][]byte // by CPU; those that are missing are as in entry index of table, or zero
	table  *given.Table
	index  int
	slots  uint32 // of an inner map that has not the size of its template
}

// on is a copy of the value that a CPU finds.
func (e *entry) on(cpu uint32) []byte {
	if e.size == 0 {
		return nil
	}
	value := make([]byte, e.size)
	if own, ok := e.values[e.slot(cpu)]; ok || e.table == nil {
		copy(value, own)
	} else {
		copy(value, e.table.Value(e.index, int(cpu)))
	}
	return value
}

func (e *entry) set(cpu uint32, value []byte) { e.values[e.slot(cpu)] = value }

func (e *entry) slot(cpu uint32) uint32 {
	if e.perCPU {
		return cpu
	}
	return 0
}

func newContents() *contents {
	return &contents{map[address]*entry{}, map[exec.Instance]map[int]byte{}, map[exec.Instance]address{}, map[address]map[int]bool{}, nil}
}

func (c *contents) addresses() []address {
	return slices.SortedFunc(maps.Keys(c.byAddress), address.compare)
}

// listed is the entries as a counterexample shows them. A per-CPU one is there once for each CPU that has a value.
func (c *contents) listed() (all []MapEntry) {
	for _, at := range c.addresses() {
		e := c.byAddress[at]
		cpus := slices.Sorted(maps.Keys(e.values))
		if len(cpus) == 0 {
			cpus = []uint32{0}
		}
		for _, cpu := range cpus {
			if e.size > 0 {
				all = append(all, MapEntry{Map: at.instance.Name, Key: []byte(at.key), Value: e.on(cpu), CPU: cpu, Outer: outerOf(at)})
			}
		}
	}
	return all
}

func outerOf(at address) []byte {
	if at.outer == "" {
		return nil
	}
	return []byte(at.outer)
}

// entries is what a stage finds in its maps on a CPU, if its globals started as given.
func (c *contents) entries(stage *exec.Stage, cpu uint32, globals map[string][]byte) (all []interp.Entry) {
	addresses := c.addresses()
	for _, spec := range stage.Object.Maps {
		instance := stage.InstanceOf(spec)
		if len(c.stored[instance]) > 0 {
			all = append(all, interp.Entry{Map: spec, Key: make([]byte, 4), Value: c.section(stage, spec, globals)})
		}
		for _, at := range addresses {
			if at.instance != instance {
				continue
			}
			e := interp.Entry{Map: spec, Key: []byte(at.key), Value: c.byAddress[at].on(cpu), Outer: outerOf(at), Slots: c.byAddress[at].slots}
			all = append(all, e)
		}
	}
	return all
}

// section is the bytes that a stage finds in a data section.
func (c *contents) section(stage *exec.Stage, spec *object.Map, globals map[string][]byte) []byte {
	data := make([]byte, spec.ValueSize)
	copy(data, spec.Data)
	for _, g := range stage.Object.Globals {
		if g.Map == spec {
			copy(data[g.Offset:g.Offset+g.Size], globals[g.Name])
		}
	}
	for offset, b := range c.stored[stage.InstanceOf(spec)] {
		data[offset] = b
	}
	return data
}

// update takes over what a run left, and lists what it has changed.
func (c *contents) update(stage *exec.Stage, cpu uint32, in *interp.Input, out *interp.Outcome) (changes []Change) {
	started := slices.Concat(in.Entries, c.take(stage, in, out.Taken))
	addressOf := func(e interp.Entry) address { return address{stage.InstanceOf(e.Map), string(e.Outer), string(e.Key)} }
	kept := map[address]bool{}
	for _, e := range out.Entries {
		at, spec := addressOf(e), e.Map
		kept[at] = true
		if spec.Section {
			changes = append(changes, c.updateSection(stage, spec, in.Globals, e.Value)...)
			continue
		} else if e.Outer != nil && spec.Inner != nil {
			spec = spec.Inner
		}
		isNew := c.byAddress[at] == nil
		if isNew {
			c.byAddress[at] = &entry{size: len(e.Value), perCPU: spec.Type.IsPerCPU(), values: map[uint32][]byte{}}
		}
		old := c.byAddress[at].on(cpu)
		if isNew && !spec.Type.IsIndexed() {
			old, c.newest[at.instance] = nil, at
		}
		c.byAddress[at].set(cpu, e.Value)
		if !bytes.Equal(old, e.Value) {
			changes = append(changes, Change{Map: e.Map.Name, Outer: e.Outer, Key: e.Key, Old: old, New: e.Value})
		}
	}
	for _, e := range started {
		if at := addressOf(e); !kept[at] {
			delete(c.byAddress, at)
			changes = append(changes, Change{Map: e.Map.Name, Outer: e.Outer, Key: e.Key, Old: e.Value})
		}
	}
	return changes
}

func (c *contents) updateSection(stage *exec.Stage, spec *object.Map, globals map[string][]byte, after []byte) (changes []Change) {
	before, instance := c.section(stage, spec, globals), stage.InstanceOf(spec)
	for offset := range min(len(before), len(after)) {
		if before[offset] == after[offset] {
			continue
		} else if c.stored[instance] == nil {
			c.stored[instance] = map[int]byte{}
		}
		c.stored[instance][offset] = after[offset]
	}
	for _, g := range stage.Object.Globals {
		if g.Map == spec && !bytes.Equal(before[g.Offset:][:g.Size], after[g.Offset:][:g.Size]) {
			changes = append(changes, Change{Map: spec.Name, Global: g.Name, Old: before[g.Offset:][:g.Size], New: after[g.Offset:][:g.Size]})
		}
	}
	return changes
}

// evict removes those of the candidates that a newer key can have pushed out.
func (c *contents) evict(candidates []address) (changes []Change) {
	for _, at := range candidates {
		if newest, grew := c.newest[at.instance]; grew && newest != at && c.byAddress[at] != nil {
			changes = append(changes, Change{Map: at.instance.Name, Outer: outerOf(at), Key: []byte(at.key), Old: c.byAddress[at].on(0), Evicted: true})
			delete(c.byAddress, at)
		}
	}
	return changes
}
