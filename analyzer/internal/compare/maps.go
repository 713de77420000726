package compare

import (
	"slices"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
	"yaksha/analyzer/internal/sym/exec"
)

// holder is one side's way to a map or a global that both have.
type holder struct {
	stage         *exec.Stage
	spec          *object.Map
	before, after *exec.View
	offset        int // of a global
}

// maps is true where the two sides leave something else in a map or a global that both have.
func (p *Pair) maps() claim.Claim {
	var all []claim.Claim
	for _, both := range p.sharedMaps() {
		all = append(all, p.valuesDiffer(both, 0), p.recordsDiffer(both))
	}
	for _, stage := range p.stages(1) {
		for _, g := range stage.Object.Globals {
			if twin, shared := stage.Twins.Globals[g]; shared {
				both := [2]holder{p.holder(0, twin.Stage, twin.Global.Map), p.holder(1, stage, g.Map)}
				both[0].offset, both[1].offset = twin.Global.Offset, g.Offset
				all = append(all, p.valuesDiffer(both, g.Size))
			}
		}
	}
	return p.Or(append(all, p.unseen(func(g *exec.Gap) bool { return g.Reach&exec.UsesMaps != 0 }))...)
}

func (p *Pair) stages(side int) (stages []*exec.Stage) {
	for _, x := range p.Sides[side].Members {
		if x.Stage != nil {
			stages = append(stages, x.Stage)
		}
	}
	return stages
}

func (p *Pair) holder(side int, stage *exec.Stage, spec *object.Map) holder {
	step := p.Sides[side]
	if p.views[stage] == [2]*exec.View{} {
		p.views[stage] = [2]*exec.View{p.Passes.View(step.Input, step.Before, stage), p.Passes.View(step.Input, step.After, stage)}
	}
	return holder{stage: stage, spec: spec, before: p.views[stage][0], after: p.views[stage][1]}
}

// sharedMaps lists each map that both sides have, once.
func (p *Pair) sharedMaps() (all [][2]holder) {
	first := map[exec.Instance]holder{}
	for _, stage := range p.stages(0) {
		for _, spec := range stage.Object.Maps {
			first[stage.InstanceOf(spec)] = p.holder(0, stage, spec)
		}
	}
	for _, stage := range p.stages(1) {
		for _, spec := range stage.Object.Maps {
			if own, shared := first[stage.InstanceOf(spec)]; shared {
				all = append(all, [2]holder{own, p.holder(1, stage, spec)})
				delete(first, stage.InstanceOf(spec))
			}
		}
	}
	return all
}

// valuesDiffer compares the two sides wherever either writes to a map, or to a global of that size.
func (p *Pair) valuesDiffer(both [2]holder, globalSize int) claim.Claim {
	var all []claim.Claim
	for side, step := range p.Sides {
		for _, x := range step.Members {
			if x.Stage == nil {
				continue
			}
			if p.footprints[x] == nil {
				p.footprints[x] = x.Machine.MapFootprints()
			}
			for _, f := range p.footprints[x] {
				if x.Stage.InstanceOf(f.Map) != both[side].stage.InstanceOf(both[side].spec) {
					continue
				}
				all = append(all, p.UnknownWhere(p.B.And(x.Reached, f.Ranges), &claim.Doubt{
					What: "overwrites more of a value in " + f.Map.Name + " than is compared", Fix: "compare the verdicts and the packets",
				}))
				for _, g := range f.Lost {
					all = append(all, p.at(x, g))
				}
				if len(f.Lost) == 0 {
					all = append(all, p.elementDiffers(both, f, both[side].offset, globalSize))
				}
			}
		}
	}
	return p.Or(all...)
}

// elementDiffers compares the bytes of a footprint, whose offsets count from base.
// Clauses may give the sides different starts, so only what one of them has changed counts.
func (p *Pair) elementDiffers(both [2]holder, f *exec.MapFootprint, base, globalSize int) claim.Claim {
	b := p.B
	var elements [2]exec.Element
	for side, h := range both {
		elements[side] = exec.Element{Map: h.spec, Outer: f.Outer, Key: f.Key}
	}
	differ := func(read func(side int, v *exec.View) term.Term) term.Term {
		before := [2]term.Term{read(0, both[0].before), read(1, both[1].before)}
		after := [2]term.Term{read(0, both[0].after), read(1, both[1].after)}
		if before[0] == before[1] {
			return p.unequal(after[0], after[1])
		}
		return b.And(p.unequal(after[0], after[1]), b.Or(p.unequal(before[0], after[0]), p.unequal(before[1], after[1])))
	}
	has := func(side int, v *exec.View) term.Term { return v.HasExactly(elements[side]) }
	parts, there := []term.Term{differ(has)}, has(0, both[0].after)
	slices.Sort(f.Offsets)
	for _, offset := range slices.Compact(slices.Clone(f.Offsets)) {
		at, inside := b.Plus(offset, -base), there
		if globalSize > 0 {
			inside = b.Ult(at, b.Const(32, uint64(globalSize)))
		}
		if inside != term.False {
			parts = append(parts, b.And(inside, differ(func(side int, v *exec.View) term.Term {
				return v.Byte(elements[side], b.Plus(at, both[side].offset))
			})))
		}
	}
	return p.anyOf(parts)
}

// recordsDiffer compares what the two sides hand to a map that has no keys.
func (p *Pair) recordsDiffer(both [2]holder) claim.Claim {
	var sides [2][]occurrence[[]term.Term]
	var unseen claim.Claim
	for side, step := range p.Sides {
		for _, x := range step.Members {
			for _, r := range x.Machine.Records() {
				switch {
				case x.Stage.InstanceOf(r.Map) != both[side].stage.InstanceOf(both[side].spec):
				case r.Lost != nil:
					unseen = p.Or(unseen, p.at(x, r.Lost))
				default:
					sides[side] = append(sides[side], occurrence[[]term.Term]{p.B.And(x.Reached, r.Happens), r.Bytes})
				}
			}
		}
	}
	return p.Or(unseen, sequencesDiffer(p, sides, func(x, y []term.Term) claim.Claim {
		parts := []term.Term{term.Bool(len(x) != len(y))}
		for i := range min(len(x), len(y)) {
			parts = append(parts, p.unequal(p.B.Resize(x[i], 32), p.B.Resize(y[i], 32)))
		}
		return p.anyOf(parts)
	}))
}
