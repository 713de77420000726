package execution

import (
	"maps"
	"slices"

	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
	"yaksha/analyzer/internal/sym/origin"
)

// Nearly every member of a chain counts packets. A load of a counter must look through the stores of all the members
// before, so the chain would cost the square of its length, for values that decide nothing.
//
// A map is only counted in if no entry comes or goes, and no store changes a bit that anything but such a store depends
// on. In `if (*rule & DROP) *rule += 64`, the flag matters and the bits from 6 up change, and so the map qualifies. Who
// is reached is then the same if each member finds the map as the first one does.

// valueBits is a set of bits in the values of a map.
type valueBits struct {
	all   bool
	bytes map[uint64]uint8 // by offset
}

// add puts in the bits of mask, for a word at an offset that may not be known.
func (v *valueBits) add(b *term.Builder, offset term.Term, mask uint64) {
	at, fixed := b.Value(offset)
	v.all = v.all || mask != 0 && (!fixed || offset == term.False)
	if v.bytes == nil {
		v.bytes = map[uint64]uint8{}
	}
	for ; mask != 0; mask, at = mask>>8, at+1 {
		v.bytes[at] |= uint8(mask)
	}
}

func (v *valueBits) meets(other *valueBits) bool {
	for at, mask := range v.bytes {
		if mask != 0 && len(other.bytes) > 0 && (v.all || other.all) || mask&other.bytes[at] != 0 {
			return true
		}
	}
	return false
}

// mapUse is what some programs do with one map.
type mapUse struct {
	matter, change valueBits
	reshaped       bool // in any way but by a store to a value
}

// OnlyCounted lists the maps that some Executions store to, but only count in.
func OnlyCounted(members []*Execution) map[exec.Instance]bool {
	uses := map[exec.Instance]*mapUse{}
	for _, x := range members {
		if x.Stage == nil {
			continue
		} else if x.Stage.Assumes != nil {
			return nil
		}
		for _, spec := range x.Stage.Object.Maps {
			id := x.Stage.InstanceOf(spec)
			if uses[id] == nil {
				uses[id] = &mapUse{}
			}
			// A load of a global leaves no event.
			uses[id].reshaped = uses[id].reshaped || spec.Section || spec.Type.HoldsMaps() ||
				slices.ContainsFunc(x.Machine.Gaps, func(g *exec.Gap) bool { return g.Reach&exec.UsesMaps != 0 })
		}
		if !x.noteUses(uses) {
			return nil
		}
	}
	maps.DeleteFunc(uses, func(_ exec.Instance, u *mapUse) bool {
		return u.reshaped || len(u.change.bytes) == 0 || u.matter.meets(&u.change)
	})
	counted := map[exec.Instance]bool{}
	for id := range uses {
		counted[id] = true
	}
	return counted
}

// noteUses adds what x does to uses. It fails if x has a map that its object does not list.
func (x *Execution) noteUses(uses map[exec.Instance]*mapUse) bool {
	const whole = ^uint64(0)
	tracer := origin.NewTracer(x.B, &x.Machine.Pass)
	var stores []*exec.Event
	stored := map[exec.Use]int{}
	for _, e := range x.Machine.Events {
		switch {
		case e.Map != nil && uses[x.Stage.InstanceOf(e.Map)] == nil:
			return false
		case e.StoresInPlace():
			stores = append(stores, e)
			stored[exec.Use{Point: e.Point, From: e.Data[0].From}]++
		case e.Kind == exec.MapWrite || e.Kind == exec.MapDelete:
			uses[x.Stage.InstanceOf(e.Map)].reshaped = true
		case e.Kind == exec.Write:
			tracer.Want(e.Value.From, whole, term.True)
		}
	}
	for _, use := range x.Machine.Uses {
		if stored[use]--; stored[use] < 0 {
			tracer.Want(use.From, whole, term.True)
		}
	}
	// matter takes in what the tracer was asked for. What a map gives to its own values does not count.
	matter := func(but *mapUse) {
		for _, source := range tracer.Sources() {
			if load := source.Load; load.Kind == exec.MapLoad && uses[x.Stage.InstanceOf(load.Map)] != but {
				for _, d := range source.Demands {
					uses[x.Stage.InstanceOf(load.Map)].matter.add(x.B, load.Offset, d.Mask)
				}
			}
		}
	}
	matter(nil)
	for _, e := range stores {
		own, value := uses[x.Stage.InstanceOf(e.Map)], e.Data[0]
		changed := term.Mask(x.B.Width(value.Term))
		for bit := range x.B.Width(value.From) {
			if from, plain := tracer.Loaded(value.From, bit); plain && from.Bit == bit && e.StoresBack(from.Load) {
				changed &^= 1 << bit
			}
		}
		own.change.add(x.B, e.Offset, changed)
		tracer.Want(value.From, whole, term.True)
		matter(own)
	}
	return true
}
