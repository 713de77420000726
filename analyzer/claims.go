package analyzer

import (
	"context"

	"yaksha/analyzer/internal/claim"
	"yaksha/analyzer/internal/logic/term"
)

// Claim is a three-valued statement about the runs of one Model or Scenario. The zero Claim is false.
// Claims are comparable, and equal Claims mean the same.
type Claim = claim.Claim

// Truth is a three-valued answer.
type Truth = claim.Truth

// Answer says whether some run satisfies a Claim. False is a proof.
type Answer = claim.Answer

// Doubt is something that the analyzer could not see.
type Doubt = claim.Doubt

// Site is an instruction.
type Site = claim.Site

// The answers, in the order in which "and" takes the minimum.
const (
	False   = claim.False
	Unknown = claim.Unknown
	True    = claim.True
)

// DefaultBudget is the solver work, in conflicts, that one question may take.
const DefaultBudget = claim.DefaultBudget

// Constant is the Claim with that truth on every run; why explains an Unknown.
func (m *Model) Constant(t Truth, why *Doubt) Claim {
	if t != Unknown {
		return claim.Certain(term.Bool(t == True))
	}
	defer m.step.Lock()()
	return m.step.UnknownWhere(term.True, why)
}

// And is the Claim that a run satisfies all of cs.
func (m *Model) And(cs ...Claim) Claim {
	defer m.step.Lock()()
	return m.step.And(cs...)
}

// Or is the Claim that a run satisfies one of cs.
func (m *Model) Or(cs ...Claim) Claim {
	defer m.step.Lock()()
	return m.step.Or(cs...)
}

// Not is the Claim that a run does not satisfy c.
func (m *Model) Not(c Claim) Claim {
	defer m.step.Lock()()
	return m.step.Not(c)
}

// Ask says whether some run satisfies c. Answers are cached.
func (m *Model) Ask(ctx context.Context, c Claim, budget int) (answer Answer, err error) {
	err = m.step.During(ctx, func() { answer = m.scenario.runs.Ask(c, budget) })
	return answer, err
}

// AskAll is Ask for the rows of one table, which it settles much faster together. The answers must not be changed.
func (m *Model) AskAll(ctx context.Context, cs []Claim, budget int) (answers []Answer, err error) {
	err = m.step.During(ctx, func() { answers = m.scenario.runs.AskAll(cs, budget) })
	return answers, err
}

// Inquiry is a series of questions about one Model, each of which gains from those before it and from no others.
// Nothing is cached, and what it has learned goes when it is dropped.
type Inquiry struct {
	model *Model
	inner *claim.Inquiry
}

// Inquire starts an Inquiry. It knows nothing of the runs that Scenario.Later allows between steps.
func (m *Model) Inquire() *Inquiry {
	defer m.step.Lock()()
	return &Inquiry{m, m.step.Inquire()}
}

// AskAll says of each Claim whether some run satisfies it.
func (q *Inquiry) AskAll(ctx context.Context, cs []Claim, budget int) (answers []Answer, err error) {
	err = q.model.step.During(ctx, func() { answers = q.inner.AskAll(q.model.scenario.runs.Assuming(cs), budget) })
	return answers, err
}
