package analyzer

import (
	"context"
	"errors"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/facts"
)

// Stage is a member of a chain: a Model or, if that is nil, something else that overwrites bits with any value.
type Stage struct {
	Model   *Model
	Updates []Bits
	// File names the loaded object. Stages share their maps and globals if they have one File, and a map that is
	// pinned if it has one name. Where File is empty, the Model's Object stands for it.
	File string
	// Proceed, unless it is nil, replaces the chain's verdicts after which the packet goes on.
	Proceed []string
}

// Bits are some bits of a field. A zero Mask means all.
type Bits = execution.Bits

// Chain is what one packet goes through. With one stage and no Otherwise it is that program alone.
type Chain struct {
	Hook   string
	Stages []Stage
	// Proceed is the verdicts after which the next stage runs.
	Proceed []string
	// Otherwise is the verdict if every stage lets the packet go on.
	Otherwise string
}

// Scenario is several runs that one Claim can speak of. Each has a Model, and any of them takes the Claims of all.
// Add them all before asking anything.
type Scenario struct {
	space     *execution.Space
	steps     []*execution.Step
	witnesses map[question]*Run
}

// NewScenario makes a Scenario with no runs, for Models of that table; nil is the built-in one.
func NewScenario(t *Table) *Scenario { return newScenario(t, 0) }

func newScenario(t *Table, instructions int) *Scenario {
	if t == nil {
		t = Builtin()
	}
	return &Scenario{space: execution.NewSpace(t, instructions), witnesses: map[question]*Run{}}
}

// Then adds the run of a new packet, on the maps and globals that the run added last has left.
func (s *Scenario) Then(ctx context.Context, c Chain) (*Model, error) {
	members, err := c.members()
	if err != nil {
		return nil, err
	}
	return s.add(ctx, func() *execution.Step {
		world, prev := s.space.Passes.Start(), (*execution.Step)(nil)
		if len(s.steps) > 0 {
			prev = s.steps[len(s.steps)-1]
			world = prev.After.Next()
		}
		step := s.space.Run(s.space.Passes.NewInput(object.Hook(c.Hook)), world, members)
		step.Prev, step.Otherwise = prev, c.Otherwise
		return step
	})
}

func (s *Scenario) add(ctx context.Context, run func() *execution.Step) (m *Model, err error) {
	err = s.space.During(ctx, func() {
		step := run()
		s.steps = append(s.steps, step)
		m = &Model{scenario: s, step: step, facts: facts.NewCatalogue(step), scope: &cond.Scope{Step: step}}
	})
	return m, err
}

func (c Chain) members() ([]execution.Member, error) {
	if len(c.Stages) == 0 {
		return nil, errors.New("a chain needs a member")
	}
	members := make([]execution.Member, len(c.Stages))
	for i, s := range c.Stages {
		if members[i].Updates = s.Updates; s.Model == nil {
			continue
		}
		alone := s.Model.step.Alone()
		if alone == nil {
			return nil, errors.New("a chain cannot be a member of a chain")
		}
		stage := *alone.Stage
		stage.File = s.File
		if members[i].Stage = &stage; s.Proceed != nil {
			members[i].Proceed = s.Proceed
		} else {
			members[i].Proceed = c.Proceed
		}
	}
	if len(members) == 1 && c.Otherwise == "" {
		members[0].Proceed = nil
	}
	return members, nil
}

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
	members, err := Chain{Stages: stages, Proceed: proceed}.members()
	if err != nil {
		return nil, err
	}
	members[len(members)-1] = execution.Member{}
	s := NewScenario(t)
	return s.add(ctx, func() *execution.Step {
		step := s.space.Run(s.space.Passes.NewInput(object.Hook(hook)), s.space.Passes.Start(), members)
		step.Unfinished = true
		return step
	})
}
