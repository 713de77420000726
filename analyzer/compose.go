package analyzer

import (
	"context"
	"maps"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/sym/exec"
)

// Compose makes the Model of a chain, in which a member runs if the one before ends with a verdict in proceed.
// It has Reaches facts only, and its conditions describe the packet that enters the chain.
// It does not run the last member, which Scenario.Then does.
func Compose(ctx context.Context, hook string, stages []Stage, proceed []string) (*Model, error) {
	var t *Table
	for _, stage := range stages {
		if stage.Model != nil {
			t = stage.Model.step.Schema
		}
	}
	if len(stages) == 0 {
		stages = []Stage{{}}
	}
	return compose(ctx, t, object.Hook(hook), Chain{Stages: stages, Proceed: proceed}, onlyCounted(stages[:len(stages)-1]))
}

// onlyCounted guesses from each stage's own pass which maps a chain only counts in.
func onlyCounted(stages []Stage) map[exec.Instance]bool {
	counted, seen := map[exec.Instance]bool{}, map[*Model]map[exec.Instance]bool{}
	for _, own := range stages {
		if own.Model == nil || own.Model.step.Alone() == nil {
			continue
		}
		alone := own.Model.step.Alone()
		if _, done := seen[own.Model]; !done {
			unlock := alone.Lock()
			seen[own.Model] = execution.OnlyCounted([]*execution.Execution{alone})
			unlock()
		}
		loaded := exec.Stage{Object: alone.Stage.Object, File: own.File}
		for _, spec := range loaded.Object.Maps {
			if seen[own.Model][alone.Stage.InstanceOf(spec)] {
				counted[loaded.InstanceOf(spec)] = true
			}
		}
	}
	return counted
}

// compose does not hand on from member to member what they count in some maps. If the passes then show that a member
// depends on one of those, it starts again without that map.
func compose(ctx context.Context, t *Table, hook object.Hook, c Chain, counted map[exec.Instance]bool) (*Model, error) {
	s := NewScenario(t)
	members, err := s.members(c)
	if err != nil {
		return nil, err
	}
	members[len(members)-1], s.space.Passes.Unshared = execution.Member{}, counted
	m, err := s.only(ctx, hook, members)
	if err != nil {
		return nil, err
	}
	m.step.Unfinished = true
	if len(counted) == 0 {
		return m, nil
	}
	confirmed := execution.OnlyCounted(m.step.Members)
	maps.DeleteFunc(confirmed, func(id exec.Instance, _ bool) bool { return !counted[id] })
	if len(confirmed) < len(counted) {
		return compose(ctx, t, hook, c, confirmed)
	}
	return m, nil
}
