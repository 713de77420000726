package analyzer

import (
	"context"

	"yaksha/analyzer/internal/audit"
	"yaksha/analyzer/internal/bpf/object"
	"yaksha/analyzer/internal/classes"
)

// SurveyOptions steer the questions that are about all runs at once.
type SurveyOptions = classes.Options

// ClassTest is one test of a class of packets, in the language's words.
type ClassTest = classes.Literal

// Policy is an ordered table of classes of packets and their verdicts.
type Policy = classes.Policy

// Split sorts the values of a field by the verdicts that they can get.
type Split = classes.Split

// Changes are the classes of packets that two versions treat differently.
type Changes = classes.Changes

// ClassChange is one of Changes.
type ClassChange = classes.Change

// Fault is something that Audit has found, or could not decide.
type Fault = audit.Finding

// AuditPart is a group of faults that can be looked for beside the others, in a Scenario of its own.
type AuditPart = audit.Part

// AuditParts is how many there are. They are numbered from 0, in the order of their faults.
const AuditParts = int(audit.Rewriting) + 1

// subject is the Model under the name that its predicates are written with.
func (m *Model) subject(name string) classes.Subject {
	return classes.Subject{Name: name, Facts: m.facts}
}

// Policy sorts the runs that satisfy where by their verdicts. The Model's name is for predicates such as mapHit.
func (m *Model) Policy(ctx context.Context, name string, where Claim, o SurveyOptions) (p *Policy, err error) {
	err = m.step.During(ctx, func() { p = classes.NewPolicy(m.subject(name), where, o) })
	return p, err
}

// Split sorts the values that a field has on the runs that satisfy where. The zero Field is the packet's length.
func (m *Model) Split(ctx context.Context, field Field, where Claim, o SurveyOptions) (s *Split, err error) {
	err = m.step.During(ctx, func() { s = classes.NewSplit(m.subject(""), field, where, o) })
	return s, err
}

// Changes lists how the two Models of Compare differ on the runs that satisfy where.
func (s *Scenario) Changes(ctx context.Context, models [2]*Model, names [2]string, where Claim, o SurveyOptions) (c *Changes, err error) {
	sides := [2]classes.Subject{models[0].subject(names[0]), models[1].subject(names[1])}
	err = s.space.During(ctx, func() { c = classes.NewChanges(s.pair, sides, where, o) })
	return c, err
}

// Audit looks for one part of the usual faults in a chain, in an empty Scenario. Only the runs count that satisfy
// what where returns. The Model that it returns confirms the runs of the faults.
func (s *Scenario) Audit(ctx context.Context, part AuditPart, c Chain, name string, where func(*Model) (Claim, error), budget int, starting func(code string)) (m *Model, faults []Fault, err error) {
	members, err := s.members(c)
	if err != nil {
		return nil, nil, err
	}
	err = s.space.During(ctx, func() {
		in := s.space.Passes.NewInput(object.Hook(c.Hook))
		in.ShareResults()
		step := s.space.Run(in, s.space.Passes.Start(), members)
		step.Otherwise = c.Otherwise
		m = s.model(step)
	})
	if err != nil {
		return nil, nil, err
	}
	counted, err := where(m)
	if err != nil {
		return nil, nil, err
	}
	err = s.space.During(ctx, func() { faults = audit.Run(part, m.subject(name), members, counted, budget, starting) })
	return m, faults, err
}
