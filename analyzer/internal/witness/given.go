package witness

import (
	"maps"
	"reflect"
	"slices"

	"yaksha/analyzer/internal/concrete/interp"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/theory"
)

// given lists the given contents of a stage's maps, less what earlier runs have taken.
func (c *contents) given(stage *exec.Stage, cpu uint32) (all []interp.Given) {
	for _, spec := range stage.Object.Maps {
		g := stage.Given[spec]
		if g == nil {
			continue
		}
		at := address{instance: stage.InstanceOf(spec)}
		all = append(all, interp.Given{Map: spec, Table: g.Table, CPU: int(cpu), Gone: maps.Clone(c.taken[at])})
		for _, at.outer = range slices.Sorted(maps.Keys(g.Inner)) {
			all = append(all, interp.Given{Map: spec, Outer: []byte(at.outer), Table: g.Inner[at.outer], CPU: int(cpu), Gone: maps.Clone(c.taken[at])})
		}
	}
	return all
}

// take copies into c the given entries that a run has touched, with their values from before the run, and returns them.
// From then on they are ordinary entries.
func (c *contents) take(stage *exec.Stage, in *interp.Input, taken []interp.Taken) (entries []interp.Entry) {
	for _, t := range taken {
		g := in.Given[t.Given]
		at := address{instance: stage.InstanceOf(g.Map), outer: string(g.Outer)}
		if c.taken[at] == nil {
			c.taken[at] = map[int]bool{}
		}
		c.taken[at][t.Entry], at.key = true, string(g.Table.Key(t.Entry))
		kind := g.Table.Map.Type
		e := &entry{perCPU: kind.IsPerCPU(), values: map[uint32][]byte{}, table: g.Table, index: t.Entry}
		if !kind.HoldsMaps() {
			e.size = g.Table.Map.ValueSize
		}
		c.byAddress[at] = e
		listed := MapEntry{Map: g.Map.Name, Outer: g.Outer, Key: g.Table.Key(t.Entry), Value: e.on(uint32(g.CPU)), Given: true}
		listed.Part, listed.Ordinal = g.Table.Origin(t.Entry)
		if e.size > 0 {
			listed.CPU = e.slot(uint32(g.CPU))
			c.used = append(c.used, listed)
		}
		entries = append(entries, interp.Entry{Map: g.Map, Outer: g.Outer, Key: listed.Key, Value: listed.Value})
	}
	return entries
}

// misses lists the lookups of a run that found nothing in a map with given contents, each once.
func misses(stage *exec.Stage, out *interp.Outcome) (all []MapEntry) {
	const maxMisses = 64
	for _, s := range out.Steps {
		if s.Kind != interp.Lookup || s.Taken || stage.Given[s.Map] == nil || len(all) == maxMisses {
			continue
		}
		e := MapEntry{Map: s.Map.Name, Outer: s.Outer, Key: s.Key}
		if !slices.ContainsFunc(all, func(other MapEntry) bool { return reflect.DeepEqual(e, other) }) {
			all = append(all, e)
		}
	}
	return all
}

// EntryOn is the entry that a condition is about, as r has it. It has no Value if the map lacks it.
func EntryOn(sp *execution.Space, r *Run, at cond.Located) (e MapEntry, ok bool) {
	const maxValue = 1 << 12
	if !Shows(sp, r, at.Keyed) {
		return e, false
	}
	b, spec, element := sp.B, at.Element.Map, at.Element
	bytesOf := func(terms []term.Term) (data []byte) {
		for _, t := range theory.Bytes(b, terms) {
			data = append(data, byte(sp.Solver.On(r.values).Eval(t)))
		}
		return data
	}
	e = MapEntry{Map: spec.Name, Outer: bytesOf(element.Key[:element.Outer]), Key: bytesOf(element.Key[element.Outer:])}
	if element.Outer > 0 {
		spec = spec.Inner
	}
	if !Shows(sp, r, at.Present) {
		return e, true
	}
	value := make([]term.Term, min(spec.ValueSize, maxValue))
	for i := range value {
		value[i] = at.View.Byte(element, b.Const(32, uint64(i)))
	}
	e.Value = append(bytesOf(value), make([]byte, spec.ValueSize-len(value))...)
	return e, true
}
