package analyzer

import (
	"context"
	"errors"

	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/compare"
	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/facts"
	"yaksha/analyzer/internal/later"
	"yaksha/analyzer/internal/sym/exec"
)

// Stage is a member of a chain: a Model or, if that is nil, something else that overwrites bits with any value.
type Stage struct {
	Model   *Model
	Updates []Bits
	// File names the loaded object. Stages share their maps and globals if they have one File, and a map that is
	// pinned if it has one name. Where File is empty, the Model's Object stands for it.
	// Without a Model, it says which stages on the two sides of a comparison are the same thing.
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
	space *execution.Space
	runs  later.Sequence
	pair  *compare.Pair
}

// NewScenario makes a Scenario with no runs, for Models of that table; nil is the built-in one.
func NewScenario(t *Table) *Scenario { return newScenario(t, 0) }

func newScenario(t *Table, instructions int) *Scenario {
	if t == nil {
		t = Builtin()
	}
	return &Scenario{space: execution.NewSpace(t, instructions)}
}

// Then adds the run of a new packet, on the maps and globals that the run added last has left.
func (s *Scenario) Then(ctx context.Context, c Chain) (*Model, error) {
	return s.next(ctx, c, nil, false)
}

// Later is like Then, but before the new packet the programs of between may run any number of times.
// Ask then answers False only with a proof for every number of runs, and True only with a sequence that was executed.
func (s *Scenario) Later(ctx context.Context, c Chain, between []Stage) (*Model, error) {
	var programs []later.Program
	for _, stage := range between {
		members, err := s.members(Chain{Stages: []Stage{stage}})
		if err != nil || stage.Model == nil {
			return nil, errors.New("only eBPF programs can run between two steps")
		}
		programs = append(programs, later.Program{Hook: stage.Model.step.Hook, Stage: members[0].Stage})
	}
	return s.next(ctx, c, programs, true)
}

func (s *Scenario) next(ctx context.Context, c Chain, between []later.Program, isLater bool) (m *Model, err error) {
	members, err := s.members(c)
	if err != nil {
		return nil, err
	} else if s.pair != nil || isLater && len(s.runs.Steps) == 0 {
		return nil, errors.New("a run can only follow another of a sequence")
	}
	err = s.space.During(ctx, func() {
		in, world := s.space.Passes.NewInput(object.Hook(c.Hook)), s.space.Passes.Start()
		var prev *execution.Step
		var interval *later.Interval
		if len(s.runs.Steps) > 0 {
			prev = s.runs.Steps[len(s.runs.Steps)-1]
			world = prev.After.Next()
			s.space.ByWords = true
			in.NotBefore(prev.Clocks)
		}
		if isLater {
			interval = later.After(prev, between)
			world = interval.World
			in.NotBefore(interval.Clocks)
		}
		step := s.space.Run(in, world, members)
		step.Prev, step.Otherwise = prev, c.Otherwise
		m = s.model(step)
		s.runs.Intervals[len(s.runs.Steps)-1] = interval
	})
	return m, err
}

// Aspect is something in which two runs can differ: "verdict", "packet" or "maps".
type Aspect = compare.Aspect

// Compare adds the runs of two chains of one hook to an empty Scenario. Both get the same packet, the same contents in
// the maps and globals that have one name and layout in both, and the same result from the same call of a helper.
func (s *Scenario) Compare(ctx context.Context, first, second Chain) (a, b *Model, err error) {
	var members [2][]execution.Member
	for i, c := range []Chain{first, second} {
		if members[i], err = s.members(c); err != nil {
			return nil, nil, err
		}
	}
	if first.Hook != second.Hook || len(s.runs.Steps) > 0 {
		return nil, nil, errors.New("only two chains of one hook can be compared, in a Scenario of their own")
	}
	err = s.space.During(ctx, func() {
		in := s.space.Passes.NewInput(object.Hook(first.Hook))
		in.ShareResults()
		s.pair = compare.Run(s.space, [2]*exec.Input{in, in}, members, [2]string{first.Otherwise, second.Otherwise})
		a, b = s.model(s.pair.Sides[0]), s.model(s.pair.Sides[1])
		for _, in := range []Aspect{compare.Verdict, compare.Packet, compare.Maps} {
			s.pair.Differs(in)
		}
	})
	return a, b, err
}

// Differs is the Claim that the two runs of Compare differ in an aspect.
func (s *Scenario) Differs(in Aspect) Claim {
	defer s.space.Lock()()
	return s.pair.Differs(in)
}

// Mismatched names the maps and globals that both sides of Compare have, with different layouts.
func (s *Scenario) Mismatched() []string { return s.pair.Mismatched }

// only makes the Model of a Scenario's one run.
func (s *Scenario) only(ctx context.Context, hook object.Hook, members []execution.Member) (m *Model, err error) {
	err = s.space.During(ctx, func() { m = s.model(s.space.Run(s.space.Passes.NewInput(hook), s.space.Passes.Start(), members)) })
	return m, err
}

func (s *Scenario) model(step *execution.Step) *Model {
	s.space.B.Seal()
	s.runs.Steps, s.runs.Intervals = append(s.runs.Steps, step), append(s.runs.Intervals, nil)
	return &Model{scenario: s, step: step, facts: facts.NewCatalogue(step), scope: &cond.Scope{Step: step}}
}

// members also takes over the memory limit of the stages' Models.
func (s *Scenario) members(c Chain) ([]execution.Member, error) {
	if len(c.Stages) == 0 {
		return nil, errors.New("a chain needs a member")
	}
	members := make([]execution.Member, len(c.Stages))
	for i, own := range c.Stages {
		members[i].Name, members[i].Updates = own.File, own.Updates
		if own.Model == nil {
			continue
		}
		alone := own.Model.step.Alone()
		if alone == nil {
			return nil, errors.New("a chain cannot be a member of a chain")
		}
		stage := *alone.Stage
		stage.File, s.space.MemoryLimit = own.File, alone.MemoryLimit
		members[i].Stage = &stage
		if own.Proceed != nil {
			members[i].Proceed = own.Proceed
		} else {
			members[i].Proceed = c.Proceed
		}
	}
	if len(members) == 1 && c.Otherwise == "" {
		members[0].Proceed = nil
	}
	return members, nil
}
