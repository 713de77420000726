package compare

import (
	"reflect"
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/sym/exec"
)

// sameMembers reports whether two lists are the same programs with the same clauses, which share maps in the same way.
func sameMembers(first, second []execution.Member) bool {
	if len(first) != len(second) {
		return false
	}
	for i, x := range first {
		y := second[i]
		if x.Stage == nil || y.Stage == nil || x.Stage.Program != y.Stage.Program || !slices.Equal(x.Proceed, y.Proceed) {
			return false
		}
		for k := range i {
			if (first[k].Stage.File == x.Stage.File) != (second[k].Stage.File == y.Stage.File) {
				return false
			}
		}
		own, other := *x.Stage, *y.Stage
		own.File, other.File = "", ""
		if !reflect.DeepEqual(own, other) {
			return false
		}
	}
	return true
}

// share has the stages of second start with the contents that those of first have under the same name and layout.
// It returns the names that have two layouts.
func share(first, second []execution.Member) (mismatched []string) {
	theirs := stagesOf(first)
	// A chain may have one name in several files. The same file is matched first, and the rest in order.
	partners, taken := map[exec.Instance]exec.Instance{}, map[exec.Instance]bool{}
	for _, sameFile := range []bool{true, false} {
		for _, stage := range stagesOf(second) {
			for _, spec := range stage.Object.Maps {
				own := stage.InstanceOf(spec)
				for _, other := range theirs {
					partner := mapNamed(other.Object, spec.Name)
					if _, matched := partners[own]; matched || partner == nil || taken[other.InstanceOf(partner)] || sameFile && other.InstanceOf(partner) != own {
						continue
					}
					if sameLayout(other.Object, partner, stage.Object, spec) {
						partners[own], taken[other.InstanceOf(partner)] = other.InstanceOf(partner), true
					} else if !spec.Section {
						mismatched = append(mismatched, spec.Name)
					}
				}
			}
		}
	}
	for _, stage := range stagesOf(second) {
		twins := exec.Twins{Maps: map[*object.Map]exec.Instance{}, Globals: map[*object.Global]exec.TwinGlobal{}}
		for _, spec := range stage.Object.Maps {
			partner, matched := partners[stage.InstanceOf(spec)]
			if !matched {
				partner = stage.InstanceOf(spec)
				partner.File += " (second)"
				mismatched = append(mismatched, shareGlobals(twins, stage, spec, theirs)...)
			}
			twins.Maps[spec] = partner
		}
		stage.Twins = twins
	}
	slices.Sort(mismatched)
	return slices.Compact(mismatched)
}

// shareGlobals matches one by one the globals of a section that is laid out differently on the other side.
func shareGlobals(twins exec.Twins, stage *exec.Stage, section *object.Map, theirs []*exec.Stage) (mismatched []string) {
	for _, g := range stage.Object.Globals {
		for _, other := range theirs {
			i := slices.IndexFunc(other.Object.Globals, func(h *object.Global) bool { return h.Name == g.Name })
			if _, matched := twins.Globals[g]; matched || i < 0 || g.Map != section {
				continue
			}
			if h := other.Object.Globals[i]; stage.Object.Layout(g).Agrees(other.Object.Layout(h)) {
				twins.Globals[g] = exec.TwinGlobal{Stage: other, Global: h}
			} else {
				mismatched = append(mismatched, g.Name)
			}
		}
	}
	return mismatched
}

func stagesOf(members []execution.Member) (stages []*exec.Stage) {
	for _, member := range members {
		if member.Stage != nil {
			stages = append(stages, member.Stage)
		}
	}
	return stages
}

func mapNamed(o *object.Object, name string) *object.Map {
	if i := slices.IndexFunc(o.Maps, func(m *object.Map) bool { return m.Name == name }); i >= 0 {
		return o.Maps[i]
	}
	return nil
}

// sameLayout reports whether the bytes of two maps mean the same.
func sameLayout(o *object.Object, x *object.Map, p *object.Object, y *object.Map) bool {
	if x.Type != y.Type || x.KeySize != y.KeySize || x.ValueSize != y.ValueSize || x.ReadOnly != y.ReadOnly {
		return false
	}
	if !x.Section {
		return x.Key().Agrees(y.Key()) && x.Value().Agrees(y.Value()) && (x.Inner == nil) == (y.Inner == nil) && (x.Inner == nil || sameLayout(o, x.Inner, p, y.Inner))
	}
	return slices.EqualFunc(globalsIn(o, x), globalsIn(p, y), func(g, h *object.Global) bool {
		return g.Name == h.Name && g.Offset == h.Offset && o.Layout(g).Agrees(p.Layout(h))
	})
}

func globalsIn(o *object.Object, section *object.Map) []*object.Global {
	return slices.DeleteFunc(slices.Clone(o.Globals), func(g *object.Global) bool { return g.Map != section })
}
